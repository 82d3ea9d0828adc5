"""Notes on values that EPANET reads, but that their author may have meant otherwise."""

from collections.abc import Iterator

import numpy as np

from hydraulics.epanet import codes
from hydraulics.errors import listing
from hydraulics.network.fields import is_keyword
from hydraulics.network.layouts import PRESSURE_UNITS
from hydraulics.network.model import Network
from hydraulics.network.repairs import note_on
from hydraulics.network.versions import is_for_2_3, option

# The range that real pipes span under each formula, and a typical value for a new one.
PLAUSIBLE_ROUGHNESS = {
    codes.HAZEN_WILLIAMS: (20.0, 200.0, "a C factor such as 130"),
    codes.DARCY_WEISBACH: (1e-6, 40.0, "a wall roughness such as 0.1 mm"),
    codes.CHEZY_MANNING: (0.005, 0.1, "Manning's n, such as 0.011"),
}
_LEAST_CALIBRATED_C = 3
_PRESSURE_VALVES = (codes.LinkType.PRV, codes.LinkType.PSV, codes.LinkType.PBV)


def roughness_notes(network: Network) -> Iterator[str]:
    """A roughness that fits another formula than the file's, and not the file's own."""
    links = network.links
    fits = {
        formula: (least <= links.roughness) & (links.roughness <= most)
        for formula, (least, most, _) in PLAUSIBLE_ROUGHNESS.items()
    }
    odd = np.flatnonzero(links.is_pipe & ~fits[network.formula] & np.any(list(fits.values()), axis=0))
    # Calibration gives a few choked pipes a C factor such as 10.
    if network.formula == codes.HAZEN_WILLIAMS and 2 * len(odd) <= links.is_pipe.sum():
        odd = odd[links.roughness[odd] < _LEAST_CALIBRATED_C]
    if len(odd):
        yield (
            f"{network.name} uses the {codes.FORMULA_NAMES[network.formula]} head-loss formula, which takes "
            f"{PLAUSIBLE_ROUGHNESS[network.formula][2]}, but has a roughness such as {links.roughness[odd[0]]:g} for "
            f"{listing([links.ids[link] for link in odd])}. Check the roughness, and Headloss under [OPTIONS]."
        )


def pressure_notes(network: Network) -> Iterator[str]:
    """The pressures in a file that mean other heads to EPANET 2.3 than they did to 2.2."""
    source, is_metric = network.source, network.units.metres == 1
    if is_for_2_3(source):
        return
    stated = option(source, "PRESSURE", PRESSURE_UNITS)
    unit = source.words(stated)[1] if stated is not None else "METERS" if is_metric else "PSI"
    has_emitters = any(float(words[1]) for _, words in source.entries("EMITTERS"))
    has_settings = (
        network.demands.pressure_driven
        or bool(np.isin(network.links.kind, _PRESSURE_VALVES).any())
        or any(0 <= control.node < network.nodes.junction_count for control in network.controls)
        or any(is_keyword(word, "PRESSURE") for _, words in source.entries("RULES") for word in words[3:4])
    )
    if stated is not None and has_settings and is_keyword(unit, "PSI" if is_metric else "KPA METERS"):
        text = (
            f"pressure settings are read in {unit}, as this line says. EPANET 2.2 ignores it with these flow units, "
            f"and reads them in {'m' if is_metric else 'psi'}. If that was meant, remove the line."
        )
        yield note_on([stated], source, network.name, text)
    if stated is not None and has_emitters and is_metric and is_keyword(unit, "KPA"):
        text = (
            "emitter coefficients are read as the flow at 1 m. With this line EPANET 2.2 reads them as the flow at "
            "1 kPa. If that was meant, multiply them by 9.8 to the power of the emitter exponent."
        )
        yield note_on([stated], source, network.name, text)
    gravity = option(source, "SPECific")
    in_metres = is_metric and is_keyword(unit, "METERS") and (has_settings or has_emitters)
    if gravity is not None and in_metres and network.units.specific_gravity != 1:
        text = (
            "pressures in m, as of valves, controls and emitters, are read as heads of this fluid. "
            "EPANET 2.2 reads them as heads of water, and so divides them by the specific gravity."
        )
        yield note_on([gravity], source, network.name, text)

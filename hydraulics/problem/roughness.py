"""Roughness in the terms of a network's head-loss formula."""

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.epanet import codes
from hydraulics.errors import InputError
from hydraulics.inputs.numbers import Quantity
from hydraulics.network.model import Network
from hydraulics.network.plausibility import PLAUSIBLE_ROUGHNESS
from hydraulics.units import LENGTHS


def checked_roughness(roughness: Quantity, network: Network) -> float:
    least, most, example = PLAUSIBLE_ROUGHNESS[network.formula]
    is_height = network.formula == codes.DARCY_WEISBACH
    value = roughness.value
    if is_height and roughness.unit:
        value = network.units.wall_roughness(value, roughness.unit)
    if not least <= value <= most or (roughness.unit and not is_height):
        typed = f"{roughness.value:g} {roughness.unit}".strip()
        formula = codes.FORMULA_NAMES[network.formula]
        raise InputError(f"a roughness of {typed} does not fit {formula}, which {network.name} uses. Give {example}.")
    return value


def capacity(diameter: Floats, roughness: Floats, network: Network) -> Floats:
    """A measure of the flow that a pipe carries at a given slope. Those of parallel pipes add up."""
    if network.formula == codes.HAZEN_WILLIAMS:
        return np.asarray(roughness * diameter**2.63)
    if network.formula == codes.CHEZY_MANNING:
        return np.asarray(diameter ** (8 / 3) / np.maximum(roughness, 1e-9))
    units = network.units
    relative = roughness * units.metres / 1000 / np.maximum(diameter * LENGTHS[units.diameter_unit], 1e-9)
    # Swamee and Jain's friction factor, at a Reynolds number of 100,000.
    return np.asarray(diameter**2.5 * -np.log10(np.minimum(relative / 3.7 + 1.8e-4, 0.5)))

"""Loading a built-in problem or a problem file."""

import hashlib
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from hydraulics.errors import InputError, listing, suggestion
from hydraulics.inputs.numbers import parse_typed
from hydraulics.measures.built_in import built_in_measures
from hydraulics.measures.measure import Measure
from hydraulics.measures.own import MeasuresLike, own_measures
from hydraulics.measures.stored import StoredMeasure
from hydraulics.network.model import Network
from hydraulics.network.reading import network_path, read_network
from hydraulics.problem.decisions.equipment import Equipment
from hydraulics.problem.decisions.pipe_options import Choices
from hydraulics.problem.decisions.pipes import PipeDecision
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import main_period
from hydraulics.problem_file.cases import load_cases, with_equipment
from hydraulics.problem_file.catalogs import load_catalog
from hydraulics.problem_file.caveats import caveats
from hydraulics.problem_file.context import Context
from hydraulics.problem_file.decisions import load_pipes
from hydraulics.problem_file.document import Document
from hydraulics.problem_file.energy import priced_network, with_energy
from hydraulics.problem_file.equipment import load_equipment
from hydraulics.problem_file.measures import with_measures
from hydraulics.problem_file.schema import validate
from hydraulics.problem_file.thousands import thousands_warnings

_BUILTIN_FOLDER = Path(__file__).absolute().parents[1] / "problem" / "builtin"
_CURRENCY_CODES = {"€": "EUR", "£": "GBP", "US$": "USD", "₹": "INR"}


def builtin_problems() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_BUILTIN_FOLDER.glob("*.yaml"))}


def load_problem(problem: str | os.PathLike[str], *, measures: MeasuresLike | None = None) -> Problem:
    """Read a problem, with its network and its price lists.

    Args:
        problem: The name of a built-in problem, such as "hanoi", or the path of a problem file.
        measures: Your own, as functions of a `Simulation` or as the path of a Python file of them.

    Returns:
        The problem. Its `notes` say what was inferred in reading it.

    Raises:
        InputError: A file is missing or faulty. The message names the file, the line and the cause.
    """
    return load_document(problem_document(problem), measures=own_measures(measures or ()))


def problem_document(problem: str | os.PathLike[str]) -> Document:
    builtin = builtin_problems()
    path = builtin.get(problem, Path(problem)) if isinstance(problem, str) else Path(problem)
    if not path.suffix and not path.exists():
        hint = suggestion(path.name, builtin) or f" The built-in ones are {listing(list(builtin))}."
        raise InputError(f"'{problem}' is neither a built-in problem nor a file.{hint}")
    if path.suffix.lower() == ".inp":
        raise InputError(f"{path}: is a network, not a problem file. Make one from it with `antpipe init`.")
    return Document(path)


def load_without_code(document: Document, values: Mapping[str, float]) -> Problem:
    """The user's own measures have these stored `values`. Any other that the document names has none."""
    file = validate(document)
    names = dict.fromkeys([*values, *file.at_most, *file.at_least, *file.priced])
    own = (name for name in names if name not in built_in_measures())
    return load_document(document, measures={name: StoredMeasure(name, values.get(name, math.nan)) for name in own})


def load_document(
    document: Document, network: Network | None = None, measures: Mapping[str, Measure] | None = None
) -> Problem:
    """`network` saves reading the network again, for a caller that has it. `measures` are the user's own."""
    file = validate(document)
    with document.at("network"):
        path = document.moved.get(file.network) or network_path(file.network, document.path.parent)
        context = Context(
            document, network or read_network(path, file.encoding), {"": document.path, file.network: path}
        )
    context.network = network = priced_network(file, context)
    catalogs = {name: load_catalog(name, entry, context) for name, entry in file.catalogs.items()}
    with document.at("catalogs"):
        _common_currency(catalog.currency for catalog in catalogs.values())
    choices = load_pipes(file.decisions, catalogs, context)
    doubled = (choices or Choices.none(1)).doubled
    cases = load_cases(file.cases, doubled, context)
    cases = cases if file.energy is None else with_energy(file.energy, cases, context)
    equipment = load_equipment(file.decisions, main_period(cases), doubled, context)
    cases = cases if equipment is None else with_equipment(file.cases, cases, equipment)
    others: tuple[Equipment, ...] = (equipment,) if equipment else ()
    # With no pipes, the solvers' tables by option must still fit the first point of a design.
    pipes = PipeDecision(network, choices or Choices.none(others[0].costs.shape[1]))
    with document.at("decisions"):
        context.currencies |= {catalog.currency for catalog in catalogs.values()}
        _common_currency(context.currencies)
        if not (choices or file.energy or file.priced or others[0].hardware):
            raise InputError("a schedule alone costs nothing. Add `energy: {}`, to count what its pumps use.")
    with document.at("best_known"):
        best_known = parse_typed(file.best_known).value if file.best_known else None
    files = {name: path.absolute() for name, path in context.files.items() if path.is_file()}
    hashes = {str(path): _sha256(path) for path in files.values()}
    name = file.name or document.path.stem
    problem = Problem(name, network, catalogs, (pipes, *others), cases, "", best_known, hashes, files=files)
    problem = replace(problem, measures=built_in_measures(), stated=document.content).with_own_measures(measures or {})
    problem = with_measures(file, problem, context)
    with document.at():
        problem = replace(problem, currency=_common_currency(context.currencies, "its amounts "))
    has_own_price = bool(file.energy and file.energy.price)
    notes = dict.fromkeys([*thousands_warnings(file, document), *context.notes])  # Cases may read one table twice.
    return replace(problem, caveats=(*notes, *caveats(problem, has_own_price=has_own_price)))


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _common_currency(named: Iterable[str], subject: str = "") -> str:
    currencies = {_CURRENCY_CODES.get(currency, currency) for currency in named} - {""}
    if currencies & {"USD", "CAD", "AUD", "NZD"}:
        currencies.discard("$")
    if len(currencies) > 1:
        raise InputError(f"{subject}are priced in {listing(sorted(currencies))}. Convert them to one currency.")
    return next(iter(currencies), "")

"""A user's own measures: functions of a simulation, from a file or from a program."""

import inspect
import linecache
import math
import os
import sys
import traceback
import types
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from hydraulics.errors import InputError
from hydraulics.inputs.code import Code, pickled_code, read_code
from hydraulics.measures.built_in import built_in_measures
from hydraulics.measures.measure import Measure
from hydraulics.measures.simulation import Simulation, UnsolvedError

Function = Callable[[Simulation], float]
MeasuresLike = str | os.PathLike[str] | Code | Iterable[Function] | Mapping[str, Function]
# A front's table has a column under its measure's name, beside these.
_RESERVED = ("cost", "design", "point", "problem", "run_id")


@dataclass
class OwnMeasure(Measure):
    name: str
    function: Function
    code: Code | None = None  # What defines it, if it came as code.

    def __post_init__(self) -> None:
        self.title = self.name

    def __reduce__(self) -> tuple[Callable[[Code, str], "OwnMeasure"], tuple[Code, str]]:
        """It travels as code, since another machine has neither the file nor the program."""
        return _defined_in, (self.code or measures_code({self.name: self.function}), self.name)

    def value(self, simulation: Simulation) -> float:
        try:
            result = self.function(simulation)
        except UnsolvedError:
            raise
        except (Exception, SystemExit) as error:
            in_its_file = (
                each for each in traceback.walk_tb(error.__traceback__) if each[0].f_code.co_filename == self._file
            )
            line = [None, *(line for _, line in in_its_file)][-1]
            cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            raise self._error(line, f"fails: {cause}") from error
        if isinstance(result, np.ndarray | np.generic) and result.size == 1:
            result = math.nan if np.ma.is_masked(result) else result.item()
        if not isinstance(result, Real | Decimal):
            shown = f"an array of {result.size} values" if isinstance(result, np.ndarray) else f"{result!r:.60}"
            raise self._error(self._line_of_return(simulation), f"returns {shown}. It must return one number.")
        if not math.isfinite(value := float(result)):
            advice = "It must return a finite number for every design, also for one with negative pressures."
            shown = "NaN" if math.isnan(value) else str(value)
            raise self._error(self._line_of_return(simulation), f"returns {shown}. {advice}")
        return value

    def meaning(self, problem: object) -> str:
        return " ".join((inspect.getdoc(self.function) or "").partition("\n\n")[0].split())

    @property
    def _body(self) -> types.CodeType | None:
        return getattr(inspect.unwrap(self.function), "__code__", None)

    @property
    def _file(self) -> str | None:
        return self._body and self._body.co_filename

    def _line_of_return(self, simulation: Simulation) -> int | None:
        """Found by calling it once more, so that a measure that works pays nothing for this."""
        lines, before = list[int | None]([None]), sys.getprofile()

        def note(frame: types.FrameType, event: str, _: Any) -> None:
            if event == "return" and frame.f_code is self._body:
                lines.append(frame.f_lineno)

        sys.setprofile(note)
        try:
            self.function(simulation)
        finally:
            sys.setprofile(before)
        return lines[-1]

    def _error(self, line: int | None, words: str) -> InputError:
        if self._body is None:
            return InputError(f"The measure `{self.name}` {words}")
        file, line = self._body.co_filename, line or self._body.co_firstlineno
        source = linecache.getline(file, line).strip()
        return InputError(f"{file}, line {line}: the measure `{self.name}` {words}\n    {source}".rstrip())


def own_measures(given: MeasuresLike) -> dict[str, Measure]:
    """By name. A file is run, and each function that it defines is one, unless its name starts with an underscore."""
    if isinstance(given, str | os.PathLike | Code):
        code = measures_code(given)
        return {name: _defined_in(code, name) for name in _functions_in(code)}
    return {name: OwnMeasure(name, function) for name, function in _named(given).items()}


def measures_code(given: MeasuresLike) -> Code:
    if isinstance(given, str | os.PathLike):
        return read_code(given, "measures")
    if isinstance(given, Code):
        return given
    functions = _named(given)
    return pickled_code("measures", functions, functions.values())


def _defined_in(code: Code, name: str) -> OwnMeasure:
    return OwnMeasure(name, _functions_in(code)[name], code)


@lru_cache(maxsize=32)
def _functions_in(code: Code) -> dict[str, Function]:
    module = code.run("measures")
    if code.pickled is not None:
        return dict(module)
    functions = {
        name: value
        for name, value in vars(module).items()
        if callable(value) and not isinstance(value, type) and not name.startswith("_")
        and getattr(value, "__module__", None) == module.__name__
    }  # fmt: skip
    if not functions:
        raise InputError(f"{module.__file__}: defines no measure. Write one as in `def fastest(simulation): ...`.")
    return _named(functions)


def _named(given: Iterable[Function] | Mapping[str, Function]) -> dict[str, Function]:
    each = [given] if callable(given) else given
    pairs = each.items() if isinstance(each, Mapping) else ((getattr(one, "__name__", ""), one) for one in each)
    functions: dict[str, Function] = {}
    for name, function in pairs:
        if not (callable(function) and isinstance(name, str) and name.isidentifier()):
            raise InputError(f"{function!r} is no measure. Give functions that have names, or a dict of them by name.")
        if name in (*functions, *built_in_measures(), *_RESERVED):
            raise OwnMeasure(name, function)._error(None, "has a name that is taken. Rename it.")
        functions[name] = function
    return functions

"""The files of one run's folder, as bytes. Whoever did the run makes them, so that the driver only writes."""

import json
import time
import traceback
from typing import Any

import numpy as np
import yaml

from aco.search import CurvePoint
from hydraulics.problem.decisions.bill import PipeChoice
from hydraulics.problem.model import Problem
from pipeline.drawing.sheet import MOST_SAVED_VIOLATIONS
from pipeline.drawing.svg_map import map_svg
from pipeline.running.front import usual_points
from pipeline.running.result import Result
from pipeline.running.run import RunSpec
from pipeline.store.output import OWN_MEASURES, RESULT, TRACEBACK
from pipeline.store.parquet import FORMAT_VERSION, FRONT, MEASURE_PREFIX, MISSES, TRAILS, Row, columns_to_parquet
from pipeline.store.runs import RunRecord
from pipeline.version import package_versions

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_TIMED_POINTS = 24
_RESULT_COLUMNS = (
    "cost", "feasible", "evaluations", "solves", "evaluations_to_best", "seconds", "violation", "stopped", "rejected",
    "solver", "solver_reason", "found_feasible", "found_violation",
)  # fmt: skip


def finished_record(spec: RunSpec, result: Result) -> RunRecord:
    problem, certificate = result.problem, result.certificate
    indices = [case.resilience for case in certificate.cases if case.resilience is not None]
    row = spec.row(result.parameters) | {
        **{name: getattr(result, name) for name in _RESULT_COLUMNS},
        "solvers": "; ".join(f"{scenario}: {solver}" for scenario, solver in result.solvers.items()),
        "margin": certificate.margin,
        "resilience": min(indices, default=None),
        "status": "interrupted" if result.stopped == "interrupted" else "finished",
    }
    pipes, (cells, options) = result.pipes, problem.pipes.options()
    design = {name: [getattr(pipe, name) for pipe in pipes] for name in PipeChoice.__dataclass_fields__}
    curve = dict(zip(CurvePoint._fields, map(np.array, zip(*result.curve, strict=True)), strict=True))
    row |= {MEASURE_PREFIX + name: value for name, value in certificate.measures.items()}
    if result.solve_seconds is not None:
        row["solve_seconds"] = result.solve_seconds
    if problem.equipment or problem.cost_terms:
        row |= {"capital_cost": certificate.capital_cost, "energy_cost": certificate.energy_cost or 0.0}
    if problem.front:
        row |= {"hypervolume": result.hypervolume, "front_size": len(result.front)}
        curve["hypervolume"] = np.array(result.hypervolumes)
    files = {
        "config.yaml": _config(spec, result.parameters, problem),
        **problem.design_files(result.design),
        "design.parquet": columns_to_parquet("design", design),
        "convergence.parquet": columns_to_parquet("convergence", curve),
        TRAILS: columns_to_parquet("trails", options | {"chance": result.chances[cells]}),
        "map.svg": map_svg(problem, result.design, certificate),
        RESULT: _result(row, certificate.to_json(MOST_SAVED_VIOLATIONS), _times(result)),
    }
    if result.near_misses:
        files[MISSES] = columns_to_parquet("misses", {"design": result.near_misses})
    if problem.front:
        columns = {"cost": "cost", problem.front.name: "index", "design": "design"}
        points = {name: [getattr(point, key) for point in result.front] for name, key in columns.items()}
        others = (name for name in certificate.measures if name != problem.front.name)
        points |= {MEASURE_PREFIX + name: [point.measures[name] for point in result.front] for name in others}
        files[FRONT] = columns_to_parquet("front", points)
    return RunRecord(spec.run, row, files, (result.design, certificate))


def failed_record(spec: RunSpec, error: Exception, cause: str | None = None) -> RunRecord:
    parameters = spec.configuration.parameters
    row = spec.row(parameters) | {"status": "failed", "error": cause or f"{type(error).__name__}: {error}"}
    trace = "".join(traceback.format_exception(error)).encode(errors="replace")
    files = {"config.yaml": _config(spec, parameters, None), TRACEBACK: trace, RESULT: _result(row, None)}
    return RunRecord(spec.run, row, files)


def _times(result: Result) -> dict[str, float]:
    """The seconds at some counts of evaluations. They stay out of convergence.parquet, which a seed fixes."""
    places = np.geomspace(1, len(result.curve), _TIMED_POINTS).round().astype(int) - 1
    return {str(result.curve[place].evaluations): round(result.times[place], 4) for place in places}


def _result(row: Row, certificate: dict[str, Any] | None, times: dict[str, float] | None = None) -> bytes:
    content = {"format_version": FORMAT_VERSION, "ended": time.time(), "row": row, "certificate": certificate}
    return json.dumps(content | {"seconds_at": times or {}}, indent=1, ensure_ascii=False).encode(
        errors="backslashreplace"
    )


def _config(spec: RunSpec, parameters: dict[str, Any], problem: Problem | None) -> bytes:
    configuration = spec.configuration
    content: dict[str, Any] = {
        "format_version": FORMAT_VERSION, "problem": {"name": configuration.problem, "file": spec.problem_file},
        "algorithm": {"name": configuration.algorithm, **parameters}, "seed": spec.seed,
        "budget": dict(configuration.budget), "solver": configuration.solver, "start": configuration.start,
        "success_tolerance": configuration.success_tolerance, "experiment": configuration.experiment,
        "versions": package_versions(),
    }  # fmt: skip
    if configuration.front:
        most_points = configuration.front_points or (problem and usual_points(problem))
        content |= {"front": configuration.front, "front_points": most_points}
    if spec.code is not None:
        content["algorithm_source"] = {"file": f"algorithm-{spec.code.name}.py", "sha256": spec.code.sha256}
    if spec.measures_sha256 is not None:
        content["measures_source"] = {"file": f"{OWN_MEASURES}.py", "sha256": spec.measures_sha256}
    if problem is not None:
        content["network"] = {"file": problem.network.name, "sha256": problem.network.sha256}
        content["units"] = problem.unit_names
    try:
        return yaml.dump(content, Dumper=_DUMPER, sort_keys=False, allow_unicode=True).encode()
    except UnicodeEncodeError:  # A path has bytes that the system's code page lacks. Only this dumper escapes them.
        return yaml.safe_dump(content, sort_keys=False).encode()

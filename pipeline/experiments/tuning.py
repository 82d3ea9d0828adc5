"""A tuning as a plan. All its runs are laid out at the start, and Optuna fills in each trial when its turn comes.

What Optuna proposes depends only on the seed and on the finished trials, so `resume` needs no state of its own.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hydraulics.errors import InputError
from pipeline.analysis.tuning import trial_table
from pipeline.config.algorithms import whole_number_keys
from pipeline.config.grid import expand
from pipeline.config.overrides import MOST_RUNS, Setting, parse_settings
from pipeline.config.schema import algorithm_parameters, validated, whole
from pipeline.experiments.planning import label_of, make_plan
from pipeline.running.inputs import Inputs
from pipeline.running.space import search_space
from pipeline.store.output import Output
from pipeline.store.parquet import Row
from pipeline.store.plan import DEFAULTS, WINNER, Configuration, Plan, Tuning
from pipeline.store.settings import Span, TuneConfig

# Far from the seeds that people pick, so that those stay fresh for judging the result.
_FIRST_SEED, _SEEDS_PER_TUNING = 1_000_000, 20_000
_DIGITS = 4


def plan_tuning(overrides: Sequence[str], command: str, config_dir: Path | None) -> tuple[Plan, Inputs, str | None]:
    pairs = list(zip(overrides, parse_settings(overrides), strict=True))
    own = {
        setting.key.removeprefix("tune."): _single(setting) for _, setting in pairs if setting.key.startswith("tune.")
    }
    config = validated(TuneConfig, own, "tune.")
    ranges = {each.key: each for _, each in pairs if each.key.startswith("algorithm.") and len(each.values) != 1}
    if not ranges:
        raise InputError("There is nothing to tune. Give a range, as in 'algorithm.rho=interval(0.8,0.999)'.")
    rest = [word for word, setting in pairs if setting.key not in ranges and not setting.key.startswith("tune.")]
    cells = list(expand(["seed=1", *rest], True, config_dir))
    if swept := next((key for key in cells[0].varied if not key.startswith("problem")), None):
        raise InputError(f"{swept} has several values. A tuning varies only the algorithm's keys, on some problems.")
    base, inputs, out = make_plan(cells, command)
    if base.sensitivity is not None:
        raise InputError("A tuning cannot be a sensitivity study too. Choose another experiment.")
    if config.objective == "success" and base.front:
        raise InputError("tune.objective=success is for one least cost. Leave it out, to tune a front's hypervolume.")
    unknown = [name for name, entry in base.problems.items() if entry.best_known is None]
    if config.objective == "success" and unknown and base.configurations[0].budget.target is None:
        raise InputError(f"tune.objective=success needs a budget.target, or a `best_known` cost for {unknown[0]}.")
    space = {key: _domain(setting, base.configurations[0], inputs) for key, setting in ranges.items()}
    dearest = {name: search_space(problem).dearest or 1.0 for name, problem in inputs.problems.items()}
    tuning = Tuning(**dict(config), space=space, seed=base.runs[0][1], dearest=dearest)
    return _laid_out(base, tuning), inputs, out


def _single(setting: Setting) -> Any:
    if len(setting.values) != 1:
        raise InputError(f"{setting.key} takes one value.")
    return whole(setting.values[0])


def _domain(setting: Setting, base: Configuration, inputs: Inputs) -> Span | list[Any]:
    definition, name, span = inputs.definition(base), setting.key.removeprefix("algorithm."), setting.span
    if span is not None and span.step is None and name in whole_number_keys(definition):
        span = Span(low=int(np.ceil(span.low)), high=int(span.high), step=1, log=span.log)
    if span is not None and span.low >= span.high:
        raise InputError(f"{setting.key}: a range must rise, and hold two values or more.")
    if span is not None and span.log and span.low <= 0:
        raise InputError(f"{setting.key}: on a log scale, a range must lie above 0.")
    for value in setting.values if span is None else (span.low, span.high):
        algorithm_parameters(definition, base.parameters | {name: value})
    return span or setting.values


def _laid_out(base: Plan, tuning: Tuning) -> Plan:
    if (tuning.trials * tuning.seeds + 2 * tuning.fresh_seeds) * len(base.problems) > MOST_RUNS:
        raise InputError(f"The tuning has more than the limit of {MOST_RUNS:,} runs.")
    first = _FIRST_SEED + tuning.seed % 10**9 * _SEEDS_PER_TUNING
    configurations, runs = list[Configuration](), list[tuple[int, int]]()
    for trial in (*range(tuning.trials + 1), DEFAULTS, WINNER):
        is_fresh = isinstance(trial, str)
        seeds = (
            range(first + tuning.seeds, first + tuning.seeds + tuning.fresh_seeds)
            if is_fresh
            else range(first, first + tuning.seeds)
        )
        for each in base.configurations:
            runs += [(len(configurations), seed) for seed in seeds]
            configurations.append(_with_values(each.model_copy(update={"trial": trial}), {}))
    changes = {"kind": "tune", "name": f"tune-{base.name}", "configurations": configurations, "runs": runs}
    return base.model_copy(update=changes | {"tuning": tuning})


def _with_values(configuration: Configuration, values: Mapping[str, Any]) -> Configuration:
    trial, varied = configuration.trial, configuration.varied | dict(values)
    title = trial if isinstance(trial, str) else f"trial {trial}" if trial else "trial 0, the defaults"
    parameters = configuration.parameters | {key.removeprefix("algorithm."): value for key, value in values.items()}
    return configuration.model_copy(
        update={"parameters": parameters, "varied": varied, "label": f"{title} {label_of(varied)}".strip()}
    )


def rounds(output: Output, rows: Mapping[int, Row]) -> Iterator[list[int]]:
    """The runs of each batch of trials, and last those on fresh seeds. `rows` must gain each before the next."""
    tuning = output.plan.tuning
    assert tuning is not None
    batches = [
        range(first, min(first + tuning.batch, tuning.trials + 1))
        for first in range(1, tuning.trials + 1, tuning.batch)
    ]
    for batch in (*batches, [WINNER]):
        plan, trials = output.plan, {*batch, 0 if 1 in batch else DEFAULTS if WINNER in batch else None}
        if not any(each.trial in batch and tuning.space.keys() <= each.varied.keys() for each in plan.configurations):
            history = [row for row in trial_table(plan, list(rows.values())) if row["trial"]]
            values = (
                [min(history, key=lambda row: row["score"])]
                if WINNER in batch
                else _proposals(tuning, history, len(batch))
            )
            chosen = {
                trial: {key: each[key] for key in tuning.space} for trial, each in zip(batch, values, strict=True)
            }
            filled = [
                _with_values(each, chosen[each.trial]) if each.trial in chosen else each for each in plan.configurations
            ]
            output.replace_configurations(filled)
        runs = [run for run, (place, _) in enumerate(plan.runs) if plan.configurations[place].trial in trials]
        yield [run for run in runs if run not in rows]
        if any(run not in rows for run in runs):
            return


def _proposals(tuning: Tuning, history: Sequence[Row], count: int) -> list[dict[str, Any]]:
    import optuna
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    def distribution(domain: Span | list[Any]) -> Any:
        if isinstance(domain, list):
            return CategoricalDistribution(range(len(domain)))  # Their places, since a choice may be any value.
        is_whole = all(isinstance(each, int) for each in (domain.low, domain.high, domain.step))
        if is_whole and (domain.step == 1 or not domain.log):
            return IntDistribution(int(domain.low), int(domain.high), domain.log, int(domain.step or 1))
        # Optuna takes no step on a log scale, so `drawn` moves its value to the nearest one.
        return FloatDistribution(domain.low, domain.high, domain.log, None if domain.log else domain.step)

    def drawn(domain: Span | list[Any], value: Any) -> Any:
        if isinstance(domain, list):
            return domain[value]
        if domain.log and domain.step:
            value = min(domain.low + round((value - domain.low) / domain.step) * domain.step, domain.high)
        if isinstance(value, int) or domain.step:
            return round(value, 12)
        digits = _DIGITS + (
            0 if domain.log else max(0, int(np.log10(max(abs(value), 1e-300) / (domain.high - domain.low))))
        )
        return min(max(float(f"{value:.{digits}g}"), domain.low), domain.high)

    space, distributions = tuning.space, {key: distribution(domain) for key, domain in tuning.space.items()}
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):  # Optuna calls some long-standing options experimental.
        seed = int(np.random.SeedSequence([tuning.seed, len(history)]).generate_state(1)[0])
        study = optuna.create_study(
            sampler=optuna.samplers.TPESampler(seed=seed, multivariate=True, constant_liar=True)
        )
        for row in history:
            values = {key: each.index(row[key]) if isinstance(each, list) else row[key] for key, each in space.items()}
            study.add_trial(optuna.trial.create_trial(params=values, distributions=distributions, value=row["score"]))
        asked = [study.ask(distributions).params for _ in range(count)]
    return [{key: drawn(space[key], value) for key, value in each.items()} for each in asked]

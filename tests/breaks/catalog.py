"""Deliberate breaks of the source, each with the tests that must catch it. `scripts/breaks` tries them.

A break should leave the code running, and only make it worse or wrong. One that ends in an exception shows nothing.
"""

from typing import NamedTuple


class Break(NamedTuple):
    meaning: str
    file: str
    old: str  # It must occur exactly once in the file.
    new: str
    tests: tuple[str, ...]

    def applies(self, root):
        path = root / self.file
        return path.is_file() and path.read_text("utf-8").count(self.old) == 1


_OPERATORS, _OF_OPERATORS = "aco/local_search/operators", "tests/aco/operators"
_PIPES, _FRONTS, _PUMPING = (f"tests/search/test_{name}.py" for name in ("pipes", "fronts", "pumping"))
_PAIRS, _HARDWARE = "tests/search/test_feature_pairs.py", "tests/hydraulics/pumping/test_hardware.py"
_TOWNS, _BINDING = "tests/search/test_towns.py", "tests/hydraulics/test_binding.py"
_UPGRADING = f"{_OF_OPERATORS}/test_upgrading.py"
_WEEKS = "tests/search/test_weeks.py"
_TRUE_FRONT = f"{_FRONTS}::test_guided_finds_most_points_of_the_true_front"
_SCHEDULES = f"{_PUMPING}::test_guided_comes_close_to_the_optimum[schedules]"
_WIDER_MAINS = f"{_PUMPING}::test_the_local_search_widens_mains_to_save_energy"
_MEASURES, _SOLVERS = "tests/hydraulics/measures/test_own.py", "tests/pipeline/test_solvers.py"
_EXTENDED, _CONTINGENT = "hydraulics/solvers/batch/extended", "tests/hydraulics/contingencies/test_extended.py"
_OWN_TRIALS = "tests/hydraulics/test_batch_extended.py::test_duplicates_and_leaks_take_epanets_own_trials"

BREAKS = {
    # The guided colony.
    "metropolis-inverted": Break(
        "The chains make the moves that cost most, and refuse those that pay",
        f"{_OPERATORS}/chains.py", "after - before < thresholds", "before - after < thresholds", (_SCHEDULES,),
    ),
    "no-pareto-search": Break(
        "No ant explores the designs around a front",
        f"{_OPERATORS}/pareto.py", "return space.has_front and space.pipes > 0", "return False", (_TRUE_FRONT,),
    ),
    "weight-negated": Break(
        "The ants of a front pay for less resilience",
        "aco/guided/ants/front_ants.py", "float(slope * ", "float(-slope * ", (_TRUE_FRONT,),
    ),
    "resilience-unseen": Break(
        "The local search leaves resilience out of what a move costs",
        "aco/local_search/trajectory.py", "bool(self.weight or self.space.running_cost)",
        "bool(self.space.running_cost)", (_TRUE_FRONT,),
    ),
    "energy-unseen": Break(
        "The local search leaves energy out of what a move costs",
        "aco/local_search/trajectory.py", "bool(self.weight or self.space.running_cost)", "bool(self.weight)",
        (_WIDER_MAINS,),
    ),
    "energy-mispredicted": Break(
        "The prediction has a wider pipe use more energy",
        "hydraulics/prediction/surrogate.py", "return -gains", "return gains", (_WIDER_MAINS,),
    ),
    "no-hand-over": Break(
        "The ants that size pipes never get the schedules that the others find",
        "aco/guided/memory.py", "order[: int(self.space.pipes > 0)]", "order[:0]",
        (f"{_PUMPING}::test_the_ants_that_size_pipes_go_on_from_the_schedules_that_others_find",),
    ),
    "no-single-days": Break(
        "The annealers take a long period whole",
        "aco/guided/ants/annealers.py", "_BY_DAY if days.count > 1 else", "_BY_DAY if False else",
        (f"{_WEEKS}::test_a_fortnight_soon_costs_no_more_than_its_best_day_repeated",),
    ),
    "days-unrepaired": Break(
        "Days that pass alone but fail in a row are left as they are",
        f"{_OPERATORS}/chains.py", "if do_days_pass:", "if False:",
        (f"{_WEEKS}::test_a_day_that_would_fill_the_tower_if_it_were_repeated_is_repaired",),
    ),
    "days-never-freed": Break(
        "No annealer goes on from repeated days to the whole period",
        "aco/guided/ants/annealers.py", "(number + 1) * share % 1 < share", "False",
        (f"{_WEEKS}::test_a_week_stores_water_from_its_cheap_weekend_with_starts_that_the_days_do_not_divide",),
    ),
    "operation-ignored": Break(
        "The annealers begin with all pumps on, whatever the file does",
        "aco/guided/ants/annealers.py", "memory.space.as_built, ", "",
        (f"{_WEEKS}::test_the_annealers_begin_with_the_operation_in_the_file",),
    ),
    "worst-chains-spread": Break(
        "The worst chains replace the best",
        f"{_OPERATORS}/chains.py", "np.argsort(np.where(made, after, before))",
        "np.argsort(-np.where(made, after, before))", (_SCHEDULES,),
    ),
    "worst-leaders": Break(
        "The colony remembers its worst designs as its leaders",
        "aco/guided/memory.py", "key=lambda each: each.rank)[", "key=lambda each: each.rank, reverse=True)[",
        (f"{_PUMPING}::test_the_ants_that_anneal_often_go_on_from_the_best_design_so_far",),
    ),
    "annealing-heats-up": Break(
        "The annealing of pipes begins cold and ends hot",
        f"{_OPERATORS}/annealing.py", "geometric(self.temperature, self.last_temperature, progress)",
        "geometric(self.last_temperature, self.temperature, progress)", (_PIPES, f"{_OF_OPERATORS}/test_annealing.py"),
    ),
    "annealing-ignores-limits": Break(
        "The annealing of pipes makes a move whatever the moves before it have broken",
        "aco/local_search/metropolis.py", "shortfalls[limit] -= own[limit]", "shortfalls[limit] -= 0",
        (f"{_OF_OPERATORS}/test_annealing.py",),
    ),
    "relaxation-reversed": Break(
        "The relaxation widens the pipes that gain least",
        f"{_OPERATORS}/relaxation.py", "self.longest_move) * pace)", "self.longest_move) * -pace)",
        (_PIPES, f"{_OF_OPERATORS}/test_relaxation.py"),
    ),
    "no-joint-sizing": Break(
        "A design that was sized jointly is dropped",
        f"{_OPERATORS}/joint_sizing.py", "trajectory.accept(design)", "return",
        (_PIPES, f"{_OF_OPERATORS}/test_joint_sizing.py"),
    ),
    "greedy-sizing-diverges": Break(
        "The greedy sizing widens a design that passes, and narrows one that fails",
        f"{_OPERATORS}/greedy_sizing.py", "factor if solution.feasible", "factor if not solution.feasible",
        (f"{_OF_OPERATORS}/test_greedy_sizing.py",),
    ),
    "no-exchanges": Break(
        "The descent never widens one pipe in order to narrow another",
        f"{_OPERATORS}/descent.py", "if passes and model.changed.sum()", "if False and model.changed.sum()",
        (f"{_OF_OPERATORS}/test_descent.py",),
    ),
    "no-probing": Break(
        "Nothing searches on the true values of a user's measure",
        f"{_OPERATORS}/probing.py", "return space.black_box", "return False", (f"{_OF_OPERATORS}/test_probing.py",),
    ),
    "worst-ant-leads": Break(
        "The classic colonies take their worst ant for their best",
        "aco/colony.py", "int(objective.argmin())", "int(objective.argmax())", (_PIPES,),
    ),
    # Measures.
    "measure-not-priced": Break(
        "The search leaves a priced measure out of the cost",
        "hydraulics/evaluation/scores.py", "+= term.price * np.nan_to_num", "+= min(term.price, 1) * np.nan_to_num",
        (_PAIRS,),
    ),
    "measure-limit-unfelt": Break(
        "The search ignores `at_most` and `at_least`",
        "hydraulics/evaluation/scores.py", "for limit in problem.limits:", "for limit in problem.limits[:0]:",
        (_PAIRS,),
    ),
    "measure-limit-reversed": Break(
        "`at_most` is taken for `at_least`, in the search and the certificate alike",
        "hydraulics/measures/measure.py", "(self.bound - values) * self.side", "(values - self.bound) * self.side",
        (_MEASURES,),
    ),
    "front-minimises-resilience": Break(
        "A front seeks less of every measure, even of resilience",
        "hydraulics/evaluation/scores.py", "(-1 if front.more_is_better else 1)", "1", (_TRUE_FRONT,),
    ),
    "energy-of-one-period": Break(
        "The search counts one period of energy, and not its present worth",
        "hydraulics/measures/built_in/energy.py", "outcomes[ENERGY]) * _worth(batch.problem)", "outcomes[ENERGY])",
        (_PAIRS,),
    ),
    "velocities-summed": Break(
        "A pipe and its duplicate have the sum of their velocities",
        "hydraulics/measures/simulation.py", "codes.VELOCITY, np.maximum)", "codes.VELOCITY, np.add)",
        ("tests/hydraulics/measures/test_simulate.py",),
    ),
    "unsolved-measure-passes": Break(
        "A design whose measures cannot be worked out is taken to meet its limits",
        "hydraulics/evaluation/scores.py", "_add_violation(table[:, place], UNSOLVED)", "pass", (_MEASURES,),
    ),
    # Hardware.
    "limits-never-renewed": Break(
        "Every pump and tank is held to the limits of the file's own",
        "hydraulics/problem/limits/bounds.py", "limit.fitted_to(equipped) for limit in", "limit for limit in",
        ("tests/search/test_hardware.py",),
    ),
    "prediction-of-first-hardware": Break(
        "The prediction takes the first option of all hardware, whatever the design has",
        "hydraulics/problem/equipped.py", "self.network_of(design), self.problem", "self.networks[0], self.problem",
        (_HARDWARE,),
    ),
    "starts-unfelt": Break(
        "The search lets a pump start too often",
        "hydraulics/evaluation/scores.py", "excess * START_WEIGHT", "excess * 0", (_PAIRS,),
    ),
    # The choice of solver.
    "steady-kernel-takes-pumps": Break(
        "The steady kernel is given choices of pump, which it does not apply",
        "hydraulics/solvers/choice.py", '"steady": {Need.TANK_SHAPE}', '"steady": _EQUIPMENT', (_PAIRS,),
    ),
    "steady-kernel-takes-walls": Break(
        "The steady kernel is given choices of a tank's height, which decides whether the tank is full",
        "hydraulics/solvers/choice.py", "codes.MAXLEVEL): Need.TANK_HEIGHT", "codes.MAXLEVEL): Need.TANK_SHAPE",
        ("tests/hydraulics/pumping/test_new_hardware.py",),
    ),
    "emitters-overlooked": Break(
        "A network with emitters goes to kernels that know none",
        "hydraulics/solvers/choice.py", "network.demands.has_outflows", "False", (_PAIRS,),
    ),
    "fires-go-to-epanet": Break(
        "The fires of a problem with equipment go to EPANET, which is right but slow",
        "hydraulics/solvers/choice.py", '"contingent" if is_contingent and kernel == "steady"', "None if is_contingent",
        (_SOLVERS,),
    ),
    # Fires, outages, duplicates and leaks in the extended kernel.
    "no-tight-solve": Break(
        "A fire that passes only at the file's loose accuracy is called feasible",
        f"{_EXTENDED}/kernel.py", "_SLIM = 25", "_SLIM = 0", (_CONTINGENT,),
    ),
    "dry-junctions-stay-joined": Break(
        "The links of the junctions that an outage cuts off stay open",
        f"{_EXTENDED}/contingent.py", "has_dry = True", "has_dry = False", (_CONTINGENT,),
    ),
    "pairs-never-even-out": Break(
        "No flow moves between a pipe and its duplicate to give both the same head loss",
        f"{_EXTENDED}/pipes.py", "(own_loss - loss) * conductance", "0", (_OWN_TRIALS,),
    ),
    "new-pipes-leak": Break(
        "A pipe that is replaced keeps its leak in the lanes",
        f"{_EXTENDED}/packing.py", "choices.action != Action.REPLACE", "True", (_OWN_TRIALS,),
    ),
    # A town that exists.
    "water-has-no-value": Break(
        "A pump that a level stops is taken to run as long with any main",
        "hydraulics/prediction/energy.py", "values * is_before_last", "0 * values * is_before_last", (_BINDING,),
    ),
    "tanks-never-lack": Break(
        "The prediction tries to lift the heads that have collapsed after a tank ran dry",
        "hydraulics/prediction/storage.py", "_MOSTLY = 0.6", "_MOSTLY = 0.0", (_BINDING,),
    ),
    "knapsack-is-greedy": Break(
        "The annealing of a knapsack never makes a move that does not pay",
        "aco/local_search/knapsack.py", "temperature * rng.standard_exponential()", "0 * rng.standard_exponential()",
        ("tests/aco/test_knapsack.py",),
    ),
    "worse-zones-kept": Break(
        "A child keeps its changes in the zones where they did harm",
        "aco/local_search/zones.py", "has_gained[zones]", "~has_gained[zones]", (_UPGRADING,),
    ),
    "best-never-confirmed": Break(
        "An ant hands in its best design on the word of a quick solve",
        "aco/local_search/improve.py", "if task.confirms_last:", "if False:", (_UPGRADING,),
    ),
    "zones-screened-as-one": Break(
        "Screening combines no changes",
        f"{_OPERATORS}/screening.py", "is_taken.sum(axis=1) > 1", "is_taken.sum(axis=1) > 99", (_UPGRADING,),
    ),
    "no-throttles": Break(
        "No ant ever replaces a pipe with a narrower one",
        "aco/local_search/neighbourhood.py", "_NARROWING_SHARE = 0.4", "_NARROWING_SHARE = 0", (_TOWNS,),
    ),
    "upgrades-ignore-energy": Break(
        "The knapsack prices a move by its capital alone",
        "aco/local_search/linearisation.py", "(upgrades.capital + upgrades.energy)", "upgrades.capital", (_TOWNS,),
    ),
    # The compile cache.
    "cache-misses-constants": Break(
        "Compiled code is used again after a constant has changed",
        "hydraulics/compiled/cache.py", "constants, self.describe(read, code.co_names)", "constants",
        ("tests/test_compile_cache.py",),
    ),
}  # fmt: skip

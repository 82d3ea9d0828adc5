"""Fires and outages in the extended kernel. Every expected value is EPANET's."""

import numpy as np
import pytest

from hydraulics import Evaluator
from hydraulics.epanet.codes import STATE_ACTIVE, STATE_SHUT, LinkType
from tests.hydraulics.contingencies.witness import VALVED
from tests.hydraulics.operated import operated_problem
from tests.hydraulics.reference import bundled_problem, random_designs
from tests.networks import make_problem, with_sections

pytestmark = pytest.mark.slow

KEYS = {
    "fires": ["fire_flow: {default: 6 L/s, A: 4 L/s, C: 3 L/s}"],
    "outages": ['outage: "*"'],
    "both": ["fire_flow: {J13: 5 L/s, B: 3 L/s, A: 2 L/s}", "outage: [P2, P12, Low, Pump, Fill]"],
}
UPGRADE = "decisions: [{pipes: all, actions: [keep, duplicate, replace], roughness: 130}]"


def case_solvers(problem):
    return [Evaluator(problem, solver).case_solvers[0] for solver in ("batch", "epanet")]


def compare(problem, designs):
    """The counts of the scenarios: all, those that the kernel is sure of, and of these the feasible and the unlike."""
    (batch, epanet), counts = case_solvers(problem), np.zeros(4, int)
    for design in designs:
        numbers = batch.numbers(design)
        ours, sure = batch.kernel.solve_contingencies(design, numbers, None)
        ours, true = ours[:2, sure], np.array(epanet.solve(design, numbers[sure]))
        assert np.array_equal(ours[0] >= 0, true[0] >= 0)
        ours[0], true[0] = np.minimum(ours[0], 10), np.minimum(true[0], 10)  # No search reads a margin to spare.
        differs = ~np.isclose(ours, true, rtol=1e-3, atol=1e-3).all(axis=0)
        counts += len(numbers), sure.sum(), (true[0] >= 0).sum(), differs.sum()
    return counts


@pytest.mark.parametrize("name", KEYS)
def test_margins_agree_with_epanet_on_random_networks(tmp_path, name):
    problems = [operated_problem(tmp_path / str(seed), seed, *KEYS[name]) for seed in range(20)]
    solved, sure, feasible, differing = sum(compare(each, random_designs(each, 2, least=1)) for each in problems)
    assert sure >= 0.85 * solved
    assert 0.25 * sure < feasible < 0.75 * sure
    # In a period, after a violation that is certain, a close decision may still fall the other way.
    assert differing <= 0.005 * sure


def valved(folder, keys, metres=60, more=""):
    """Its one minimum pressure is at E."""
    cases = f"cases: [{{min_pressure: {{E: {metres:.7f} m}}, allow: [pump_runout, vacuum], {keys}}}]"
    return make_problem(folder, network=with_sections(more, VALVED), decisions=UPGRADE, cases=cases)


@pytest.mark.parametrize(
    "keys",
    ["fire_flow: {E: 15 L/s, G: 9 L/s}, max_pressure: 35 m", 'outage: "*"', "fire_flow: {E: 9 L/s}, duration: 2 h"],
)
def test_the_recorded_states_are_epanets(tmp_path, keys):
    problem = valved(tmp_path, keys)
    batch, epanet = case_solvers(problem)
    for design in (problem.as_built(), *random_designs(problem, 4)):
        ours, true = batch.solution(design, confirm=False), epanet.solution(design)
        assert np.minimum(ours.margins, 10) == pytest.approx(np.minimum(true.margins, 10), rel=1e-4, abs=1e-3)
        assert ours.outcome[1] == pytest.approx(true.outcome[1], rel=1e-4, abs=1e-3)
        assert ours.states.heads == pytest.approx(true.states.heads, rel=1e-4, abs=1e-3, nan_ok=True)
        assert ours.states.flows == pytest.approx(true.states.flows, abs=1e-4)
        # In EPANET's loop, a check valve's duplicate that is not laid is an open hairline.
        statuses = (each.states.states[:, problem.network.links.kind != LinkType.CVPIPE] for each in (ours, true))
        assert np.array_equal(*(np.where(each == STATE_ACTIVE, 2, each > STATE_SHUT) for each in statuses))
    assert not batch.handed_over


def test_the_duplicate_of_a_closed_pipe_feeds_what_an_outage_cuts_off(tmp_path):
    problem = valved(tmp_path, "outage: all", 20, "[DEMANDS]\nF 9")
    solved, sure, _, differing = compare(problem, random_designs(problem, 12))
    assert (sure, differing) == (solved, 0)


def test_a_design_that_turns_on_whether_a_pump_stalls_is_epanets_even_unconfirmed(tmp_path):
    problem = bundled_problem(tmp_path, "asce-tf-wdst/ky11.inp", "min_pressure: 1 m, nodes: demand, fire_flow: 8 L/s")
    (batch, epanet), design, fires = case_solvers(problem), problem.as_built(), np.arange(0, 600, 20)
    ours, true = batch.solve(design, fires, confirm=False).least, epanet.solve(design, fires).least
    assert np.array_equal(ours >= 0, true >= 0)


@pytest.mark.parametrize("name", KEYS)
def test_a_margin_is_bit_identical_whatever_its_place_and_company(tmp_path, name):
    for seed in range(4):
        problem = operated_problem(tmp_path / str(seed), seed, *KEYS[name])
        (batch, _), (design, other) = case_solvers(problem), random_designs(problem, 2)
        numbers = batch.numbers(design)
        together = np.array(batch.own_margins(design, numbers))
        batch.own_margins(other, batch.numbers(other))
        alone = np.hstack([batch.own_margins(design, number) for number in numbers[::-1, None]])
        assert np.array_equal(together, alone[:, ::-1], equal_nan=True)


def test_epanet_is_asked_about_a_margin_near_zero_only_to_confirm(tmp_path):
    problem = valved(tmp_path, "fire_flow: {C: 15 L/s}")
    design, fire = problem.as_built(), np.arange(1)
    least = 60 + case_solvers(problem)[1].solve(design, fire).least[0]
    batch, epanet = case_solvers(valved(tmp_path, "fire_flow: {C: 15 L/s}", least - 1e-5))
    batch.unconfirmed_outcomes(design[None])
    assert not batch.handed_over
    assert np.array_equal(batch.outcomes(design[None]), epanet.outcomes(design[None]))
    assert batch.handed_over == 1


def test_a_fire_that_passes_only_at_a_loose_accuracy_fails_without_epanet(tmp_path):
    def solvers(metres, accuracy):
        return case_solvers(valved(tmp_path, "fire_flow: {E: 15 L/s}", metres, f"[OPTIONS]\nAccuracy {accuracy}"))

    designs = random_designs(valved(tmp_path, "fire_flow: {E: 15 L/s}"), 20)
    loose, tight = (60 + solvers(60, each)[1].outcomes(designs)[0] for each in (0.1, 1e-5))
    worst = np.where(tight > 1, loose - tight, 0).argmax()
    error = loose[worst] - tight[worst]
    assert 0.002 < error < 0.4
    batch, _ = solvers(tight[worst] + error / 2, 0.1)
    assert batch.outcomes(designs[[worst]])[0] == pytest.approx([-error / 2], abs=1e-4)
    assert not batch.handed_over

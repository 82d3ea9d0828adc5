"""Energy as a cost, against calculations on paper and EPANET's own power."""

import numpy as np
import pytest
from scipy.optimize import brentq

from hydraulics import Evaluator, InputError, check, load_problem
from hydraulics.patching.files import network_file
from tests.hydraulics.operated import operated_problem
from tests.hydraulics.pumping.witness import DAY, TARIFF, day_of, pumping_main
from tests.networks import HAMLET, make_problem

MAIN = "decisions: [{pipes: [Main]}]"
AT_200_MM = np.array([3])
SOLVERS = ("epanet", "batch")


def priced(folder, energy, network=None, cases=DAY):
    return make_problem(folder, network=network or pumping_main(), decisions=f"{MAIN}\nenergy: {energy}", cases=cases)


def test_energy_agrees_with_a_calculation_on_paper(tmp_path):
    network = pumping_main(more="").replace("[TANKS]\nTower 50 3 0.5 6 16 0", "Tower 53")
    energy = "{price: 120 EUR/MWh, demand_charge: 0.5 EUR/kW, years: 20, discount_rate: 5%}"
    problem = priced(tmp_path, energy, network, "cases: [{duration: 24 h, min_pressure: 20 m}]")

    def lift(flow):  # EPANET's curve through one point, of 30 L/s at 55 m.
        return 55 * (4 - (flow / 0.03) ** 2) / 3

    flow = brentq(lambda q: lift(q) - 43 - 10.667 * 2000 * (q / 130) ** 1.852 / 0.2**4.871, 0, 0.06)
    kilowatts = 9.81 * flow * lift(flow) / 0.7
    worth = 365 * (1 - 1.05**-20) / 0.05 * kilowatts * (24 * 0.12 + 0.5)
    certificate = check(problem, AT_200_MM)
    assert (certificate.energy_kwh, certificate.energy_cost) == pytest.approx((24 * kilowatts, worth), rel=1e-3)
    assert certificate.capital_cost == 2000 * 58 == pytest.approx(certificate.cost - certificate.energy_cost)
    for solver in ("epanet", "batch"):
        assert Evaluator(problem, solver).evaluate(AT_200_MM[None]).cost[0] == pytest.approx(certificate.cost, rel=1e-6)


def test_the_files_tariff_prices_every_step(tmp_path):
    problem, day = priced(tmp_path, "{}"), day_of(tmp_path, pumping_main())
    assert len(day.hours) > 25
    assert check(problem, AT_200_MM).energy_cost == pytest.approx(day.cost(TARIFF), rel=1e-6)
    assert any("taken to be in EUR" in note for note in problem.notes)


def test_a_tariff_is_by_the_clock_and_leaves_other_patterns_as_they_were(tmp_path):
    network = pumping_main().replace("[TIMES]", "[TIMES]\nStart Clocktime 5 am\nPattern Start 2:00")
    problem = priced(tmp_path, '{price: {"22:00-7:00": 0.08 EUR/kWh, default: 0.25 EUR/kWh}}', network)
    prices = [0.25 if 7 <= (5 + hour) % 24 < 22 else 0.08 for hour in range(24)]
    exported = day_of(tmp_path, network_file(problem, AT_200_MM).content)
    demands = 15 * np.take([0.3, 0.5, 1.5, 1.2, 1.9, 0.6], (exported.hours.astype(int) + 2) // 4, mode="wrap")
    assert exported.flow["Feed"] == pytest.approx(demands, rel=1e-4)
    assert check(problem, AT_200_MM).energy_cost == pytest.approx(exported.cost(prices), rel=1e-6)


@pytest.mark.parametrize("seed", range(2, 6))
def test_both_solvers_price_operated_networks_alike(tmp_path, seed):
    operated_problem(tmp_path, seed)
    more = 'energy: {price: {"1:30-4:00": 0.3 EUR/kWh, default: 0.1 EUR/kWh}, demand_charge: 1 EUR/kW}\n'
    (path := tmp_path / "problem.yaml").write_text(path.read_text() + more)
    problem = load_problem(path)
    designs = np.random.default_rng(seed).integers(
        problem.option_counts // 2, problem.option_counts, (24, len(problem.costs))
    )
    epanet, ours = (
        each.evaluate(designs).cost - each.costs(designs) for each in map(Evaluator, [problem] * 2, SOLVERS)
    )
    assert epanet.min() > 0 and ours == pytest.approx(epanet, rel=2e-3)


def test_the_prediction_foresees_what_a_narrower_main_does_to_the_energy(tmp_path):
    problem = priced(tmp_path, "{}", pumping_main(tank=30, more=""))
    # The pump never stops, so it pumps less. Its power is far from linear in its flow, so take the slope at both ends.
    wide, narrow = AT_200_MM.astype(np.int16), np.array([2, *AT_200_MM[1:]], np.int16)
    there = Evaluator(problem).solve(wide).hidden_costs(np.array([0]), np.array([[2]]), 0.0).item()
    back = Evaluator(problem).solve(narrow).hidden_costs(np.array([0]), np.array([[3]]), 0.0).item()
    predicted = (there - back) / 2
    days = [day_of(tmp_path, pumping_main(main, tank=30, more="")) for main in (200, 150)]
    assert predicted == pytest.approx(days[1].cost(TARIFF) - days[0].cost(TARIFF), rel=0.25)


def test_living_off_the_tanks_gets_a_warning(tmp_path):
    def warns(cases):
        return any("lives off its tanks" in note for note in priced(tmp_path, "{}", cases=cases).notes)

    assert warns(DAY.replace(", tanks_recover: true", "")) and not warns(DAY)


@pytest.mark.parametrize(
    ("energy", "parts", "message"),
    [
        ("{}", {"network": pumping_main().replace("Global Price 0.1", "")}, "no energy price"),
        ('{price: {"7:00-22:00": 0.2 EUR/kWh, "23:00-7:00": 0.1 EUR/kWh}}', {}, "gap, with no price for 22:00-23:00"),
        ('{price: {"7-22": 0.2 EUR/kWh, "21-7": 0.1 EUR/kWh}}', {}, "two prices at 21:00"),
        ("{price: {night: 0.1 EUR/kWh}}", {}, "not a span of the day"),
        ("{price: 18 ct/kWh}", {}, "whole units of a currency"),
        ("{price: 0.1 USD/kWh}", {}, "EUR and USD"),
        ("{years: 20, discount_rate: 0.05}", {}, "percentage"),
        ("{discount_rate: 5%}", {}, "needs the `years`"),
        ("{case: dya}", {}, "no case 'dya'"),
        ("{}", {"cases": "cases: [{min_pressure: 20 m}]"}, "with a `duration`"),
        ("{}", {"network": HAMLET.replace("main S", "Main S"),
                "cases": DAY.replace(", tanks_recover: true", "")}, "no pump"),
    ],
)  # fmt: skip
def test_impossible_energy_is_refused(tmp_path, energy, parts, message):
    with pytest.raises(InputError, match=message):
        priced(tmp_path, energy, **parts)

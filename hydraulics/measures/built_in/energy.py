"""What the pumps use in the load case that `energy` names, and what that costs."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.epanet import codes
from hydraulics.errors import InputError
from hydraulics.measures.measure import Batch, Measure
from hydraulics.measures.simulation import Reading, Simulation
from hydraulics.network.model import Network
from hydraulics.problem.energy import over_steps, price_table
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case
from hydraulics.solvers.solver import ENERGY


class EnergyUse(NamedTuple):
    """Of all pumps together, over one period."""

    kilowatt_hours: float
    peak: float  # In kW.
    cost: float  # With the demand charge.

    @staticmethod
    def of(network: Network, times: Indices, powers: Floats) -> "EnergyUse":
        """`powers` holds the kW of each link, from each of the `times` until the next."""
        of_pumps, step = powers[:, [pump.link for pump in network.pumps]], network.times.pattern_step
        used, peak = over_steps(times, of_pumps), float(of_pumps[:-1].sum(axis=1).max(initial=0))
        prices = price_table(network, int(times[-1]))[:, (times[:-1] + network.times.pattern_start % step) // step]
        return EnergyUse(float(used.sum()), peak, float((used * prices.T).sum() + peak * network.demand_charge))


class _OfEnergy(Measure):
    def prepare(self, problem: Problem) -> Problem:
        if problem.energy_case is None:
            raise InputError(f"{self.name} needs a period to be counted over. Add `energy: {{}}` to the problem.")
        return problem

    def _use(self, simulation: Simulation) -> EnergyUse:
        solved = simulation.cases[_case(simulation.problem).name]
        powers = solved.read(Reading("link", codes.ENERGY))
        return EnergyUse.of(simulation.problem.network, solved.times, powers)


class KilowattHours(_OfEnergy):
    name, title = "energy_kwh", "Energy in a period (kWh)"

    def value(self, simulation: Simulation) -> float:
        return self._use(simulation).kilowatt_hours


class EnergyCost(_OfEnergy):
    """For one period, or as a present worth where `energy` has `years`."""

    name, title, is_money = "energy_cost", "Energy cost", True

    def value(self, simulation: Simulation) -> float:
        return round(self._use(simulation).cost * _worth(simulation.problem), 6)

    def fast_values(self, batch: Batch) -> Floats:
        outcomes = batch.outcomes[batch.problem.scenarios.index(_case(batch.problem))]
        return np.asarray(np.nan_to_num(outcomes[ENERGY]) * _worth(batch.problem))


def _case(problem: Problem) -> Case:
    assert problem.energy_case is not None
    return problem.energy_case


def _worth(problem: Problem) -> float:
    energy = _case(problem).energy
    return energy.worth if energy else 0.0


MEASURES = (KilowattHours(), EnergyCost())

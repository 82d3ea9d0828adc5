"""Rough costs of energy, known before any solve, which set the scale of a search."""

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.problem.energy import HOUR, greatest_powers, price_table, prices_at
from hydraulics.problem.equipped import written_network
from hydraulics.problem.model import Problem


def most_energy_cost(problem: Problem) -> float:
    """About what the strongest pumps would add to the cost, if they ran at their greatest power throughout."""
    if (case := problem.energy_case) is None or case.energy is None:
        return 0.0
    network = written_network(problem, problem.largest_design)
    powers, prices = greatest_powers(network), price_table(network, case.duration).clip(min=0).mean(axis=1)
    return float(powers @ (prices * case.duration / HOUR + network.demand_charge) * case.energy.worth)


def energy_estimates(problem: Problem) -> Floats | None:
    """By point and option: what an interval of a schedule would cost, if its pump drew its greatest power."""
    if problem.equipment is None or (case := problem.energy_case) is None or case.energy is None:
        return None
    network, estimates = written_network(problem, problem.largest_design), np.zeros(problem.costs.shape)
    places, powers = {pump.link: place for place, pump in enumerate(network.pumps)}, greatest_powers(network)
    of_equipment = estimates[len(problem.choices.option_counts) :]
    for each, first in zip(problem.equipment.schedules, problem.equipment.first_points, strict=True):
        prices = [prices_at(network, time)[places[each.link]] for time in range(0, case.duration, each.every)]
        used = powers[places[each.link]] * (np.array(each.speeds) / each.speeds[-1]) ** 3 * each.every / HOUR
        of_equipment[first : first + each.intervals, : len(used)] = np.outer(prices, used) * case.energy.worth
    return estimates

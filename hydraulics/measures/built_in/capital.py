"""The price of what a design builds."""

from hydraulics.arrays import Floats
from hydraulics.measures.measure import Batch, Measure
from hydraulics.measures.simulation import Simulation


class Capital(Measure):
    name, title, is_money = "capital", "Capital", True

    def value(self, simulation: Simulation) -> float:
        return simulation.capital_cost

    def fast_values(self, batch: Batch) -> Floats:
        return batch.capital_costs


MEASURES = (Capital(),)

"""Two made-up kinds of hardware. This file is all that either needs."""

from hydraulics.epanet import codes
from hydraulics.problem.decisions.hardware import Hardware


class TankHeights(Hardware[float]):
    """Raising a tank's wall. The batch solver's lanes take its setting."""

    kind, is_node = "wall", True

    def write(self, patch, network, value):
        patch.set_words(patch.source.node_lines[self.name], {4: str(value)})

    def properties(self, network, value):
        return {("node", codes.MAXLEVEL): value}

    def distance(self, network, value):
        return abs(network.nodes.elevation[self.element] + value - network.nodes.highest_head[self.element])


class Orifices(Hardware[float]):
    """A plate that throttles a pipe. Only EPANET takes its setting."""

    kind = "orifice"

    def write(self, patch, network, value):
        patch.set_words(patch.source.link_lines[self.name], {6: str(value)})

    def properties(self, network, value):
        return {("link", codes.MINORLOSS): value}

    def distance(self, network, value):
        return abs(value - network.links.minor_loss[self.element])

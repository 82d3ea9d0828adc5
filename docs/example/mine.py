"""Measures of one's own. Each function here takes a simulation of a design, and returns a number."""


def reserve(simulation):
    """The least depth of water in the tower during the day, in metres."""
    tower = simulation.nodes.index("Tower")
    return simulation.cases["day"].pressures[:, tower].min()


def fastest(simulation):
    """The highest velocity in the rising main, in m/s."""
    return simulation.cases["day"].velocities[:, simulation.links.index("Main")].max()


def metres_dug(simulation):
    """The length of the streets that are dug up."""
    return sum(pipe.length for pipe in simulation.pipes if pipe.action != "keep")

"""A design on its network, as a run's map and the report draw it."""

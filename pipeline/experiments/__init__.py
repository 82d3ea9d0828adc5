"""A plan of runs, from its making to its last table."""

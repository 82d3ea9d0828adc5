"""A design problem: its decisions, load cases, limits and costs."""

"""The EPANET toolkit that EPyT ships: its library, a project, and its codes."""

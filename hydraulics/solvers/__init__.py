"""The solvers that score designs for a search: EPANET, and the batch solver."""

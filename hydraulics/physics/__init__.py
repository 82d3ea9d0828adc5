"""EPANET's equations in its own units, feet and cubic feet a second, for the batch solver and the sensitivities."""

"""EPANET's equations in its own units, feet and cubic feet a second, and the solved states that obey them."""

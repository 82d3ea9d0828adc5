"""EPANET, kept open and driven from compiled code."""

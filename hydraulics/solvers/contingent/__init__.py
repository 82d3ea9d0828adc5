"""Solving one design under all the fires or outages of a load case: in either kernel, or in EPANET."""

"""The only code that touches the EPANET library that EPyT ships."""

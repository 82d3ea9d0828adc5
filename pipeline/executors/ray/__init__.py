"""The only code that touches Ray."""

"""Carrying out one run, and a whole plan of them."""

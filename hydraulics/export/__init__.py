"""Designs and load cases written into the user's own network file."""

"""A design and a scenario, written into the text of the user's network file."""

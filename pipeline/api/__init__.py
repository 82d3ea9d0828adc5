"""The public functions: the same calls as the commands make, from Python."""

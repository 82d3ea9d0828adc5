"""One run: its inputs, its search, its certificate and its files."""

"""report.html, and the map of each run."""

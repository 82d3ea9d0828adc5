"""From a command line to a plan of runs, through Hydra."""

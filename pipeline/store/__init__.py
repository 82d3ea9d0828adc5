"""The records of a plan and its runs, and the output folder that holds them."""

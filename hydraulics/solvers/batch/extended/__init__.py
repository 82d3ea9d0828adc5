"""The batch solver for extended periods, valves and outflows that depend on pressure.

Where a valve, a tank or a control ends up can depend on the way there. So each lane takes the very trials and time
steps that EPANET would take, in float64, with its own clock and statuses.
"""

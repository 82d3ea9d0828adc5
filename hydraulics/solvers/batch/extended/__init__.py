"""The batch solver's kernel for extended periods, valves, hardware, and outflows that depend on pressure.

A lane's *task* is a design, or one fire or outage of a design.

Where a valve, a tank or a control ends up can depend on the way there. So each lane takes the very trials and time
steps that EPANET would take, in float64, with its own clock and statuses. A trial works on all lanes at once, and the
rest of the code on one lane at a time, whose number is always called `at`.
"""

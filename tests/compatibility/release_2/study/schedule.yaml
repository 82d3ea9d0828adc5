# What to design, and which limits it must meet. Paths are relative to this file.
version: 1
network: village.inp

decisions:
  - pumps: [Lift1, Lift2]  # The schedule replaces their own patterns, controls and rules.
    schedule: {every: 1 h, max_starts: 2}  # For a variable drive, add speeds: [0, 0.8, 1].

energy:
  case: as filed
  # price: {"7:00-23:00": 0.18 EUR/kWh, default: 0.09 EUR/kWh}  # In place of the file's.
  # years: 20  # And a discount_rate, for a present worth. Without them, one period counts.

cases:
  - name: as filed
    duration: file  # 24:00 h. The limits hold at every step.
    tanks_recover: true  # Each tank must end no lower than it began.
    nodes: demand
    min_pressure: 20 m
    # max_gradient: 10 m/km  # Head loss per length.
  # Not asked for: fires.
  # - name: fires
  #   at: peak
  #   nodes: demand
  #   fire_flow: 30 L/s  # At each junction in turn.
  #   min_pressure: 14 m
  # Not asked for: outages.
  # - name: outages
  #   at: peak
  #   nodes: demand
  #   outage: all  # Each pipe in turn. {exclude: [ID, ...]} leaves some out.
  #   min_pressure: 14 m

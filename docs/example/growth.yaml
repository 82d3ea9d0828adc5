# The village draws half as much again. This problem names measures that mine.py defines.
network: village.inp
catalogs:
  prices: prices.csv
decisions:
  - pipes: all
    actions: [keep, replace]
    roughness: 140
  - tanks: [Tower]
    sizes: [{diameter: 14 m, price: 0 EUR}, {diameter: 20 m, price: 120000 EUR}]
cases:
  - name: day
    duration: 24 h
    demand_multiplier: 1.5
    nodes: demand
    min_pressure: 20 m

at_least: {reserve: 2.3}
priced: {metres_dug: 40 EUR}

# Build the estate, and strengthen the old mains only as far as the town's standard needs.
network: town.inp
catalogs:
  prices: prices.csv
decisions:
  - pipes: {tag: estate}
    actions: [size]
    min_diameter: 100 mm
  - pipes: ["P*"]
    actions: [keep, clean, duplicate, replace]
    min_diameter: 100 mm
    roughness: 140
    clean: {price: 45 EUR/m, roughness: 125}
cases:
  - name: one day
    duration: file
    min_pressure: 20 m
    max_velocity: 2 m/s
  - name: fires
    at: peak
    nodes: demand
    fire_flow: {default: 15 L/s, Mill: 30 L/s}
    min_pressure: 14 m
  - name: bursts
    at: peak
    nodes: demand
    outage: all
    min_pressure: 10 m

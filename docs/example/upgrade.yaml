# Build the estate, and strengthen the old mains only as far as a fire on the hill needs.
network: town.inp
catalogs:
  prices: prices.csv
decisions:
  - pipes: {tag: estate}
    actions: [size]
  - pipes: ["P*"]
    actions: [keep, clean, duplicate, replace]
    roughness: 140
    clean: {price: 45 EUR/m, roughness: 125}
cases:
  - name: one day
    duration: file
    min_pressure: 20 m
    max_velocity: 2 m/s
  - name: fire
    at: peak
    extra_demand: {Hill2: 15 L/s}
    min_pressure: 14 m
  - name: P3 out of service
    at: peak
    closed: [P3]
    min_pressure: 10 m

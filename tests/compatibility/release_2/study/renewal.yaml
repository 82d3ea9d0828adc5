# Renew the village's supply for the least cost over twenty years.
network: village.inp
catalogs:
  prices: prices.csv

energy:
  years: 20
  discount_rate: 4%

decisions:
  - pipes: [Main]
    actions: [keep, clean, replace]
    roughness: 140
    clean: {price: 15 EUR/m, roughness: 135}
  - pumps: [Lift1, Lift2]
    schedule: {every: 1 h, max_starts: 2}
    models:
      - {name: old, price: 0 EUR}  # With no curve, it is the file's own pump.
      - {name: new, curve: [[0 L/s, 98 m], [30 L/s, 76 m], [48 L/s, 42 m]], efficiency: 80%, price: 45000 EUR}
  - tanks: [Tower]
    sizes: [{diameter: 14 m, price: 0 EUR}, {diameter: 20 m, price: 120000 EUR}]
  - valves: [PRV]
    settings: [5 m, 15 m, 25 m]

cases:
  - name: one day
    duration: 24 h
    nodes: demand
    min_pressure: 20 m
    tanks_recover: true

# Every key of format version 1.
version: 1
name: town
network: town.inp
encoding: utf-8
catalogs:
  ductile: {file: prices.csv, price_column: price, diameter_column: diameter}
  pvc:
    units: {diameter: mm, price: EUR/m}
    sizes: [{diameter: 100, price: 55, roughness: 150}, {diameter: 150, price: 80, roughness: 150, clean_price: 30}]
decisions:
  - pipes: {tag: estate}
    catalog: pvc
    together: true
  - pipes: ["P*"]
    exclude: [P2]
    actions: [keep, clean, duplicate, replace]
    catalog: ductile
    roughness: 140
    clean: {price: 45 EUR/m, roughness: 125}
cases:
  - name: one day
    duration: file
    tanks_recover: true
    nodes: demand
    min_pressure: {default: 20 m, Mill: 30 psi}
    max_pressure: 9 bar
    max_velocity: {default: 2 m/s, P1: 8 ft/s}
  - name: fire
    at: peak
    demand_multiplier: 0.9
    extra_demand: {Hill2: 10 L/s}
    demand: {Mill: 2 L/s}
    closed: [P3]
    min_pressure: 10 m
best_known: 300000

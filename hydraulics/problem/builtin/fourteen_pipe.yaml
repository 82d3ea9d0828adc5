# Gessler's 14-pipe expansion: five new pipes, three old ones to clean or duplicate, three load cases.
version: 1
network: epyt:exeter-benchmarks/gessler1985.inp
catalogs:
  pipes:
    units: {diameter: mm, price: USD/m}
    sizes:
      - {diameter: 152, price: 49.54}
      - {diameter: 203, price: 63.32}
      - {diameter: 254, price: 94.82}
      - {diameter: 305, price: 132.87}
      - {diameter: 356, price: 170.93}
      - {diameter: 407, price: 194.88}
      - {diameter: 458, price: 232.94}
      - {diameter: 509, price: 264.1}
decisions:
  - pipes: [6, 8, 11, 13, 14]
    actions: [size]
    roughness: 120
  - pipes: [1]
    actions: [keep, clean, duplicate]
    roughness: 120
    clean: {price: 60.7 USD/m, roughness: 120}
  - pipes: [4, 5]
    actions: [keep, clean, duplicate]
    roughness: 120
    clean: {price: 55.12 USD/m, roughness: 120}
cases:
  - name: peak hour
    min_pressure: {default: 35.22 m, 2: 28.18 m, 3: 17.61 m, 4: 17.61 m}
  - name: fire at 7
    demand: {7: 82.03 L/s}
    min_pressure: {default: 14.09 m, 7: 10.57 m}
  - name: fire at 12
    demand: {12: 50.48 L/s}
    min_pressure: {default: 14.09 m, 12: 10.57 m}
best_known: 1750103.24

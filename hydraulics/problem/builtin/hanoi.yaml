# Hanoi's trunk mains: 34 pipes in three loops, six sizes.
version: 1
network: epyt:exeter-benchmarks/hanoi-exeter.inp
catalogs:
  pipes:
    units: {diameter: mm, price: USD/m}
    sizes:
      - {diameter: 304.8, price: 45.73}
      - {diameter: 406.4, price: 70.4}
      - {diameter: 508, price: 98.39}
      - {diameter: 609.6, price: 129.33}
      - {diameter: 762, price: 180.75}
      - {diameter: 1016, price: 278.28}
decisions:
  - pipes: all
    actions: [size]
cases:
  - name: design
    min_pressure: 30 m
best_known: 6081150.9

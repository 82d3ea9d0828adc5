# Balerma's irrigation network: 454 pipes, four reservoirs, ten sizes, Darcy-Weisbach.
version: 1
network: epyt:asce-tf-wdst/Balerma.inp
catalogs:
  pipes:
    units: {diameter: mm, price: EUR/m}
    sizes:
      - {diameter: 113, price: 7.22}
      - {diameter: 126.6, price: 9.1}
      - {diameter: 144.6, price: 11.92}
      - {diameter: 162.8, price: 14.84}
      - {diameter: 180.8, price: 18.38}
      - {diameter: 226.2, price: 28.6}
      - {diameter: 285, price: 45.39}
      - {diameter: 361.8, price: 76.32}
      - {diameter: 452.2, price: 124.64}
      - {diameter: 581.8, price: 215.85}
decisions:
  - pipes: all
    actions: [size]
cases:
  - name: design
    min_pressure: 20 m
best_known: 1920500

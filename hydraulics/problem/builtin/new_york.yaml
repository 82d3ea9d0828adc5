# The New York tunnels: each of 21 tunnels may get a duplicate in one of 15 sizes.
version: 1
network: epyt:exeter-benchmarks/nytun.inp
catalogs:
  pipes:
    units: {diameter: in, price: USD/ft}
    sizes:
      - {diameter: 36, price: 93.5}
      - {diameter: 48, price: 134}
      - {diameter: 60, price: 176}
      - {diameter: 72, price: 221}
      - {diameter: 84, price: 267}
      - {diameter: 96, price: 316}
      - {diameter: 108, price: 365}
      - {diameter: 120, price: 417}
      - {diameter: 132, price: 469}
      - {diameter: 144, price: 522}
      - {diameter: 156, price: 577}
      - {diameter: 168, price: 632}
      - {diameter: 180, price: 689}
      - {diameter: 192, price: 746}
      - {diameter: 204, price: 804}
decisions:
  - pipes: all
    actions: [keep, duplicate]
    roughness: 100
cases:
  # Every elevation in the file is 0, so these pressures are total heads.
  - name: design
    min_pressure: {default: 255 ft, 16: 260 ft, 17: 272.8 ft}
best_known: 38637600

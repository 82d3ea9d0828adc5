# Fossolo, a district of Bologna: 58 pipes, 22 sizes, with limits on velocity and on high pressure.
version: 1
network: epyt:asce-tf-wdst/foss_poly_1.inp
catalogs:
  pipes:
    units: {diameter: mm, price: EUR/m}
    sizes:
      - {diameter: 16, price: 0.38}
      - {diameter: 20.4, price: 0.56}
      - {diameter: 26, price: 0.88}
      - {diameter: 32.6, price: 1.35}
      - {diameter: 40.8, price: 2.02}
      - {diameter: 51.4, price: 3.21}
      - {diameter: 61.4, price: 4.44}
      - {diameter: 73.6, price: 6.45}
      - {diameter: 90, price: 9.59}
      - {diameter: 102.2, price: 11.98}
      - {diameter: 114.6, price: 14.93}
      - {diameter: 130.8, price: 19.61}
      - {diameter: 147.2, price: 24.78}
      - {diameter: 163.6, price: 30.55}
      - {diameter: 184, price: 38.71}
      - {diameter: 204.6, price: 47.63}
      - {diameter: 229.2, price: 59.7}
      - {diameter: 257.8, price: 75.61}
      - {diameter: 290.6, price: 99.58}
      - {diameter: 327.4, price: 126.48}
      - {diameter: 368.2, price: 160.29}
      - {diameter: 409.2, price: 197.71}
decisions:
  - pipes: all
    actions: [size]
cases:
  - name: design
    min_pressure: 40 m
    max_velocity: 1 m/s
    max_pressure: {
      1: 55.85 m, 2: 56.6 m, 3: 57.65 m, 4: 58.5 m, 5: 59.76 m, 6: 55.6 m,
      7: 53.1 m, 8: 54.5 m, 9: 55 m, 10: 56.83 m, 11: 57.3 m, 12: 58.36 m,
      13: 59.1 m, 14: 58.4 m, 15: 57.5 m, 16: 56.7 m, 17: 55.5 m, 18: 56.9 m,
      19: 58.1 m, 20: 58.17 m, 21: 58.2 m, 22: 57.1 m, 23: 56.8 m, 24: 53.5 m,
      25: 56.6 m, 26: 57.6 m, 27: 57.1 m, 28: 55.35 m, 29: 56.5 m, 30: 56.9 m,
      31: 56.6 m, 32: 56.8 m, 33: 56.4 m, 34: 56.3 m, 35: 55.57 m, 36: 55.1 m,
    }

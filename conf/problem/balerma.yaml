# Balerma's irrigation network: 454 pipes, four reservoirs, ten sizes, Darcy-Weisbach.
name: balerma
file: null

# Fossolo, a district of Bologna: 58 pipes, 22 sizes, with limits on velocity and on high pressure.
name: fossolo
file: null

# Hanoi's trunk mains: 34 pipes in three loops, six sizes.
name: hanoi
file: null

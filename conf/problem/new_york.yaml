# The New York tunnels: each of 21 tunnels may get a duplicate in one of 15 sizes.
name: new_york
file: null

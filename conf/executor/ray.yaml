# Ray actors that each hold EPANET.
name: ray
# By default one per core.
actors: null
# A cluster to join. By default RAY_ADDRESS, or else a private cluster on this machine.
address: null

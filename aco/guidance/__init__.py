"""The local search of the guided colony. It knows the physics only through `physics.Physics`."""

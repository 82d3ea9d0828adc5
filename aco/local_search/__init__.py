"""The local search that improves an ant's design. It knows the network only through `simulator.Simulator`."""

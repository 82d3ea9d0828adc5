"""The kinds of ant. Each says where its ants begin, and which operators they ask for."""

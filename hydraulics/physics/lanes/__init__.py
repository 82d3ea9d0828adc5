"""The same equations on many networks at once, one in each lane of a vector."""

"""The same equations on 32 networks at once, one in each lane of a vector."""

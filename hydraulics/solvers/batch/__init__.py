"""A steady-state solver that takes many designs at once, one in each lane of the processor's vectors."""

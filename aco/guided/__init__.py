"""The parts of the guided colony."""

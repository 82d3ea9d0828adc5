"""Decisions: what a design may change. Each kind is a subclass of `decision.Decision`."""

"""Limits: what a solved network must keep to. Each kind is one subclass of `limit.Limit`."""

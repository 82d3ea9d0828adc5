"""Measures: numbers that describe a design, which a problem can limit, price or trade against cost.

A built-in one is a subclass of `Measure` in a module of `built_in/`, which lists it in its `MEASURES`.
"""

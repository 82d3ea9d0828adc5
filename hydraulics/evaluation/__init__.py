"""Judging designs: many at speed for the search, and one with care for the verdict."""

"""Exact answers for narrow models, by summing their variables out one at a time."""

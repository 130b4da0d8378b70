"""Bayesian networks, each variable after its parents. See docs/formats/ancestral.md."""

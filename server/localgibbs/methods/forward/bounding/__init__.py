"""Regions for the rules whose bound is a set of states at each site."""

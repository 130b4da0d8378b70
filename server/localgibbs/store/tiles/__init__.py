"""Cached windows of stateless objects."""

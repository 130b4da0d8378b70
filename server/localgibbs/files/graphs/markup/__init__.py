"""Formats that list nodes and edges as nested records."""

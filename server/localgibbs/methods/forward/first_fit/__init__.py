"""Colorings of any graph with few colors. See docs/formats/forward.md."""

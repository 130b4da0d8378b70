"""Colorings of bipartite lattices with the fewest colors. See docs/formats/forward.md."""

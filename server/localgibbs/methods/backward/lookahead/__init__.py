"""The stateless coloring method for many colors."""

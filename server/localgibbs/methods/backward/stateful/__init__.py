"""The two coloring methods whose object is what they have revealed."""

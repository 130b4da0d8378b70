"""The HTTP door: read-only routes, and the explorer's page."""

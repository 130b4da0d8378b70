"""The HTTP transport: read-only routes, and the explorer's page."""

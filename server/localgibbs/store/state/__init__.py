"""The revealed state of stateful objects: pages, leases and commits."""

"""Stored objects: their records, creation, listing and exports."""

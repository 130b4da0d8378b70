"""Descriptions, errors and clients of localgibbs, in pure Python."""

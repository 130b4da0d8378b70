"""Formats that declare their size in a header and number their vertices from 1."""

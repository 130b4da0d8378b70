"""Spin systems whose states are ordered. See docs/formats/monotone.md."""

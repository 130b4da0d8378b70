"""Spin systems and factor graphs with any number of states. See docs/formats/forward.md."""

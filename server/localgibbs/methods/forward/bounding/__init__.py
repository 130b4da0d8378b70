"""Bounding chains: one driver that runs any forward rule on a box, on a patch, or backwards."""

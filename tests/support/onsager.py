"""The Ising model on the infinite square lattice, as Onsager solved it in 1944."""

import numpy as np
from scipy import special


def neighbor_correlation(coupling):
    tangent = np.tanh(2 * coupling)
    integral = special.ellipk((2 * tangent / np.cosh(2 * coupling)) ** 2)
    return (0.5 + (2 * tangent**2 - 1) * integral / np.pi) / tangent


def measured_correlation(states, blocks):
    """The mean of s·s' over a window's edges, and its standard error from blocks² parts."""
    agree = (states[:-1, :-1] == states[1:, :-1]) * 1.0 + (states[:-1, :-1] == states[:-1, 1:])
    side = len(agree) // blocks
    parts = agree[: side * blocks, : side * blocks].reshape(blocks, side, blocks, side)
    means = parts.mean(axis=(1, 3)) - 1
    return means.mean(), means.std(ddof=1) / blocks

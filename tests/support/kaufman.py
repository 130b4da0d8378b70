"""The Ising model on a finite torus, as Kaufman solved it in 1949."""

import numpy as np


def log_partition(rows, columns, coupling):
    steps = np.arange(2 * columns)
    ratio = np.cosh(2 * coupling) / np.tanh(2 * coupling)
    gammas = np.arccosh(np.maximum(ratio - np.cos(np.pi * steps / columns), 1))
    gammas[0] = 2 * coupling + np.log(np.tanh(coupling))  # it changes sign at the critical point
    total, scale = 0, rows * np.abs(gammas[1::2]).sum() / 2
    for halves in (rows * gammas[1::2] / 2, rows * gammas[::2] / 2):
        damping = np.exp(-2 * np.abs(halves))
        products = np.prod(1 + damping) + np.prod(np.sign(halves) * (1 - damping))
        total += np.exp(np.abs(halves).sum() - scale) * products
    return rows * columns / 2 * np.log(2 * np.sinh(2 * coupling)) + scale + np.log(total / 2)


def torus_correlation(rows, columns, coupling):
    """The mean of s·s' over the edges, which is minus the energy of an edge."""
    step = 1e-6
    below, above = (log_partition(rows, columns, coupling + d) for d in (-step, step))
    return (above - below) / (2 * step) / (2 * rows * columns)


def measured_torus_correlation(states):
    """The same over independent samples of a torus, and its standard error."""
    agree = sum((states == np.roll(states, 1, axis)).mean(axis=(1, 2)) for axis in (1, 2))
    return agree.mean() - 1, agree.std(ddof=1) / np.sqrt(len(agree))

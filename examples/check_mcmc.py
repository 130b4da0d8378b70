"""Test an MCMC sampler against exact draws.

Two Gibbs samplers for an Ising model are compared with the truth, by the mean product of
neighboring spins. One has a classic bug: it updates all sites at the same moment.

    python examples/check_mcmc.py
"""

import numpy as np

import localgibbs as lg

SIDE, COUPLING = 8, 0.1
SAMPLES, SWEEPS = 2000, 30
BLACK = np.indices((SIDE, SIDE)).sum(axis=0) % 2 == 0


def gibbs(groups):
    """Independent chains. A sweep updates one group of sites after the other."""
    rng = np.random.default_rng(1)
    spins = np.ones((SAMPLES, SIDE, SIDE))
    for group in groups * SWEEPS:
        around = sum(np.roll(spins, step, axis) for step in (-1, 1) for axis in (1, 2))
        up = rng.random(spins.shape) < 1 / (1 + np.exp(-2 * COUPLING * around))
        spins = np.where(group, 2.0 * up - 1, spins)
    return spins


def correlations(spins):
    return (spins * (np.roll(spins, 1, 1) + np.roll(spins, 1, 2))).mean(axis=(1, 2)) / 2


def main():
    torus = lg.Lattice((SIDE, SIDE))
    states = lg.RandomObject(lg.Ising(torus, COUPLING), seed=1).draw(torus.vertices, SAMPLES)
    exact = correlations(2.0 * states.reshape(SAMPLES, SIDE, SIDE) - 1)
    print(f"{'exact':12} {exact.mean():7.4f}")
    for name, groups in (("checkerboard", [BLACK, ~BLACK]), ("all at once", [BLACK | ~BLACK])):
        found = correlations(gibbs(groups))
        z = (found.mean() - exact.mean()) / np.sqrt((found.var() + exact.var()) / SAMPLES)
        print(f"{name:12} {found.mean():7.4f}  z = {z:5.1f}  {'passes' if abs(z) < 4 else 'FAILS'}")


if __name__ == "__main__":
    main()

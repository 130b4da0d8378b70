"""Test an MCMC sampler against exact draws.

Gibbs samplers for the Ising model are compared with the truth. At a weak coupling, that exposes a
classic bug: updating all sites at the same moment. At the critical point, it shows that even the
right sampler is far from equilibrium after 200 sweeps.

    python examples/check_mcmc.py
"""

import numpy as np

import localgibbs as lg

CRITICAL = np.log(1 + np.sqrt(2)) / 2


def exact(side, coupling, count):
    torus = lg.Lattice((side, side))
    obj = lg.RandomObject(lg.Ising(torus, coupling), seed=1, method="random-cluster")
    return 2 * obj.draw(torus.vertices, count).reshape(count, side, side) - 1


def gibbs(side, coupling, count, sweeps, at_once=False):
    """Independent chains from random spins. A sweep updates the black sites, then the white."""
    rng = np.random.default_rng(1)
    spins = rng.choice(np.int8([-1, 1]), (count, side, side))
    black = np.indices((side, side)).sum(axis=0) % 2 == 0
    chance_of_up = 1 / (1 + np.exp(-2 * coupling * np.arange(-4, 5)))
    for group in ([True] if at_once else [black, ~black]) * sweeps:
        around = sum(np.roll(spins, step, axis) for step in (-1, 1) for axis in (1, 2))
        up = rng.random(spins.shape) < chance_of_up[around + 4]
        spins = np.where(group, 2 * up.view(np.int8) - 1, spins)
    return spins


def correlation(spins):
    return (spins * (np.roll(spins, 1, 1) + np.roll(spins, 1, 2))).mean(axis=(1, 2)) / 2


def magnetization(spins):
    return abs(spins.mean(axis=(1, 2)))


def compare(name, statistic, spins, truth):
    found, wanted = statistic(spins), statistic(truth)
    z = (found.mean() - wanted.mean()) / np.sqrt((found.var() + wanted.var()) / len(found))
    print(
        f"{name:13}{statistic.__name__:14}{found.mean():7.4f}, exact {wanted.mean():6.4f}, "
        f"z = {z:5.1f}  {'passes' if abs(z) < 4 else 'FAILS'}"
    )


def main():
    print("8 x 8 torus, coupling 0.1, 30 sweeps")
    truth = exact(8, 0.1, 2000)
    compare("checkerboard", correlation, gibbs(8, 0.1, 2000, 30), truth)
    compare("all at once", correlation, gibbs(8, 0.1, 2000, 30, at_once=True), truth)

    print("64 x 64 torus at the critical point, 200 sweeps")
    truth, spins = exact(64, CRITICAL, 50), gibbs(64, CRITICAL, 50, 200)
    for statistic in (correlation, magnetization):
        compare("checkerboard", statistic, spins, truth)


if __name__ == "__main__":
    main()

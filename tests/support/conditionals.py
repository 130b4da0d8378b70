"""Judge one large window of a square lattice by the model's own conditionals."""

import numpy as np

from support.exactness import Z_LIMIT

_STEPS = [(-1, 0), (1, 0), (0, -1), (0, 1)]
_FARTHER = [(1, 1), (1, -1), (0, 2), (2, 0)]


def window_z(window, field, down, across):
    """The largest score of a statistic at sites three apart, against its conditional mean.

    Given all other sites these are independent, so each sum is normal with a known variance.
    """
    rows, columns = np.mgrid[2 : len(window) - 2 : 3, 2 : window.shape[1] - 2 : 3].reshape(2, -1)
    own = window[rows, columns]
    up, below, left, right = (window[rows + y, columns + x] for y, x in _STEPS)
    chances = field * down[up] * down.T[below] * across[left] * across.T[right]
    chances /= chances.sum(axis=1, keepdims=True)
    if not chances[np.arange(len(own)), own].all():
        return 2 * Z_LIMIT
    targets = [window[rows + y, columns + x] for y, x in _STEPS + _FARTHER]
    targets += [np.full(len(own), state) for state in range(len(field))]
    scores = []
    for target in targets:
        chance = chances[np.arange(len(own)), target]
        if variance := (chance * (1 - chance)).sum():
            scores.append(abs((own == target).sum() - chance.sum()) / np.sqrt(variance))
    return max(scores)

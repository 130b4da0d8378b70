"""Split each table into factors of one end alone, and the shares that depend on both."""

import weakref
from typing import NamedTuple

import numpy as np

from localgibbs.kernel.spin_weights import SpinWeights
from localgibbs_client.checks import Floats


class Factors(NamedTuple):
    """Each array has a row for each view of a table, and a column for each state.

    A view is a table as one end sees it: 2 * row, plus 1 at its second end.
    """

    level: Floats
    """By the other end's state: the largest weight over own states."""
    highest: Floats
    """By own state: the largest weight / level over the other end's states."""
    least_share: Floats
    """By own state: the smallest weight / level / highest over the other end's states."""
    balanced: bool
    """Whether every `highest` is 1."""


_factors: weakref.WeakKeyDictionary[SpinWeights, Factors] = weakref.WeakKeyDictionary()


def factors(weights: SpinWeights) -> Factors:
    if weights not in _factors:
        tables = np.asarray(weights.tables)
        views = np.stack([tables, tables.swapaxes(1, 2)], axis=1).reshape(-1, *tables.shape[1:])
        level = views.max(axis=1)
        with np.errstate(invalid="ignore"):
            # A state of the other end with no weight at all never occurs. Its NaN is left out.
            views /= level[:, None, :]
            highest = np.fmax.reduce(views, axis=2)
            least_share = np.nan_to_num(np.fmin.reduce(views, axis=2) / highest)
        _factors[weights] = Factors(level, highest, least_share, bool((highest == 1).all()))
    return _factors[weights]

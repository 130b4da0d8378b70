"""Split each table into factors of one end alone, and the shares that depend on both."""

import weakref
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from localgibbs.kernel.spin_weights import SpinWeights
from localgibbs_client.checks import Floats


class SplitTables(NamedTuple):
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


class Keeps(NamedTuple):
    """The shares as rejection_lanes.h reads them, with a row for each view of a default table."""

    plain: NDArray[np.uint32]
    loose: NDArray[np.uint32]
    """Bounds that also hold for every edge with a table of its own."""


_factors: weakref.WeakKeyDictionary[SpinWeights, SplitTables] = weakref.WeakKeyDictionary()
_keeps: weakref.WeakKeyDictionary[SpinWeights, Keeps] = weakref.WeakKeyDictionary()


def factors(weights: SpinWeights) -> SplitTables:
    if weights not in _factors:
        views = _views(weights.tables)
        level = views.max(axis=1)
        with np.errstate(invalid="ignore"):
            # A state of the other end with no weight at all never occurs. Its NaN is left out.
            views /= level[:, None, :]
            highest = np.fmax.reduce(views, axis=2)
            least_share = np.nan_to_num(np.fmin.reduce(views, axis=2) / highest)
        _factors[weights] = SplitTables(level, highest, least_share, bool((highest == 1).all()))
    return _factors[weights]


def keeps(weights: SpinWeights) -> Keeps:
    if weights not in _keeps:
        rows = np.asarray(weights.table_rows)
        defaults = len(rows) if weights.per_axis else 1
        if weights.potts_like:
            # Only the extremes of the edges' own tables matter, and there may be millions.
            equal, unequal = (np.where(sign * rows > 0, 1, abs(rows)) for sign in (1, -1))
            extremes = [[equal.min(), unequal.min()], [equal.max(), unequal.max()]]
            shared = np.hstack([equal[:defaults], unequal[:defaults]])
            shares = np.vstack([shared, extremes]).repeat(2, axis=0)
            if_unknown = shares.min(axis=1)
        else:
            level, highest, if_unknown, _ = factors(weights)
            with np.errstate(invalid="ignore"):
                shares = np.nan_to_num(
                    _views(weights.tables) / level[:, None, :] / highest[:, :, None]
                )
        least = np.concatenate([shares, if_unknown[..., None]], axis=-1)
        most = np.concatenate([shares, np.ones_like(if_unknown)[..., None]], axis=-1)
        plain = loose = _words(least[: 2 * defaults], most[: 2 * defaults])
        if len(rows) > defaults:
            loose = _words(least.min(axis=0)[None], most.max(axis=0)[None]).repeat(2, axis=0)
        _keeps[weights] = Keeps(plain, loose)
    return _keeps[weights]


def _views(tables: Floats) -> Floats:
    """A new array, indexed [view, own state, other state]."""
    return np.stack([tables, tables.swapaxes(1, 2)], axis=1).reshape(-1, *tables.shape[1:])


def _words(least: Floats, most: Floats) -> NDArray[np.uint32]:
    """A digit may veto from 256 * `least` on, rounded down, and must from 256 * `most`, up."""
    may, must = np.floor(256 * least), np.ceil(256 * most)
    words = ((2**15 - may) + 2**16 * (2**15 - must)).reshape(len(least), -1)
    padded = np.zeros((len(words), words.shape[1] + 32), dtype=np.uint32)
    padded[:, : words.shape[1]] = words
    return padded

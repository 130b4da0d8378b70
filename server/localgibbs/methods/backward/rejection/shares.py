"""Split each table into factors of one end alone, and the shares that depend on both.

Each array has a row for each view of a table: the table as one end of its edge sees it.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from localgibbs.kernel.model import CompiledModel
from localgibbs_client.checks import Floats

_Words = NDArray[np.uint32]


class SplitTables(NamedTuple):
    """Each array has a column for each state."""

    level: Floats
    """By the other end's state: the largest weight over own states."""
    highest: Floats
    """By own state: the largest weight / level over the other end's states."""
    least_share: Floats
    """By own state: the smallest weight / level / highest over the other end's states."""
    balanced: bool
    """Whether every `highest` is 1."""


class Shares:
    """What the samplers of one model derive from its weights, each part when it is first read."""

    def __init__(self, model: CompiledModel) -> None:
        self.weights = model.weights

    @cached_property
    def split(self) -> SplitTables:
        views = _views(self.weights.tables)
        level = views.max(axis=1)
        with np.errstate(invalid="ignore"):
            # A state of the other end with no weight at all never occurs. Its NaN is left out.
            views /= level[:, None, :]
            highest = np.fmax.reduce(views, axis=2)
            least_share = np.nan_to_num(np.fmin.reduce(views, axis=2) / highest)
        return SplitTables(level, highest, least_share, bool((highest == 1).all()))

    @cached_property
    def vetoes(self) -> tuple[_Words, _Words]:
        """The shares of the default tables as rejection_lanes.h reads them.

        The second array has looser bounds, which also hold for edges with tables of their own.
        """
        weights = self.weights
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
            level, highest, if_unknown, _ = self.split
            with np.errstate(invalid="ignore"):
                shares = np.nan_to_num(
                    _views(weights.tables) / level[:, None, :] / highest[:, :, None]
                )
        least = np.concatenate([shares, if_unknown[..., None]], axis=-1)
        most = np.concatenate([shares, np.ones_like(if_unknown)[..., None]], axis=-1)
        plain = loose = _words(least[: 2 * defaults], most[: 2 * defaults])
        if len(rows) > defaults:
            loose = _words(least.min(axis=0)[None], most.max(axis=0)[None]).repeat(2, axis=0)
        return plain, loose


def _views(tables: Floats) -> Floats:
    """A new array, indexed [view, own state, other state]."""
    return np.stack([tables, tables.swapaxes(1, 2)], axis=1).reshape(-1, *tables.shape[1:])


def _words(least: Floats, most: Floats) -> _Words:
    """Pack two thresholds for the first byte of a fraction into each word.

    An edge vetoes a proposal if the fraction is at least its share, which lies between `least`
    and `most`. Adding the byte to both halves of the word sets bit 15 if the edge may veto, and
    bit 31 if it must. The padding lets vector code read 32 words from any row.
    """
    may, must = np.floor(256 * least), np.ceil(256 * most)
    words = ((2**15 - may) + 2**16 * (2**15 - must)).reshape(len(least), -1)
    return np.pad(words.astype(np.uint32), [(0, 0), (0, 32)])

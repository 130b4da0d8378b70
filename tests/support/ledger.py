"""Record every answer about a coloring of the 2^32 x 2^32 torus, and judge them together."""

from typing import NamedTuple

import numpy as np

import localgibbs as lg

TORUS = lg.Lattice((2**32, 2**32))
PLANE = lg.Coloring(TORUS, q=16)
_ROW = np.uint64(2**32)
_COLUMNS = np.uint64(2**32 - 1)


class Verdict(NamedTuple):
    answers: int
    vertices: int
    edges: int
    contradicted: int
    """Vertices that were given two colors."""
    improper: int
    """Edges whose ends were given the same color."""


class Ledger:
    """Any number of threads may record."""

    def __init__(self):
        self._entries = []

    def __len__(self):
        return sum(len(ids) for ids, _ in self._entries)

    def record(self, ids, colors):
        self._entries.append((np.asarray(ids, np.uint64), np.ravel(colors).astype(np.int8)))

    def record_window(self, origin, colors):
        self.record(TORUS.box_ids(TORUS.box(origin, colors.shape)), colors)

    def vertices(self):
        """The coordinates of each vertex that was answered."""
        ids = np.unique(np.concatenate([ids for ids, _ in self._entries]))
        return np.column_stack([ids // _ROW, ids & _COLUMNS])

    def verdict(self):
        ids, colors = map(np.concatenate, zip(*self._entries, strict=True))
        distinct, group = np.unique(ids, return_inverse=True)
        given = np.zeros(len(distinct), np.int64)  # a bit for each color that a vertex was given
        np.bitwise_or.at(given, group, 1 << colors.astype(np.int64))
        edges = improper = 0
        right = (distinct & ~_COLUMNS) | ((distinct + np.uint64(1)) & _COLUMNS)
        for neighbors in (distinct + _ROW, right):
            rows = np.minimum(np.searchsorted(distinct, neighbors), len(distinct) - 1)
            both = distinct[rows] == neighbors
            edges += int(both.sum())
            improper += int(np.count_nonzero((given & given[rows])[both]))
        contradicted = int(np.count_nonzero(given & (given - 1)))
        return Verdict(len(ids), len(distinct), edges, contradicted, improper)

    def assert_consistent(self):
        verdict = self.verdict()
        assert verdict.answers > verdict.vertices, f"nothing was asked twice: {verdict}"
        assert verdict.edges, f"no edge had both ends answered: {verdict}"
        assert (verdict.contradicted, verdict.improper) == (0, 0), verdict

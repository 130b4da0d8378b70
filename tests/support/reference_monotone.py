"""The update of docs/formats/monotone.md in plain Python, and models that are hard for it."""

from itertools import accumulate

import networkx as nx
import numpy as np

import localgibbs as lg
from localgibbs_client.portable_math import exp_nonpositive
from support.reference_draws import Draws


class MonotoneUpdate:
    """For `run_forward`, from a state of positive weight."""

    def __init__(self, model, seed):
        self.seed, self.graph, self.tables = seed, model.graph, {}
        fields, tables = model.log_weights()
        self.fields = fields.at_vertices(np.arange(model.graph.num_vertices, dtype=np.uint64))
        pairs, oriented = tables.at_edges(model.graph)
        for (u, v), table in zip(pairs.tolist(), oriented, strict=True):
            self.tables[u, v], self.tables[v, u] = table, table.T

    def __call__(self, vertex, round, states):
        field = self.fields[vertex]
        edges = np.zeros(len(field))
        for u in self.graph.neighbor_ids(vertex):
            edges += self.tables[vertex, u][:, states[u]]
        possible = np.flatnonzero(np.isfinite(edges + field))
        scores = edges[possible] + (field[possible] - field[possible].max())
        sums = list(accumulate(exp_nonpositive(scores - scores.max()).tolist()))
        draws = Draws(self.seed, vertex, round)
        fraction = (draws.word(0, 0) * 2**21 + draws.word(1, 0) // 2**11) / 2**53
        return int(possible[next(i for i, s in enumerate(sums) if s > fraction * sums[-1])])


def distances(q):
    return abs(np.subtract.outer(np.arange(q), np.arange(q)))


def rolling(shape, levels):
    """Targets in waves that are the same on every machine, and go a little out of range."""
    wave = abs(np.indices(shape).sum(axis=0) % 14 - 7) / 7
    return (1.1 * wave - 0.05) * (levels - 1)


_STRIP, _TORUS = lg.Lattice((4, 40), periodic=False), lg.Lattice((5, 22))
_SMALL, _KING = lg.Lattice((4, 6)), lg.Lattice((4, 12), neighborhood="king")
# States 0 and 3 never meet, and state 2 cannot occur.
STAIRS = np.array([[2, 1, 0, 0], [1, 2, 0, 1], [0, 0, 0, 0], [0, 1, 0, 3.0]])
LEANING = np.array([[3, 2, 1], [1, 1, 1], [0.5, 1, 4]]) ** 0.5
_PATH = nx.path_graph(12)

CASES = {
    "terrain": (lg.Heights(_TORUS, 8, 0.3, 1, 1, rolling((5, 22), 8), 0.3), {}),
    "pins that force a slope": (
        lg.Heights(_STRIP, 8, 0.2, max_step=1, target=3, pull=0.5),
        {(0, 10): 0, (2, 15): 7, (3, 30): 7},
    ),
    "steps of two, by axis": (
        lg.Heights(_TORUS, 20, lg.PerAxis([0.1, 0.4]), 1.5, 2, rolling((5, 22), 9) + 9, 0.3),
        {},
    ),
    "gray levels": (lg.Heights(_STRIP, 256, 0.05, target=rolling((4, 40), 256), pull=0.002), {}),
    "unobserved sites": (
        lg.Heights(_KING, 6, 0.15, target=rolling((4, 12), 6), pull=np.arange(48) % 3 / 2),
        {(1, 1): 5},
    ),
    "256 levels, squared cost": (
        lg.Heights(_SMALL, 256, 0.1, 2, None, rolling((4, 6), 256), 0.4),
        {},
    ),
    "1024 levels": (lg.Heights(_PATH, 1024, 0.05, target={3: 1000}, pull=0.01), {}),
    "a huge pull": (lg.Heights(_TORUS, 5, 0.3, 1, 1, {(0, 8): 2.5}, {(0, 8): 1e18}), {(3, 3): 0}),
    "rounding breaks the order": (
        lg.SpinSystem(
            _SMALL, np.exp(-0.05 * distances(256)[90] ** 2), np.exp(-0.3 * distances(256))
        ),
        {},
    ),
    "zeros and a dead state": (lg.SpinSystem(_SMALL, {(1, 1): [1, 0, 1, 1]}, STAIRS), {(3, 3): 3}),
    "directed tables": (
        lg.SpinSystem(_TORUS, [1, 2, 1], lg.PerAxis([LEANING, LEANING.T**0.5])),
        {},
    ),
    "edges of their own": (
        lg.Heights(nx.petersen_graph(), 7, np.arange(15) / 20, target=np.arange(10) / 2, pull=0.4),
        {},
    ),
    "Ising": (lg.Ising(_TORUS, {((0, 0), (0, 1)): 0.9, ((2, 2), (2, 3)): 0.2}, 0.1), {}),
}

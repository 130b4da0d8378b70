"""Models on which a method must agree with itself. Every row of `METHODS` gets some unasked."""

from functools import cache
from typing import NamedTuple

import networkx as nx
import numpy as np

import localgibbs as lg
from localgibbs.kernel.model import compile_model
from localgibbs.methods import METHODS, build_engine
from localgibbs_client.description import Description
from localgibbs_client.models import Values
from support.set_cases import COAST, grid

N, ODD = 2**32, 10**9 + 7
TORUS = grid(N, N)


class Case(NamedTuple):
    model: lg.Model
    method: str
    pins: dict

    def build(self, seed=7, **options):
        return lg.RandomObject(self.model, seed, self.method, self.pins, **options)

    def box(self):
        """The origin and shape of a window that crosses the seams, or ends at an open side."""
        lattice = self.model.graph
        wanted = {1: (300,), 2: (40, 70), 3: (6, 7, 20), 4: (6, 5, 3, 9)}[lattice.ndim]
        shape = tuple(map(min, wanted, lattice.shape))
        sides = zip(shape, lattice.periodic, strict=True)
        return tuple(-side // 2 * wraps for side, wraps in sides), shape


GRAPHS = {
    "torus": TORUS,
    "open strip": grid(5, 83, periodic=False),
    "small torus": grid(6, 4),
    "huge random": lg.RandomRegular(2**60, 3, seed=1),
    "explicit": lg.Graph.from_networkx(nx.circular_ladder_graph(150)),
    "tree": lg.Graph.from_networkx(nx.balanced_tree(2, 5)),
}


def ladder(graph):
    """Models of each kind, the hardest first."""
    degree = graph.max_degree
    yield from (lg.Coloring(graph, int(each * degree) + 1) for each in (1.5, 2.5, 4.5, 8, 65))
    yield from (lg.Ising(graph, each / degree, 0.02) for each in (0.4, 0.2))
    if isinstance(graph, lg.Graph):
        yield network_along(graph)


def network_along(graph):
    """A Bayesian network in which a vertex's parents are its neighbors with lower ids."""
    rng, factors = np.random.default_rng(0), []
    topology = compile_model(lg.Coloring(graph, 2)).topology
    for v in range(graph.num_vertices):
        scope = [*(u for u, _, _ in topology.around(v) if u < v), v]
        table = rng.dirichlet([9, 9], (2,) * (len(scope) - 1))
        factors.append((list(map(graph.label_of, scope)), table))
    return lg.FactorGraph(dict.fromkeys(map(graph.label_of, range(graph.num_vertices)), 2), factors)


@cache
def common_case(method, graph_name):
    """The first model of the ladder that the method admits on this graph, or None."""
    graph, engine = GRAPHS[graph_name], METHODS[method]
    pins = {graph.label_of(2): 1}
    for model in ladder(graph):
        if engine.applies_to(compile_model(model)):
            try:
                build_engine(Description(model, 0, method, pins), advise=False)
            except lg.NotAdmittedError:
                continue
            return Case(model, method, pins)
    return None


# The rest are cases that are hard for one method in particular.
NEAR = {(0, 0): 1, (3, 4): 2}
ENDLESS = {
    "first-fit, square": (lg.Coloring(grid(N, N), 10), "first-fit", NEAR),
    "first-fit, odd sides": (lg.Coloring(grid(N - 1, N - 3), 11), "first-fit", {}),
    "first-fit, endless king": (lg.Coloring(grid(N, N, neighborhood="king"), 26), "first-fit", {}),
    "first-fit, a seam in ids": (lg.Coloring(grid(2**20, N + 6), 12), "first-fit", {}),
    "first-fit, endless cubic": (lg.Coloring(grid(2**21, 2**21, 2**22), 18), "first-fit", {}),
    "checkerboard, square": (lg.Coloring(grid(N, N), 7), "checkerboard", NEAR),
    "checkerboard, 2 mod 4": (lg.Coloring(grid(N - 2, N - 2), 8), "checkerboard", {}),
    "checkerboard, endless honeycomb": (
        lg.Coloring(grid(N, N, neighborhood="hexagonal"), 5),
        "checkerboard",
        {},
    ),
    "checkerboard, line": (lg.Coloring(grid(2**64), 3), "checkerboard", {}),
    "race, endless Potts": (lg.Potts(grid(N, N), 3, 0.4, {(1, 1): [2, 0, 0]}), "race", NEAR),
    "race, directed coast": (
        lg.SpinSystem(grid(N, N), [1, 1, 1], lg.PerAxis([COAST, COAST * [1, 1.2, 1.4]])),
        "race",
        {},
    ),
    "race, triangular": (lg.Potts(grid(N, N, neighborhood="triangular"), 9, 0.3), "race", {}),
}

_ONE_EDGE = Values(TORUS.ids([(2, 3), (2, 4)])[None], np.array([0.25, -0.7]))
_HEAT_BATH = {
    "near the critical point": (lg.Ising(TORUS, 0.38), {}),
    "odd seams": (lg.Ising(grid(ODD, ODD), -0.25), {}),
    "open corner": (lg.HardCore(grid(ODD, 70, periodic=False), 1.0), {}),
    "narrow torus": (lg.Ising(grid(5, 2**50), 0.25), {}),
    "longest ring": (lg.Ising(grid(2**64), 0.8), {}),
    "exception": (lg.Ising(TORUS, _ONE_EDGE), {(0, 0): 1, (-22, 0): 0}),
    "cubic": (lg.Ising(grid(2**20, 999, 2**20), 0.1), {}),
    "four axes": (lg.Ising(grid(6, 5, 2**20, 9), 0.07), {}),
    "triangular": (lg.Ising(grid(N, N, neighborhood="triangular"), 0.15), {}),
    "odd triangular": (lg.Ising(grid(ODD, ODD, neighborhood="triangular"), 0.15), {}),
    "king": (lg.Ising(grid(N, N, neighborhood="king"), -0.1), {}),
    "odd king": (lg.Ising(grid(ODD, ODD, neighborhood="king"), -0.1), {}),
    "honeycomb": (lg.Ising(grid(N, N, neighborhood="hexagonal"), 0.4), {}),
    "listed random": (lg.Ising(lg.RandomRegular(5000, 4, seed=1), 0.25), {}),
    "explicit grid": (lg.HardCore(nx.grid_2d_graph(50, 50), 1.5), {}),
}
_RANDOM_CLUSTER = {
    "seams": (lg.Potts(TORUS, 3, 0.8), {(0, 0): 2, (-22, 0): 2}),
    "odd seams": (lg.Ising(grid(ODD, ODD), 0.35), {}),
    "open corner": (lg.Ising(grid(ODD, 70, periodic=False), -0.35), {}),
    "ordered by a field": (lg.Ising(TORUS, 0.6, 0.02), {}),
    "narrow": (lg.Potts(grid(3, 1, 2**50), 4, 1.3), {}),
    "longest ring": (lg.Ising(grid(2**64), 2.0), {}),
    "cubic": (lg.Potts(grid(2**20, 999, 2**20), 3, 0.3), {}),
    "huge random Potts": (lg.Potts(GRAPHS["huge random"], 3, 0.4), {}),
    "listed random": (lg.Ising(lg.RandomRegular(5000, 4, seed=1), 0.45), {}),
    "hubs": (lg.Potts(nx.barabasi_albert_graph(3000, 2, seed=1), 3, 0.3), {}),
    "cliques": (lg.Ising(nx.disjoint_union_all([nx.complete_graph(5)] * 400), 1.0), {}),
}
_KAGOME, _DISKS = grid(2**31, 2**31, neighborhood="kagome"), grid(N, ODD, neighborhood=lg.disk(3))
_OTHER_LATTICES = {
    "heat-bath, kagome": (lg.Ising(_KAGOME, 0.3), "heat-bath", {(0, 0, 1): 1}),
    "heat-bath, disks": (lg.HardCore(_DISKS, 0.08), "heat-bath", {(0, 0): 1}),
    "heat-bath, fcc": (lg.Ising(grid(2**20, 9, 999, neighborhood="fcc"), 0.04), "heat-bath", {}),
    "first-fit, kagome": (lg.Coloring(_KAGOME, 11), "first-fit", {}),
    "first-fit, disk": (lg.Coloring(grid(N, N, neighborhood=lg.disk(2)), 120), "first-fit", NEAR),
    "first-fit, 256 colors": (lg.Coloring(_KAGOME, 256), "first-fit", {}),
    "race, Lieb": (lg.Potts(grid(ODD, ODD, neighborhood="lieb"), 3, 0.5), "race", {}),
    "random-cluster, kagome": (lg.Potts(_KAGOME, 3, 0.7), "random-cluster", {}),
}
_MONOTONE = {
    "terrain": (lg.Heights(TORUS, 8, 0.3, 1, 1, 3.3, 0.5), {(0, 0): 7, (2, 5): 0}),
    "kagome": (lg.Heights(_KAGOME, 6, 0.2, 1, 2, 2.4, 0.5), {}),
    "odd king": (lg.Heights(grid(ODD, ODD, neighborhood="king"), 40, 0.02, 2, None, 9.5, 0.3), {}),
}
_BY_METHOD = {"heat-bath": _HEAT_BATH, "random-cluster": _RANDOM_CLUSTER, "monotone": _MONOTONE}
HARD = {name: Case(*row) for name, row in (ENDLESS | _OTHER_LATTICES).items()} | {
    f"{method}, {name}": Case(model, method, pins)
    for method, rows in _BY_METHOD.items()
    for name, (model, pins) in rows.items()
}

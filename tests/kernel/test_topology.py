from itertools import product

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.kernel.topology import compile_graph, ids_in
from support.reference_draws import direction_of, pred_round

SMALL = [
    *(
        lg.Lattice(shape, periodic)
        for shape in [(1,), (2,), (7,), (1, 5), (2, 2), (3, 4), (4, 4), (2, 3, 1, 4)]
        for periodic in (True, False)
    ),
    *(
        lg.Lattice(shape, periodic, neighborhood)
        for shape in product([1, 2, 3, 4], repeat=2)
        for periodic in (True, False, (True, False))
        for neighborhood in ("triangular", "king")
    ),
    *(lg.Lattice(shape, False, "hexagonal") for shape in product([1, 2, 3, 5], repeat=2)),
    *(lg.Lattice(shape, True, "hexagonal") for shape in product([2, 4, 6], repeat=2)),
    *(lg.RandomRegular(n, degree, seed=3) for n in (1, 2, 5, 33) for degree in (0, 1, 4, 7)),
    lg.Graph.from_edges([("b", "a"), ("a", "c")], vertices=["z"]),
]


def expected_lags(graph, vertex):
    return [(u, pred_round(graph, vertex, 0, u)) for u in graph.neighbor_ids(vertex)]


def test_small_graphs_agree_with_their_descriptions():
    for graph in SMALL:
        around = [compile_graph(graph).around(v) for v in range(graph.num_vertices)]
        for vertex, found in enumerate(around):
            assert [(u, lag) for u, lag, _ in found] == expected_lags(graph, vertex), graph
        forward = {(v, u) for v, found in enumerate(around) for u, _, step in found if step & 1}
        backward = {(u, v) for v, found in enumerate(around) for u, _, step in found if ~step & 1}
        assert forward == backward, graph
        degrees = [len(found) for found in around]
        assert max(degrees) <= graph.max_degree
        if isinstance(graph, lg.Lattice):
            assert forward == set(map(tuple, graph.edge_ids().tolist())), graph
            assert max(degrees) == graph.max_degree, graph
            assert not all(graph.periodic) or len(set(degrees)) == 1, graph


@pytest.mark.parametrize(
    "graph",
    [
        lg.Lattice((2**64,)),
        lg.Lattice((1, 2**64, 1)),
        lg.Lattice((2**64 - 1,), periodic=False),
        lg.Lattice((2**32, 2**32), neighborhood="king"),
        lg.Lattice((3, 6148914691236517205)),
        lg.Lattice((2,) * 64),
        lg.RandomRegular(2**64, 5, seed=2**64 - 1),
        lg.RandomRegular(2**63 + 1, 6),
    ],
    ids=repr,
)
def test_huge_graphs_agree_at_their_ends(graph):
    n = graph.num_vertices
    for vertex in (0, 1, n // 3, n // 2, n - 2, n - 1):
        found = compile_graph(graph).around(vertex)
        assert [(u, lag) for u, lag, _ in found] == expected_lags(graph, vertex)
        assert all(vertex in graph.neighbor_ids(u) for u, _, _ in found[:4])


def test_an_edge_has_the_first_direction_that_joins_its_ends():
    for graph in SMALL:
        for vertex in range(graph.num_vertices):
            for other, _, step in compile_graph(graph).around(vertex):
                on_lattice = isinstance(graph, lg.Lattice)
                assert step >> 1 == (direction_of(graph, vertex, other) if on_lattice else 0), graph


@pytest.mark.parametrize("shape", [(7,), (5, 6), (3, 4, 5), (2**32, 2**32), (2**64,), (2, 2**63)])
def test_coordinates_give_the_graphs_own_ids(shape):
    lattice, rng = lg.Lattice(shape), np.random.default_rng(0)
    inside = rng.integers([min(side, 2**62) for side in shape], size=(50, len(shape)))
    for points in (inside, inside[::2], inside[:0], np.vstack([inside, -inside]), inside + 3):
        assert ids_in(lattice, points).tolist() == [lattice.id_of(p) for p in points.tolist()]


def test_a_coordinate_off_an_open_lattice_is_refused():
    with pytest.raises(lg.UnknownVertexError):
        ids_in(lg.Lattice((5, 6), False), np.array([[4, 5], [0, 6]]))

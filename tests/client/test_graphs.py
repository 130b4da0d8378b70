import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import localgibbs as lg
from localgibbs_client.graphs.lattice_edges import most_edges

SIDES = st.sampled_from([1, 2, 3, 10, 2**20, 2**31 + 1])


@given(SIDES, SIDES, st.lists(st.tuples(*[st.integers(-(2**63), 2**63 - 1)] * 2), max_size=40))
def test_arrays_and_tuples_of_coordinates_wrap_alike(rows, columns, points):
    lattice = lg.Lattice((rows, columns))
    expected = [y % rows * columns + x % columns for y, x in points]
    assert lattice.ids(points).tolist() == expected
    assert lattice.ids(np.array(points, dtype=np.int64)).tolist() == expected


@pytest.mark.parametrize("side", [2**64, 2**64 - 1, 2**63 + 1])
def test_coordinates_past_int64(side):
    line, points = lg.Lattice((side,)), [-1, 2**63, 2**64 - 1, 2**70, -(2**63)] * 4
    assert line.ids(points).tolist() == [x % side for x in points]
    assert line.ids(np.array([-1, -(2**63)])).tolist() == [side - 1, side - 2**63]
    assert line.box_ids(line.box(-2, 4)).tolist() == [side - 2, side - 1, 0, 1]


def test_a_window_may_go_round_a_small_torus_many_times():
    lattice = lg.Lattice((2, 3))
    expected = [lattice.id_of((1 + y, -1 + x)) for y in range(5) for x in range(8)]
    assert lattice.box_ids(lattice.box((1, -1), (5, 8))).tolist() == expected


@pytest.mark.parametrize(
    ("lattice", "twin"),
    [
        (lg.Lattice((3, 4)), nx.grid_2d_graph(3, 4, periodic=True)),
        (lg.Lattice((2, 5), periodic=False), nx.grid_2d_graph(2, 5)),
        (lg.Lattice((2, 2, 2)), nx.hypercube_graph(3)),
        (lg.Lattice((4, 5), False, "king"), nx.strong_product(nx.path_graph(4), nx.path_graph(5))),
        (lg.Lattice((2, 3), False, "hexagonal"), nx.cycle_graph(6)),
        (lg.Lattice((4, 6), True, "hexagonal"), nx.hexagonal_lattice_graph(3, 4, periodic=True)),
        (lg.Lattice((2, 2), False, "triangular"), nx.diamond_graph()),
    ],
)
def test_lattices_are_the_graphs_they_claim_to_be(lattice, twin):
    assert nx.is_isomorphic(nx.Graph(lattice.edges), twin)


@pytest.mark.parametrize("neighborhood", ["square", "triangular", "hexagonal", "king"])
@pytest.mark.parametrize("periodic", [True, False, (False, True)])
def test_listing_edges_in_bulk_keeps_their_order(neighborhood, periodic):
    lattice = lg.Lattice((4, 6), periodic, neighborhood)
    one_by_one = [
        [u, v, direction]
        for u in range(lattice.num_vertices)
        for v, (direction, forward) in lattice.steps(u).items()
        if forward
    ]
    assert np.column_stack([lattice.edge_ids(), lattice.edge_directions()]).tolist() == one_by_one


@pytest.mark.parametrize("neighborhood", ["square", "triangular", "hexagonal", "king"])
def test_edges_are_sorted_and_recognized_in_bulk(neighborhood):
    sides, flags = (1, 2, 3, 4, 7, 8), (True, False)
    shapes = [((a, b), (p, q)) for a in sides for b in (1, 2, 4, 5) for p in flags for q in flags]
    if neighborhood == "square":
        shapes += [((7,), True), ((6,), False), ((5, 3, 4), (True, False, True))]
    for shape, periodic in shapes:
        if neighborhood == "hexagonal" and (np.array(shape) % 2 & periodic).any():
            continue
        lattice = lg.Lattice(shape, periodic, neighborhood)
        edges = [sorted(edge) for edge in lattice.edge_ids().tolist()]
        pairs, arrange = lattice.sorted_edges()
        arrange(np.arange(len(edges), dtype=float), order := np.empty(len(edges)))
        assert pairs.tolist() == [edges[int(row)] for row in order] == sorted(edges)
        if any(side == 2 and wraps for side, wraps in zip(shape, lattice.periodic, strict=True)):
            assert most_edges(lattice) >= len(edges)
        else:
            assert most_edges(lattice) == len(edges)
        every = np.argwhere(np.ones((lattice.num_vertices,) * 2)).astype(np.uint64)
        assert sorted(np.sort(every[lattice.has_edges(every)]).tolist()) == sorted(2 * edges)


def test_random_regular_is_nearly_regular_and_looks_random():
    graph = nx.Graph(lg.RandomRegular(2001, 5, seed=1).edges)
    degrees = np.array([degree for _, degree in graph.degree])
    assert degrees.max() == 5
    assert (degrees < 5).sum() < 30
    assert sum(nx.triangles(graph).values()) / 3 < 30
    assert nx.eccentricity(graph, 0) <= 9
    assert lg.RandomRegular(2001, 5, seed=2).neighbors(0) != sorted(graph[0])


def test_labels_of_every_kind_come_back_in_one_order():
    labels = [-3, 0.5, 7, 2**70, "007", "7", "New York", (0, "a"), (1,), ("a", (2, 3))]
    graph = lg.Graph.from_edges(zip(labels[:0:-1], labels[-2::-1], strict=True))
    assert graph.vertices == labels
    assert graph.ids([np.int64(7), [0, "a"], np.str_("7")]).tolist() == [2, 7, 5]


@pytest.mark.parametrize("offset", [0, -5, 2**40, 2**63])
def test_edges_keep_their_first_order_and_direction(offset):
    edges = np.array([[5, 1], [1, 2], [1, 5], [9, 2]], dtype=object) + offset
    graph = lg.Graph.from_edges(edges.astype(np.uint64 if offset > 0 else np.int64))
    assert graph.edges == [tuple(edges[row]) for row in (0, 1, 3)]
    assert graph.neighbors(1 + offset) == [2 + offset, 5 + offset]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lg.Lattice((2**32, 2**32 + 1)), r"more than 2\*\*64"),
        (lambda: lg.Lattice((4, 0)), "at least 1"),
        (lambda: lg.Lattice(()), "1 to 64 dimensions"),
        (lambda: lg.Lattice((4, 4), periodic="no"), "periodic"),
        (lambda: lg.Lattice((4, 4, 4), neighborhood="triangular"), "2 dimensions"),
        (lambda: lg.Lattice((4, 5), neighborhood="hexagonal"), "use 6"),
        (lambda: lg.Lattice((4, 4), False).ids([(0, -1)]), "open axis 1 runs from 0 to 3"),
        (lambda: lg.Lattice((4, 4), False).ids(np.array([[0, 0], [4, 0]])), r"\[4, 0\]|\(4, 0\)"),
        (lambda: lg.Lattice((4, 4), False).box((2, 0), (3, 1)), "at most 2"),
        (lambda: lg.Lattice((2**32, 2**32)).edges, "too large to list"),
        (lambda: lg.RandomRegular(2**64 + 1, 3), "number of vertices"),
        (lambda: lg.RandomRegular(10, 3).ids(np.array([3, 10])), "no vertex 10"),
        (lambda: lg.Graph.from_edges([("a", "b"), ("c", "c")]), "vertex 'c' has a self-loop"),
        (lambda: lg.Graph([(0, 1)]), "Graph.from_edges"),
        (lambda: lg.Graph.from_edges([(1, 2, 3)]), "pair of vertices"),
        (lambda: lg.Graph.from_edges([(1, None)]), "cannot be a vertex"),
        (lambda: lg.Graph.from_edges([(1, 5)]).ids([3]), "no vertex 3.*from 1 to 5"),
        (lambda: lg.Graph.from_edges([(1, 5)]).ids(["1"]), "no vertex '1'"),
    ],
)
def test_bad_graphs_and_vertices_are_named(call, message):
    with pytest.raises(lg.Error, match=message):
        call()

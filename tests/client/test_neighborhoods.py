"""Offsets, disks and cells give the graphs that their definitions list."""

import pickle
from collections import Counter
from itertools import product

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.cli.commands.graph_facts import _degree_counts
from localgibbs.kernel.topology import compile_graph
from localgibbs_client.v1 import description_pb2 as pb
from localgibbs_client.wire.graphs import get_graph, put_graph
from support.random_lattices import listed_edges, random_lattice
from support.reference_draws import scan_position


@pytest.mark.parametrize("seed", range(60))
def test_a_lattice_is_the_graph_that_its_bonds_list(seed):
    lattice = random_lattice(np.random.default_rng(seed), 150)
    edges, ids = listed_edges(lattice), range(lattice.num_vertices)
    assert sorted(map(sorted, lattice.edge_ids().tolist())) == sorted(map(sorted, edges))
    assert lattice.sorted_edges()[0].tolist() == sorted(map(sorted, edges))
    assert lattice.to_networkx().number_of_edges() == len(edges)
    degrees = Counter(len(lattice.neighbor_ids(v)) for v in ids)
    assert (lattice.max_degree, _degree_counts(lattice)) == (max(degrees), degrees)
    pairs = np.array(list(product(ids[:20], ids)), np.uint64)
    assert lattice.has_edges(pairs).tolist() == [frozenset(p) in edges for p in pairs.tolist()]
    topology, places = compile_graph(lattice), [scan_position(lattice, v) for v in ids]
    for v in ids:
        steps = lattice.steps(v).items()
        assert {u for u, _ in steps} == {u for u in ids if frozenset((u, v)) in edges}
        assert topology.around(v) == [(u, places[u] > places[v], 2 * d + f) for u, (d, f) in steps]
    put_graph(message := pb.Graph(), lattice)
    assert get_graph(message) == lattice == pickle.loads(pickle.dumps(lattice))


@pytest.mark.parametrize(
    ("name", "axes", "shells"),
    [
        ("kagome", 2, [4, 8, 14]),
        ("lieb", 2, [4, 4, 12]),
        ("diamond", 3, [4, 12, 24]),
        ("bcc", 3, [8, 26, 56]),
        ("fcc", 3, [12, 42, 92]),
        ("king", 3, [26, 98, 218]),
    ],
)
def test_named_lattices_have_their_known_shells_and_equal_bonds(name, axes, shells):
    lattice = lg.Lattice((8,) * axes, neighborhood=name)
    center = (4,) * axes + (0,) * bool(lattice.cell)
    distances = Counter(nx.shortest_path_length(lattice.to_networkx(), center).values())
    assert [distances[each] for each in (1, 2, 3)] == shells
    places, basis = lattice.layout
    bonds = lattice.cell.bonds if lattice.cell else [(0, 0, x) for x in lattice.directions]
    lengths = [np.linalg.norm(places[b] + x @ basis - places[a]) for a, b, x in bonds]
    assert name == "king" or np.ptp(lengths) < 1e-12


def test_a_disk_has_every_offset_up_to_its_radius():
    degrees = [lg.Lattice((99, 99), True, lg.disk(r)).max_degree for r in (2, 5**0.5, 3, 5, 16)]
    assert degrees == [12, 20, 28, 80, 796]
    assert lg.Lattice((9, 9, 9), True, lg.disk(2)).max_degree == 32
    assert lg.Lattice((9, 9), True, lg.disk(1)) == lg.Lattice((9, 9))
    assert lg.Lattice((9, 9), True, lg.disk(1.5)).neighborhood == "king"


def test_windows_and_indices_take_whole_cells():
    obj = lg.RandomObject(lg.Ising(lg.Lattice((2**31, 2**31), neighborhood="kagome"), 0.2), 1)
    window = obj.window((-2, -3), (5, 7))
    assert window.shape == (5, 7, 3)
    assert np.array_equal(obj[-2:3, -3:4], window)
    assert np.array_equal(obj.window((-2, -3, 1), (5, 7, 2)), window[..., 1:])
    assert (obj[0, 0].tolist(), obj[0, 0, 2]) == (window[2, 3].tolist(), window[2, 3, 2])
    assert np.array_equal(obj.to_dask((-2, -3), (5, 7), chunks=4).compute(), window)


PAIR = [(0, 0), (0.5, 0.5)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: [(1, 0), (0, 0)], r"offset \(0, 0\) joins a site to itself"),
        (lambda: [(1, 2), (-1, -2)], r"offset \(-1, -2\) repeats offset \(1, 2\)"),
        (lambda: [(1, 0, 0)], "must have 2 moves"),
        (lambda: [(17, 0)], "a move of offset"),
        (lambda: [(0.5, 0)], "a move of offset"),
        (lambda: [], "at least one offset"),
        (lambda: None, "no name, disk or Cell"),
        (lambda: lg.disk(0.9), "radius is from 1 to 16"),
        (lambda: lg.disk(float("nan")), "radius is from 1 to 16"),
        (lambda: "fcc", "has 3 dimensions, not 2"),
        (lambda: lg.Cell(PAIR, [(0, 2, (0, 0))]), r"a site of bond \(0, 2, \(0, 0\)\)"),
        (lambda: lg.Cell(PAIR, [(0, 1, (1, 0)), (1, 0, (-1, 0))]), "repeats"),
        (lambda: lg.Cell(PAIR, [(0, 1)]), "must be .site, other site, offset"),
        (lambda: lg.Cell([(0, 0), (1,)], [(0, 1, (0, 0))]), "equally many"),
        (lambda: lg.Cell(PAIR, [(0, 1, (0, 0))], [(1, 0), (2, 0)]), "independent"),
        (lambda: lg.Cell([0, 0.5], [(0, 1, 0)]), "the cell has 1 dimensions"),
    ],
)
def test_a_bad_neighborhood_is_a_clear_error(make, message):
    with pytest.raises(lg.InvalidInputError, match=message):
        lg.Lattice((8, 8), neighborhood=make())


def test_limits():
    with pytest.raises(lg.LimitError, match="its cell included"):
        lg.Lattice((2**32, 2**32), neighborhood="kagome")
    with pytest.raises(lg.LimitError, match="at most 1024 neighbors"):
        lg.Lattice((99, 99, 99), neighborhood=lg.disk(7))
    with pytest.raises(lg.InvalidInputError, match="1 to 4 dimensions"):
        lg.Lattice((3,) * 5, neighborhood=lg.disk(2))
    assert lg.Lattice((2**21,) * 3, neighborhood="diamond").num_vertices == 2**64

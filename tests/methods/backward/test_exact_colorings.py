"""Joint samples against enumeration, with as few colors as each method can take."""

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.kernel.model import compile_model
from localgibbs.kernel.topology import compile_graph
from localgibbs.methods.backward.lookahead import rule as lookahead
from localgibbs.methods.backward.stateful import rule as shared_coloring
from support.exactness import Z_LIMIT, binomial_z, enumerate_model, worst_z

CYCLE = lg.Graph.from_edges([(0, 1), (1, 2), (2, 3), (3, 0)])
PAW = lg.Graph.from_edges([(0, 1), (1, 2), (2, 0), (2, 3)])
PATH = lg.Graph.from_edges([(0, 1), (1, 2)])
RING_OF_FIVE = lg.Lattice((5,))


def listed(graph, size):
    lists = {0: range(size), 1: range(2, size + 2), 2: [*range(1, size), size + 2]}
    return lg.Coloring(graph, size + 3, lists)


def kernel_z(sampler, arguments, model, pins, count, order=None):
    """Sample straight from a kernel, which takes fewer colors than admission lets through."""
    order = np.array(order or range(model.graph.num_vertices), dtype=np.uint64)
    built = sampler(
        compile_graph(model.graph), model.assignment(pins), compile_model(model).palette, *arguments
    )
    samples = np.empty((count, len(order)), dtype=np.int32)
    built.sample_under(np.arange(count, dtype=np.uint64), order, samples, Budget())
    return worst_z(samples[:, order.argsort()], enumerate_model(model, pins))


ADAPTIVE = {
    "cycle": (lg.Coloring(CYCLE, 7), None, 600_000, [0, 2, 1, 3]),
    "irregular": (lg.Coloring(PAW, 10), None, 300_000, [3, 0, 2, 1]),
    "odd ring": (lg.Coloring(RING_OF_FIVE, 7), None, 300_000),
    "pins": (lg.Coloring(CYCLE, 7), {1: 3}, 300_000),
    "lists": (listed(CYCLE, 7), None, 300_000),
}
LOOKAHEAD = {
    "cycle": ([1], lg.Coloring(CYCLE, 8), None, 2_500_000),
    "two proposals": ([2], lg.Coloring(CYCLE, 8), None, 300_000),
    "irregular": ([2], lg.Coloring(PAW, 13), None, 300_000),
    "odd ring": ([1], lg.Coloring(RING_OF_FIVE, 8), None, 300_000),
    "pins": ([1], lg.Coloring(CYCLE, 7), {1: 3}, 300_000),
    "lists": ([1], listed(CYCLE, 8), None, 300_000),
}


@pytest.mark.parametrize("case", ADAPTIVE)
def test_adaptive_matches_enumeration(case):
    assert kernel_z(shared_coloring.SharedColoring, [False], *ADAPTIVE[case]) < Z_LIMIT


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "case"),
    [
        ("survives is always true", "cycle"),
        ("a refused color stays in the list", "irregular"),
        ("a refused color stays in the list", "pins"),
        ("a refused color stays in the list", "lists"),
    ],
)
def test_a_faulty_adaptive_is_caught(faulty_shared_coloring, fault, case):
    sampler = faulty_shared_coloring(fault).SharedColoring
    assert kernel_z(sampler, [False], *ADAPTIVE[case]) > Z_LIMIT


@pytest.mark.parametrize("case", LOOKAHEAD)
def test_lookahead_matches_enumeration(case):
    assert kernel_z(lookahead.LookaheadSampler, *LOOKAHEAD[case]) < Z_LIMIT


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "case"),
    [
        ("no second spare", "cycle"),
        ("the fallback never gives the last color", "pins"),
        ("the fallback never gives the last color", "lists"),
    ],
)
def test_a_faulty_lookahead_is_caught(faulty_lookahead, fault, case):
    assert kernel_z(faulty_lookahead(fault).LookaheadSampler, *LOOKAHEAD[case]) > Z_LIMIT


FACTORY = {
    "triangle": (lg.Coloring(lg.Lattice((3,)), 130), None, 300_000),
    "irregular": (lg.Coloring(PATH, 130), None, 300_000, [0, 2, 1]),
    "pins and lists": (listed(PATH, 130), {0: 7}, 300_000),
}


@pytest.mark.parametrize("case", FACTORY)
def test_bernoulli_factory_matches_enumeration(case):
    assert kernel_z(shared_coloring.SharedColoring, [True], *FACTORY[case]) < Z_LIMIT


def test_a_faulty_bernoulli_factory_is_caught(faulty_shared_coloring):
    sampler = faulty_shared_coloring("a refused color stays in the list").SharedColoring
    assert kernel_z(sampler, [True], *FACTORY["irregular"]) > Z_LIMIT


@pytest.mark.parametrize(("method", "size"), [("adaptive", 7), ("lookahead", 11)])
def test_draw_matches_enumeration_with_pins_and_lists(method, size):
    model, pins = listed(CYCLE, size), {3: 4}
    samples = lg.RandomObject(model, 5, method, pins).draw(CYCLE.vertices, 200_000)
    assert worst_z(samples, enumerate_model(model, pins)) < Z_LIMIT


def test_the_next_query_may_depend_on_the_answers_so_far():
    model, samples = lg.Coloring(CYCLE, 7), np.empty((8000, 4), dtype=np.int32)
    for seed, row in enumerate(samples):
        coloring, waiting, last = lg.RandomObject(model, seed), [0, 1, 2, 3], 0
        while waiting:
            vertex = waiting.pop(last % len(waiting))
            last = row[vertex] = coloring.sample([vertex])[0]
    assert worst_z(samples, enumerate_model(model)) < Z_LIMIT


@pytest.mark.parametrize(("method", "q"), [("adaptive", 13), ("lookahead", 23)])
def test_the_plane_looks_the_same_from_both_halves_of_the_scan(method, q):
    colors = lg.RandomObject(lg.Coloring(lg.Lattice((2**32, 2**32)), q), 3, method).window(
        (-200, -200), (400, 400)
    )
    assert (colors[1:] != colors[:-1]).all()
    assert (colors[:, 1:] != colors[:, :-1]).all()
    even = (colors[:-1:2, :-2:2] == colors[1::2, 1:-1:2]).sum()
    odd = (colors[:-1:2, 1:-1:2] == colors[1::2, 2::2]).sum()
    assert binomial_z(even, even + odd, 0.5) < Z_LIMIT

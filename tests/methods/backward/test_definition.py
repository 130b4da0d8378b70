"""The kernel gives the bits of the plain Python definitions."""

import random

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.kernel.model import compile_model
from localgibbs.kernel.topology import compile_graph
from localgibbs.methods.backward.lookahead.rule import LookaheadSampler
from support.reference_draws import derived_key
from support.reference_forward import LookaheadUpdate, RejectionUpdate, run_forward
from support.reference_shared import SharedColoring

GRAPHS = [
    lg.Lattice((4, 6)),
    lg.Lattice((3, 5)),
    lg.Lattice((2, 3, 3), periodic=(True, False, True)),
    lg.Lattice((4, 4), neighborhood="hexagonal"),
    lg.Lattice((3, 4), periodic=False, neighborhood="king"),
    lg.Lattice((4, 3), neighborhood="triangular"),
    lg.Lattice((2, 4), neighborhood="king"),
    lg.RandomRegular(21, 3, seed=2),
    lg.Graph.from_networkx(nx.gnm_random_graph(16, 22, seed=4)),
]


def by_id(graph, pins):
    return {graph.id_of(vertex): state for vertex, state in pins.items()}


def forward_from_several_starts(model, update, pins, rounds):
    n, choose = model.graph.num_vertices, random.Random(0).randrange
    starts = [[0] * n, [model.q - 1] * n, [choose(model.q) for _ in range(n)]]
    first, *others = (run_forward(model.graph, update, start, rounds, pins) for start in starts)
    assert others == [first, first], "the starts have not met: go further back"
    return first


def with_pins_and_lists(graph, size):
    vertices, pick = graph.vertices, random.Random(1).sample
    lists = {v: pick(range(size + 5), size + i % 3) for i, v in enumerate(vertices[1::2])}
    return lg.Coloring(graph, size + 5, lists), {vertices[0]: 2, vertices[6]: 3}


@pytest.mark.parametrize("graph", GRAPHS, ids=repr)
@pytest.mark.parametrize("plain", [True, False])
def test_lookahead_equals_the_forward_run(graph, plain):
    q = 6 * graph.max_degree + 2
    model, pins = (lg.Coloring(graph, q), {}) if plain else with_pins_and_lists(graph, q)
    coloring = lg.RandomObject(model, 2**64 - 5, "lookahead", pins)
    pins = by_id(graph, pins)
    update = LookaheadUpdate(model, coloring.seed, coloring.engine.parameters["proposals"], pins)
    expected = forward_from_several_starts(model, update, pins, rounds=14)
    assert coloring.sample(graph.vertices).tolist() == expected


@pytest.mark.parametrize("plain", [True, False])
def test_lookahead_equals_the_forward_run_in_every_branch_of_the_fallback(plain):
    ring = lg.Lattice((1500,))
    model, pins = (lg.Coloring(ring, 8), {}) if plain else with_pins_and_lists(ring, 8)
    sampler = LookaheadSampler(
        compile_graph(ring), model.assignment(pins), compile_model(model).palette, 1
    )
    out = np.empty((1, 1500), dtype=np.int32)
    sampler.sample_under(np.array([3], np.uint64), np.arange(1500, dtype=np.uint64), out, Budget())

    pins = by_id(ring, pins)
    update = LookaheadUpdate(model, 3, 1, pins)
    states = run_forward(ring, update, [0] * 1500, 10, pins)
    assert out[0].tolist() == states
    assert min(update.branches[branch] for branch in ("first spare", "second spare", "rest")) > 50


def spin_models(graph):
    rng, weak = np.random.default_rng(5), 0.3 / graph.max_degree
    edges, vertices = graph.edges, graph.vertices
    tables = rng.uniform(1 - weak, 1, (len(edges), 3, 3)) * [1, 3, 0.5]
    directions = len(graph.directions) if isinstance(graph, lg.Lattice) else 0
    per_axis = lg.PerAxis(tables[:directions]) if directions else tables[1]
    return [
        (lg.SpinSystem(graph, [1, 3, 2], per_axis), {vertices[1]: 2}),
        (lg.Ising(graph, weak, field=0.2), {}),
        (lg.HardCore(graph, 2 * weak), {vertices[3]: 1}),
        (lg.SpinSystem(graph, [1, 1e-6, 2], tables[0]), {vertices[0]: 1}),
        (lg.SpinSystem(graph, rng.uniform(size=(len(vertices), 3)), tables), {}),
    ]


@pytest.mark.parametrize("graph", GRAPHS, ids=repr)
def test_rejection_equals_the_forward_run(graph):
    for model, pins in spin_models(graph):
        states = lg.RandomObject(model, 8, "rejection", pins).sample(graph.vertices)
        update = RejectionUpdate(model, 8, by_id(graph, pins))
        assert states.tolist() == forward_from_several_starts(model, update, by_id(graph, pins), 8)


@pytest.mark.parametrize("graph", GRAPHS, ids=repr)
@pytest.mark.parametrize(("method", "per_degree"), [("adaptive", 3), ("bernoulli-factory", 65)])
def test_stateful_methods_equal_their_definition(graph, method, per_degree):
    q = per_degree * graph.max_degree + 1
    for seed in range(8):
        model, pins = with_pins_and_lists(graph, q) if seed % 2 else (lg.Coloring(graph, q), {})
        order = random.Random(seed).sample(range(graph.num_vertices), graph.num_vertices)
        expected = SharedColoring(model, seed, method, by_id(graph, pins)).sample(order)
        coloring = lg.RandomObject(model, seed, method, pins)
        assert coloring.sample([graph.label_of(v) for v in order]).tolist() == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "shape"),
    [
        (lg.Lattice((2**32, 2**32)), (9, 90)),
        (lg.Lattice((7, 75), periodic=False), (7, 75)),
        (lg.Lattice((5, 1, 5, 51)), (4, 1, 3, 51)),
        (lg.Lattice((8, 64), neighborhood="hexagonal"), (8, 64)),
        (lg.Lattice((9, 70), periodic=False, neighborhood="king"), (6, 70)),
        (lg.Lattice((2**64,)), (900,)),
    ],
    ids=repr,
)
@pytest.mark.parametrize("case", ["few colors", "pins", "lists", "colors past one word"])
def test_adaptive_windows_equal_their_definition(graph, shape, case, vector_path):
    """Along a row, draws are made ahead and most checks are answered from a cell's bits."""
    origin, q = (0,) * len(shape), 3 * graph.max_degree + 2
    ids = graph.box_ids(graph.box(origin, shape)).tolist()
    special = [graph.label_of(v) for v in ids[20::37]]
    pins = {v: i % q for i, v in enumerate(special[:q])} if case == "pins" else {}
    lists = dict.fromkeys(special, range(1, q)) if case == "lists" else None
    model = lg.Coloring(graph, 52 if case == "colors past one word" else q, lists)
    expected = SharedColoring(model, 3, "adaptive", by_id(graph, pins)).sample(ids)
    window = lg.RandomObject(model, 3, "adaptive", pins).window(origin, shape)
    assert window.ravel().tolist() == expected


def test_the_factories_equal_their_definition_in_their_later_stages():
    model = lg.Coloring(lg.Lattice((2**64,)), 130)
    ids = list(range(0, 8000, 2))
    expected = SharedColoring(model, 1, "bernoulli-factory", {}).sample(ids)
    assert lg.RandomObject(model, 1, "bernoulli-factory").sample(ids).tolist() == expected


@pytest.mark.parametrize("q", [13, 30])
def test_a_draw_is_a_fresh_object_under_a_derived_key(q):
    model, vertices = lg.Coloring(lg.Lattice((9, 9)), q), [(4, 4), (0, 0), (4, 5), (0, 0)]
    expected = [lg.RandomObject(model, derived_key(6, 1, i)).sample(vertices) for i in (5, 6, 7)]
    assert np.array_equal(lg.RandomObject(model, 6).draw(vertices, 3, start=5), expected)

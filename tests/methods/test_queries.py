"""What every query accepts, refuses and reports."""

import signal
import threading

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.methods import build_engine
from localgibbs_client.description import Description

TORUS = lg.Lattice((2**32, 2**32))
EVERY_METHOD = pytest.mark.parametrize(
    ("build", "method"),
    [
        (lambda graph: lg.Coloring(graph, 16), "adaptive"),
        (lambda graph: lg.Coloring(graph, 260), "bernoulli-factory"),
        (lambda graph: lg.Coloring(graph, 30), "lookahead"),
        (lambda graph: lg.Ising(graph, 0.05), "rejection"),
        (lambda graph: lg.Ising(graph, 0.2), "heat-bath"),
    ],
)


@EVERY_METHOD
def test_empty_and_repeated_queries(build, method):
    obj = lg.RandomObject(build(TORUS), 1, method)
    assert obj.sample([]).shape == (0,)
    assert obj.window((0, 0), (0, 5)).shape == (0, 5)
    assert obj.draw([], 3).shape == (3, 0)
    assert obj.draw([(0, 0)], 0).shape == (0, 1)
    assert obj.marginals([]) == []
    states = obj.sample([(5, -3), (5, 2**32 - 3), (5, -3)])
    assert states.dtype == np.int32
    assert len(set(states.tolist())) == 1


@EVERY_METHOD
def test_graphs_with_no_edges_and_tiny_lattices(build, method):
    assert lg.RandomObject(build(lg.Graph.from_edges([])), 1, method).sample([]).size == 0
    for graph in (lg.Graph.from_edges([], ["a", 1]), lg.Lattice((1, 1)), lg.Lattice((2, 1, 3))):
        model = build(graph)
        states = lg.RandomObject(model, 1, method).sample(graph.vertices)
        assert ((states >= 0) & (states < model.q)).all()


@EVERY_METHOD
def test_a_query_past_its_cap_fails_and_the_object_goes_on(build, method):
    obj = lg.RandomObject(build(TORUS), 1, method, max_work=50_000)
    with pytest.raises(lg.WorkLimitError, match="50000"):
        obj.window((0, 0), (400, 400))
    expected = lg.RandomObject(build(TORUS), 1, method).sample([(0, 0), (0, 1)])
    np.testing.assert_array_equal(obj.sample([(0, 0), (0, 1)]), expected)


def test_a_recursion_that_does_not_end_is_an_error_not_a_crash():
    engine = build_engine(Description(lg.Ising(TORUS, 0.4), method="rejection"), pilot=False)
    with pytest.raises(lg.WorkLimitError, match="nested updates"):
        engine.sample(np.arange(100, dtype=np.uint64), Budget())


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_interrupts_a_long_call(threads):
    obj = lg.RandomObject(lg.Coloring(lg.RandomRegular(2**60, 2000), 6001), threads=threads)
    before = threading.active_count()
    handler = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.1)
        with pytest.raises(KeyboardInterrupt):
            obj.draw(range(10), 10**7)  # days of work
    finally:
        signal.signal(signal.SIGALRM, handler)
    assert threading.active_count() <= before


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda o: o.sample([(1, 2, 3)]), lg.UnknownVertexError, "3 coordinates.*needs 2"),
        (lambda o: o.sample((1, 2)), lg.UnknownVertexError, r"needs 2, as in \[\(0, 0\)\]"),
        (lambda o: o.sample([(0.5, 1)]), lg.InvalidInputError, "must be an integer"),
        (lambda o: o.sample(np.ones((2, 2), bool)), lg.InvalidInputError, "boolean mask"),
        (lambda o: setattr(o, "seed", 2), lg.InvalidInputError, "cannot be changed"),
        (lambda o: setattr(o.model, "q", 99), lg.InvalidInputError, "build a new Coloring"),
        (lambda o: setattr(TORUS, "shape", (2, 2)), lg.InvalidInputError, "new Lattice"),
        (lambda o: o.sample(None), lg.InvalidInputError, "list or an array"),
        (lambda o: o.window((0, 0), (5,)), lg.InvalidInputError, "2 dimensions"),
        (lambda o: o.window((0, 0), (5, -1)), lg.InvalidInputError, "at least 0"),
        (lambda o: o.window((0, 0), (2**20, 2**20)), lg.LimitError, "in pieces"),
        (lambda o: o.window((0, 0), (0, 2**70)), lg.LimitError, "in pieces"),
        (lambda o: o.draw([(0, 0)], -1), lg.InvalidInputError, "count"),
        (lambda o: o.draw([(0, 0)], 2**40), lg.LimitError, "in pieces"),
        (lambda o: lg.RandomObject(o.model, -1), lg.InvalidInputError, r"seed.*2\*\*64 - 1"),
        (lambda o: lg.RandomObject(o.model, 2**64), lg.InvalidInputError, "seed"),
        (lambda o: lg.RandomObject(o.model, method="best"), lg.InvalidInputError, "adaptive"),
        (lambda o: lg.RandomObject(TORUS), lg.InvalidInputError, "not a model"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(call, error, message):
    obj, untouched = (lg.RandomObject(lg.Coloring(TORUS, 16), 1) for _ in range(2))
    with pytest.raises(error, match=message):
        call(obj)
    np.testing.assert_array_equal(obj.window((0, 0), (6, 6)), untouched.window((0, 0), (6, 6)))


def test_work_and_touched_tell_the_cost_of_one_query():
    obj = lg.RandomObject(lg.Coloring(TORUS, 16), 1)
    touched = obj.touched([(0, 0)])
    assert {(0, 0), *TORUS.neighbors((0, 0))} <= set(touched)
    obj.sample([(0, 0)])
    assert obj.last_work.updates >= 1
    assert obj.last_work.calls >= len(touched)
    obj.sample([(0, 0)])
    assert obj.last_work == lg.Work()


def test_annotate_writes_a_proper_coloring_into_networkx():
    graph = nx.grid_2d_graph(6, 5)
    lg.RandomObject(lg.Coloring(graph, 13), 3).annotate(graph, "color")
    assert all(graph.nodes[u]["color"] != graph.nodes[v]["color"] for u, v in graph.edges)

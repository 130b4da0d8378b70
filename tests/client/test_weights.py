"""`log_weight`, `PerAxis` and `FactorGraph` against their formulas, and over the wire."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas import DataFrame, Series

import localgibbs as lg
from localgibbs_client.description import Description
from localgibbs_client.portable_math import log_nonnegative
from localgibbs_client.v1 import description_pb2 as pb
from localgibbs_client.wire import decode_description, encode_description
from localgibbs_client.wire.descriptions import get_description

EDGE = lg.Graph.from_edges([(0, 1)])
TORUS = lg.Lattice((3, 4))


def sent(model):
    data = encode_description(Description(model))
    received = decode_description(data)
    assert encode_description(received) == data
    return received.model


def test_log_weights_follow_each_models_formula():
    rng = np.random.default_rng(1)
    x = rng.integers(2, size=(5, 3, 4))
    s, field = 2 * x - 1, rng.normal(size=(3, 4))
    down, across = ((s * np.roll(s, -1, axis)).sum(axis=(1, 2)) for axis in (1, 2))
    ising = lg.Ising(TORUS, lg.PerAxis([0.3, -900]), field)
    expected = 0.3 * down - 900 * across + (s * field).sum(axis=(1, 2))
    np.testing.assert_allclose(sent(ising).log_weight(x), expected)
    equal_edges = (down + across + 24) / 2
    potts = lg.Potts(TORUS, 3, 0.7, [0, 2, 9])
    np.testing.assert_allclose(potts.log_weight(x), 0.7 * equal_edges + 2 * x.sum(axis=(1, 2)))
    pairs = [[0, 0], [0, 1], [1, 0], [1, 1]]
    np.testing.assert_allclose(np.exp(lg.HardCore(EDGE, [2, 3]).log_weight(pairs)), [1, 3, 2, 0])
    assert np.exp(lg.Coloring(EDGE, 2, {1: [0]}).log_weight(pairs)).tolist() == [0, 0, 1, 0]


@pytest.mark.parametrize("neighborhood", ["square", "triangular", "hexagonal", "king"])
@pytest.mark.parametrize("periodic", [True, False])
def test_each_table_runs_along_its_direction(neighborhood, periodic):
    lattice, rng = lg.Lattice((4, 6), periodic, neighborhood), np.random.default_rng(2)
    steps = [(1, 0), (0, 1), (1, 1), (1, -1)][: len(lattice.directions)]
    tables, x = rng.uniform(1, 9, (len(steps), 3, 3)), rng.integers(3, size=(4, 6))
    by_edge = {}
    for u, (step, table) in itertools.product(lattice.vertices, zip(steps, tables, strict=True)):
        v = tuple((np.add(u, step) % (4, 6)).tolist())
        if v in lattice.neighbors(u):
            by_edge[u, v] = table
    expected = sum(math.log(table[x[u], x[v]]) for (u, v), table in by_edge.items())
    for interactions in (lg.PerAxis(tables), by_edge):
        model = sent(lg.SpinSystem(lattice, [1, 1, 1], interactions))
        assert model.log_weight(x) == pytest.approx(expected)


def test_equal_directions_are_one_plain_value():
    plain, per_axis = (Description(lg.Ising(TORUS, k)) for k in (0.1, lg.PerAxis([0.1, 0.1])))
    assert encode_description(plain) == encode_description(per_axis)


def test_states_may_come_by_label():
    model = lg.Ising(lg.Graph.from_edges([("a", "b"), ("b", "c")]), 0, [1, 10, 100])
    states = {"c": 1, "a": 0, "b": 0}
    assert model.log_weight(states) == model.log_weight(Series(states)) == 89
    assert model.log_weight(DataFrame([states, states])).tolist() == [89, 89]
    obj = lg.RandomObject(lg.Ising(TORUS, 0.05))
    assert obj.model.log_weight(obj) == obj.model.log_weight(obj.sample())


def test_extreme_weights_keep_their_logarithms():
    assert lg.Ising(EDGE, 150, {0: 400}).log_weight([0, 1]) == -550
    model = lg.SpinSystem(EDGE, [1e-200, 1e200], np.ones((2, 2)))
    assert model.log_weight([0, 0]) == pytest.approx(-400 * math.log(10))
    x = np.exp(np.random.default_rng(3).uniform(-744, 709, 10**4) * [[1], [1e-3], [1e-9]])
    np.testing.assert_array_max_ulp(log_nonnegative(x), np.log(x), 2)


def test_a_subclass_with_its_own_weights_has_their_logarithms():
    class Flat(lg.Ising):
        def weights(self):
            return lg.Ising(self.graph, 0).weights()

    assert Flat(EDGE, 5).log_weight([1, 1]) == 0


@st.composite
def factor_graphs(draw):
    cardinalities = draw(st.lists(st.integers(1, 3), min_size=1, max_size=4))
    scope = st.lists(st.integers(0, len(cardinalities) - 1), unique=True)
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    scopes = draw(st.lists(scope, max_size=5))
    return cardinalities, [(s, rng.uniform(1, 9, [cardinalities[v] for v in s])) for s in scopes]


@settings(max_examples=40)
@given(factor_graphs())
def test_a_factor_graph_is_the_product_of_its_tables(case):
    cardinalities, factors = case
    model = sent(lg.FactorGraph(cardinalities, factors))
    states = np.array(list(itertools.product(*map(range, cardinalities))))
    expected = [sum(math.log(table[tuple(x[s])]) for s, table in factors) for x in states]
    np.testing.assert_allclose(model.log_weight(states), expected)
    assert [(list(s), t.tolist()) for s, t in model.factors] == [
        (s, t.tolist()) for s, t in factors
    ]
    joined = {frozenset(pair) for s, _ in factors for pair in itertools.combinations(s, 2)}
    assert set(map(frozenset, model.graph.edges)) == joined


def test_cardinalities_and_the_constant_survive_the_wire():
    plain = lg.SpinSystem(EDGE, [[1, 0], [1, 2]], np.ones((2, 2)))
    model = lg.SpinSystem(EDGE, plain.fields, plain.interactions, cardinalities=[1, 2])
    model.log_scale = 2.5
    assert (sent(model).cardinalities, sent(model).log_weight([0, 0])) == ((1, 2), 2.5)
    legacy = encode_description(Description(model), legacy=True)
    assert legacy == encode_description(Description(plain))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lg.FactorGraph([], []), "at least one variable"),
        (lambda: lg.FactorGraph(3, []), "must be a list"),
        (lambda: lg.FactorGraph({2, 3}, []), "must be a list"),
        (lambda: lg.FactorGraph([2, 2], [({0, 1}, np.eye(2))]), "must be a list"),
        (lambda: lg.PerAxis({0: 0.1, 1: 0.2}), "must be a list"),
        (lambda: lg.FactorGraph([2, 0], []), "states of variable 1 is 0"),
        (lambda: lg.FactorGraph([2, 2.5], []), "variable 1 must be an integer"),
        (lambda: lg.FactorGraph([2], [[1, 2, 3]]), r"factor 0 must be \(scope, table\)"),
        (lambda: lg.FactorGraph([2], [((), 1), ((1,), [1, 1])]), "scope of factor 1"),
        (lambda: lg.FactorGraph([2], [((0, 0), np.eye(2))]), "twice"),
        (lambda: lg.FactorGraph([2, 3], [((0, 1), np.ones((3, 2)))]), r"needs \(2, 3\)"),
        (lambda: lg.FactorGraph([2, 3], [((0, 1), np.ones(6))]), "one axis for each"),
        (lambda: lg.FactorGraph([2], [((0,), [1, 1]), ((0,), [1, -1])]), "factor 1 has the weight"),
        (lambda: lg.FactorGraph([2], [((0,), [1, np.nan])]), "must be finite"),
        (lambda: lg.FactorGraph([2], [((0,), [0, 0])]), "all zeros"),
        (lambda: lg.FactorGraph([2, 3], []).assignment({0: 2}), "from 0 to 1"),
        (lambda: lg.FactorGraph([2, 3], []).log_weight([2, 2]), "from 0 to 1"),
        (lambda: lg.SpinSystem(EDGE, [1, 1], np.eye(2), [2, 1]), "field must be 0"),
        (lambda: lg.Ising(EDGE, lg.PerAxis([1, 2])), "needs a lattice"),
        (lambda: lg.Ising(TORUS, lg.PerAxis([1, 2, 3])), "each of the 2 directions"),
        (lambda: lg.Ising(TORUS, lg.PerAxis([1, np.inf])), "along direction 1"),
        (lambda: lg.Ising(TORUS, 0, lg.PerAxis([1, 2])), "is for edges"),
        (lambda: lg.Ising(EDGE, 1).log_weight([-1, 1]), "vertex 0 is -1"),
        (lambda: lg.Ising(EDGE, 1).log_weight([0.5, 1]), "whole numbers"),
        (lambda: lg.Ising(EDGE, 1).log_weight({0: 1}), "each of the 2 vertices"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(lg.InvalidInputError, match=message):
        call()


def test_huge_tables_are_refused_before_they_are_copied():
    with pytest.raises(lg.LimitError, match="weights in all"):
        lg.FactorGraph([2] * 40, [(range(40), np.broadcast_to(1, (2,) * 40))])


@settings(max_examples=150)
@given(*[st.lists(st.integers(-1, 3), max_size=3)] * 3, st.lists(st.floats(), max_size=4))
def test_any_factor_graph_message_is_read_or_refused(cardinalities, sizes, variables, entries):
    parts = {"cardinalities": cardinalities, "scope_sizes": sizes, "variables": variables}
    fields = {name: {"values": values} for name, values in {**parts, "entries": entries}.items()}
    try:
        model = get_description(pb.Description(model={"factor_graph": fields})).model
    except lg.InvalidInputError:
        return
    assert [weight for _, table in model.factors for weight in table.ravel()] == entries

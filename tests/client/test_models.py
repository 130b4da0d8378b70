import inspect
import math
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs_client.models import MODELS
from localgibbs_client.portable_math import exp_nonpositive
from localgibbs_client.v1 import description_pb2

PATH = lg.Graph.from_edges([("c", "b"), ("a", "b")])
TORUS = lg.Lattice((2**32, 2**32))
ONES = np.ones((2, 2))


def test_portable_exp_is_as_good_as_the_librarys():
    x = -np.concatenate([[0], np.geomspace(1e-18, 700, 5000)])
    np.testing.assert_allclose(exp_nonpositive(x), [math.exp(v) for v in x], rtol=4e-16)
    assert exp_nonpositive(np.array([0, -np.inf])).tolist() == [1, exp_nonpositive(x)[-1]]


def test_arrays_follow_the_edges_as_given_and_the_vertices_as_sorted():
    by_array = lg.Ising(PATH, [0.1, 0.2], [1, 2, 3])
    by_name = lg.Ising(PATH, {("b", "c"): 0.1, ("b", "a"): 0.2}, {"c": 3, "a": 1, "b": 2})
    for first, second in zip(by_array.weights(), by_name.weights(), strict=True):
        np.testing.assert_array_equal(first.keys, second.keys)
        np.testing.assert_array_equal(first.rows, second.rows)


def test_a_field_may_have_the_lattices_shape():
    model = lg.Ising(lg.Lattice((2, 3)), 0.0, field=[[-99, 99, 99], [99, -99, -99]])
    assert lg.RandomObject(model).window((0, 0), (2, 3)).tolist() == [[0, 1, 1], [1, 0, 0]]


def test_editing_an_array_afterwards_does_not_change_the_model():
    table = np.ones((2, 2))
    model = lg.SpinSystem(TORUS, [1, 1], table)
    table[0, 0] = 5
    assert model.interactions.rows.tolist() == [ONES.tolist()]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lg.Coloring([(0, 1)], 5), "not a graph"),
        (lambda: lg.Coloring(nx.Graph([(1, 1)]), 5), "self-loop"),
        (lambda: lg.Coloring(PATH, 0), "q is 0"),
        (lambda: lg.Coloring(PATH, 2**31), "q is 2147483648"),
        (lambda: lg.Coloring(PATH, 7.0), "must be an integer"),
        (lambda: lg.Coloring(PATH, 9, {"a": [9]}), "list of vertex 'a' is 9"),
        (lambda: lg.Coloring(PATH, 9, {"b": []}), "'b' has an empty list"),
        (lambda: lg.Coloring(PATH, 9, [[1], [2]]), "2 lists for 3 vertices"),
        (lambda: lg.Ising(PATH, math.nan), "coupling is nan: it must be finite"),
        (lambda: lg.Ising(PATH, [0, math.inf]), r"on edge \('a', 'b'\) is inf"),
        (lambda: lg.Ising(PATH, [1, 2, 3]), r"shape \(3,\).*\(2,\) for each edge"),
        (lambda: lg.Ising(PATH, {("a", "c"): 1}), "not an edge"),
        (lambda: lg.Ising(PATH, {("a", "b"): 1, ("b", "a"): 2}), "given twice"),
        (lambda: lg.Ising(PATH, "weight"), "no numeric edge attribute 'weight'"),
        (lambda: lg.Ising(nx.Graph([(0, 1, {"J": 1}), (1, 2)]), "J"), r"edge \(1, 2\) has no"),
        (lambda: lg.Ising(PATH, None), "real numbers"),
        (lambda: lg.Ising(TORUS, [0.1, 0.2]), "too large to list"),
        (lambda: lg.Potts(PATH, 5000, 0.1), "from 1 to 1024"),
        (lambda: lg.HardCore(PATH, {"b": -1}), "at vertex 'b' is -1.0"),
        (lambda: lg.SpinSystem(PATH, [0, 0], ONES), "at least one weight"),
        (lambda: lg.SpinSystem(PATH, [[1, 1], [0, 0], [1, 1]], ONES), "at vertex 'b'"),
        (lambda: lg.SpinSystem(PATH, [1, 1], -ONES), "negative"),
        (lambda: lg.SpinSystem(PATH, [1, 1], 0 * ONES), "at least one weight"),
        (lambda: lg.SpinSystem(PATH, [1, 1, 1], ONES), r"shape \(3, 3\)"),
        (lambda: lg.SpinSystem(PATH, [[1, 1], [1]], ONES), "regular shape"),
        (lambda: lg.SpinSystem(PATH, 1, 1), "a weight for each state"),
    ],
)
def test_bad_models_are_named(call, message):
    with pytest.raises(lg.Error, match=message):
        call()


def test_the_client_package_loads_nothing_of_the_server():
    code = (
        "import sys, localgibbs_client.aio, localgibbs_client.client;"
        "sys.exit('localgibbs' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_every_public_name_exists():
    assert all(getattr(lg, name) is not None for name in lg.__all__)


def test_every_kind_names_its_constructor_and_its_message():
    messages = description_pb2.Model.DESCRIPTOR.oneofs_by_name["kind"].fields
    assert {field.name.replace("_", "-") for field in messages} == set(MODELS)
    for field in messages:
        model = MODELS[field.name.replace("_", "-")]
        names = {parameter.name for parameter in model.KIND.parameters}
        assert names <= set(inspect.signature(model).parameters)
        assert names <= set(field.message_type.fields_by_name)

"""The values are those of docs/formats/elimination.md, now and in every later release."""

import hashlib
import pickle
from decimal import Decimal, localcontext
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.kernel.model import compile_model
from localgibbs.methods.elimination import gather
from localgibbs.methods.elimination.engine import Elimination
from localgibbs.methods.elimination.plan import make_plan
from localgibbs_client.description import Description
from support import reference_elimination as reference
from support.exactness import PRECISE
from support.random_models import KINDS, random_model
from support.reference_draws import derived_key


@pytest.mark.parametrize("kind", KINDS)
def test_samples_and_draws_are_those_of_the_definition(kind):
    compared = 0
    for seed in range(8):
        model, pins = random_model(kind, seed)
        try:
            obj = lg.RandomObject(model, seed, "elimination", pins)
        except lg.InvalidInputError:
            continue
        by_id = {model.graph.id_of(vertex): state for vertex, state in pins.items()}
        defined, vertices = reference.ReferenceElimination(model, by_id), model.graph.vertices
        assert obj.sample(vertices).tolist() == defined.sample(seed)
        rows = [defined.sample(derived_key(seed, 1, row)) for row in range(5, 9)]
        assert obj.draw(vertices, 4, start=5).tolist() == rows
        assert obj.draw(vertices[:1], 4, start=5).tolist() == [row[:1] for row in rows]
        compared += 1
    assert compared >= 3


def mixed(graph):
    """From 2 to 6 colors for each vertex."""
    graph = nx.convert_node_labels_to_integers(graph)
    return lg.Coloring(graph, 6, {v: range(2 + v * v % 5) for v in graph})


@pytest.mark.parametrize(
    "model",
    [
        mixed(nx.grid_2d_graph(7, 8)),
        mixed(nx.circulant_graph(28, [1, 4, 11])),
        mixed(nx.disjoint_union(nx.wheel_graph(90), nx.circulant_graph(24, [1, 3, 8]))),
        lg.Coloring(lg.Lattice((6, 7), periodic=False, neighborhood="king"), 5),
        lg.Coloring(lg.Lattice((9, 9), periodic=False), 4),
    ],
    ids=repr,
)
def test_the_order_is_that_of_the_definition(model):
    order = make_plan(compile_model(model), model.assignment(), Budget()).order.variables
    assert order.tolist() == reference.elimination_order(*reference.reduced(model, {}))


def test_exponentials_are_those_of_the_definition_and_right_to_a_few_bits():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 400) * 2.0 ** rng.integers(-40, 32, 400)
    logs = lg.Ising(lg.Lattice(400), 0, x).field
    values, exponents = gather.exponentials(lg.Lattice(400), logs, np.arange(1, 401))
    with localcontext(PRECISE):
        for given, value, exponent in zip(x.tolist(), values, exponents.tolist(), strict=True):
            assert abs(Decimal(value) * Decimal(2) ** exponent / Decimal(given).exp() - 1) < 2**-51
            if abs(given) < 1e4:
                assert reference.exponential(given) / Fraction(2) ** exponent == value


def sudoku():
    return lg.Coloring(nx.sudoku_graph(2), 4)


def parity_chain():
    table = 1 + np.indices((2, 3, 2)).sum(axis=0) % 2 * 4.0
    return lg.FactorGraph([2, 3] * 20 + [2], [((v, v + 1, v + 2), table) for v in range(0, 40, 2)])


GOLDEN = {
    "sudoku": (sudoku(), {0: 3, 5: 1}, "ab39b034f044374c"),
    "factors": (parity_chain(), {7: 2}, "ac78828494261d8a"),
    "torus": (lg.Ising(lg.Lattice((9, 9)), lg.PerAxis([0.7, -0.4]), 0.1), {}, "3d03e42671128562"),
    "grid": (
        lg.Potts(lg.Lattice((10, 10), periodic=False), 3, 1.1),
        {(4, 4): 2},
        "736dc1edade38a37",
    ),
    "frustrated": (
        lg.Ising(lg.Lattice((5, 5), neighborhood="triangular"), -900),
        {},
        "7600a146f0dfee06",
    ),
    "hard-core": (lg.HardCore(lg.RandomRegular(100, 3, seed=1), 6), {}, "e5a8b0c33ec69871"),
}


@pytest.mark.parametrize("name", GOLDEN)
def test_golden_values(name):
    model, pins, digest = GOLDEN[name]
    obj, vertices = lg.RandomObject(model, 2**63 + 5, "elimination", pins), model.graph.vertices
    values = np.vstack([obj.sample(vertices), obj.draw(vertices, 50)])
    assert hashlib.sha256(values.astype("<i4").tobytes()).hexdigest()[:16] == digest


def test_every_query_shows_the_same_object():
    lattice = lg.Lattice((6, 40))
    obj = lg.RandomObject(lg.Ising(lattice, -0.9, 0.2), 3, "elimination", threads=2)
    whole = obj.window((0, 0), (6, 40))
    copy = pickle.loads(pickle.dumps(obj))
    assert copy.sample([(5, 7), (0, 0), (5, 7)]).tolist() == whole[[5, 0, 5], [7, 0, 7]].tolist()
    assert (copy.window((4, -3), (6, 40)) == np.roll(whole, (-4, 3), (0, 1))).all()
    alone = lg.RandomObject(obj.model, 3, "elimination", threads=1)
    assert (alone.draw(lattice.vertices, 600) == obj.draw(lattice.vertices, 600)).all()


@pytest.mark.parametrize(
    ("graph", "narrow"),
    [
        (lg.Lattice((18, 18), periodic=False), True),
        (lg.Lattice((20, 20), periodic=False), False),
        (lg.Lattice((2, 4096), periodic=False), True),
        (lg.Lattice((2, 4097), periodic=False), False),
        (lg.Lattice((128, 128)), False),
        (lg.Lattice(2**20 + 1), False),
        (lg.Lattice((2**32, 2**32)), False),
        (nx.complete_graph(26), True),
        (nx.complete_graph(27), False),
        (lg.ImplicitGraph(lambda v: [[1], [0]][v], 1, num_vertices=2), True),
        (lg.ImplicitGraph(lambda v: [[1], [0]][v], 1, num_vertices=3), False),
    ],
)
def test_what_auto_calls_narrow(graph, narrow):
    assert Elimination.suits_auto(Description(lg.Ising(graph, 1)), Budget()) == narrow

"""The lower bounds refuse huge wide models at once, and nothing that a search would admit."""

import itertools

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.kernel.model import compile_model
from localgibbs.methods import build_engine
from localgibbs.methods.elimination import plan
from localgibbs.methods.elimination.width import by_contraction, by_shape
from localgibbs_client.description import Description

CUBIC = lg.RandomRegular(2**20, 3)


def small_plan(model, pins=None):
    ids = np.arange(model.graph.num_vertices, dtype=np.uint64)
    return plan.Plan(compile_model(model), model.assignment(pins), ids, Budget())


@pytest.fixture
def no_long_search(monkeypatch):
    find_order = plan.find_order

    def checked(factors, *rest):
        assert len(factors.ids) < 2**14
        return find_order(factors, *rest)

    monkeypatch.setattr(plan, "find_order", checked)


@pytest.mark.parametrize(
    ("model", "pins"),
    [
        (lg.Ising(CUBIC, 0.1), None),
        (lg.Coloring(lg.RandomRegular(2**22, 8), 4), None),
        (lg.HardCore(CUBIC, 1), {5: 1}),
        (lg.Coloring(lg.RandomRegular(2**17, 3), 4, lists={5: [0, 1]}), None),
        (lg.Coloring(lg.Lattice((2048, 2048)), 4), {(1024, 0): 1}),
        (lg.Ising(lg.Lattice((29, 2**16), periodic=False), 0.1), None),
        (lg.Ising(lg.Lattice((15, 2**16)), 0.1), None),
        (lg.Ising(lg.Lattice((2048, 2048)), 0.1), {(1024, 0): 1}),
    ],
)
def test_a_huge_wide_model_is_refused_without_a_search(no_long_search, model, pins):
    with pytest.raises(lg.NotAdmittedError, match="width at least"):
        lg.log_partition(model, pins)


def test_so_is_one_whose_tables_are_too_many_to_keep(no_long_search):
    model = lg.Ising(lg.Lattice((20, 2**16), periodic=False), 0.1)
    with pytest.raises(lg.NotAdmittedError, match="width at least 20"):
        build_engine(Description(model, method="elimination"))


def test_a_wide_graph_is_admitted_if_its_model_joins_little():
    graph = lg.Lattice((40, 1024), periodic=False)
    for model in (lg.Ising(graph, 0), lg.Ising(graph, 1e-300)):
        assert lg.log_partition(model) > 0
    # One list or pin settles every color, however far away it is.
    model = lg.Coloring(graph, 2, lists={(20, 0): [1]})
    assert lg.log_partition(model) == 0
    model = lg.Coloring(graph, 2)
    assert lg.log_partition(model, {(20, 0): 1}) == 0


def test_pins_that_conflict_on_a_huge_wide_graph_still_give_no_weight():
    graph = lg.RandomRegular(2**20, 3)
    assert lg.log_partition(lg.HardCore(graph, 1), {5: 1, graph.neighbors(5)[0]: 1}) == -np.inf


LATTICES = [
    lg.Lattice(shape, periodic, neighborhood)
    for shape in [(2, 12), (4, 4), (12, 4), (4, 20), (6, 6), (6, 18)]
    for periodic in itertools.product([False, True], repeat=2)
    for neighborhood in ("square", "hexagonal")
] + [lg.Lattice((2, 3, 20), False), lg.Lattice((2, 2, 20)), lg.Lattice(9), lg.Lattice(9, False)]


@pytest.mark.parametrize("pinned", [0, 3])
def test_no_order_beats_the_bound_from_a_shape(pinned):
    tight = 0
    for lattice in LATTICES:
        model, pins = lg.Ising(lattice, 0.3), dict.fromkeys(list(lattice.vertices)[5:][:pinned], 1)
        widths = small_plan(model, pins).order.widths
        for bound in by_shape(compile_model(model), len(pins), lattice):
            assert (widths >= bound.width).sum() >= bound.tables, (lattice, bound)
            tight += bound.width == widths.max()
    assert tight


@pytest.mark.parametrize("seed", range(12))
def test_no_order_beats_the_bound_from_contraction(seed):
    graph = nx.gnm_random_graph(60, 90 + 25 * seed, seed)
    found = small_plan(lg.HardCore(graph, 1), {0: 1})
    assert not by_contraction(found.factors, int(found.order.largest), Budget()).width
    assert by_contraction(found.factors, 2, Budget()).width == 2

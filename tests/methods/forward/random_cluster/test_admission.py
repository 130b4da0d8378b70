"""What is admitted is a format. A refusal names its cause and something that works."""

import re

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.kernel.model import compile_model
from localgibbs.methods import build_engine
from localgibbs.methods.forward.random_cluster import faster_method
from localgibbs_client.description import Description

PLANE = lg.Lattice((2**32, 2**32))
CUBIC = lg.Lattice((2**21,) * 3)
GRID = lg.Lattice((8, 8))
STAGGERED = {(0, 0): 1, (0, 1): 0, (3, 5): 1}


def plane(neighborhood):
    return lg.Lattice(PLANE.shape, neighborhood=neighborhood)


def line(**options):
    return lg.ImplicitGraph(lambda v: [u for u in (v - 1, v + 1) if 0 <= u < 50], 2, **options)


def unpiloted(model, pins=None):
    return build_engine(Description(model, 0, "random-cluster", pins), pilot=False)


@pytest.mark.parametrize(
    ("model", "pins", "cause"),
    [
        (lg.Potts(GRID, 3, -0.1), None, "a coupling is negative"),
        (lg.Potts(GRID, 3, 0.5, [0, 1, 0]), {(0, 0): 2}, "both state 1 and 2"),
        (lg.Potts(GRID, 3, 0.5, [0, 1, 1]), None, "more than one state"),
        (lg.SpinSystem(GRID, [1, 1], [[2, 1], [1, 3]]), None, "a table has"),
        (lg.Ising(PLANE, 0.3, 0.1), {(0, 0): 0, (5, 5): 1}, "both states"),
        (lg.Ising(GRID, 0.3, {(0, 0): 1, (4, 4): -1}), None, "both states"),
        (lg.Ising(nx.cycle_graph(5), -0.3), None, "frustrated"),
        (lg.Ising(GRID, -0.3, 0.1), None, "frustrated"),
        (lg.Ising(PLANE, -0.3, 0.1), None, "frustrated"),
        (lg.Ising(PLANE, -0.3), {(0, 0): 1, (0, 1): 1}, "frustrated"),
        (lg.Ising(lg.Lattice((2**31 + 1, 2**31)), -0.3), None, "frustrated"),
        (lg.Ising(plane("triangular"), -0.1), None, "frustrated"),
        (lg.Ising(plane("king"), lg.PerAxis([-0.1, 0.1, -0.1, 0.1])), None, "frustrated"),
        (lg.Ising(PLANE, {((0, 0), (0, 1)): -1}, 0.2), None, "frustrated"),
        (lg.Ising(lg.RandomRegular(2**60, 3), -0.1), None, "too large to search"),
        (lg.Ising(line(), -0.1), None, "too large to search"),
        (lg.Ising(line(num_vertices=50), -0.1), {0: 0, 2: 1}, "frustrated"),
    ],
)
def test_what_is_no_ferromagnet_is_refused_at_once(model, pins, cause):
    with pytest.raises(lg.NotAdmittedError, match=rf"{cause}.*'elimination'"):
        unpiloted(model, pins)


@pytest.mark.parametrize(
    ("model", "pins"),
    [
        (lg.Ising(PLANE, -0.435), STAGGERED),
        (lg.Ising(plane("hexagonal"), lg.PerAxis([-0.5, 0.5])), {(0, 0): 0, (1, 7): 1}),
        (lg.Ising(plane("triangular"), lg.PerAxis([-0.2, -0.2, 0.2])), STAGGERED),
        (lg.Ising(plane("triangular"), lg.PerAxis([0, 0.2, -0.2])), None),
        (lg.Ising(lg.Lattice((2**31 + 1, 2**31), (False, True)), -0.3), STAGGERED),
        (lg.Ising(PLANE, {((0, 0), (0, 1)): -1, ((0, 0), (1, 0)): 1}), STAGGERED),
        (lg.Ising(nx.Graph([(0, 1), (2, 3)]), 1.0), {0: 0, 2: 1}),
        (lg.Ising(lg.ImplicitGraph(lambda v: [v ^ 1], 1, num_vertices=2), -0.1), {0: 1}),
        (lg.Ising(lg.ImplicitGraph(lambda v: [v ^ 1], 1, num_vertices=4), 1.0), {0: 0, 2: 1}),
        (lg.Ising(line(num_vertices=50), -2.0), {0: 0, 7: 1}),
    ],
)
def test_signs_that_flips_remove_are_admitted(model, pins):
    ids = model.graph.ids(list(pins or ()))
    found = unpiloted(model, pins).sample(ids, Budget())
    assert found.tolist() == list((pins or {}).values())


def test_an_antiferromagnet_is_a_ferromagnet_with_flipped_spins(random_cluster):
    same, opposite = (
        random_cluster(lg.Ising(PLANE, k)).window((-9, -9), (40, 40)) for k in (0.3, -0.3)
    )
    agreements = [(states[1:] == states[:-1]).mean() for states in (same, opposite)]
    assert agreements[0] > 0.62
    assert agreements[1] < 0.38


@pytest.mark.parametrize(
    ("family", "critical", "reach"),
    [
        (lambda k: lg.Ising(PLANE, k), 0.44068679, 0.437),
        (lambda k: lg.Ising(PLANE, -k), 0.5, 0.437),
        (lambda k: lg.Potts(PLANE, 3, k), 1.00505254, 0.997),
        (lambda k: lg.Potts(PLANE, 4, k), 1.0987, 1.09),
        (lambda k: lg.Ising(plane("triangular"), k), 0.2747, 0.272),
        (lambda k: lg.Potts(plane("hexagonal"), 3, k), 1.4843, 1.47),
    ],
)
def test_an_endless_plane_is_judged_by_formula(family, critical, reach):
    with pytest.raises(lg.NotAdmittedError, match=rf"past the critical.*<= {reach} would work"):
        unpiloted(family(critical))
    with pytest.raises(lg.NotAdmittedError, match="so near the critical point"):
        unpiloted(family(reach * 1.005))
    unpiloted(family(reach)).pilot(Budget(interrupt=pytest.fail))


@pytest.mark.parametrize(
    "model",
    [
        lg.Ising(CUBIC, 0.2217),
        lg.Potts(PLANE, 9, 1.39),
        lg.Ising(PLANE, lg.PerAxis([0.2, 0.9])),
        lg.Ising(lg.Lattice((2049, 2048)), 0.5),
    ],
    ids=repr,
)
def test_other_known_critical_points_need_no_pilot(model):
    with pytest.raises(lg.NotAdmittedError, match="past the critical point"):
        unpiloted(model)


@pytest.mark.parametrize(
    "model",
    [
        lg.Ising(lg.Lattice((2048, 2048)), 5.0),
        lg.Potts(lg.Lattice((512, 512), False, "king"), 4, 0.5),
        lg.Ising(nx.complete_graph(40), 0.3),
        lg.Ising(line(num_vertices=50), 3.0),
    ],
    ids=repr,
)
def test_finite_graphs_need_no_pilot(model):
    unpiloted(model).pilot(Budget(interrupt=pytest.fail))


@pytest.mark.parametrize(
    ("family", "admitted", "refused"),
    [
        (lambda k: lg.Potts(nx.complete_graph(60), 20, k), 0.05, 0.11),
        (lambda k: lg.Potts(lg.Lattice((2, 2**40)), 3, k), 2.0, 9.0),
        (lambda k: lg.Potts(lg.RandomRegular(2**60, 6), 3, k), 0.18, 0.19),
        (lambda k: lg.Potts(line(), 3, k), 0.69, 0.7),
    ],
)
def test_elsewhere_the_advice_works(random_cluster, family, admitted, refused):
    with pytest.raises(lg.NotAdmittedError, match="too strongly coupled") as error:
        random_cluster(family(refused))
    advised = float(re.search(r"<= ([\d.]+) would work", str(error.value))[1])
    for model in (family(admitted), family(advised)):
        vertices = [model.graph.label_of(vertex) for vertex in range(50)]
        assert len(np.unique(random_cluster(model).sample(vertices))) > 1


def test_the_work_cap_ends_a_query_and_changes_nothing(random_cluster):
    model = lg.Ising(PLANE, 0.4)
    obj = random_cluster(model, max_work=10**5)
    with pytest.raises(lg.WorkLimitError, match=r"cap of 100000 .*max_work"):
        obj.window((0, 0), (64, 64))
    obj.max_work = 10**10
    assert np.array_equal(
        obj.window((0, 0), (64, 64)), random_cluster(model).window((0, 0), (64, 64))
    )


def test_auto_takes_it_only_past_heat_bath():
    assert lg.RandomObject(lg.Ising(PLANE, 0.431)).method == "heat-bath"
    assert lg.RandomObject(lg.Ising(lg.Lattice((512, 512)), 0.4407)).method == "random-cluster"


def test_it_is_named_the_faster_only_near_a_critical_point():
    assert faster_method(compile_model(lg.Ising(PLANE, 0.42))) == "heat-bath"
    assert faster_method(compile_model(lg.Ising(PLANE, 0.435))) == "random-cluster"
    assert faster_method(compile_model(lg.Ising(nx.complete_graph(12), 0.05))) == "heat-bath"
    assert faster_method(compile_model(lg.Ising(nx.complete_graph(12), 0.25))) == "random-cluster"

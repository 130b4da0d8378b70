import math
import re

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.kernel.model import compile_model
from localgibbs.methods import METHODS, admissions, build_engine
from localgibbs.methods.branching import Branching
from localgibbs_client.description import Description

TORUS = lg.Lattice((2**32, 2**32))
STAR = lg.Graph.from_edges([(17, leaf) for leaf in range(4)])


def branching(model):
    return Branching(compile_model(model))


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (lg.Coloring(TORUS, 13), "adaptive"),
        (lg.Coloring(TORUS, 22), "adaptive"),
        (lg.Coloring(TORUS, 23), "lookahead"),
        (lg.Coloring(TORUS, 260), "lookahead"),
        (lg.Coloring(TORUS, 260, {(0, 0): range(22)}), "adaptive"),
        (lg.Coloring(lg.Graph.from_edges([], ["a", "b"]), 1), "lookahead"),
        (lg.Ising(TORUS, 0.074), "rejection"),
        (lg.Ising(TORUS, 0.075), "heat-bath"),
        (lg.HardCore(TORUS, 0.24), "rejection"),
        (lg.HardCore(TORUS, 0.26), "heat-bath"),
        (lg.Potts(TORUS, 3, 0.22), "rejection"),
    ],
    ids=repr,
)
def test_the_choice_of_auto_is_pinned(model, method):
    assert lg.RandomObject(model).method == method


@pytest.mark.parametrize(("degree", "q"), [(4, 23), (6, 36), (16, 102), (64, 454), (256, 1926)])
def test_least_q_of_lookahead(degree, q):
    assert METHODS["lookahead"].least_q(degree) == q


def test_lookahead_covers_the_papers_regime():
    assert all(METHODS["lookahead"].least_q(d) < 30 * d for d in [*range(1, 40), 10**4, 2**24])


@pytest.mark.parametrize(
    ("model", "method", "message"),
    [
        (lg.Coloring(STAR, 10), "lookahead", r"q=10 is too few for maximum degree 4 \(vertex 17\)"),
        (lg.Coloring(STAR, 22), "lookahead", "q >= 23"),
        (lg.Coloring(STAR, 259), "bernoulli-factory", "q >= 260"),
        (lg.Coloring(STAR, 99, {2: range(12)}), "lookahead", "list of vertex 2 has 12 colors.*23"),
        (lg.Coloring(STAR, 99), "rejection", "use lookahead or adaptive"),
        (lg.Potts(STAR, 3, 0.1), "heat-bath", "use rejection"),
    ],
)
def test_a_refusal_says_what_would_work(model, method, message):
    with pytest.raises(lg.NotAdmittedError, match=message):
        lg.RandomObject(model, method=method)


def test_a_short_list_does_not_count_at_a_pinned_vertex():
    coloring = lg.RandomObject(lg.Coloring(STAR, 30, {2: [5]}), pins={2: 5})
    assert coloring.method == "lookahead"
    assert coloring.sample([2]).tolist() == [5]


def test_admissions_lists_each_method_of_the_model():
    verdicts = {a.method: (a.admitted, a.least_q) for a in admissions(lg.Coloring(STAR, 16))}
    assert verdicts == {
        "lookahead": (False, 23),
        "adaptive": (True, 13),
        "bernoulli-factory": (False, 260),
        "first-fit": (True, 3),
        "elimination": (True, None),
    }


@pytest.mark.parametrize("degree", [1, 2, 3, 8, 40])
def test_the_papers_regime_needs_no_pilot(degree):
    rng, graph = np.random.default_rng(degree), nx.random_regular_graph(degree, 50, seed=1)
    floor = 1 - 0.9999 / (2 * degree)
    for q in (2, 3, 5):
        tables = rng.choice([floor, 1], (graph.number_of_edges(), q, q))
        assert branching(lg.SpinSystem(graph, rng.uniform(size=(50, q)) ** 9, tables)).estimate < 1
    coupling = -math.log(floor) / 2
    assert branching(lg.Ising(lg.RandomRegular(2**60, degree), coupling)).estimate < 1


def test_a_factor_of_one_end_alone_costs_nothing():
    assert branching(lg.SpinSystem(TORUS, [1, 1, 1], np.outer([1, 64, 2], [8, 1, 4]))).estimate == 0


def test_the_pilot_admits_beyond_the_estimate():
    model = lg.Ising(TORUS, 0.12)
    assert branching(model).estimate > 1
    assert lg.RandomObject(model, method="rejection").sample([(0, 0)])[0] in (0, 1)


@pytest.mark.parametrize(
    ("build", "strong"),
    [
        (lambda value: lg.Ising(TORUS, value), 0.2),
        (lambda value: lg.Potts(lg.RandomRegular(2**50, 7), 3, value), 1.0),
        (lambda value: lg.HardCore(TORUS, value), 3.0),
        (lambda value: lg.SpinSystem(TORUS, [1, 1, 1], 1 - (1 - value) * np.eye(3)), 0.0),
    ],
)
def test_the_value_that_a_refusal_names_works(build, strong):
    with pytest.raises(lg.NotAdmittedError, match="too strongly coupled") as refusal:
        lg.RandomObject(build(strong), method="rejection")
    named = float(re.search(r"(?:<=|at least) ([\d.]+)", str(refusal.value))[1])
    assert lg.RandomObject(build(named), method="rejection").method == "rejection"


def test_a_refusal_names_the_worst_place():
    ring = nx.cycle_graph(5000)
    nx.set_edge_attributes(ring, 0.01, "J")
    ring.edges[3210, 3211]["J"] = 40
    with pytest.raises(lg.NotAdmittedError, match=r"strongest edge \(321[01], 321[01]\)"):
        lg.RandomObject(lg.Potts(ring, 3, "J"), method="rejection")


@pytest.mark.parametrize(
    ("model", "pins", "message"),
    [
        (lg.Coloring(STAR, 30), {17: 4, 1: 4}, r"edge \(1, 17\).*probability zero"),
        (lg.Coloring(STAR, 30, {1: range(25)}), {1: 29}, "vertex 1.*list lacks"),
        (lg.HardCore(TORUS, 0.1), {(0, 0): 1, (0, -1): 1}, "probability zero"),
        (lg.HardCore(TORUS, 0), {(0, 0): 1}, "field gives weight 0"),
        (lg.SpinSystem(STAR, [1, 1], np.eye(2)), {0: 0, 1: 1}, "vertex 17 leave it no"),
        (lg.SpinSystem(STAR, {17: [0, 1]}, [[1, 1], [0, 0]]), None, "17 has no possible state"),
        (lg.Coloring(TORUS, 30), {(0, 0): 1, (2**32, 0): 2}, "both 1 and 2"),
        (lg.Ising(STAR, 0.01), {0: -1}, "vertex 0 is -1.*from 0 to 1"),
        (lg.Ising(STAR, 0.01), {5: 0}, "no vertex 5"),
        (lg.Ising(STAR, 0.01), [(0, 1)], "dictionary"),
    ],
)
def test_impossible_pins_and_models_are_refused(model, pins, message):
    with pytest.raises(lg.InvalidInputError, match=message):
        lg.RandomObject(model, pins=pins)


@pytest.mark.parametrize("method", ["rejection", "heat-bath"])
def test_a_pilot_can_be_interrupted(method):
    def deadline():
        raise lg.DeadlineError

    with pytest.raises(lg.DeadlineError):
        build_engine(Description(lg.Ising(TORUS, 0.12), method=method), interrupt=deadline)

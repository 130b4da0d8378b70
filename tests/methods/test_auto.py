"""Which method "auto" takes, and what it says when none will do. Every choice is a format."""

import re

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.methods import admissions, fastest_of
from support.set_cases import COAST, grid

N = 2**32
PLANE, CUBIC = grid(N, N), grid(2**21, 2**21, 2**22)
HONEYCOMB, TRIANGULAR, KING = (
    grid(N, N, neighborhood=name) for name in ("hexagonal", "triangular", "king")
)
FOUR_LEVELS = abs(np.subtract.outer(range(4), range(4))) <= 1
CHOICES = [
    (lg.Coloring(PLANE, 23), "lookahead"),
    (lg.Coloring(PLANE, 13), "adaptive"),
    *[(lg.Coloring(PLANE, q), "first-fit") for q in (12, 11, 10, 9)],
    *[(lg.Coloring(PLANE, q), "checkerboard") for q in (8, 7, 6)],
    (lg.Coloring(HONEYCOMB, 6), "first-fit"),
    (lg.Coloring(HONEYCOMB, 5), "checkerboard"),
    (lg.Coloring(CUBIC, 14), "first-fit"),
    *[(lg.Coloring(CUBIC, q), "checkerboard") for q in (13, 10)],
    *[(lg.Coloring(TRIANGULAR, q), "first-fit") for q in range(14, 19)],
    *[(lg.Coloring(KING, q), "first-fit") for q in range(21, 25)],
    (lg.Coloring(grid(32, 32), 9), "first-fit"),
    (lg.Coloring(grid(30, 33, periodic=False), 6), "checkerboard"),
    (lg.Coloring(lg.RandomRegular(2**60, 4), 13), "adaptive"),
    (lg.Coloring(lg.RandomRegular(1000, 4), 10), "first-fit"),
    (lg.Coloring(nx.cycle_graph(5), 3), "elimination"),
    (lg.Potts(PLANE, 3, 0.2), "rejection"),
    *[(lg.Potts(PLANE, 3, coupling), "race") for coupling in (-0.5, 0.3, 0.5)],
    (lg.Potts(PLANE, 3, 0.7), "random-cluster"),
    (lg.Potts(PLANE, 4, 0.7), "random-cluster"),
    (lg.Potts(PLANE, 8, 0.9), "random-cluster"),
    (lg.Potts(PLANE, 3, lg.PerAxis([0.6, -0.3])), "race"),
    (lg.SpinSystem(PLANE, [1, 1, 1], COAST), "race"),
    (lg.SpinSystem(PLANE, [1, 1, 1], COAST > 0), "race"),
    (lg.SpinSystem(PLANE, [1, 1, 1], (COAST > 0) * np.exp(0.4 * np.eye(3))), "race"),
    (lg.Ising(PLANE, 0.4), "heat-bath"),
    (lg.Ising(PLANE, 0.435), "random-cluster"),
]


@pytest.mark.parametrize(("model", "method"), CHOICES, ids=str)
def test_the_choice_answers_whatever_the_seed(model, method):
    obj = lg.RandomObject(model, 3)
    assert obj.method == lg.RandomObject(model, 2**64 - 1).method == method
    assert 0 <= obj.sample([model.graph.label_of(1)])[0] < model.q


@pytest.mark.parametrize(("q", "coupling"), [(3, -0.5), (3, 0.6), (4, 0.7), (8, 0.9)])
def test_race_reaches_many_state_models_also_with_mixed_pins(q, coupling):
    obj = lg.RandomObject(lg.Potts(PLANE, q, coupling), pins={(0, 0): 0, (0, 2): 1})
    assert obj.method == "race"
    assert obj.window((0, 0), (1, 3))[0, ::2].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("name", "q"), [("out.opsahl-powergrid", 19), ("Interoute.graphml", 8), ("mug88_1.col", 8)]
)
@pytest.mark.filterwarnings("ignore::localgibbs.GraphFileWarning")
def test_first_fit_colors_public_graphs(public_file, name, q):
    graph = lg.read_graph(public_file(name))
    ends = lg.RandomObject(lg.Coloring(graph, q), method="first-fit").sample()[graph.edge_ids()]
    assert (ends[:, 0] != ends[:, 1]).all()


@pytest.mark.parametrize(
    ("graph", "q", "least", "method"),
    [
        (PLANE, 5, 6, "checkerboard"),
        (PLANE, 2, 6, "checkerboard"),
        (TRIANGULAR, 10, 14, "first-fit"),
        (grid(N - 1, N), 7, 9, "first-fit"),
        (lg.RandomRegular(2**60, 4), 9, 13, "adaptive"),
    ],
)
def test_a_refusal_names_the_least_q(graph, q, least, method):
    with pytest.raises(lg.NotAdmittedError, match=f"q >= {least} would work, by method '{method}'"):
        lg.RandomObject(lg.Coloring(graph, q))


@pytest.mark.parametrize(
    ("model", "method", "words"),
    [
        (lg.Coloring(PLANE, 8), "first-fit", "takes q >= 9"),
        (lg.Coloring(PLANE, 4), "checkerboard", "takes q >= 6"),
        (lg.Coloring(grid(7, 8), 8), "checkerboard", "odd side 7: make it even"),
        (lg.Coloring(TRIANGULAR, 20), "checkerboard", "does not apply.*first-fit"),
        (lg.Coloring(PLANE, 8, {(0, 1): [1, 2]}), "checkerboard", r"vertex \(0, 1\) is too short"),
        (lg.Coloring(PLANE, 12, {(0, 0): [1, 2], (0, 1): [1, 2]}), "first-fit", "lists are too"),
        (lg.Coloring(lg.ImplicitGraph(lambda _: [], 256), 10**6), "first-fit", "degrees up to 255"),
        (lg.SpinSystem(PLANE, [1] * 4, FOUR_LEVELS), "race", "one vertex at a time"),
        (lg.Potts(PLANE, 3, {((0, 0), (0, 1)): 30}), "race", "too strongly coupled"),
        (lg.Potts(PLANE, 3, -3), "race", "would work"),
    ],
)
def test_a_method_by_name_says_why_it_refuses(model, method, words):
    with pytest.raises(lg.NotAdmittedError, match=words):
        lg.RandomObject(model, method=method)


@pytest.mark.parametrize("graph", [PLANE, lg.RandomRegular(2**60, 3), grid(20, 20)], ids=str)
def test_the_coupling_that_race_advises_works(graph):
    with pytest.raises(lg.NotAdmittedError) as refusal:
        lg.RandomObject(lg.Potts(graph, 3, -2.5), method="race")
    bound = float(re.search(r"<= ([\d.]+) would work", str(refusal.value))[1])
    assert bound > 0.25
    assert lg.RandomObject(lg.Potts(graph, 3, -bound), method="race").method == "race"


def test_an_impossible_model_is_called_impossible():
    with pytest.raises(lg.InvalidInputError, match="no possible state"):
        lg.RandomObject(lg.Coloring(nx.path_graph(2), 9, [[3], [3]]), method="first-fit")


def test_verdicts_give_each_least_q_and_the_fastest_method():
    verdicts = admissions(lg.Coloring(PLANE, 14))
    least = {verdict.method: verdict.least_q for verdict in verdicts}
    assert [least[name] for name in ("lookahead", "first-fit", "checkerboard")] == [23, 9, 6]
    assert fastest_of(verdicts) == "first-fit"
    assert fastest_of(admissions(lg.Coloring(PLANE, 5))) is None

"""The verdicts on both sides of each boundary of "auto", which no machine may move."""

import itertools

import networkx as nx
import pytest

import localgibbs as lg
from localgibbs.kernel import sampler, vector
from localgibbs.methods import build_engine
from localgibbs_client.description import Description

PLANE = lg.Lattice((2**32, 2**32))
RING = lg.ImplicitGraph(lambda v: [(v - 1) % 2**40, (v + 1) % 2**40], 2, num_vertices=2**40)


def boundary(name, family, one_side, other_side, **keywords):
    return pytest.param(family, (one_side, other_side), keywords, id=name)


def colors(q):
    return lg.Coloring(PLANE, q)


def potts(q, graph=PLANE):
    return lambda coupling: lg.Potts(graph, q, coupling)


BOUNDARIES = [
    boundary("23 colors", colors, (23, "lookahead"), (22, "adaptive")),
    boundary("13 colors", colors, (13, "adaptive"), (12, "first-fit")),
    boundary("9 colors", colors, (9, "first-fit"), (8, "checkerboard")),
    boundary("6 colors", colors, (6, "checkerboard"), (5, None)),
    boundary(
        "colors on a whole graph",
        lambda q: lg.Coloring(lg.RandomRegular(1000, 4), q),
        (9, "first-fit"),
        (8, None),
    ),
    boundary("adaptive by name", colors, (11, "adaptive"), (10, None), method="adaptive"),
    boundary(
        "adaptive on a clique",
        lambda q: lg.Coloring(nx.complete_graph(30), q),
        (87, "adaptive"),
        (86, None),
        method="adaptive",
    ),
    boundary(
        "weak Ising", lambda k: lg.Ising(PLANE, k), (0.074, "rejection"), (0.075, "heat-bath")
    ),
    boundary(
        "hard-core", lambda x: lg.HardCore(PLANE, x), (0.24, "rejection"), (0.26, "heat-bath")
    ),
    boundary("weak Potts", potts(3), (0.2755, "rejection"), (0.2756, "race")),
    boundary("weak repulsion", potts(3), (-0.303, "rejection"), (-0.304, "race")),
    boundary("eight states", potts(8), (0.259, "rejection"), (0.26, "race")),
    boundary("quick race", potts(3), (0.61, "race"), (0.611, "random-cluster")),
    boundary("strong repulsion", potts(3), (-0.702, "race"), (-0.703, None)),
    boundary("near critical", potts(3), (0.997, "random-cluster"), (0.998, None)),
    boundary(
        "mixed pins",
        potts(16),
        (1.32, "race"),
        (1.33, "random-cluster"),
        pins={(0, 0): 0, (5, 5): 1},
    ),
    boundary(
        "Ising on a clique",
        lambda k: lg.Ising(nx.complete_graph(40), k),
        (0.043, "heat-bath"),
        (0.044, "random-cluster"),
    ),
    boundary(
        "Potts on a clique",
        potts(20, nx.complete_graph(60)),
        (0.102, "random-cluster"),
        (0.103, None),
    ),
    boundary(
        "narrow strips",
        lambda width: lg.Potts(lg.Lattice((width, 40), periodic=False), 3, 2.0),
        (10, "elimination"),
        (11, "random-cluster"),
    ),
    boundary("implicit ring", potts(3, RING), (0.8, "rejection"), (0.9, None)),
]
# The seconds that pass between two looks at the clock, the threads, and the vector path.
MACHINES = [
    (0, 1, vector.PATHS[0]),
    (0.01, 2, vector.PATHS[len(vector.PATHS) // 2]),
    (0.02, 1, vector.PATHS[-1]),
]


@pytest.fixture(params=MACHINES, ids=str)
def threads(request, monkeypatch):
    seconds, count, path = request.param
    monkeypatch.setattr(sampler, "monotonic", itertools.count(0, seconds).__next__)
    before = vector.current_path()
    vector.use_path(path)
    yield count
    vector.use_path(before)


def choice(model, threads, **keywords):
    try:
        return build_engine(Description(model, **keywords), threads, advise=False).name
    except lg.NotAdmittedError:
        return None


@pytest.mark.parametrize(("family", "sides", "keywords"), BOUNDARIES)
def test_the_verdicts_on_both_sides(threads, family, sides, keywords):
    assert tuple((x, choice(family(x), threads, **keywords)) for x, _ in sides) == sides


def test_the_clock_sets_only_the_pace_of_reports(monkeypatch):
    reports = []
    for seconds in (0, 0.02):
        monkeypatch.setattr(sampler, "monotonic", itertools.count(0, seconds).__next__)
        reports.append([])
        lg.RandomObject(potts(3)(0.2755), progress=lambda done, _: reports[-1].append(done))
    idle, loaded = reports
    assert idle[-1] == loaded[-1]
    assert 2 * len(idle) < len(loaded)

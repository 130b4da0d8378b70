"""What "fastest" chooses. Unlike "auto", it may choose otherwise in a later release."""

import itertools
import pickle
import warnings
from types import SimpleNamespace

import networkx as nx
import pytest

import localgibbs as lg
from localgibbs import random_object
from localgibbs.methods import verdicts

PLANE = lg.Lattice((2**32, 2**32))
CRITICAL = lg.Ising(lg.Lattice((32, 32)), 0.4407)


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (CRITICAL, "random-cluster"),
        (lg.Ising(PLANE, 0.3), "heat-bath"),
        (lg.Ising(PLANE, lg.Disorder([-0.2, 0.2], seed=1)), "heat-bath"),
        (lg.Ising(nx.balanced_tree(2, 6), 0.8), "elimination"),
        (lg.Ising(nx.path_graph(3), 900.0), "elimination"),
        (lg.Potts(PLANE, 3, 0.05), "rejection"),
        (lg.Coloring(PLANE, 16), "first-fit"),
        (lg.Coloring(PLANE, 64), "lookahead"),
        (lg.FactorGraph([2], [((0,), [0.5, 0.5])]), "ancestral"),
    ],
)
def test_the_object_holds_the_real_name(model, method):
    obj = lg.RandomObject(model, 2, "fastest")
    copy, vertex = pickle.loads(pickle.dumps(obj)), model.graph.label_of(0)
    assert obj.method == obj.description.method == copy.method == method
    assert obj[vertex] == lg.RandomObject(model, 2, method)[vertex]


@pytest.mark.slow
def test_a_method_that_keeps_state_is_only_named():
    with pytest.raises(lg.NotAdmittedError, match="'fastest' takes, but try method 'adaptive'"):
        lg.RandomObject(lg.Coloring(nx.complete_graph(40), 120), method="fastest")


@pytest.mark.parametrize(
    ("method", "q", "trial_seconds", "warned"),
    [("auto", 16, 0, 1), ("auto", 16, 30, 0), ("auto", 64, 0, 0), ("adaptive", 16, 0, 0)],
)
def test_a_long_query_by_auto_warns_once(monkeypatch, method, q, trial_seconds, warned):
    for module, step in (random_object, 100), (verdicts, trial_seconds):
        clock = SimpleNamespace(monotonic=itertools.count(0, step).__next__)
        monkeypatch.setattr(module, "time", clock)
    obj = lg.RandomObject(lg.Coloring(PLANE, q), method=method)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert (obj[:8, :8] == obj[:8, :8]).all()
    said = [(each.filename, "'first-fit'" in str(each.message)) for each in caught]
    assert said == [(__file__, True)] * warned

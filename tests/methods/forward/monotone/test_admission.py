"""What the method takes, when "auto" chooses it, and what its refusals say."""

import re
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.methods import admissions
from localgibbs.methods.auto import candidates
from localgibbs.methods.forward.monotone.order import are_ordered
from localgibbs_client.description import Description
from localgibbs_client.models.heights import Parabolas
from support.reference_monotone import distances, rolling

PLANE = lg.Lattice((2**32, 2**32))
STEPS = np.exp(-0.3 * distances(8)) * (distances(8) < 2)


def refusal(model, method="monotone", pins=None, error=lg.NotAdmittedError):
    with pytest.raises(error) as raised:
        lg.RandomObject(model, 0, method, pins)
    return str(raised.value)


def is_ordered(table):
    pairs = list(combinations(range(len(table)), 2))
    return all(
        table[a, x] * table[b, y] >= table[a, y] * table[b, x] for a, b in pairs for x, y in pairs
    )


def test_the_check_and_the_entries_that_it_names_agree_with_the_definition():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(300):
        table = rng.choice([0, 1, 2], (4, 4), p=rng.dirichlet([2, 0.5, 0.2])) * 1.0
        table[1, 2] += not table.any()
        with np.errstate(divide="ignore"):
            verdicts.append(is_ordered(table))
            assert are_ordered(np.log(table)[None])[0] == verdicts[-1]
        if not verdicts[-1]:
            words = refusal(lg.SpinSystem(PLANE, [1] * 4, table))
            (a, x), (b, y), *crossed = np.array(re.findall(r"A\((\d), (\d)\)", words), int).tolist()
            assert a < b
            assert x < y
            assert crossed == [[a, y], [b, x]]
            assert table[a, x] * table[b, y] < table[a, y] * table[b, x]
    assert 50 < sum(verdicts) < 250


def test_another_order_is_named_if_one_works():
    shuffle = [3, 0, 5, 1, 7, 2, 6, 4]
    table = STEPS[shuffle][:, shuffle]
    words = refusal(lg.SpinSystem(PLANE, [1] * 8, table))
    order = list(map(int, re.search(r"in the order \[(.*)\]", words)[1].split(",")))
    assert is_ordered(table[order][:, order])
    assert "in the order" not in refusal(lg.Potts(PLANE, 3, 0.2))


def test_the_edge_whose_table_is_not_ordered_is_named():
    assert "on edge (1, 2)" in refusal(lg.Ising(nx.path_graph(4), [0.1, -0.1, 0.1]))


@pytest.mark.parametrize(
    "model",
    [
        lg.Heights(PLANE, 64, max_step=2, target=30, pull=1),
        lg.Heights(PLANE, 64, max_step=2, target=30 + lg.Landscape(8), pull=1),
        lg.SpinSystem(PLANE, 0.5 ** distances(64)[30], distances(64) < 3),
    ],
)
@pytest.mark.slow
def test_pins_that_no_slope_joins_are_named(model):
    pins = {(0, 0): 10, (3, 4): 25, (9, 9): 20}
    words = refusal(model, pins=pins, error=lg.ImpossibleError)
    assert "vertices (3, 4) and (0, 0) are fixed to 25 and 10" in words
    assert "distance 7" in words
    assert lg.RandomObject(model, 0, "monotone", pins | {(3, 4): 24})[1, 2] == 16


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "monotone"])
def test_a_rough_surface_is_refused_with_a_pull_that_works(method):
    words = refusal(lg.Heights(PLANE, 8, max_step=1, target=3), method)
    pull = float(re.search(r"pull=(\S+) at every vertex would work", words)[1])
    assert pull <= 0.1
    assert lg.RandomObject(lg.Heights(PLANE, 8, max_step=1, target=3, pull=pull))[0, 0] >= 0


@pytest.mark.slow
def test_a_hole_in_an_image_gets_a_longer_trial():
    pull = np.full((100, 100), 0.02)
    pull[36:64, 36:64] = 0
    model = lg.Heights(lg.Lattice(pull.shape), 64, 0.2, target=30, pull=pull)
    assert lg.RandomObject(model).method == "monotone"


def test_auto_takes_it_first_for_heights_and_elimination_if_it_refuses():
    assert lg.RandomObject(lg.Heights(nx.path_graph(3), 2, 0.1)).method == "monotone"
    assert lg.RandomObject(lg.Heights(nx.path_graph(3), 4, max_step=0)).method == "elimination"


@pytest.mark.slow
def test_auto_takes_it_for_other_models_only_past_the_fixed_limits_of_elimination():
    def last_tried(graph):
        description = Description(lg.SpinSystem(graph, [1] * 4, distances(4) < 2))
        return [each.name for each in candidates(description, Budget(max_table=2**10))][-2:]

    assert last_tried(PLANE) == ["elimination", "monotone"]
    assert last_tried(lg.Lattice((9, 60), periodic=False)) == ["race", "elimination"]
    assert lg.RandomObject(lg.SpinSystem(PLANE, [1] * 4, distances(4) < 2)).method == "monotone"


@pytest.mark.slow
def test_the_targets_of_a_large_image_never_become_a_row_for_each_site(monkeypatch):
    def counted(rows, index):
        logs = indexed(rows, index)
        assert logs.size <= 2**22
        return logs

    indexed = Parabolas.__getitem__
    monkeypatch.setattr(Parabolas, "__getitem__", counted)
    lattice = lg.Lattice((512, 512), periodic=False)
    model = lg.Heights(lattice, 256, 0.05, 1, 60, rolling(lattice.shape, 100), 0.002)
    obj = lg.RandomObject(model, pins={(5, 5): 0, (5, 7): 120})
    assert obj[5, 6] == 60
    assert obj.engine.parameters
    assert obj.marginal((5, 5)).probabilities[0] == 1
    assert [each.method for each in admissions(model) if each.admitted] == ["monotone"]

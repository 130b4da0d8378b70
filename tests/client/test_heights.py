"""`Heights` has the weights that it states."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg

PATH = nx.path_graph(3)


@pytest.mark.parametrize(("power", "max_step"), [(1, None), (2, 1), (1.5, 2)])
def test_weights_and_their_sum_follow_the_formula(power, max_step):
    model = lg.Heights(PATH, 4, [0.3, 0.5], power, max_step, {0: 2.5, 1: -1}, {0: 0.7, 2: 0.2})
    states = np.array(list(itertools.product(range(4), repeat=3)))
    steps = abs(np.diff(states))
    logs = -(steps**power) @ [0.3, 0.5] - (states - [2.5, -1, 0]) ** 2 @ [0.7, 0, 0.2]
    logs[steps.max(axis=1) > (max_step or 3)] = -np.inf
    assert model.log_weight(states) == pytest.approx(logs)
    assert lg.log_partition(model) == pytest.approx(math.log(np.exp(logs).sum()))


def test_a_target_may_be_missing_only_where_nothing_pulls():
    target = np.array([1, np.nan, 2])
    assert lg.Heights(PATH, 4, target=target, pull=[1, 0, 1]).log_weight([1, 3, 0]) == -4
    assert np.isnan(target[1])
    with pytest.raises(lg.InvalidInputError, match="target at vertex 1 is nan"):
        lg.Heights(PATH, 4, target=target, pull=[1, 1, 0])


@pytest.mark.parametrize(
    ("name", "value"),
    [("levels", 1025), ("smoothness", -1), ("power", 0.5), ("max_step", 1.5), ("pull", [1, -1, 1])],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises(lg.InvalidInputError, match=name):
        lg.Heights(PATH, **{"levels": 4, name: value})

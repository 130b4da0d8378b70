"""Released values. If one of these fails, the code is wrong: a new rule needs a new method name."""

import json
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest

import localgibbs as lg
from support.consistency_cases import ENDLESS, TORUS, Case
from support.set_cases import CASES

BOUNDING = json.loads(Path(__file__).with_name("golden.json").read_text(encoding="utf-8"))
HEAT_BATH = [
    (lg.Ising(TORUS, 0.4), "29c73194eb1d887a"),
    (lg.Ising(lg.Lattice((2**21,) * 3), -0.15, 0.1), "7679381d752ae311"),
    (lg.HardCore(TORUS, 2.0), "6c5ae5da13f89ec1"),
    (
        lg.SpinSystem(lg.Lattice((99, 99), False, "king"), [1, 2], [[1, 0.7], [0.9, 1]]),
        "83cb87d2292febb7",
    ),
    (lg.Ising(lg.RandomRegular(2**60, 3, seed=1), 0.2), "9a2441ee914ef3ac"),
]
RANDOM_CLUSTER = [
    (lg.Ising(TORUS, 0.4), "6f842bc1490219c4"),
    (lg.Potts(lg.Lattice((2**21,) * 3), 3, 0.3, [0, 0.1, 0]), "01dc77a214676e49"),
    (lg.Ising(lg.Lattice((64, 64)), lg.PerAxis([0.7, -0.4])), "5fa52b16f645ca7b"),
    (lg.Potts(lg.Lattice((70, 70), False, "triangular"), 5, 0.9), "91183d55de27fea8"),
    (lg.Potts(lg.RandomRegular(2**60, 3, seed=1), 4, 0.4), "8ed8d97f78855624"),
]


def digest_of_first_states(obj):
    graph = obj.model.graph
    if isinstance(graph, lg.Lattice):
        states = obj.window((0,) * graph.ndim, (round(4096 ** (1 / graph.ndim)),) * graph.ndim)
    else:
        states = obj.sample(range(4096))
    return sha256(states.astype(np.uint8)).hexdigest()[:16]


@pytest.mark.parametrize(("model", "digest"), HEAT_BATH, ids=range(len(HEAT_BATH)))
def test_heat_bath(model, digest, vector_path):
    assert digest_of_first_states(lg.RandomObject(model, 2026, "heat-bath")) == digest


@pytest.mark.parametrize(("model", "digest"), RANDOM_CLUSTER, ids=range(len(RANDOM_CLUSTER)))
def test_random_cluster(model, digest):
    obj = lg.RandomObject(model, 2026, "random-cluster", {model.graph.label_of(2): 1})
    assert digest_of_first_states(obj) == digest


@pytest.mark.parametrize("name", ENDLESS | CASES)
def test_the_other_bounding_chains(name, vector_path):
    case = Case(*(ENDLESS | CASES)[name])
    values = case.build().window(*case.box()) if name in ENDLESS else case.build().sample()
    assert sha256(values.astype("<i4").tobytes()).hexdigest()[:24] == BOUNDING[name]

"""Pins that differ."""

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.methods.forward.random_cluster import attempts
from support.exactness import Z_LIMIT, enumerate_model, worst_z

PLANE = lg.Lattice((2**32, 2**32))
GRID = lg.Lattice((3, 3), periodic=False)
CLOSE = {
    "two steps apart": (lg.Potts(GRID, 3, 1.2), {(0, 0): 0, (1, 1): 2}),
    "three states": (lg.Potts(GRID, 3, 0.9), {(0, 0): 0, (0, 2): 1, (2, 1): 2}),
    "side by side": (lg.Potts(GRID, 3, 1.0), {(0, 0): 1, (0, 1): 2, (2, 2): 1}),
    "two spins": (lg.Ising(GRID, 0.6), {(0, 0): 0, (0, 2): 1}),
}


def score(obj, pins):
    model = obj.model
    return worst_z(obj.draw(model.graph.vertices, 20_000), enumerate_model(model, pins))


@pytest.mark.slow
@pytest.mark.parametrize("name", CLOSE)
def test_draws_match_enumeration(random_cluster, name):
    model, pins = CLOSE[name]
    assert score(random_cluster(model, 1, pins=pins), pins) < Z_LIMIT


@pytest.mark.slow
def test_keeping_every_attempt_is_caught(random_cluster, monkeypatch):
    model, pins = CLOSE["two steps apart"]
    monkeypatch.setattr(attempts.Attempts, "accepted", lambda self, keys, budget: keys)
    assert score(random_cluster(model, 1, pins=pins), pins) > Z_LIMIT


@pytest.mark.slow
def test_a_part_of_the_plane_decides_attempts_as_the_whole_would(random_cluster):
    """On a path the chances are known, and its regions have a rim."""
    obj = random_cluster(lg.Potts(lg.Lattice(2**40), 3, 1.5), 1, pins={(0,): 0, (3,): 2})
    short = lg.Potts(lg.Lattice(6, periodic=False), 3, 1.5)
    draws = obj.draw([(x,) for x in range(-1, 5)], 10_000)
    assert worst_z(draws, enumerate_model(short, {(1,): 0, (4,): 2})) < Z_LIMIT


def test_auto_takes_pins_that_are_far_apart():
    pins = {(0, 0): 0, (10**9, 0): 2}
    obj = lg.RandomObject(lg.Potts(PLANE, 3, 0.8), 3, pins=pins)
    assert obj.method == "random-cluster"
    for (x, y), state in pins.items():
        around = obj.draw([(x, y), (x + 1, y)], 300)
        assert (around[:, 0] == state).all()
        assert np.bincount(around[:, 1]).argmax() == state


def test_an_object_is_the_same_whatever_is_asked_first(random_cluster):
    model, pins = lg.Potts(PLANE, 3, 0.8), {(0, 0): 0, (1, 1): 2}
    for seed in range(6):
        window = random_cluster(model, seed, pins=pins).window((-2, -2), (5, 5))
        other = random_cluster(model, seed, pins=pins)
        assert [other[x, 0] for x in range(2, -3, -1)] == window[::-1, 2].tolist()


def test_evidence_of_two_states(random_cluster):
    chain = random_cluster(lg.Potts(lg.Lattice(2**40), 3, 1.5))
    given = {(0,): 0, (4,): 2}
    exact = chain.marginal((2,), given, delta=0).probabilities
    assert chain.frequencies((2,), (1,), 4000, given=given)[0] == pytest.approx(exact, abs=0.03)


def test_many_close_pins_are_refused(random_cluster):
    pins = {(x, y): (x + y) // 2 % 3 for x in range(0, 20, 2) for y in range(0, 20, 2)}
    with pytest.raises(lg.NotAdmittedError, match="move the pins apart"):
        random_cluster(lg.Potts(PLANE, 3, 0.8), pins=pins)


def test_sources_are_refused(random_cluster):
    diluted = lg.Potts(PLANE, 3, lg.Disorder([0, 0.5], seed=1))
    with pytest.raises(lg.NotAdmittedError, match="without sources"):
        random_cluster(diluted, pins={(0, 0): 0, (9, 9): 1})


def test_golden_values(random_cluster):
    model, pins = lg.Potts(PLANE, 3, 0.8), {(0, 0): 0, (1, 1): 2}
    rows = [random_cluster(model, s, pins=pins).sample([(0, 1), (1, 0), (7, 7)]) for s in range(12)]
    assert " ".join("".join(map(str, row)) for row in rows) == (
        "222 001 002 020 021 120 020 021 221 121 101 020"
    )

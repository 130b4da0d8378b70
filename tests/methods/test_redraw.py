"""A box drawn anew follows the model, given all that is around it."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import chisquare

import localgibbs as lg
from localgibbs.methods.redrawing import _cut, _Part

PLANE = lg.Lattice((2**32, 2**32))
RNG = np.random.default_rng(0)
TERRAIN = lg.Heights(PLANE, 8, 0.7, max_step=1, target=3.5 + 4 * lg.Landscape(64), pull=1.5)
LATTICES = [
    lg.Lattice((8, 10)),
    lg.Lattice((7, 3), periodic=(True, False), neighborhood="triangular"),
    lg.Lattice((8, 10), neighborhood="hexagonal"),
    lg.Lattice((7, 2), neighborhood="king"),
    lg.Lattice((9, 9), neighborhood=lg.disk(2)),
    lg.Lattice((6, 5), neighborhood="kagome"),
]


def models_on(lattice):
    edges, tables = lattice.edges, RNG.uniform(0.5, 2, (len(lattice.directions), 3, 3))
    yield lg.SpinSystem(lattice, [1, 2, 3], tables[0])
    yield lg.SpinSystem(lattice, RNG.uniform(1, 2, (*lattice.shape, 3)), lg.PerAxis(tables))
    yield lg.SpinSystem(lattice, [1, 1, 1], {e: RNG.uniform(1, 2, (3, 3)) for e in edges[::2]})
    yield lg.SpinSystem(lattice, [1, 1, 1], lg.Disorder.uniform(0, 1).map([0, 1], tables[:2]))
    yield lg.Ising(lattice, lg.Disorder.normal(0, 1), lg.Disorder.normal(0, 1))
    yield lg.Heights(lattice, 4, 0.3, 2, target=2 + lg.Landscape(4), pull=0.5)


@pytest.mark.parametrize("lattice", LATTICES, ids=repr)
def test_the_part_that_is_cut_out_weighs_the_box_as_the_whole_does(lattice):
    box = lattice.box((-1, 1), (2, 1))
    part = _Part(lattice, lattice.widened(box, lattice.reach, 1 + bool(lattice.even_only)))
    for model in models_on(lattice):
        states = np.tile(RNG.integers(model.q, size=lattice.num_vertices), (12, 1))
        states[:, lattice.box_ids(box)] = RNG.integers(model.q, size=(12, box.size))
        gaps = model.log_weight(states) - _cut(model, part).log_weight(states[:, part.whole_ids])
        assert np.ptp(gaps) < 1e-9


@pytest.mark.slow
def test_the_box_has_its_conditional_distribution():
    model = lg.Heights(lg.Lattice((6, 7)), 3, 0.3, target=1 + lg.Landscape(4), pull=0.2)
    obj = lg.RandomObject(model, 5, pins={(0, 0): 2})
    choices = list(product(range(3), repeat=2))
    states = np.tile(obj[:, :], (9, 1, 1))
    states[:, -1, -1], states[:, -1, 0], states[:, 0, -1] = 0, *np.transpose(choices)
    weights, counts = np.exp(model.log_weight(states)), np.zeros(9)
    for seed in range(600):
        (new, right), (below, own) = obj.redraw((-1, -1), (2, 2), {(5, 6): 0}, seed).tolist()
        assert (new, own) == (0, 2)
        counts[choices.index((right, below))] += 1
    assert chisquare(counts, 600 * weights / weights.sum()).pvalue > 1e-3


def test_an_edit_fits_the_world_and_leaves_it_alone():
    world = lg.RandomObject(TERRAIN, seed=1)
    before = world[-13:13, -13:13]
    edited = before.copy()
    edited[1:-1, 1:-1] = world.redraw((-12, -12), (24, 24), {(0, 0): 7})
    assert edited[13, 13] == 7 != before[13, 13]
    assert max(abs(np.diff(edited, axis=axis)).max() for axis in (0, 1)) == 1
    assert_array_equal(world[-13:13, -13:13], before)
    pins = np.full((24, 24), -1)
    pins[12, 12] = 7
    assert_array_equal(world.redraw((-12, -12), (24, 24), pins), edited[1:-1, 1:-1])


@pytest.mark.parametrize("seed", [0, 3])
def test_the_draws_are_apart_from_the_objects_and_from_those_of_another_place(seed):
    coins = lg.RandomObject(lg.Ising(lg.Lattice((40, 40)), 0.0), seed)
    pairs = [
        (coins[:, :], coins.redraw((0, 0), (40, 40), seed=seed)),
        (coins.redraw((1, 1), (30, 30), seed=seed), coins.redraw((2, 2), (30, 30), seed=seed)),
    ]
    assert all(0.44 < (a == b).mean() < 0.56 for a, b in pairs)


@pytest.mark.parametrize("q", [6, 13, 32])
def test_a_coloring_stays_proper_and_within_its_lists(q):
    obj = lg.RandomObject(lg.Coloring(PLANE, q, {(2, 2): range(1, q)} if q > 13 else None))
    states = obj[-1:6, -1:6]
    for seed in range(3):
        states[1:-1, 1:-1] = obj.redraw((0, 0), (5, 5), {(1, 1): 0}, seed)
        assert all(np.diff(states, axis=axis).all() for axis in (0, 1))
    if q > 13:
        with pytest.raises(lg.ImpossibleError, match=r"\(2, 2\).*list lacks"):
            obj.redraw((0, 0), (5, 5), {(2, 2): 0})


@pytest.mark.slow
def test_another_method_steps_in_or_the_box_is_refused():
    potts = lg.RandomObject(lg.Potts(PLANE, 3, 0.97), method="random-cluster")
    assert potts.redraw((0, 0), (6, 30)).shape == (6, 30)
    with pytest.raises(lg.NotAdmittedError, match="narrower box"):
        potts.redraw((0, 0), (60, 60))


def test_bad_pins_and_boxes_are_named():
    world = lg.RandomObject(TERRAIN, pins={(101, 101): 3})
    with pytest.raises(lg.ImpossibleError, match=r"\(100, 100\).*no slope"):
        world.redraw((100, 100), (3, 3), {(100, 100): 7})
    with pytest.raises(lg.ImpossibleError, match="both 3 and 4"):
        world.redraw((100, 100), (3, 3), {(101, 101): 4})
    with pytest.raises(lg.InvalidInputError, match=r"\(0, 0\) lies outside"):
        world.redraw((100, 100), (3, 3), {(0, 0): 4})
    with pytest.raises(lg.InvalidInputError, match="overlap itself"):
        lg.RandomObject(lg.Ising(lg.Lattice((4, 4)), 0.1)).redraw((0, 0), (5, 1))

"""The method gives the bits of its plain forward chain, and its two chains hold that one."""

from hashlib import sha256

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.methods.forward.boxes import suits_boxes
from support.reference_forward import run_forward
from support.reference_monotone import CASES, MonotoneUpdate, rolling

SEED = 2**63 + 5
KEY = np.array([SEED], np.uint64)
PLANE = lg.Lattice((2**32, 2**32))
HILLS = lg.Landscape(size=32, octaves=2, seed=3)
each_case = pytest.mark.parametrize(("model", "pins"), CASES.values(), ids=CASES)


def ranges(obj, rounds, vectorized):
    """Each vertex's least and greatest state, after a run of the whole graph."""
    evaluator, graph = obj.engine.evaluator, obj.model.graph
    ids = np.arange(graph.num_vertices, dtype=np.uint64)
    out = np.full((1, len(ids)), -1, np.int32)
    if vectorized and suits_boxes(graph):
        region, box = evaluator.grid(), np.array([[0] * graph.ndim, graph.shape], np.uint64)
        region.window(box, 1, rounds, SEED, out[0], Budget())
    else:
        region = evaluator.patch(vectorized)
        region.attempt(ids, rounds, KEY, ids, out, Budget())
    held = (region.possible(vertex, obj.model.q) for vertex in ids.tolist())
    return np.array([(states[0], states[-1]) for states in held]).T


def chain(obj, pins, start, rounds):
    graph = obj.model.graph
    by_id = {graph.id_of(vertex): state for vertex, state in pins.items()}
    return run_forward(graph, MonotoneUpdate(obj.model, SEED), start, rounds, by_id)


@each_case
def test_values_are_those_of_the_forward_chain(model, pins):
    obj, rounds = lg.RandomObject(model, SEED, "monotone", pins), 2
    while np.ptp(ranges(obj, rounds, True), axis=0).any():
        rounds += rounds // 2
    start = obj.draw(model.graph.vertices, 1)[0]
    assert chain(obj, pins, start, rounds) == obj.sample().ravel().tolist()


@pytest.mark.slow
@each_case
def test_the_two_chains_hold_any_other_after_every_round(model, pins):
    obj = lg.RandomObject(model, SEED, "monotone", pins)
    # Far from the pins' slopes, the extremes are the hardest starts.
    starts = [*obj.draw(model.graph.vertices, 1)]
    starts += [np.full_like(starts[0], state) for state in (0, model.q - 1) if not pins]
    for rounds in range(1, 7):
        low, high = ranges(obj, rounds, False)
        for start in starts:
            truth = chain(obj, pins, start, rounds)
            assert ((low <= truth) & (truth <= high)).all()


@each_case
def test_vector_code_gives_the_ranges_of_the_plain_rule(model, pins, vector_path):
    obj = lg.RandomObject(model, SEED, "monotone", pins)
    for rounds in (1, 3, 8):
        assert (ranges(obj, rounds, True) == ranges(obj, rounds, False)).all()


@pytest.mark.slow
@pytest.mark.parametrize(("levels", "max_step", "pull"), [(8, 1, 0.5), (100, None, 0.02)])
def test_vector_code_leaves_close_calls_to_the_plain_rule(levels, max_step, pull, vector_path):
    """Single precision alone would get some of this many updates wrong."""
    shape = (200, 200) if max_step else (60, 60)
    model = lg.Heights(lg.Lattice(shape), levels, 0.1, 1, max_step, rolling(shape, levels), pull)
    evaluator = lg.RandomObject(model).engine.evaluator
    box, outs = np.array([(0, 0), shape], np.uint64), np.empty((2, shape[0] ** 2), np.int32)
    for vectorized, out in enumerate(outs):
        evaluator.grid(vectorized).window(box, 1, 12, SEED, out, Budget())
    assert (outs[0] == outs[1]).all()
    assert (outs >= 0).mean() > 0.3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["target", "pull", "smoothness"])
def test_a_source_gives_the_values_of_its_array(name):
    lattice = lg.Lattice((40, 70))
    given = {"target": {(3, 3): 6, (9, 9): 2}, "pull": 0.6, "smoothness": 0.2}
    source = {"target": 3.5 + 4 * HILLS, "pull": 1.5 + HILLS, "smoothness": 0.2 + 0.1 * HILLS}[name]
    array = source.window(lattice, (0, 0), lattice.shape, edges=name == "smoothness")
    lazy, listed = (
        lg.RandomObject(lg.Heights(lattice, 8, max_step=1, **given | {name: each}), 1)
        for each in (source, array)
    )
    assert lazy.method == listed.method == "monotone"
    assert (lazy.window((-5, 60), (20, 20)) == listed.window((-5, 60), (20, 20))).all()


GOLDEN = {
    "3931d46eff9708fb": lg.Heights(PLANE, 8, 0.7, max_step=1, target=3.5 + 4 * HILLS, pull=1.5),
    "f2601a20a7a52069": lg.Heights(PLANE, 256, 0.05, target=128 + 128 * HILLS, pull=0.002),
    "259ccc91a45e24a5": lg.Heights(lg.Lattice((2**21,) * 3), 12, 0.05, 1.7, target=4.2, pull=0.5),
    "a392b568892a66b7": CASES["directed tables"][0],
}


@pytest.mark.parametrize("digest", GOLDEN)
def test_released_values(digest, vector_path):
    """If this fails, the code is wrong: a new rule needs a new method name."""
    model = GOLDEN[digest]
    shape = (24, 24) if model.graph.ndim == 2 else (6, 6, 6)
    states = lg.RandomObject(model, 2026, "monotone").window((0,) * len(shape), shape)
    assert sha256(states.astype("<i4")).hexdigest()[:16] == digest

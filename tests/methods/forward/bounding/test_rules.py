"""Each rule gives the bits of its plain forward chain, and its bound holds that chain."""

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.kernel import vector
from localgibbs.methods.forward.boxes import suits_boxes
from support.reference_sets import CHAINS
from support.set_cases import CASES

SEED = 2**63 + 5
KEY = np.array([SEED], np.uint64)
each_case = pytest.mark.parametrize(("model", "method", "pins"), CASES.values(), ids=CASES)


def parts(model, method, pins):
    """The object, its plain chain, all ids, and some possible states to start from."""
    obj = lg.RandomObject(model, SEED, method, pins)
    chain = CHAINS[method](model, SEED, {model.graph.id_of(v): s for v, s in pins.items()})
    ids = np.arange(model.graph.num_vertices, dtype=np.uint64)
    return obj, chain, ids, obj.engine.draw(ids, 2, Budget())


def regions(obj, ids, rounds):
    """Every kind of region, after it has run the whole graph."""
    evaluator, graph = obj.engine.evaluator, obj.model.graph
    before = vector.current_path()
    try:
        for path in [None, *vector.PATHS]:
            vector.use_path(path or before)
            patch = evaluator.patch(vectorized=bool(path))
            patch.attempt(ids, rounds, KEY, ids, np.full((1, len(ids)), -1, np.int32), Budget())
            yield patch
            if suits_boxes(graph):
                sides = [side for side in graph.shape if side > 1]
                box = np.array([[0] * len(sides), sides], np.uint64)
                grid = evaluator.grid(vectorized=bool(path))
                grid.window(box, 1, rounds, SEED, np.empty(len(ids), np.int32), Budget())
                yield grid
    finally:
        vector.use_path(before)


def sets_of(region, ids, q):
    return [region.possible(vertex, min(q, 64)) for vertex in ids.tolist()]


@each_case
def test_values_are_those_of_the_forward_chain_from_any_start(model, method, pins):
    obj, chain, ids, starts = parts(model, method, pins)
    values = obj.engine.sample(ids, Budget()).tolist()
    rounds = 2
    while max(map(len, sets_of(next(regions(obj, ids, rounds)), ids, model.q))) > 1:
        rounds += rounds // 2
    assert chain.run(starts[0], rounds) == values
    assert chain.run(starts[1], rounds + 3) == values
    assert [obj.engine.sample(ids[i : i + 1], Budget())[0] for i in range(len(ids))] == values
    if obj.engine.evaluator.traces:
        out = np.full((1, len(ids)), -1, np.int32)
        obj.engine.evaluator.tracer(2**14).attempt(KEY, ids, out, Budget())
        assert out[0].tolist() == values


@pytest.mark.slow
@each_case
def test_the_bound_holds_the_chain_after_every_round(model, method, pins):
    obj, chain, ids, starts = parts(model, method, pins)
    for rounds in (1, 2, 3, 5):
        truths = [chain.run(start, rounds) for start in starts]
        plain, *others = [sets_of(each, ids, model.q) for each in regions(obj, ids, rounds)]
        for truth in truths:
            assert all(
                state in held or state >= 64 for state, held in zip(truth, plain, strict=True)
            )
        for sets in others:
            assert all(set(held) <= set(more) for held, more in zip(plain, sets, strict=True))
            # Vector code is looser only where 16 bits cannot call a race.
            assert sum(map(len, sets)) <= sum(map(len, plain)) + 2 * (method != "first-fit")

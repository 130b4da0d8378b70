"""Cutting a long query into pieces changes no value."""

import itertools

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.cli import asking
from localgibbs_client.results import Promise

PLANE = lg.Lattice((2**32, 2**32))
ON_PLANE = "--lattice 2^32x2^32"


@pytest.mark.parametrize("shape", [(9, 7, 2), (1, 1, 40), (1, 30, 3)])
def test_pieces_keep_the_order_that_a_stateful_method_depends_on(monkeypatch, shape):
    monkeypatch.setattr(asking, "FIRST_VALUES", 3)
    lattice = lg.Lattice((50, 50, 50))
    split, whole, listed, reversed_ = (lg.RandomObject(lg.Coloring(lattice, 19)) for _ in "abcd")
    expected = whole.window((-3, 45, 0), shape)
    points = np.array(list(itertools.product(*map(range, shape)))) + np.array([-3, 45, 0])
    assert np.array_equal(asking.Asker(split).window(lattice, (-3, 45, 0), shape), expected)
    assert np.array_equal(asking.Asker(listed).sample(points), expected.ravel())
    assert not np.array_equal(reversed_.sample(points[::-1])[::-1], expected.ravel())


def test_served_regions_end_on_tile_edges(client, monkeypatch):
    monkeypatch.setattr(asking, "_SERVED_REGION_VALUES", 1)
    monkeypatch.setattr(asking, "_SERVED_TILE_SIDE", 8)
    monkeypatch.setattr(asking, "MOST_VALUES", 1)
    obj = client.create("magnet", lg.Ising(lg.Lattice((64, 64)), 0.1), method="heat-bath")
    window, starts = obj.window, []
    monkeypatch.setattr(obj, "window", lambda at, shape: starts.append(at[0]) or window(at, shape))
    states = asking.Asker(obj).window(obj.implicit_graph, (-5, 0), (16, 3))
    assert np.array_equal(states, window((-5, 0), (16, 3)))
    assert starts == [59, 0, 8]


def test_marginals_are_split_only_if_one_call_cannot_hold_them():
    model, sites = lg.Coloring(PLANE, 40), [(9 * x, 0) for x in range(12)]
    roomy = lg.RandomObject(model)
    expected = asking.Asker(roomy).marginals(sites, 40, {(1, 0): 0}, Promise(0.2, 0.2))
    tight = lg.RandomObject(model)

    def capped(vertices, *arguments):
        if len(vertices) > 8:
            raise lg.WorkLimitError("too many")
        return roomy.marginals(vertices, *arguments)

    tight.marginals = capped
    found = asking.Asker(tight).marginals(sites, 40, {(1, 0): 0}, Promise(0.2, 0.2))
    assert np.allclose(*([m.probabilities for m in each] for each in (found, expected)), rtol=0.5)
    with pytest.raises(lg.WorkLimitError):
        asking.Asker(tight, whole=True).marginals(sites, 40, {}, Promise(0.2, 0.2))


def test_the_work_cap_holds_for_the_whole_command(shell, monkeypatch):
    monkeypatch.setattr(asking, "FIRST_VALUES", 1)
    obj = lg.RandomObject(lg.Coloring(PLANE, 16))
    obj.window((0, 0), (64, 8))
    line = f"window {ON_PLANE} -q 16 --shape 64x8 --max-work"
    assert "raise --max-work" in shell.refusal(line, obj.last_work.calls * 3 // 4)
    assert shell.run(line, obj.last_work.calls).status == 0

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.methods import METHODS, windows

PLANE = lg.Lattice((2**32, 2**32))
MODELS = {
    "lookahead": lg.Coloring(PLANE, 30),
    "first-fit": lg.Coloring(PLANE, 12),
    "checkerboard": lg.Coloring(PLANE, 8),
    "rejection": lg.Ising(PLANE, 0.05),
    "heat-bath": lg.Ising(PLANE, 0.2, lg.Disorder.normal()),
    "race": lg.Potts(PLANE, 3, 0.3),
    "random-cluster": lg.Potts(PLANE, 3, 0.5),
    "elimination": lg.Ising(lg.Lattice((3, 50)), 0.5),
}


@pytest.mark.parametrize("shape", [(3, 5), (48, 50)])
@pytest.mark.parametrize("given", [None, {(0, 1): 1}])
@pytest.mark.parametrize("method", MODELS)
def test_the_windows_are_the_rows_of_draw(monkeypatch, method, given, shape):
    monkeypatch.setattr(windows, "_BATCH_VALUES", 5000)
    monkeypatch.setattr(windows, "_SOURCED_SITES", 8 if shape == (3, 5) else 2400)
    obj, pinned = (lg.RandomObject(MODELS[method], 4, method, pins) for pins in (None, given))
    sites = np.indices(shape).reshape(2, -1).T - 1
    rows = pinned.draw(sites, 3, start=7).reshape(3, *shape)
    assert np.array_equal(obj.draw_window((-1, -1), shape, 3, 7, given), rows)
    shares = (rows[..., None] == np.arange(obj.model.q)).mean(axis=0)
    assert np.array_equal(obj.frequencies((-1, -1), shape, 3, 7, given), shares)


def test_empty_and_bad_requests():
    obj = lg.RandomObject(lg.HardCore(PLANE, 0.5))
    assert obj.draw_window((0, 0), (0, 4), 2).shape == (2, 0, 4)
    assert obj.draw_window((0, 0), (3, 4), 0).shape == (0, 3, 4)
    assert obj.frequencies((0, 0), (0, 4), 2).shape == (0, 4, 2)
    with pytest.raises(lg.InvalidInputError, match="count is 0"):
        obj.frequencies((0, 0), (3, 4), 0)
    with pytest.raises(lg.LimitError, match="ask in pieces"):
        obj.draw_window((0, 0), (2**10, 2**10), 2**12)
    with pytest.raises(lg.ImpossibleError):
        obj.frequencies((0, 0), (3, 4), 5, given={(0, 0): 1, (0, 1): 1})
    assert METHODS["adaptive"].stateful
    with pytest.raises(lg.InvalidInputError, match="keeps state"):
        lg.RandomObject(lg.Coloring(PLANE, 16)).draw_window((0, 0), (3, 4), 2)

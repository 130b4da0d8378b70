import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from localgibbs.pieces import in_growing_bands, in_rows, in_tiles

quick = settings(derandomize=True, deadline=None, max_examples=100, database=None)


@quick
@given(st.lists(st.integers(0, 7), min_size=1, max_size=3), st.integers(1, 60))
def test_rows_are_small_and_keep_the_order(shape, most):
    box = np.arange(math.prod(shape)).reshape(shape)
    parts = [box[piece.slices].ravel() for piece in in_rows(shape, most)]
    assert max(map(len, parts)) <= most
    assert np.concatenate(parts).tolist() == box.ravel().tolist()


@quick
@given(
    st.lists(
        st.tuples(st.integers(1, 12), st.integers(1, 5), st.integers(0, 99)), min_size=1, max_size=3
    ),
    st.integers(1, 90),
)
def test_tiles_cover_once_and_are_never_split(axes, most):
    shape, tile, origin = zip(*axes, strict=True)
    covered = np.zeros(shape, dtype=int)
    for piece in in_tiles(shape, most, tile, origin):
        covered[piece.slices] += 1
        assert 0 < math.prod(piece.shape) <= max(most, math.prod(tile))
        for at, unit, start in zip(piece.offset, tile, origin, strict=True):
            assert at == 0 or (start + at) % unit == 0
    assert (covered == 1).all()


@quick
@given(st.lists(st.integers(0, 9), min_size=1, max_size=3), st.integers(1, 20), st.integers(1, 4))
def test_growing_bands_keep_the_order_and_end_with_tiles(shape, first, unit):
    box = np.arange(math.prod(shape)).reshape(shape)
    bands = list(in_growing_bands(shape, first, 40, [unit] * len(shape), [3] * len(shape)))
    assert np.concatenate([box[band.slices].ravel() for band in bands]).tolist() == list(box.flat)
    assert all((3 + max(band.offset)) % unit == 0 for band in bands[1:])

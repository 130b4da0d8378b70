"""Sources give the numbers of docs/formats/sources.md, in numpy and in compiled code alike."""

import math
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from scipy import stats

import localgibbs as lg
from localgibbs.kernel import sources as compiled
from localgibbs_client.portable_math import log_nonnegative
from localgibbs_client.sources import draws
from support import reference_draws as reference

PLANE = lg.Lattice((2**32, 2**32))
ODD = lg.Lattice((10**9 + 7, 1001), (True, False), "king")


def test_the_compiled_functions_have_the_bits_of_numpy(vector_path):
    rng = np.random.default_rng(0)
    ids, key = rng.integers(2**64, size=700, dtype=np.uint64), 2**64 - 5
    assert np.array_equal(compiled.words(key, ids, 9, 3), draws.words(key, ids, 9, 3))
    for name, edges in product(("fractions", "normals"), (False, True)):
        twins = (getattr(module, name)(key, ids, 9, edges, 3) for module in (compiled, draws))
        assert np.array_equal(*twins)
    numbers = np.append([0, 5e-324, 1e-310, 0.75, 1, 1.5, 1e308], np.exp(rng.normal(size=999) * 99))
    assert np.array_equal(compiled.logarithms(numbers), log_nonnegative(numbers))


def philox(key, site, word, number):
    return reference.philox(key, (site % 2**32, site >> 32, word, number))


def pair(seed, site, stream, number, edges, attempt=0):
    words = philox(seed, site, 2**32 - stream, number // 2 * 2 + edges + attempt * 2**24)
    return words[2 * (number % 2) :][:2]


def fraction(*place):
    a, b = pair(*place)
    return (b * 2**20 + a // 2**12) / 2**52


def normal(*place):
    for attempt in range(99):
        x, y = ((word + 0.5) / 2**31 - 1 for word in pair(*place, attempt))
        if (s := x * x + y * y) < 1:
            return x * math.sqrt(-2 * float(log_nonnegative(np.array(s))) / s)
    raise AssertionError


@pytest.mark.parametrize("edges", [False, True])
def test_disorder_follows_its_page(edges):
    def window(source):
        return source.window(ODD, (-2, 5), (4, 3), edges).reshape(-1, 12, *source.bounds[0].shape)

    choices, uniform, normals = map(
        window,
        [
            lg.Disorder([4, 5, 6], [0.25, 0.25, 0.5], seed=7),
            lg.Disorder.uniform(1, 4, seed=7),
            lg.Disorder.normal([0, 1, 2], 3, seed=7),
        ],
    )
    ids = ODD.box_ids(ODD.box((-2, 5), (4, 3))).tolist()
    for d, (at, site) in product(range(4 if edges else 1), enumerate(ids)):
        drawn = fraction(7, site, 2, d, edges)
        assert choices[d, at] == 4 + (drawn >= 0.25) + (drawn >= 0.5)
        assert uniform[d, at] == 1 + 3 * fraction(7, site, 3, d, edges)
        assert list(normals[d, at]) == [
            j + 3 * normal(7, site, 4, 3 * d + j, edges) for j in range(3)
        ]


def height(lattice, site, size, octaves, seed):
    def blend(octave, cells, nodes):
        """The height and the slopes along the first axes, with those at these nodes."""
        axis = len(nodes)
        if axis == len(cells):
            node = 0
            for number in nodes:
                node = (node * 0x9E3779B97F4A7C15 + number) % 2**64
            words = philox(seed, node, 2**32 - 5, octave)[:axis]
            return [0.0, *(((word + 0.5) / 2**31 - 1) * 2.0**-octave for word in words)]
        node, t, period = cells[axis]
        near, far = (blend(octave, cells, [*nodes, (node + end) % period]) for end in (0, 1))
        near[0], far[0] = near[0] + near.pop() * t, far[0] + far.pop() * (t - 1)
        w = t * t * t * (t * (t * 6 - 15) + 10)
        return [a + w * (b - a) for a, b in zip(near, far, strict=True)]

    total = 0.0
    for o in range(octaves):
        cells = []
        for i, (x, side, wraps) in enumerate(
            zip(site, lattice.shape, lattice.periodic, strict=True)
        ):
            c, s = (2**o * max(1, (2 * side + size) // (2 * size)), side) if wraps else (2**o, size)
            shift = philox(seed, o, 2**32 - 5, 16)[i] * size // 2**32
            node, rest = divmod((2 * (x + shift) + 1) * c, 2 * s)
            cells.append((node, float(rest) / float(2 * s), c if wraps else 2**64))
        total += blend(o, cells, [])[0]
    variance = lattice.ndim * (535 / 9009) / 3 * sum(4.0**-o for o in range(octaves))
    for _ in range(lattice.ndim - 1):
        variance *= 181 / 231
    return min(max(total * (0.35 / math.sqrt(variance)), -1), 1)


@pytest.mark.parametrize("lattice", [lg.Lattice(2**64), ODD, lg.Lattice((50, 9, 2**40))], ids=repr)
def test_a_landscape_follows_its_page(lattice):
    box = lattice.box((-2, 1, -1)[: lattice.ndim], (5, 3, 2)[: lattice.ndim])
    sites = map(lattice.label_of, lattice.box_ids(box).tolist())
    found = lg.Landscape(7, 3, seed=2).window(lattice, *box)
    assert found.ravel().tolist() == [height(lattice, site, 7, 3, 2) for site in sites]


GOLDEN = """
import hashlib, sys, localgibbs_client as lg
sources = [lg.Disorder([-1, 1], seed=1), lg.Disorder.normal(0, 2, 2), lg.Disorder.uniform(seed=3)]
sources += [lg.Landscape(100, 4, 4), lg.Landscape(9).map([-1, 0.1, 1], [[0, 1], [2, 0], [3, 3]])]
for source in sources:
    plane = lg.Lattice((2**32, 2**32))
    windows = (source.window(plane, (-20, -30), (50, 60), edges) for edges in (False, True))
    print(hashlib.sha256(b"".join(w.astype("<f8").tobytes() for w in windows)).hexdigest()[:16])
assert "localgibbs" not in sys.modules
"""


def test_golden_values_from_the_client_alone():
    """They are a format: a failure here means that stored objects would change."""
    printed = subprocess.run([sys.executable, "-c", GOLDEN], capture_output=True, check=True)
    assert printed.stdout.decode().split() == [
        "4fd73d932bed1cc7",
        "d154c0b4d02eecc0",
        "435ba871784067ce",
        "db5ff23d44dce64d",
        "29f390f77969069f",
    ]


def test_the_draws_have_their_distributions_and_are_independent():
    shape = (200, 200)
    sources = lg.Disorder.normal(1, 2), lg.Disorder.uniform(-1, 3), lg.Disorder([0, 1], [0.7, 0.3])
    sites = [source.window(PLANE, (0, 0), shape).ravel() for source in sources]
    assert stats.kstest(sites[0], stats.norm(1, 2).cdf).pvalue > 0.001
    assert stats.kstest(sites[0], stats.norm(1, 2.1).cdf).pvalue < 0.001
    assert stats.kstest(sites[1], stats.uniform(-1, 4).cdf).pvalue > 0.001
    assert stats.binomtest(int(sites[2].sum()), 200**2, 0.3).pvalue > 0.001
    edges = [source.window(PLANE, (0, 0), shape, True).reshape(2, -1) for source in sources]
    assert abs(np.corrcoef(np.vstack([*sites, *edges])) - np.eye(9)).max() < 0.02


@pytest.mark.parametrize("shape", [(2**64,), (2**32, 2**32), (999, 1000, 2**40), (2**16,) * 4])
@pytest.mark.parametrize("octaves", [1, 3])
def test_a_landscape_is_smooth_across_seams_with_a_deviation_near_a_third(shape, octaves):
    lattice, side = lg.Lattice(shape), round(200_000 ** (1 / len(shape)))
    wide = lg.Landscape(4, octaves).window(lattice, [s // 2 for s in shape], (side,) * len(shape))
    assert 0.32 < wide.std() < 0.37
    assert abs(wide).max() <= 1
    seam = lg.Landscape(300, octaves).window(lattice, (-3,) * len(shape), (6,) * len(shape))
    for axis in range(len(shape)):
        assert 0 < abs(np.diff(seam, axis=axis)).max() < 0.03


def test_sources_combine_site_by_site_within_their_bounds():
    line = lg.Lattice(6)
    ramp = lg.Lazy(np.arange(6), bounds=(0, 5))
    cases = [
        (np.float64(2) * ramp - 1, [-1, 1, 3, 5, 7, 9]),
        (1 - ramp / 2 + -ramp, [1, -0.5, -2, -3.5, -5, -6.5]),
        (ramp.map([1, 3, 4], [10, 20, 0]), [10, 10, 15, 20, 0, 0]),
        (ramp.map([1, 3], [0, -np.inf]), [0, 0, *[-np.inf] * 4]),
        (lg.Lazy([7, 8], (7, 8)).enlarged(4), [7, 7, 7, 7, 8, 8]),
        (lg.Overlay(ramp * ramp, {-1: -3, 0: 2}), [2, 1, 4, 9, 16, -3]),
        (ramp * [1, -1], [[x, -x] for x in range(6)]),
    ]
    for source, expected in cases:
        found, (low, high) = source.window(line, (0,), (6,)), source.bounds
        assert found.tolist() == expected
        assert ((low <= found) & (found <= high)).all()
        assert np.isfinite(high).all()
        assert source.window(line, (5,), (8,)).tolist() == (expected * 3)[5:13]


def test_an_overlay_turns_a_table_to_its_edge():
    tables = lg.Overlay(np.ones((2, 2)), {((0, 0), (0, -1)): [[1, 2], [3, 4]]})
    found = tables.window(PLANE, (0, -1), (1, 2), edges=True)
    assert found[1, 0, 0].tolist() == [[1, 3], [2, 4]]
    assert (found != 1).sum() == 3


def nested(depth):
    source = lg.Disorder([1])
    for _ in range(depth):
        source = source + 1
    return source


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: lg.Disorder([1, np.nan]), "must be finite"),
        (lambda: lg.Disorder([]), "shape"),
        (lambda: lg.Disorder([0, 1], [0.5, 0.6]), "sum to 1"),
        (lambda: lg.Disorder.normal(0, -1), "negative"),
        (lambda: lg.Disorder.uniform(2, 1), "above"),
        (lambda: lg.Landscape(4, octaves=9), "from 256"),
        (lambda: lg.Landscape(10**9, octaves=17), "from 1 to 16"),
        (lambda: lg.Landscape(9).map([1, 1], [0, 0]), "must increase"),
        (lambda: lg.Landscape(9).map([1, 2], [0]), "for each"),
        (lambda: lg.Landscape(9).enlarged(0), "factor"),
        (lambda: lg.Landscape(9) + "a", "real numbers"),
        (lambda: nested(40), "nested 32 deep"),
        (lambda: lg.Ising(lg.RandomRegular(9, 2), lg.Disorder([1])), "needs a lattice"),
        (lambda: lg.Ising(lg.Lattice((3,) * 5), lg.Disorder([1])), "1 to 4 sides"),
        (lambda: lg.Potts(PLANE, 3, 0, lg.Disorder([[1, 2]])), r"shape \(3,\)"),
        (lambda: lg.RandomObject(lg.Potts(PLANE, 3, 0, lg.Landscape(9))), "`map` makes a row"),
        (lambda: lg.Overlay(0, {(1, 2): 1, ((1, 2), (1, 3)): 1}), "alike"),
        (lambda: lg.Overlay(0, {((0, 0), (1, 1)): 1}).window(PLANE, (0, 0), (1, 1), True), "edge"),
        (lambda: lg.Overlay(0, {(0, -1): 1}).window(ODD, (0, 0), (1, 1)), "outside the lattice"),
    ],
)
def test_a_bad_description_is_refused(build, words):
    with pytest.raises((lg.InvalidInputError, lg.LimitError), match=words):
        build()

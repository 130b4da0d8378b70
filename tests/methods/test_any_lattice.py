"""Every method follows its rule, and has the right distribution, on offsets, disks and cells."""

import hashlib
import math
import os

import numpy as np
import pytest
from scipy import integrate

import localgibbs as lg
from localgibbs.kernel.model import compile_model
from localgibbs.methods.critical_points import excess
from localgibbs.methods.forward.heat_bath.admission import past_critical_point
from support.exactness import Z_LIMIT, enumerate_model, worst_z
from support.random_lattices import listed_edges, random_lattice
from support.reference_forward import RejectionUpdate, run_forward
from support.reference_heat_bath import HeatBathUpdate
from support.reference_sets import FirstFit, Race

SEEDS = range(int(os.environ.get("LATTICE_SEEDS", "6")))
ROOMY = {
    "kagome": lg.Lattice((6, 7), neighborhood="kagome"),
    "lieb": lg.Lattice((7, 6), (False, True), "lieb"),
    "diamond": lg.Lattice((4, 4, 5), neighborhood="diamond"),
    "fcc": lg.Lattice((4, 5, 7), neighborhood="fcc"),
    "disk": lg.Lattice((9, 14), neighborhood=lg.disk(2)),
    "wide disk": lg.Lattice((9, 13), (True, False), lg.disk(3)),
    "long offsets": lg.Lattice(131, neighborhood=[1, 16]),
}
LATTICES = ROOMY | {f"random {n}": random_lattice(np.random.default_rng(n), 200) for n in SEEDS}


def by_rule(method, model, pins):
    """The states at time 0 of the plain chain, from far enough back for these weak models."""
    graph, pins = model.graph, {model.graph.id_of(v): state for v, state in pins.items()}
    start = [0] * graph.num_vertices
    if method in ("first-fit", "race"):
        return (FirstFit if method == "first-fit" else Race)(model, 7, pins).run(start, 12)
    update = HeatBathUpdate(model, 7) if method == "heat-bath" else RejectionUpdate(model, 7, pins)
    return run_forward(graph, update, start, 24 if method == "heat-bath" else 8, pins)


@pytest.mark.slow
@pytest.mark.parametrize("name", LATTICES)
def test_values_are_those_of_the_plain_rules(name):
    lattice, rng = LATTICES[name], np.random.default_rng(0)
    degree, pins = max(lattice.max_degree, 2), {lattice.label_of(lattice.num_vertices // 2): 1}
    patchy = rng.integers(3, size=lattice.shape) / degree
    patchy[next(iter(pins))] = 1 / degree
    tables = lg.PerAxis(1 + rng.random((len(lattice.directions), 2, 2)) / degree)
    for method, model in [
        ("heat-bath", lg.Ising(lattice, 0.5 / degree, 0.1)),
        ("heat-bath", lg.HardCore(lattice, 1 / degree)),
        ("heat-bath", lg.HardCore(lattice, patchy)),
        ("heat-bath", lg.SpinSystem(lattice, [1, 1.2], tables)),
        ("rejection", lg.Ising(lattice, 0.1 / degree)),
        ("first-fit", lg.Coloring(lattice, 8 * degree)),
        ("race", lg.Potts(lattice, 3, 0.4 / degree)),
    ]:
        obj = lg.RandomObject(model, 7, method, pins)
        whole = obj.window((0,) * lattice.ndim, lattice.shape)
        assert whole.ravel().tolist() == by_rule(method, model, pins), (method, model)


def stretched(lattice):
    """The same bonds, with the long sides far longer, and still no multiple of any period."""
    shape = [side + 20000 * (side > 2) for side in lattice.grid_shape]
    return lg.Lattice(shape, lattice.periodic[: len(shape)], lattice.neighborhood)


@pytest.mark.slow
@pytest.mark.parametrize("name", LATTICES)
def test_boxes_across_the_seams_agree_with_traces(name):
    lattice = stretched(LATTICES[name])
    degree, axes = max(lattice.max_degree, 2), len(lattice.grid_shape)
    shape = [min(side, round(3000 ** (1 / axes))) for side in lattice.grid_shape]
    origin = [-n // 2 * wraps for n, wraps in zip(shape, lattice.periodic, strict=False)]
    ids = lattice.box_ids(lattice.box(origin, shape)).tolist()[::29]
    for method, model in [
        ("heat-bath", lg.Ising(lattice, 0.1 / degree, 0.1)),
        ("heat-bath", lg.HardCore(lattice, 0.3 / degree)),
        ("first-fit", lg.Coloring(lattice, min(256, 16 * degree))),
        ("monotone", lg.Heights(lattice, 4, 0.1 / degree, target=1.5, pull=1)),
    ][: 4 if degree < 20 and axes < 4 else 2]:
        obj = lg.RandomObject(model, 7, method, patient=True)
        singles = [obj[lattice.label_of(v)] for v in ids]
        assert obj.window(origin, shape).ravel()[::29].tolist() == singles, (method, model)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in LATTICES if LATTICES[name].long_axes])
def test_sources_give_the_bits_of_the_listed_model(name):
    lattice = LATTICES[name]
    whole, unit = (lattice, (0,) * lattice.ndim, lattice.shape), 1 / max(lattice.max_degree, 2)
    bonds, hills = lg.Disorder.uniform(0, 0.5 * unit, 1), 0.2 + 0.2 * lg.Landscape(4).enlarged(2)
    arrays = bonds.window(*whole, edges=True), hills.window(*whole)
    assert not lattice.cell or not np.ptp(arrays[1], axis=-1).any()
    for method, make in [
        ("heat-bath", lambda coupling, field: lg.Ising(lattice, coupling, field)),
        ("heat-bath", lambda _, field: lg.HardCore(lattice, unit * (field + 0.5))),
        ("random-cluster", lambda coupling, _: lg.Ising(lattice, coupling)),
        ("monotone", lambda _, field: lg.Heights(lattice, 5, unit, target=9 * field, pull=1)),
        ("race", lambda coupling, _: lg.Potts(lattice, 3, coupling)),
    ]:
        lazy, listed = (lg.RandomObject(make(*x), 7, method) for x in ((bonds, hills), arrays))
        expected = listed.draw([lattice.label_of(v) for v in range(lattice.num_vertices)], 1)
        assert np.array_equal(lazy.sample(), listed.sample()), method
        assert np.array_equal(lazy.draw_window(*whole[1:], 1).ravel(), expected[0]), method


TINY = {
    "kagome": lg.Lattice((1, 2), neighborhood="kagome"),
    "lieb": lg.Lattice((2, 1), (True, False), "lieb"),
    "diamond": lg.Lattice((1, 2, 2), neighborhood="diamond"),
    "bcc": lg.Lattice((2, 2, 2), neighborhood="bcc"),
    "fcc": lg.Lattice((2, 2, 2), False, "fcc"),
    "king": lg.Lattice((2, 1, 3), False, "king"),
    "disk": lg.Lattice((2, 4), neighborhood=lg.disk(2)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TINY)
def test_samples_and_marginals_are_those_of_the_listed_graph(name):
    lattice = TINY[name]
    listed = lg.Graph.from_edges(list(map(tuple, listed_edges(lattice))))
    vertices, unit = list(map(lattice.label_of, range(listed.num_vertices))), 1 / listed.max_degree
    for method, strength in [
        ("heat-bath", 1),
        ("random-cluster", 1),
        ("race", 0.7),
        ("monotone", 1),
        ("rejection", 0.2),
        ("elimination", 2),
    ]:
        joint = enumerate_model(lg.Ising(listed, strength * unit, 0.1), {0: 1})
        obj = lg.RandomObject(lg.Ising(lattice, strength * unit, 0.1), 3, method, {vertices[0]: 1})
        assert worst_z(obj.draw(vertices, 8000), joint) < Z_LIMIT, method
    assert obj.marginal(vertices[-1]).probabilities[1] == pytest.approx(joint[..., 1].sum(), 0.01)


@pytest.mark.parametrize("method", ["adaptive", "lookahead", "bernoulli-factory", "first-fit"])
def test_colorings_are_proper(method):
    for lattice in ROOMY["lieb"], ROOMY["disk"]:
        model = lg.Coloring(lattice, 66 * lattice.max_degree)
        ends = lg.RandomObject(model, 1, method).sample()[lattice.edge_ids()]
        assert (ends[:, 0] != ends[:, 1]).all()


def kagome_log_z(coupling):
    """For each site, by Kano and Naya (1953)."""
    u = math.exp(4 * coupling)
    scale = u**3 + 18 * u + 24 + 21 / u
    slope = 4 * (u + 1) * (u - 1) ** 2 / u

    def log(x, y):
        return math.log(scale - slope * (math.cos(x) + math.cos(y) + math.cos(x + y))) / 6

    return integrate.dblquad(log, 0, 2 * math.pi, 0, 2 * math.pi)[0] / (2 * math.pi) ** 2


@pytest.mark.slow
@pytest.mark.parametrize("method", ["heat-bath", "random-cluster"])
def test_kagome_ising_has_its_known_energy(method):
    lattice = lg.Lattice((2**31, 2**31), neighborhood="kagome")
    spins = 2 * lg.RandomObject(lg.Ising(lattice, 0.3), 1, method).window((0, 0), (402, 402)) - 1
    products = [
        spins[1:401, 1:401, a] * spins[1 + x : 401 + x, 1 + y : 401 + y, b]
        for a, b, (x, y) in lattice.cell.bonds
    ]
    blocks = np.mean(products, axis=0).reshape(10, 40, 10, 40).mean(axis=(1, 3))
    exact = (kagome_log_z(0.3001) - kagome_log_z(0.2999)) / 0.0002 / 2  # a site has two bonds
    assert abs(blocks.mean() - exact) < Z_LIMIT * blocks.std(ddof=1) / 10 < 0.007


def golden_digest(lattice):
    degree, digest = lattice.max_degree, hashlib.sha256()
    for method, model in [
        ("heat-bath", lg.HardCore(lattice, 1 / degree)),
        ("rejection", lg.Ising(lattice, 0.1 / degree)),
        ("first-fit", lg.Coloring(lattice, 8 * degree)),
        ("random-cluster", lg.Potts(lattice, 3, 1 / degree)),
        ("heat-bath", lg.Ising(lattice, lg.Disorder([0, 0.5 / degree]), lg.Landscape(4))),
    ]:
        digest.update(lg.RandomObject(model, 7, method).sample().astype("<i4").tobytes())
    return digest.hexdigest()[:24]


# Released values. If these fail, the code is wrong.
GOLDEN = {
    "kagome": "ea9031c5488aabde5fabfcf1",
    "lieb": "c65a5a4947716592064aef9c",
    "diamond": "c26ce4b7694379e8d0cc207c",
    "fcc": "52198ba1e10cd78c0ab7bb59",
    "disk": "7883834de94eccc456767bce",
    "wide disk": "f5c1ed98d60bf5c13be35a1d",
    "long offsets": "c9930e2058d374ba4b655e46",
}


@pytest.mark.parametrize("name", ROOMY)
def test_values_are_the_released_ones(name):
    assert golden_digest(ROOMY[name]) == GOLDEN[name]


def test_auto_takes_the_methods_with_vector_code():
    near = lg.Lattice((2**32, 2**32), neighborhood=lg.disk(2))
    models = [lg.Ising(near, 0.01), lg.Potts(near, 3, 0.01)]
    models += [lg.Coloring(near, q) for q in (40, 78, 79, 256, 257)]
    assert [lg.RandomObject(model, 1).method for model in models] == [
        "heat-bath",
        "rejection",
        "adaptive",
        "lookahead",
        "first-fit",
        "first-fit",
        "lookahead",
    ]


@pytest.mark.parametrize(
    ("name", "axes", "coupling"),
    [
        ("kagome", 2, 0.4666),
        ("lieb", 2, 0.7643),
        ("diamond", 3, 0.3697),
        ("bcc", 3, 0.1574),
        ("fcc", 3, 0.1021),
    ],
)
def test_critical_points_are_known(name, axes, coupling):
    lattice = lg.Lattice((2**21,) * axes, neighborhood=name)
    assert excess(lattice, 2, [math.expm1(2 * coupling - 2e-4)]) < 0
    assert excess(lattice, 2, [math.expm1(2 * coupling + 2e-4)]) > 0
    assert past_critical_point(compile_model(lg.Ising(lattice, coupling + 1e-4)), 0)

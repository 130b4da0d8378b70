"""A model with sources gives the bits of the same model listed, and reads only what it needs."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import localgibbs as lg
from localgibbs.methods import admissions
from localgibbs_client.sources import chunks

PLANE = lg.Lattice((2**32, 2**32))
LATTICES = [
    lg.Lattice(300),
    lg.Lattice((45, 70)),
    lg.Lattice((150, 131), periodic=False),
    lg.Lattice((2, 61)),
    lg.Lattice((1, 50), neighborhood="triangular"),
    lg.Lattice((40, 1, 51), (False, True, True)),
    lg.Lattice((37, 44), (True, False), "triangular"),
    lg.Lattice((40, 42), neighborhood="hexagonal"),
    lg.Lattice((33, 35), False, "king"),
    lg.Lattice((7, 9, 36), (True, False, True)),
    lg.Lattice((4, 5, 3, 14)),
]


def numbers(kind, lattice, edges):
    """A source of that kind, with numbers from 0 to 1."""
    shape = (len(lattice.directions),) * edges + lattice.shape
    data = np.random.default_rng(3).random(shape)

    def function(origin, extents):
        return data[(..., *(slice(x, x + n) for x, n in zip(origin, extents, strict=True)))]

    def layer():
        return lg.Lazy(lg.RandomObject(lg.Ising(lattice, 0.05), seed=99, method="heat-bath"))

    site = lattice.label_of(7)
    key = (site, lattice.neighbors(site)[0]) if edges else site
    return {
        "choices": lambda: lg.Disorder([0, 0.5, 1], [0.2, 0.3, 0.5], seed=5),
        "uniform": lambda: lg.Disorder.uniform(seed=5),
        "normal": lambda: lg.Disorder.normal(seed=5).map([-1, 1], [0, 1]),
        "landscape": lambda: 0.5 + lg.Landscape(8, 2, seed=5) / 2,
        "array": lambda: lg.Lazy(data, bounds=(0, 1)),
        "function": lambda: lg.Lazy(function, bounds=(0, 1)),
        "layer": layer,
        "enlarged": lambda: lg.Disorder.uniform(seed=5).enlarged(3),
        "overlay": lambda: lg.Overlay(0.25, {key: 1}),
    }[kind]()


KINDS = ["choices", "uniform", "normal", "landscape", "array", "function", "layer", "enlarged"]
KINDS += ["overlay"]
ROWS = [[0, 0, 1], [1, -np.inf, 0]]
TABLES = [np.ones((2, 2)), [[1, 0.8], [0.9, 1]]]
# A model and its pins, from a lattice, a source for its sites and one for its edges.
MODELS = {
    "glass": lambda g, v, e: (lg.Ising, [g, 0.2 * e - 0.1, v - 0.5], None),
    "diluted": lambda g, v, e: (lg.Ising, [g, 0.12 * e], {g.label_of(3): 1}),
    "antiferromagnet": lambda g, v, e: (lg.Ising, [g, -0.1 * e], None),
    "pulled": lambda g, v, e: (lg.Potts, [g, 3, 0.15 * e, v * [0, 1, 0]], None),
    "biomes": lambda g, v, e: (lg.Potts, [g, 3, 0.1, v.map([0.5, 1], ROWS)], None),
    "hard-core": lambda g, v, e: (lg.HardCore, [g, 0.2 * v], None),
    "tables": lambda g, v, e: (lg.SpinSystem, [g, [1, 2], e.map([0, 1], TABLES)], None),
    "fields": lambda g, v, e: (lg.SpinSystem, [g, v * [1, 0] + [0, 1], TABLES[1]], None),
    "pins": lambda g, v, e: (lg.Ising, [g, 0.1], lg.Disorder([-1, 0, 1], [0.9, 0.05, 0.05])),
    "equal pins": lambda g, v, e: (lg.Potts, [g, 3, 0.15], lg.Disorder([-1, 2], [0.9, 0.1])),
    "listed too": lambda g, v, e: (lg.Ising, [g, np.linspace(0, 0.1, len(g.edges)), v], None),
}
METHODS = {
    "heat-bath": ["glass", "diluted", "hard-core", "tables", "fields", "pins", "listed too"],
    "race": list(MODELS),
    "random-cluster": ["diluted", "pulled", "equal pins", "listed too"],
}
CASES = [(method, name) for method, names in METHODS.items() for name in names]


def whole(source, lattice, edges=False):
    if not isinstance(source, lg.Source):
        return source
    return source.window(lattice, (0,) * lattice.ndim, lattice.shape, edges)


def twins(name, lattice, kind, method):
    sources = numbers(kind, lattice, False), numbers(kind, lattice, True)
    model, arguments, pins = MODELS[name](lattice, *sources)
    edges = {lg.Ising: 1, lg.Potts: 2, lg.SpinSystem: 2}.get(model)
    arrays = [whole(each, lattice, at == edges) for at, each in enumerate(arguments)]
    mask = whole(pins, lattice).astype(int) if isinstance(pins, lg.Source) else pins
    return (
        lg.RandomObject(model(*given), 5, method, fixed, patient=True)
        for given, fixed in ((arguments, pins), (arrays, mask))
    )


def check_the_same_bits(name, lattice, kind, method, place):
    lazy, listed = twins(name, lattice, kind, method)
    expected = np.asarray(listed)
    shape = [min(side, 1 + place % 7) for side in lattice.shape]
    # Across the seam of a periodic axis, and at the end of an open one.
    sides = zip(lattice.shape, shape, lattice.periodic, strict=True)
    origin = [-(extent // 2) if wraps else side - extent for side, extent, wraps in sides]
    assert np.array_equal(lazy.window(origin, shape), listed.window(origin, shape))
    ids = (place + np.arange(3) * 128) % lattice.num_vertices
    vertices = [lattice.label_of(int(vertex)) for vertex in ids]
    assert np.array_equal(lazy.sample(vertices), expected.ravel()[ids])
    assert np.array_equal(lazy.draw(vertices, 2), listed.draw(vertices, 2))
    assert np.array_equal(np.asarray(lazy), expected)


@pytest.mark.parametrize(("method", "name"), CASES)
def test_each_method_gives_the_bits_of_the_listed_model(method, name):
    turn = CASES.index((method, name))
    check_the_same_bits(
        name, LATTICES[turn % len(LATTICES)], KINDS[turn % len(KINDS)], method, turn
    )


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.sampled_from(CASES), st.sampled_from(LATTICES), st.sampled_from(KINDS), st.integers(0, 9999)
)
def test_any_source_on_any_lattice_gives_those_bits(case, lattice, kind, place):
    check_the_same_bits(case[1], lattice, kind, case[0], place)


def test_flips_and_elimination_take_sources_too():
    for method, lattice in ("random-cluster", LATTICES[7]), ("elimination", LATTICES[3]):
        check_the_same_bits("antiferromagnet", lattice, "array", method, 3)
    lazy, listed = twins("glass", LATTICES[3], "uniform", "elimination")
    assert lazy.log_partition() == listed.log_partition() == lg.log_partition(lazy.model)
    assert lazy.model.log_weight(lazy) == listed.model.log_weight(listed)


@pytest.mark.parametrize(("method", "q"), [("first-fit", 12), ("checkerboard", 8)])
def test_a_coloring_takes_its_pins_from_a_source(method, q):
    mask = np.full((140, 60), -1)
    mask[::5, ::3] = np.arange(20) % q
    model = lg.Coloring(lg.Lattice(mask.shape), q)
    lazy, listed = (lg.RandomObject(model, 1, method, pins) for pins in (lg.Lazy(mask), mask))
    assert np.array_equal(lazy[-9:9, -9:9], listed[-9:9, -9:9])
    assert np.array_equal(lazy, listed)


def test_the_tiles_of_an_endless_glass_join_up(vector_path):
    model = lg.Ising(PLANE, lg.Disorder([-0.25, 0.25]), lg.Disorder.normal(0, 0.2))
    large = lg.RandomObject(model, threads=2)[-200:200, -250:250]
    copy = pickle.loads(pickle.dumps(lg.RandomObject(model)))
    assert np.array_equal(copy[-20:20, -30:30], large[180:220, 220:280])
    assert copy[150, -201] == large[350, 49]


def test_equal_seeds_do_not_bias_a_sample():
    """With no coupling, a site's state follows its field exactly as the model says."""
    for field in lg.Disorder([-1, 1]), lg.Disorder.uniform(-1, 1), lg.Disorder.normal():
        chances = 1 / (1 + np.exp(-2 * field.window(PLANE, (0, 0), (200, 200))))
        for method in ("heat-bath", "race"):
            errors = lg.RandomObject(lg.Ising(PLANE, 0, field), 0, method)[0:200, 0:200] - chances
            assert abs(errors.mean()) < 0.01
            assert abs((errors * chances).mean()) < 0.006


def test_a_layer_may_not_share_the_seed_of_an_object_above_it():
    ground = lg.RandomObject(lg.Ising(PLANE, 0.2), seed=1)
    grass = lg.RandomObject(lg.Ising(PLANE, 0.2, lg.Lazy(ground) - 0.5), seed=2)
    trees = lg.HardCore(PLANE, lg.Lazy(grass))
    for seed in (1, 2):
        with pytest.raises(lg.InvalidInputError, match=f"both have the seed {seed}"):
            lg.RandomObject(trees, seed)
    planted = pickle.loads(pickle.dumps(lg.RandomObject(trees, 3)))[0:40, 0:40]
    assert planted.any()
    assert not (planted > grass[0:40, 0:40]).any()


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (lg.Ising(PLANE, lg.Disorder([-0.25, 0.25])), "heat-bath"),
        (lg.Potts(PLANE, 3, lg.Disorder([0, 0.6])), "random-cluster"),
        (lg.Potts(PLANE, 3, 0.4, lg.Disorder.normal([0, 0, 0])), "race"),
    ],
    ids=repr,
)
def test_the_choice_of_auto(model, method):
    assert lg.RandomObject(model).method == method
    verdicts = {verdict.method: verdict for verdict in admissions(model)}
    assert verdicts[method].admitted
    assert "'race'" in verdicts["rejection"].reason
    assert "whole" in verdicts["elimination"].reason


def test_random_cluster_needs_to_know_the_signs():
    def ones(origin, shape):
        return np.full(shape, 0.2)

    for coupling, pins in (lg.Lazy(ones), None), (0.2, lg.Disorder([-1, 0, 1])):
        with pytest.raises(lg.NotAdmittedError, match="needs a ferromagnet"):
            lg.RandomObject(lg.Ising(PLANE, coupling), 0, "random-cluster", pins)
    declared = lg.RandomObject(lg.Ising(PLANE, lg.Lazy(ones, (0, 0.3))), 0, "random-cluster")
    uniform = lg.RandomObject(lg.Ising(PLANE, 0.2), 0, "random-cluster")
    assert np.array_equal(declared[0:9, 0:9], uniform[0:9, 0:9])


def test_only_the_surroundings_of_a_query_are_read():
    reads = []

    def image(origin, shape):
        reads.append(np.prod(shape))
        return np.zeros(shape)

    model = lg.Ising(lg.Lattice((10**6, 10**6), periodic=False), 0.2, lg.Lazy(image))
    assert repr(model)
    assert not reads
    obj = lg.RandomObject(model)
    obj.window((5000, 7000), (256, 256))
    before = sum(reads)
    assert 256**2 < before < 2**20
    obj.window((5100, 7100), (50, 50))
    assert sum(reads) == before


def test_a_full_cache_changes_no_value(monkeypatch):
    data = np.random.default_rng(0).normal(size=(300, 300))
    lattice = lg.Lattice(data.shape)
    monkeypatch.setattr(chunks, "MAX_BYTES", 300_000)
    lazy = lg.RandomObject(lg.Ising(lattice, 0.2, lg.Lazy(data)), threads=2)
    assert np.array_equal(lazy, lg.RandomObject(lg.Ising(lattice, 0.2, data), method="heat-bath"))
    assert chunks.CACHE.nbytes <= 300_000


def test_a_marginal_is_that_of_the_listed_model():
    lattice, field = lg.Lattice((6, 40)), lg.Disorder.normal([0, 0, 0], seed=2)
    mask = np.full(lattice.shape, -1)
    mask[2, 9] = 1
    lazy = lg.RandomObject(lg.Potts(lattice, 3, 0.4, field), pins=lg.Lazy(mask))
    listed = lg.RandomObject(lg.Potts(lattice, 3, 0.4, whole(field, lattice)), pins=mask)
    exact = listed.marginal((2, 10), {(3, 10): 2}, delta=0).probabilities
    found = lazy.marginal((2, 10), {(3, 10): 2}, epsilon=0.03)
    np.testing.assert_allclose(found.probabilities, exact, rtol=0.03)
    assert found.samples
    assert lazy.marginal((2, 9)).probabilities.tolist() == [0, 1, 0]
    with pytest.raises(lg.ImpossibleError, match="both"):
        lazy.marginal((2, 10), {(2, 9): 0})


def spoiled(value, fill=0.1, rows=()):
    data = np.ma.array(np.full((600, 600, *rows), fill))
    data[40, 50] = value
    return lg.Lazy(data, bounds=(-1, 9))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda g: (lg.Ising(g, 0.1, spoiled(np.nan)), None), "field Lazy.* is nan at site"),
        (lambda g: (lg.Ising(g, 0.1, 2 * spoiled(np.ma.masked)), None), "masked"),
        (lambda g: (lg.Ising(g, spoiled(np.nan)), None), "coupling Lazy.* edge from site"),
        (lambda g: (lg.Ising(g, 0.1, spoiled(10)), None), "is 10.0 at site.*outside its bounds"),
        (lambda g: (lg.HardCore(g, spoiled(-1)), None), "cannot be negative"),
        (lambda g: (lg.SpinSystem(g, spoiled(0, 1, [3]), np.ones((3, 3))), None), "positive"),
        (lambda g: (lg.Ising(g, 0.1), spoiled(2, -1)), "pins Lazy.* are 2 at site"),
        (lambda g: (lg.HardCore(g, spoiled(0)), spoiled(1, -1)), "probability zero"),
        (lambda g: (lg.HardCore(g, 1), lg.Overlay(-1, {(40, 50): 1, (40, 51): 1})), "zero"),
        (lambda g: (lg.Coloring(g, 12), lg.Overlay(-1, {(40, 50): 1, (41, 50): 1})), "zero"),
    ],
)
def test_a_bad_number_is_named_and_the_object_works_elsewhere(build, words):
    model, pins = build(lg.Lattice((600, 600)))
    obj = lg.RandomObject(model, pins=pins)
    with pytest.raises(lg.InvalidInputError, match=words) as error:
        obj[30:60, 30:60]
    assert "(40, 50)" in str(error.value)
    assert obj[200:230, 30:60].shape == (30, 30)


def test_a_hard_spot_that_the_pilot_missed_is_named():
    def coupling(origin, shape):
        rows, columns = np.indices(shape) + np.reshape(origin, (2, 1, 1))
        return np.where((rows < 60) & (columns < 60), 2.0, 0.1)

    obj = lg.RandomObject(lg.Ising(PLANE, lg.Lazy(coupling)), max_work=10**7)
    with pytest.raises(lg.WorkLimitError, match=r"vertex \(30, 31\)"):
        obj[30, 31]
    assert obj[900, 900] in (0, 1)


@pytest.mark.parametrize("field", [lg.Disorder.normal(0, 0.01), 0.0], ids=["source", "listed"])
def test_patience_skips_the_pilot_and_changes_no_value(field):
    strong = lg.Ising(lg.Lattice((200, 200)), 0.6, field)
    with pytest.raises(lg.NotAdmittedError, match="patient=True"):
        lg.RandomObject(strong, method="race")
    obj = lg.RandomObject(strong, method="race", patient=True, max_work=10**5)
    with pytest.raises(lg.WorkLimitError):
        pickle.loads(pickle.dumps(obj))[0, 0]
    weak = lg.Ising(PLANE, 0.3, field)
    usual, patient = (lg.RandomObject(weak, 1, "race", patient=each) for each in (False, True))
    assert np.array_equal(usual[0:20, 0:20], patient[0:20, 0:20])
    repelling = lg.Potts(PLANE, 3, -2.0)
    with pytest.raises(lg.NotAdmittedError):
        lg.RandomObject(repelling, patient=True)


def test_minus_infinity_forbids_a_state():
    model = lg.Potts(lg.Lattice((3, 3)), 3, 0.2, {(1, 1): [-np.inf, 0, -np.inf]})
    for method in ("rejection", "race", "random-cluster", "elimination"):
        assert (lg.RandomObject(model, method=method).draw([(1, 1)], 200) == 1).all()
    with pytest.raises(lg.ImpossibleError):
        lg.RandomObject(model, pins={(1, 1): 0})
    with pytest.raises(lg.InvalidInputError, match="stay possible"):
        lg.Potts(PLANE, 2, 0.2, [-np.inf, -np.inf])


@pytest.mark.parametrize("step", [(0, 8), (-8, 0)])
def test_a_walk_reads_ahead_but_fails_only_near_a_bad_number(step):
    def place(count):
        return 200 + count * step[0], 200 + count * step[1]

    lattice, hills = lg.Lattice((999, 999)), 2 + lg.Landscape(16)
    pulls = 2, lg.Overlay(2, {place(12): -1})
    good, bad = (lg.RandomObject(lg.Heights(lattice, 4, 0.3, target=hills, pull=x)) for x in pulls)
    whole = good[100:300, 100:300]
    for obj, count in [(good, 12), (bad, 7)]:
        for row, column in map(place, range(count)):
            assert (
                obj.window((row, column), (8, 8)) == whole[row - 100 :, column - 100 :][:8, :8]
            ).all()
    with pytest.raises(lg.InvalidInputError, match="cannot be negative"):
        bad.window(place(12), (8, 8))

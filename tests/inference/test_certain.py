"""Elimination and the walk tree: their bounds hold, and log Z is right."""

import math
from decimal import Decimal, localcontext
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs import inference
from localgibbs.budget import Budget
from localgibbs.inference import walk_tree
from localgibbs.inference.walks import Walker
from localgibbs.kernel.model import compile_model
from localgibbs.methods.elimination.plan import make_plan
from support.exactness import PRECISE, exact_totals
from support.onsager import neighbor_correlation
from support.random_models import KINDS, random_model

TORUS = lg.Lattice((2**32, 2**32))
SAMPLES = Path(__file__).parent / "samples"


def assert_encloses(found, weights):
    with localcontext(PRECISE):
        rows = zip(found.lower, found.probabilities, found.upper, weights, strict=True)
        for lower, estimate, upper, weight in rows:
            assert Decimal(lower) <= weight / sum(weights) <= Decimal(upper)
            assert lower <= estimate <= upper <= max((1 + found.epsilon) * lower, 2.0**-1000)
            assert weight > 0 or upper == 0


@pytest.mark.parametrize("kind", KINDS)
def test_elimination_agrees_with_enumeration(kind):
    for seed in range(30):
        model, given = random_model(kind, seed)
        total, weights = exact_totals(model, given)
        expected = float(total.ln(PRECISE))
        assert lg.log_partition(model, given) == pytest.approx(expected, rel=1e-13, abs=1e-13)
        if not total:
            with pytest.raises(lg.InvalidInputError):
                lg.RandomObject(model, 0, "elimination").marginals(model.graph.vertices, given)
            continue
        obj = lg.RandomObject(model, 0, "elimination", dict(list(given.items())[:1]))
        marginals = obj.marginals(model.graph.vertices, given, 1e-12, delta=0)
        for found, row in zip(marginals, weights, strict=True):
            assert (found.method, found.samples, found.delta) == ("elimination", 0, 0)
            assert_encloses(found, row)


@pytest.mark.parametrize("scale", [0.5, 40])
def test_tables_of_many_blocks_agree_with_enumeration(scale):
    # At the larger scale the weights of one table differ by more than doubles can hold.
    rng, sizes = np.random.default_rng(1), np.array([2, 3, 2, 5, 2, 2, 3, 2, 2, 4, 2, 3])
    scopes = [rng.permutation(12)[: rng.integers(2, 5)] for _ in range(40)]
    logs = [rng.normal(0, scale, sizes[scope]) for scope in scopes]
    joint = np.zeros(sizes)
    for scope, table in zip(scopes, logs, strict=True):
        shape = np.where(np.isin(range(12), scope), sizes, 1)
        joint = joint + table.transpose(scope.argsort()).reshape(shape)
    model = lg.FactorGraph(sizes, zip(scopes, map(np.exp, logs), strict=True))
    log_z = np.logaddexp.reduce(joint, axis=None)
    assert lg.log_partition(model) == pytest.approx(log_z, rel=1e-12)
    for v, found in enumerate(lg.RandomObject(model, method="elimination").marginals(range(12))):
        by_state = np.logaddexp.reduce(np.moveaxis(joint, v, 0).reshape(sizes[v], -1), axis=1)
        np.testing.assert_allclose(found.probabilities, np.exp(by_state - log_z), 1e-9, 1e-300)


def test_log_partition_counts_colorings():
    assert math.exp(lg.log_partition(lg.Coloring(nx.petersen_graph(), 3))) == pytest.approx(120)
    assert lg.log_partition(lg.Coloring(nx.cycle_graph(5), 2)) == -math.inf
    ring = lg.Coloring(lg.Lattice(10**4), 5)
    assert lg.log_partition(ring) == pytest.approx(10**4 * math.log(4), rel=1e-14)
    with pytest.raises(lg.NotAdmittedError, match=r"width 40.*memory.*limit"):
        lg.log_partition(lg.Ising(lg.Lattice((40, 40), periodic=False), 0.1))


def test_log_partition_keeps_no_tables_so_it_reaches_further():
    model = lg.Ising(lg.Lattice((8, 60), periodic=False), 1)
    budget = Budget(max_table=2**11)
    with pytest.raises(lg.NotAdmittedError, match="64 KiB in all"):
        make_plan(compile_model(model), model.assignment(), budget).sum_out(budget)
    assert inference.log_partition(model, model.assignment(), budget) == lg.log_partition(model)


def answers(path):
    model = lg.read_uai(path)
    evidence = Path(f"{path}.evid")
    given = lg.read_evidence(evidence, model) if evidence.exists() else {}
    found = lg.RandomObject(model).marginals(model.graph.vertices, given)
    rows = [one.probabilities[: model.cardinality(v)] for v, one in enumerate(found)]
    return rows, lg.log_partition(model, given) / math.log(10)


@pytest.mark.parametrize(
    ("name", "first", "log10_z"),
    [
        ("rare_cause", [1 - 1.79824e-5, 1.79824e-5], -1.301015),
        ("queue", [0, 0, 0, 0.206897, 0.310345, 0.241379, 0.172414, 0.068966, 0, 0], -0.537602),
        ("grid4x4_strong", [0.684440, 0.315560], 18.333891),
        ("three_way", [0.25, 0.75], 2.158362),
    ],
)
def test_small_uai_files(name, first, log10_z):
    rows, found = answers(SAMPLES / f"{name}.uai")
    np.testing.assert_allclose(rows[0], first, rtol=1e-5)
    assert found == pytest.approx(log10_z, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["CSP_11", "Grids_11", "ObjectDetection_11", "Pedigree_11", "Promedus_24", "Segmentation_11"],
)
def test_published_models(name, public_file):
    rows, log10_z = answers(public_file(f"{name}.uai"))
    published = np.array(public_file(f"{name}.uai.MAR").read_text().split()[2:], float)
    listed = np.concatenate([[len(row), *row] for row in rows])
    np.testing.assert_allclose(listed, published, rtol=0, atol=1e-5)
    assert abs(log10_z - float(public_file(f"{name}.uai.PR").read_text().split()[1])) < 1e-3


@pytest.mark.parametrize("kind", ["ising", "spins", "per-axis"])
def test_every_walk_tree_encloses_the_truth_and_a_whole_one_meets_it(kind):
    whole = 0
    for seed in range(40):
        model, given = random_model(kind, seed)
        total, weights = exact_totals(model, given)
        try:
            walker = Walker(
                walk_tree._walk_weights(compile_model(model)), model.assignment(given), Budget()
            )
        except lg.NotAdmittedError:
            continue
        for vertex, row in enumerate(weights if total else []):
            for radius in (0, 0.4, 1, 2.5, math.inf):
                odds, _, _ = walker.odds(vertex, radius, 10**7)
                with localcontext(PRECISE):
                    for s in (0, 1):
                        assert odds[s] == math.inf or Decimal(odds[s]) * row[1 - s] >= row[s]
            whole += odds[0] * odds[1] < 1 + 1e-11
    assert whole >= 20


@pytest.mark.parametrize(("coupling", "epsilon"), [(0.06, 1e-9), (0.15, 1e-5), (-0.25, 1e-2)])
def test_bounds_enclose_the_value_of_onsager(coupling, epsilon):
    obj = lg.RandomObject(lg.Ising(TORUS, coupling))
    found = obj.marginal((0, 0), {(0, 1): 1}, epsilon, delta=0)
    agree = (1 + np.sign(coupling) * neighbor_correlation(abs(coupling))) / 2
    assert found.method == "walk-tree"
    assert found.lower[1] <= agree <= found.upper[1]
    assert (found.upper <= (1 + epsilon) * found.lower).all()


def test_walk_trees_of_other_graphs_and_models():
    tree = lg.ImplicitGraph(lambda v: [v // 2] * (v > 1) + [2 * v, 2 * v + 1] * (0 < v < 2**62), 3)
    found = lg.RandomObject(lg.Ising(tree, 0.1)).marginal(1, {4: 1}, 1e-4, 0)
    assert found.lower[1] <= (1 + math.tanh(0.1) ** 2) / 2 <= found.upper[1]
    ring = lg.RandomObject(lg.HardCore(lg.Lattice(2**64), 1))
    found = ring.marginal(0, epsilon=1e-11, delta=0)
    assert found.lower[1] <= (5 - 5**0.5) / 10 <= found.upper[1]
    assert ring.marginal(0, {1: 1}, delta=0).upper.tolist() == [1, 0]
    assert ring.marginal(0, {0: 1}, delta=0).lower.tolist() == [0, 1]


def test_pins_that_enclose_a_part_of_a_huge_graph_make_it_exact():
    wall = {(x, y): 0 for x in range(5) for y in range(5) if {x, y} & {0, 4}}
    small = lg.RandomObject(lg.Potts(lg.Lattice((5, 5), False), 3, 0.1), pins=wall)
    found = lg.RandomObject(lg.Potts(TORUS, 3, 0.1)).marginal((2, 2), wall, 1e-9, 0)
    assert found.method == "elimination"
    np.testing.assert_allclose(found.probabilities, small.marginal((2, 2)).probabilities, 1e-12)


@pytest.mark.parametrize(
    ("model", "epsilon", "error", "message"),
    [
        (lg.Potts(TORUS, 3, 0.1), 0.1, lg.NotAdmittedError, "too large to list.*two states"),
        (lg.Coloring(lg.Lattice((40, 40)), 30), 0.1, lg.NotAdmittedError, "width.*two states"),
        (lg.Ising(TORUS, 0.35), 1e-6, lg.WorkLimitError, "cap of .* leaves state 1 between"),
        (lg.Ising(lg.Lattice((3, 3)), 0.1), 1e-17, lg.WorkLimitError, "rounding errors"),
    ],
)
def test_a_refusal_says_why_nothing_is_certain(model, epsilon, error, message):
    with pytest.raises(error, match=message):
        lg.RandomObject(model, max_work=10**7).marginal((0, 0), {(2, 2): 1}, epsilon, delta=0)


def test_the_way_follows_the_cost_and_not_the_method():
    chain = lg.RandomObject(lg.Ising(lg.Lattice(5000), 0.1, 0.2), method="heat-bath")
    assert chain.marginal(7).method == "walk-tree"
    assert {found.method for found in chain.marginals(range(5000))} == {"elimination"}
    ring = lg.RandomObject(lg.Coloring(nx.cycle_graph(9), 30), pins={4: 1})
    assert ring.marginal(0).method == "elimination"
    colors = lg.RandomObject(lg.Coloring(TORUS, 30))
    assert colors.marginal((0, 0), {(4, 4): 1}).method == "sampling"
    near_critical = lg.RandomObject(lg.Ising(TORUS, 0.36, 1e-9))
    assert near_critical.marginal((0, 0), epsilon=0.2).method == "sampling"


def test_asking_one_vertex_at_a_time_sums_out_once():
    obj = lg.RandomObject(lg.Ising(nx.complete_graph(14), -1, 0.1))
    first = obj.marginal(0, {13: 1})
    assert obj.last_work.updates > 2**14
    assert obj.marginal(1, {13: 1}).probabilities == pytest.approx(first.probabilities)
    assert obj.last_work.updates == 0
    assert obj.marginal(1, {13: 0}).probabilities[1] > first.probabilities[1] + 0.01

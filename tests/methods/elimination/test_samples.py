import itertools
import re
import threading
import tracemalloc

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.methods import build_engine
from localgibbs.methods.elimination import gather
from localgibbs_client.description import Description
from support.exactness import Z_LIMIT, enumerate_model, worst_z

EDGE = lg.Graph.from_edges([(0, 1)])
GRID = lg.Lattice((3, 3), periodic=False)
RNG = np.random.default_rng(4)
SLOPES = lg.PerAxis([[[1, 4], [0, 2]], [[3, 1], [2, 5]]])

CASES = {
    "a strong edge": (lg.Ising(EDGE, 6), {}),
    "a 5-cycle": (lg.Coloring(nx.cycle_graph(5), 3), {}),
    "both ends pinned": (lg.Coloring(EDGE, 2), {0: 1, 1: 0}),
    "a short list": (lg.Coloring(lg.Graph.from_edges([(0, 1)], [2]), 9, {2: [3, 7]}), {}),
    "a strong field": (lg.Potts(GRID, 3, -21, [20, 0, 0]), {(0, 1): 2}),
    "a Bayesian network": (
        lg.FactorGraph([2, 3], [((0,), [0.3, 0.7]), ((0, 1), [[0.9, 0.1, 0], [0, 0.2, 0.8]])]),
        {},
    ),
    "three-way factors": (
        lg.FactorGraph(
            [2, 3, 2, 4, 2],
            [((2, 1, 0), RNG.random((2, 3, 2))), ((3, 4, 1), RNG.integers(3, size=(4, 2, 3)))],
        ),
        {4: 1},
    ),
    "tables by axis": (lg.SpinSystem(lg.Lattice((3, 3)), [2, 1], SLOPES), {}),
    "frustration": (lg.Ising(nx.complete_graph(5), -1e6, 0.4), {}),
}


def score(name):
    model, pins = CASES[name]
    obj = lg.RandomObject(model, 1, pins=pins)
    assert obj.method == "elimination"
    if name == "frustration":  # the same law, within the range of doubles
        model = lg.Ising(model.graph, -15, 0.4)
    return worst_z(obj.draw(model.graph.vertices, 30_000), enumerate_model(model, pins))


@pytest.mark.parametrize("name", CASES)
def test_small_models_need_no_option_and_are_exact(name):
    assert score(name) < Z_LIMIT


def test_weights_that_are_a_little_off_are_caught(monkeypatch):
    listed = gather._listed_factors

    def faulty(model, ids):
        scopes, entries = listed(model, ids)
        return scopes, entries._replace(values=entries.values**1.2)

    monkeypatch.setattr(gather, "_listed_factors", faulty)
    assert score("three-way factors") > Z_LIMIT


def test_all_small_sudokus_turn_up():
    graph = nx.sudoku_graph(2)
    grids = lg.RandomObject(lg.Coloring(graph, 4)).draw(range(16), 5000)
    assert all((grids[:, u] != grids[:, v]).all() for u, v in graph.edges)
    assert len(np.unique(grids, axis=0)) == 288


def test_clues_make_a_full_sudoku_narrow():
    solved = [(3 * (row % 3) + row // 3 + column) % 9 for row in range(9) for column in range(9)]
    clues = {cell: solved[cell] for cell in range(81) if cell * cell % 11 < 4}
    graph = nx.sudoku_graph(3)
    grid = lg.RandomObject(lg.Coloring(graph, 9), pins=clues).sample(range(81))
    assert all(grid[u] != grid[v] for u, v in graph.edges)
    assert all(grid[cell] == digit for cell, digit in clues.items())


@pytest.mark.parametrize("graph", [nx.star_graph(5000), nx.wheel_graph(5000), nx.path_graph(9000)])
def test_hubs_and_long_chains(graph):
    colors = lg.RandomObject(lg.Coloring(graph, 4), 1, "elimination").sample(range(len(graph)))
    assert (np.diff(colors[np.array(graph.edges)]) != 0).all()


@pytest.mark.parametrize(
    ("model", "pins", "message"),
    [
        (lg.Coloring(nx.complete_graph(4), 3), {}, "no proper coloring"),
        (lg.Coloring(nx.path_graph(9), 2), {0: 0, 8: 1}, "probability zero"),
        (lg.SpinSystem(lg.Lattice(7), [1, 1], [[0, 1], [1, 0]]), {}, "rule out every"),
    ],
)
def test_a_model_with_no_configuration_is_refused_at_once(model, pins, message):
    with pytest.raises(lg.InvalidInputError, match=message):
        lg.RandomObject(model, pins=pins)


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.complete_graph(30), r"width 29, with 2\*\*29 entries in one table, and would need 8 G"),
        (lg.Lattice((26, 26), periodic=False), r"width 26, .* need 4\d\.\d+ GiB"),
        (nx.complete_graph(200), "width at least 65"),
        (lg.Lattice((2048, 2048)), r"width at least \d+"),
        (lg.Lattice((2**32, 2**32)), r"width at least \d+"),
    ],
)
def test_a_wide_model_is_refused_before_any_large_allocation(graph, message):
    model = lg.Ising(graph, 1)
    tracemalloc.start()
    try:
        with pytest.raises(lg.NotAdmittedError, match=message) as refusal:
            lg.RandomObject(model, method="elimination")
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()
    assert re.search(r"memory\. The limit is 2\*\*28 entries", str(refusal.value))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lg.Ising(lg.Lattice(2**40), 1), "the limit is 4194304"),
        (lg.Ising(lg.ImplicitGraph(lambda v: [v ^ 1], 1), 1), "state its num_vertices"),
        (lg.Ising(EDGE, 1, {1: -1e10}), r"at vertex 1 is 1e\+10 in size.*up to 2\*\*31"),
        (lg.Coloring(EDGE, 2**30), r"states in all.*2\*\*28"),
    ],
)
def test_other_limits_are_named(model, message):
    with pytest.raises(lg.NotAdmittedError, match=message):
        lg.RandomObject(model, method="elimination")


def test_a_lower_limit_on_tables_and_on_work():
    description = Description(lg.Ising(nx.complete_graph(13), -1), method="elimination")
    engine = build_engine(description, max_table=2**12)
    with pytest.raises(lg.NotAdmittedError, match=r"width 12.*limit is 2\*\*11"):
        build_engine(description, max_table=2**11)
    with pytest.raises(lg.WorkLimitError, match="raise max_work"):
        engine.sample(np.zeros(1, np.uint64), Budget(max_work=2**13))


def test_tables_are_kept_between_queries():
    obj = lg.RandomObject(lg.Ising(nx.complete_graph(16), -1))
    obj.draw([0], 1)
    assert obj.last_work.updates > 2**16
    obj.draw([0], 1, start=1)
    assert 0 < obj.last_work.updates <= 16


def test_long_work_shows_progress_and_can_be_stopped_and_resumed():
    description = Description(lg.Ising(nx.complete_graph(22), -1), method="elimination")
    engine, ids, reports = build_engine(description), np.arange(22, dtype=np.uint64), []
    calls = itertools.count()

    def interrupt():
        if next(calls) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        engine.sample(ids, Budget(interrupt=interrupt, progress=lambda *both: reports.append(both)))
    (first, expected), (second, _) = reports
    assert 0 < first < second < expected == 2**23 - 2
    assert (engine.sample(ids, Budget()) == build_engine(description).sample(ids, Budget())).all()


def test_threads_that_ask_at_once_share_one_pass():
    engine = build_engine(Description(lg.Ising(nx.complete_graph(20), -1), method="elimination"))
    budgets, ids = [Budget() for _ in range(4)], np.arange(20, dtype=np.uint64)
    threads = [threading.Thread(target=engine.sample, args=(ids, budget)) for budget in budgets]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(budget.updates > 2**20 for budget in budgets) == [False] * 3 + [True]

"""M and L: consistency, interruptions and pages."""

import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.methods.backward.stateful.revealed import Revealed

TORUS = lg.Lattice((2**32, 2**32))
BOTH = pytest.mark.parametrize(("method", "q"), [("adaptive", 13), ("bernoulli-factory", 260)])


def box_ids(origin, shape):
    return TORUS.box_ids(TORUS.box(origin, shape))


@BOTH
def test_threads_that_overlap_see_one_proper_coloring(method, q):
    coloring = lg.RandomObject(lg.Coloring(TORUS, q), 1, method)
    origins = [(random.Random(i).randrange(60), i * 7 % 60) for i in range(40)]
    with ThreadPoolExecutor(6) as pool:
        parts = list(pool.map(lambda origin: coloring.window(origin, (40, 40)), origins))
    whole = coloring.window((0, 0), (100, 100))
    for (y, x), part in zip(origins, parts, strict=True):
        np.testing.assert_array_equal(part, whole[y : y + 40, x : x + 40])
    assert (whole[1:] != whole[:-1]).all()
    assert (whole[:, 1:] != whole[:, :-1]).all()


@BOTH
def test_draws_and_marginals_leave_the_object_alone(method, q):
    quiet, busy = (lg.RandomObject(lg.Coloring(TORUS, q), 2, method) for _ in range(2))
    draws = busy.draw([(0, 0), (0, 1)], 50)
    busy.marginal((1, 1), epsilon=0.3)
    busy.touched([(2, 2)])
    np.testing.assert_array_equal(busy.window((0, 0), (9, 9)), quiet.window((0, 0), (9, 9)))
    np.testing.assert_array_equal(busy.draw([(0, 0), (0, 1)], 50), draws)


@BOTH
def test_a_vertex_cut_short_ends_as_if_it_had_not_stopped(method, q):
    engine = lg.RandomObject(lg.Coloring(TORUS, q), 3, method).engine
    ids, cut, whole, pending = box_ids((0, 0), (20, 20)), Revealed(), Revealed(), 0
    for i, vertex in enumerate(ids):
        both = np.array([vertex, TORUS.id_of((99, 99 * i))], dtype=np.uint64)
        try:
            engine.sample(both[:1], Budget(max_work=1 + i % 7), cut)
        except lg.WorkLimitError:
            pending += cut.pending == vertex
        # A different vertex comes next, so the unfinished one must be finished unasked.
        assert engine.sample(both[1:], Budget(), cut) == engine.sample(both, Budget(), whole)[1]
    assert pending > 50
    assert cut.pages() == whole.pages()


@BOTH
def test_a_window_that_is_cut_short_again_and_again_ends_the_same(method, q):
    engine = lg.RandomObject(lg.Coloring(TORUS, q), 3, method).engine
    ids, cut, whole = box_ids((5, 3), (12, 100)), Revealed(), Revealed()
    for _ in range(12):
        with pytest.raises(lg.WorkLimitError):
            engine.sample(ids, Budget(max_work=333), cut)
    expected = engine.sample(ids, Budget(), whole)
    np.testing.assert_array_equal(engine.sample(ids, Budget(), cut), expected)
    assert cut.pages() == whole.pages()


@pytest.mark.parametrize("draws", [1, 56, 57, 127])
@pytest.mark.parametrize("gaps", [[0], [47], [48], [3, 43], [3, 44], [0] * 24, [0] * 25, [1] * 70])
def test_a_page_keeps_its_bytes_whether_or_not_its_entries_fit_a_word(draws, gaps):
    page = bytes([2, 3, 47, 0, 4, draws, len(gaps), *gaps, 20, 3, 48, 0, 15, 0])
    state = Revealed()
    state.load({7: page})
    assert state.pages() == {7: page}
    assert state.known(np.array([450, 451, 470], np.uint64)).tolist() == [47, -1, 48]


@BOTH
def test_a_state_that_is_reloaded_from_pages_goes_on_unchanged(method, q):
    engine = lg.RandomObject(lg.Coloring(TORUS, q), 4, method).engine
    stored, whole, fetched = {}, Revealed(), []

    def fetch(page):
        fetched.append(page)
        paged.load({page: stored.get(page)})

    for step in range(12):
        paged = Revealed(fetch)
        ids = box_ids((3 * step - 9, -5 * step), (8, 70))
        near = engine.pages_near(ids) if step % 2 else []
        paged.load({page: stored.get(page) for page in near})
        colors = engine.sample(ids, Budget(), paged)
        np.testing.assert_array_equal(colors, engine.sample(ids, Budget(), whole))
        np.testing.assert_array_equal(paged.known(ids), colors)
        stored.update(paged.take_changes())
        assert paged.take_changes() == {}
    assert fetched
    assert stored == whole.pages()
    assert (whole.known(box_ids((900, 900), (2, 2))) == -1).all()


@pytest.mark.parametrize("colors", [9, 33, 50, 128])
def test_any_page_is_written_as_it_was_read(colors):
    """Short and long entries take different paths. All numbers here take one byte."""
    rng, pages = random.Random(colors), {}
    for number in range(40):
        page, previous = [], 0
        for offset in sorted(rng.sample(range(64), rng.randint(1, 64))):
            for round_ in sorted(rng.sample([*range(1, 20), 63], rng.randint(1, 20))):
                page, previous = [*page, offset - previous], offset
                ranks = sorted(rng.sample(range(colors), rng.randint(1, 7)))
                if rng.random() < 0.4:
                    page += [2 * round_ + 1, rng.randrange(colors)]
                else:
                    gaps = np.diff(ranks, prepend=-1) - 1
                    page += [2 * round_, rng.randrange(70), len(ranks), *gaps.tolist()]
        pages[number] = bytes(page)
    state = Revealed()
    state.load(pages)
    assert state.pages() == pages


def test_damaged_pages_are_refused_or_harmless():
    engine = lg.RandomObject(lg.Coloring(TORUS, 13), 5).engine
    state, rng, refused = Revealed(), random.Random(0), 0
    engine.sample(box_ids((0, 0), (1, 64)), Budget(), state)
    number, page = 2**26, state.pages()[2**26]
    for _ in range(400):
        damaged = bytearray(page[: rng.randrange(len(page) // 2, len(page) + 1)])
        damaged[rng.randrange(len(damaged))] = rng.randrange(256)
        fresh = Revealed()
        try:
            fresh.load({number: bytes(damaged)})
            engine.sample(box_ids((1, 0), (1, 64)), Budget(), fresh)
        except lg.StoredFormatError:
            refused += 1
    assert refused > 100


def test_nothing_costs_in_proportion_to_q():
    for method in ("adaptive", "bernoulli-factory", "lookahead"):
        coloring = lg.RandomObject(lg.Coloring(TORUS, 2**31 - 1), 1, method)
        assert len(np.unique(coloring.window((0, 0), (30, 30)))) == 900


def test_a_stateful_object_refuses_to_be_copied():
    with pytest.raises(lg.Error, match="drift apart"):
        pickle.dumps(lg.RandomObject(lg.Coloring(TORUS, 16)))

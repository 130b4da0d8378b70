"""A refusal leads with what would work, and a limit's error names the limit and the place."""

import re

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.methods import build_engine
from localgibbs_client.description import Description

PLANE = lg.Lattice((2**32, 2**32))
KING = lg.Lattice(PLANE.shape, neighborhood="king")
SIGNS = np.random.default_rng(0).choice([-1.0, 1.0], 2 * 70 * 70)


def refusal(model, **keywords):
    with pytest.raises(lg.NotAdmittedError) as error:
        lg.RandomObject(model, **keywords)
    return str(error.value)


@pytest.mark.parametrize(
    ("family", "refused", "works"),
    [
        (lambda k: lg.Potts(PLANE, 16, k), 2.0, 1.2),
        (lambda k: lg.Potts(PLANE, 3, -k), 3.0, 0.7),
        (lambda k: lg.Ising(PLANE, k), 1.0, 0.437),
        (lambda k: lg.Ising(lg.Lattice((70, 70)), k * SIGNS), 0.8, 0.36),
        (lambda x: lg.HardCore(KING, x), 5.0, 0.5),
    ],
)
def test_the_advised_strength_works_and_is_close_or_says_that_more_may(family, refused, works):
    lead = refusal(family(refused)).splitlines()[0]
    bound, method = re.search(r"<= ([\d.]+) would work, by method '(.+?)'", lead).groups()
    assert lg.RandomObject(family(float(bound)), method=method).method == method
    assert float(bound) > 0.7 * works
    assert "more may" in lead or 1.2 * float(bound) >= works


def test_advice_that_is_known_to_be_close_promises_no_more():
    assert "more may" not in refusal(lg.Ising(PLANE, 1.0))
    assert "more may" in refusal(lg.Potts(PLANE, 16, 2.0), method="random-cluster")


@pytest.mark.parametrize(
    ("model", "left_out"),
    [
        (lg.Coloring(PLANE, 4), ["elimination", "TiB"]),
        (lg.Coloring(lg.Lattice((300, 300)), 4), ["elimination"]),
        (lg.Potts(PLANE, 3, -3.0), ["elimination", "random-cluster"]),
    ],
    ids=repr,
)
def test_methods_that_were_never_in_question_are_left_out(model, left_out):
    message = refusal(model)
    assert "would work" in message.splitlines()[0]
    assert not [word for word in left_out if word in message]


def test_elimination_is_named_where_it_nearly_works():
    assert "too wide for elimination" in refusal(lg.Coloring(lg.Lattice((15, 15), False), 4))


def test_auto_points_to_a_method_that_it_does_not_take():
    ring = lg.ImplicitGraph(
        lambda v: [(v + s) % 200 for s in range(-41, 42, 2)], 42, num_vertices=200
    )
    assert "'random-cluster' would work if you name it" in refusal(lg.Ising(ring, -3.0))
    states = lg.RandomObject(lg.Ising(ring, -3.0), method="random-cluster").sample(range(4))
    assert states.tolist() in ([0, 1, 0, 1], [1, 0, 1, 0])


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (lg.Coloring(PLANE, 200), "first-fit"),
        (lg.Coloring(PLANE, 200), "checkerboard"),
        (lg.Coloring(PLANE, 200), "lookahead"),
        (lg.Ising(PLANE, 0.01), "heat-bath"),
        (lg.Ising(PLANE, 0.01), "race"),
        (lg.Ising(PLANE, 0.01), "random-cluster"),
    ],
    ids=str,
)
def test_a_small_cap_is_not_blamed_on_the_model(model, method):
    with pytest.raises(lg.WorkLimitError, match=r"cap of 1000 .*raise max_work") as error:
        lg.RandomObject(model, method=method, max_work=1000).window((0, 0), (100, 100))
    assert not re.search("too few|too strongly", str(error.value))


@pytest.mark.parametrize("method", ["heat-bath", "race"])
@pytest.mark.parametrize(
    "ask",
    [
        lambda obj: obj.window((0, 0), (100, 120)),
        lambda obj: obj.sample([(90, 100), (42, 52)]),
        lambda obj: obj.draw([(42, 52)], 2),
    ],
)
def test_a_hard_spot_is_named_and_its_work_is_counted(method, ask):
    field = np.ones((200, 200))
    field[10:74, 20:84] = 0
    model = lg.Ising(lg.Lattice(field.shape, periodic=False), 0.8, 4 * field)
    obj = lg.RandomObject(model, 1, method, patient=True, max_work=10**7)
    with pytest.raises(lg.WorkLimitError, match="max_work") as error:
        ask(obj)
    row, column = map(int, re.search(r"vertex \((\d+), (\d+)\)", str(error.value)).groups())
    assert field[row, column] == 0
    assert obj.last_work.updates > 10**4


def test_a_backward_method_names_the_vertex_at_its_limit():
    obj = lg.RandomObject(lg.Ising(PLANE, 0.4), 1, "rejection", patient=True)
    with pytest.raises(lg.WorkLimitError, match=r"vertex \(7, 9\) needs more than"):
        obj[7, 9]


def test_a_long_creation_shows_progress():
    reports = []
    lg.RandomObject(lg.Ising(PLANE, 0.42), progress=lambda done, _: reports.append(done))
    assert len(set(reports)) > 3
    assert reports == sorted(reports)


@pytest.mark.parametrize("q", [17, 64])
def test_past_the_critical_point_race_spares_a_pilot_that_would_fail(q):
    model, far = lg.Potts(PLANE, q, np.log1p(np.sqrt(q))), {(0, 0): 0}
    for pins, cause in ((None, "critical point"), (far, "trial run")):
        with pytest.raises(lg.NotAdmittedError, match=cause):
            build_engine(Description(model, 0, "race", pins), advise=False)

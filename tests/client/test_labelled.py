"""A pandas Series or DataFrame goes by its labels, wherever it is given."""

import numpy as np
import pytest
from pandas import DataFrame, MultiIndex, Series

import localgibbs as lg
from localgibbs_client.description import Description
from localgibbs_client.wire import encode_description

EDGE = lg.Graph.from_edges([(0, 1)])
PATH = lg.Graph.from_edges([("a", "b"), ("b", "c")])
GRID = lg.Lattice((2, 3), periodic=False)
PLANE = lg.Lattice((2**32, 2**32))
TABLE = [[1, 2], [3, 4]]
NAMED_TABLE = DataFrame([[3, 4], [1, 2]], index=["land", "sea"], columns=["sea", "land"])
NAMED_FIELD = Series({"sea": 1, "land": 5})

# How a model is built, a labelled parameter, and the plain one that says the same.
CASES = {
    "field": (lambda x: lg.Ising(EDGE, 0.1, x), Series({1: 2.0, 0: -2.0}), [-2, 2]),
    "field of some": (lambda x: lg.Ising(PATH, 0.1, x), Series({"c": 1}), {"c": 1}),
    "field as a column": (
        lambda x: lg.Ising(PATH, 0.1, x),
        DataFrame({"h": [3, 1, 2]}, index=["c", "a", "b"]),
        [1, 2, 3],
    ),
    "field without labels": (lambda x: lg.Ising(PATH, 0.1, x), Series([1, 2, 3]), [1, 2, 3]),
    "field by coordinates": (
        lambda x: lg.Ising(PLANE, 0.1, x),
        Series({(5, -3): 1, (0, 0): 2}),
        {(0, 0): 2, (5, -3): 1},
    ),
    "image": (
        lambda x: lg.Ising(GRID, 0.1, x),
        DataFrame([[6, 4, 5], [3, 1, 2]], index=[1, 0], columns=["2", "0", "1"]),
        [[1, 2, 3], [4, 5, 6]],
    ),
    "part of an image": (
        lambda x: lg.Ising(PLANE, 0.1, x),
        DataFrame([[1, 2]], index=[7], columns=[-1, 0]),
        {(7, -1): 1, (7, 0): 2},
    ),
    "fugacity": (lambda x: lg.HardCore(EDGE, x), Series({1: 2, 0: 3}), [3, 2]),
    "coupling": (lambda x: lg.Ising(PATH, x), Series({("c", "b"): 2, ("a", "b"): 1}), [1, 2]),
    "coupling from filtered rows": (lambda x: lg.Ising(PATH, x), Series([1, 2], [3, 8]), [1, 2]),
    "coupling matrix": (
        lambda x: lg.Potts(PATH, 3, x),
        DataFrame([[0, 2, 0], [0, 1, 0], [1, 0, 2]], index=list("cab"), columns=list("abc")),
        [1, 2],
    ),
    "coupling by axis": (
        lambda x: lg.Ising(GRID, lg.PerAxis(x)),
        Series({1: 0.2, 0: 0.1}),
        [0.1, 0.2],
    ),
    "states": (lambda x: lg.Potts(PATH, 2, 0.1, x), Series({1: 5, 0: 7}), [7, 5]),
    "vertices by states": (
        lambda x: lg.Potts(EDGE, 2, 0.1, x),
        DataFrame([[4, 3], [2, 1]], index=[1, 0], columns=[1, 0]),
        TABLE,
    ),
    "a series of fields": (
        lambda x: lg.SpinSystem(EDGE, x, TABLE),
        Series({1: [3, 4], 0: [1, 2]}),
        TABLE,
    ),
    "states in a dictionary": (
        lambda x: lg.Potts(PATH, 2, 0.1, {"a": x}),
        Series({1: 5, 0: 7}),
        [7, 5],
    ),
    "table": (
        lambda x: lg.SpinSystem(EDGE, [1, 1], x),
        DataFrame([[3, 4], [1, 2]], index=[1, 0]),
        TABLE,
    ),
    "a series of tables": (
        lambda x: lg.SpinSystem(PATH, [1, 1], x),
        Series({("c", "b"): TABLE, ("a", "b"): np.eye(2)}),
        {("c", "b"): TABLE, ("a", "b"): np.eye(2)},
    ),
    "named states": (
        lambda x: lg.SpinSystem(EDGE, *x),
        (NAMED_FIELD, NAMED_TABLE),
        ([1, 5], TABLE),
    ),
    "named states by axis": (
        lambda x: lg.SpinSystem(GRID, x[0], lg.PerAxis([x[1], x[1].T])),
        (NAMED_FIELD, NAMED_TABLE),
        ([1, 5], np.array(TABLE)),
    ),
    "lists": (lambda x: lg.Coloring(EDGE, 9, x), Series({1: [1, 2], 0: [3]}), [[3], [1, 2]]),
    "lists in rows": (
        lambda x: lg.Coloring(EDGE, 9, x),
        DataFrame([[1, 2], [3, None]], index=[1, 0]),
        [[3], [1, 2]],
    ),
    "lists as a mask": (
        lambda x: lg.Coloring(EDGE, 9, x),
        DataFrame([[True, False], [True, True]], index=[1, 0], columns=[7, 4]),
        [[4, 7], [7]],
    ),
    "one list as a mask": (
        lambda x: lg.Coloring(EDGE, 9, {0: x}),
        Series({7: True, 1: False, 4: True}),
        [4, 7],
    ),
    "dimod's h": (lambda x: lg.Ising.from_dimod(x, {(0, 1): 1}), Series({1: 2, 0: 3}), [3, 2]),
    "dimod's J": (lambda x: lg.Ising.from_dimod({}, x), Series({(1, 0): 2}), {(1, 0): 2}),
    "weights by ends": (
        lambda x: lg.Ising(lg.Graph.from_edges(PATH.edges, weights=x), "weight"),
        Series({("c", "b"): 2, ("a", "b"): 1}),
        [1, 2],
    ),
    "weights by rows": (
        lambda x: lg.Ising(lg.Graph.from_edges(DataFrame(PATH.edges), weights=x), "weight"),
        Series({1: 2, 0: 1}),
        [1, 2],
    ),
    "cardinalities": (lambda x: lg.FactorGraph(x, []), Series({1: 3, 0: 2}), [2, 3]),
    "factors": (
        lambda x: lg.FactorGraph([2, 2], [((0,), x[0]), ((0, 1), x[1])]),
        (NAMED_FIELD, NAMED_TABLE),
        ([1, 5], TABLE),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_parameter_goes_by_its_labels(case):
    build, labelled, plain = CASES[case]
    assert encode_description(Description(build(labelled))) == encode_description(
        Description(build(plain))
    )


def test_pins_and_evidence_go_by_their_labels():
    model = lg.Ising(PATH, 0.1)
    assert lg.RandomObject(model, pins=Series({"c": 0, "a": 1})).sample(["a", "c"]).tolist() == [
        1,
        0,
    ]
    given = DataFrame({"state": [1, 0]}, index=["c", "b"])
    assert lg.RandomObject(model).marginal("b", given).probabilities.tolist() == [1, 0]


def test_the_rows_of_a_frame_are_the_vertices():
    line = lg.RandomObject(lg.Coloring(lg.Lattice(99), 1000))
    assert line.sample(DataFrame([[7], [5]])).tolist() == line.sample([7, 5]).tolist()
    plane, points = lg.RandomObject(lg.Coloring(PLANE, 1000)), [(5, -3), (0, 1)]
    for given in (DataFrame(points), MultiIndex.from_tuples(points), Series(points, [9, 8])):
        assert plane.sample(given).tolist() == plane.sample(points).tolist()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lg.Ising(EDGE, 0.1, Series({0: 1, 5: 2})), "no vertex 5"),
        (lambda: lg.Ising(EDGE, 0.1, Series([1, 2], [1, 1])), "holds 1 twice"),
        (lambda: lg.Ising(PATH, Series({1: 1, 0: 2})), "to_numpy"),
        (lambda: lg.Ising(PATH, Series({("a", "c"): 1, ("a", "b"): 2})), "not an edge"),
        (lambda: lg.Ising(EDGE, DataFrame([[0, 1], [2, 0]])), "symmetric"),
        (lambda: lg.Ising(PATH, DataFrame([["a", "b", 1]])), "set_index"),
        (lambda: lg.PerAxis(Series({(0, 1): 1, (1, 0): 2})), "are needed"),
        (lambda: lg.Potts(EDGE, 2, 0.1, Series({0: 1, 2: 3})), r"\[0, 1\] are needed"),
        (lambda: lg.SpinSystem(EDGE, Series({"ice": 1, "sea": 2}), NAMED_TABLE), "are needed"),
        (lambda: lg.RandomObject(lg.Ising(EDGE, 0)).sample(Series([True, False])), "mask"),
    ],
)
def test_labels_that_do_not_fit_are_refused(call, message):
    with pytest.raises(lg.InvalidInputError, match=message):
        call()

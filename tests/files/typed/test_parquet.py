"""Parquet keeps its types and pandas' index, and only the columns in use are decoded."""

import datetime
import io
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import localgibbs as lg

pytestmark = pytest.mark.filterwarnings("error::localgibbs.GraphFileWarning")


def parquet(table=None, **columns):
    pq.write_table(pa.table(columns) if table is None else table, file := io.BytesIO())
    return file.getvalue()


def weights(graph):
    return dict(zip(graph.edges, graph.edge_attribute("weight"), strict=True))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("tree-range-index", {(0, 1): 7, (0, 2): 8, (1, 3): 9}),
        ("geometry-column", {(1, 2): 0.5, (2, 3): 0.25}),
        ("long-note", {(1, 2): 0.1, (2, 3): 0.25, (3, 4): 2}),
    ],
)
def test_saved_edges(exports, name, expected):
    assert weights(lg.read_graph(exports / f"{name}.parquet")) == expected


def test_saved_labels_and_pins(exports):
    graph = lg.read_graph(exports / "text-tuple-labels.parquet")
    assert graph.edges == [(("a", "x"), ("b", "y")), (("b", "y"), ("c", "z"))]
    with pytest.raises(lg.FileFormatError, match=r"line 2: the label b'nod\\x80' is of a binary"):
        lg.read_graph(exports / "binary-ids.parquet")
    path = lg.read_graph(exports / "path3.csv")
    assert lg.read_pins(exports / "pins-range-index.parquet", path) == {1: 2, 2: 0, 3: 1}


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(3, name="child"),
        pd.RangeIndex(10, 40, 10, name="child"),
        pd.RangeIndex(9, 3, -2, name="child"),
        pd.RangeIndex(3, name="edge"),
        pd.RangeIndex(1, 7, 2),
        pd.Index([9, 2, 4], name="child"),
        pd.CategoricalIndex(["a", "b", "c"], name="child"),
        pd.MultiIndex.from_arrays([[7, 8, 9], [1, 2, 3]], names=["target", "source"]),
        pd.MultiIndex.from_arrays([[7, 8, 9], [1, 2, 3]], names=[None, "child"]),
    ],
    ids=str,
)
def test_an_index_is_read_as_it_is_from_csv(read, index):
    frame = pd.DataFrame({"parent": [50, 50, 60], "weight": [0.5, 1.5, 2.5]}, index)
    if index.names[-1] in (None, "edge"):
        frame["child"] = [1, 2, 3]
    graph = read(frame.to_parquet())
    assert graph.num_edges == 3
    assert weights(graph) == weights(read(frame.to_csv(), quiet=True))


def test_an_index_with_no_name_counts_only_where_it_is_needed(file, read):
    states = pd.DataFrame({"state": [2, 0]}, pd.RangeIndex(4, 8, 2))
    assert lg.read_pins(file(states.to_parquet()), None) == {"4": 2, "6": 0}
    vertices = pd.DataFrame({"vertex": [2, 0]}).to_parquet()
    assert lg.read_vertices(file(vertices), None) == ["2", "0"]
    with pytest.raises(lg.FileFormatError, match="not a vertex followed by its state"):
        lg.read_pins(file(vertices), None)
    edges = pd.DataFrame({"a": [5, 6], "b": [7, 8]}, pd.RangeIndex(1, 3))
    assert read(edges.to_parquet(), columns="1,2").edges == [(5, 7), (6, 8)]
    matrix = pd.DataFrame(nx.to_numpy_array(nx.path_graph(4)))[[2, 0, 3, 1]]
    assert read(matrix.rename(columns=str).to_parquet()).edges == [(0, 1), (1, 2), (2, 3)]


def test_an_index_that_does_not_fit_the_rows_is_reported(file):
    frame = pd.DataFrame({"u": [1, 2, 3], "v": [2, 3, 4]}, pd.RangeIndex(3, name="child"))
    with pytest.warns(lg.GraphFileWarning, match="left out the index 'child'"):
        assert lg.read_graph(file(parquet(pa.table(frame)[1:]))).edges == [(2, 3), (3, 4)]


DAY = datetime.datetime(2020, 1, 2)


@pytest.mark.parametrize(
    ("ends", "expected"),
    [
        (pa.array(["1", "1.0"]), ("1", "1.0")),
        (pa.array([" a", "a"]), (" a", "a")),
        (pa.array(["7", "NA"]), ("7", "NA")),
        (pa.array(["a\0", 'b"\r\n']), ("a\0", 'b"\r\n')),
        (pa.array(["a", "b" * 70_000], pa.large_string()), ("a", "b" * 70_000)),
        (pa.array(["a", "b"]).dictionary_encode(), ("a", "b")),
        (pa.array([3, 4]).dictionary_encode(), (3, 4)),
        (pa.array([b"a", "é".encode()]), ("a", "é")),
        (pa.array([0, 2**64 - 1], pa.uint64()), (0, 2**64 - 1)),
        (pa.array([-(2**63), 2**63 - 1]), (-(2**63), 2**63 - 1)),
        (pa.array([0.0, 1.5]), (0, 1.5)),
        (pa.array([1e15, 2e15]), (10**15, 2 * 10**15)),
        (pa.array([Decimal(10**30), Decimal(10**30 + 1)]), (10**30, 10**30 + 1)),
        (pa.array([DAY, DAY.replace(hour=1)]), ("2020-01-02 00:00:00", "2020-01-02 01:00:00")),
        (pa.array([1, 2], pa.time64("ns")), ("00:00:00.000000001", "00:00:00.000000002")),
        (pa.array([[[0], [1]], [[0, 1]]]), (((0,), (1,)), ((0, 1),))),
        (pa.array([[0, 1], [1, 1]], pa.list_(pa.int8(), 2)), ((0, 1), (1, 1))),
        (pa.array([{"x": "a"}, {"x": "b"}]), ("{'x': 'a'}", "{'x': 'b'}")),
    ],
    ids=lambda value: str(getattr(value, "type", "")),
)
def test_labels_keep_their_type_in_edges_vertices_and_pins(file, read, ends, expected):
    graph = read(parquet(source=ends[:1], target=ends[1:]))
    assert repr(graph.vertices) == repr(list(expected))
    assert lg.read_vertices(file(parquet(vertex=ends)), graph) == list(expected)
    pins = parquet(shape=[b"\xff", None], state=[1.0, 0.0], vertex=ends)
    assert lg.read_pins(file(pins), graph) == dict(zip(expected, [1, 0], strict=True))


def test_a_number_and_its_spelling_are_two_vertices(file):
    with pytest.warns(lg.GraphFileWarning, match="1 and '1' are two vertices"):
        graph = lg.read_graph(file(parquet(source=[1], target=["1"])))
    assert lg.read_vertices(file(parquet(vertex=[1])), graph) == [1]
    assert lg.read_vertices(file(parquet(vertex=["1"])), graph) == ["1"]


def test_a_matrix_has_the_labels_of_its_index(read):
    frame = nx.to_pandas_adjacency(nx.path_graph(["1", "02", "3", "4"]))
    assert read(frame.to_parquet()).vertices == ["02", "1", "3", "4"]


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ([1.234, None], [1.234, np.nan]),
        ([3, None], [3, np.nan]),
        ([Decimal("1.234"), Decimal("1000")], [1.234, 1000]),
        (["0,5", "2"], [0.5, 2]),
        ([{"weight": 2}, {"weight": 3}], [2, 3]),
    ],
)
def test_a_number_needs_no_decimal_mark(read, column, expected):
    graph = read(parquet(source=[1, 2], target=[2, 3], weight=column), decimal=",")
    np.testing.assert_array_equal(graph.edge_data["weight"], expected)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"source": [1, None]}, "line 3: a row lacks one"),
        ({"source": [1, np.nan]}, "line 3: a row lacks one"),
        ({"source": [[1], [None]]}, "line 3: a row lacks one"),
        ({"source": [1, 2.0**53]}, "line 3: .* too large to be exact"),
        ({"source": np.float32([1, 2**24])}, "line 3: .* too large to be exact"),
        ({"weight": [1, np.inf]}, "line 3: the weight 'inf'"),
        ({"weight": [DAY, DAY]}, "line 2: the weight '2020"),
    ],
)
def test_a_value_that_cannot_be_used_is_refused(read, columns, message):
    with pytest.raises(lg.FileFormatError, match=message):
        read(parquet(**{"source": [1, 2], "target": [3, 4]} | columns))


def test_a_column_that_is_not_used_is_not_decoded(file, read):
    content = parquet(
        source=[1, 2], note=["x" * 99] * 2, target=[2, 3], vertex=[5, 6], state=[0, 1]
    )
    start = pq.read_metadata(file(content)).row_group(0).column(1).dictionary_page_offset
    damaged = content[:start] + b"\xff" * 20 + content[start + 20 :]
    with pytest.raises(lg.FileFormatError, match="damaged"):
        read(damaged, columns="note,target")
    assert read(damaged).edges == read(damaged, columns="1,3").edges == [(1, 2), (2, 3)]
    assert lg.read_pins(file(damaged), None) == {"5": 0, "6": 1}


def test_options_and_other_formats(file, read):
    content = parquet(**{"1": [2, 3, None], "2": [3, 4, None]})
    assert read(content).edges == read(content, format="adjlist").edges == [(2, 3), (3, 4)]
    assert read(content, header=False).edges == [(1, 2), (2, 3), (3, 4)]
    assert read(content, header=False, skip=2, text_labels=True).edges == [("3", "4")]
    biases = parquet(u=[0, 0], v=[0, 1], bias=[1.5, 2])
    assert weights(read(biases, quiet=True, format="coo")) == {(0, 1): 2}
    evidence = pd.DataFrame({"state": [1, 2]}).rename_axis("variable").to_parquet()
    assert lg.read_evidence(file(evidence), lg.FactorGraph([2, 3], [])) == {0: 1, 1: 2}
    with pytest.raises(lg.FileFormatError, match="a table in parquet, where text is needed"):
        lg.read_uai(file(content))


def test_a_missing_vertex_is_refused(file):
    with pytest.raises(lg.FileFormatError, match=r"line 3: .* names no vertex"):
        lg.read_vertices(file(parquet(vertex=["a", None], size=[1, 2])), None)


def test_two_levels_with_no_name_may_be_the_ends(file, read):
    frame = pd.DataFrame({"km": [3], "hours": [5]}, pd.MultiIndex.from_tuples([("a", "b")]))
    with pytest.warns(lg.GraphFileWarning, match="two columns with no name.*--columns 1,2"):
        lg.read_graph(file(frame.to_parquet()))
    assert weights(read(frame.to_parquet(), columns="1,2,km")) == {("a", "b"): 3}

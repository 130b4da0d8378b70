"""Files of vertices and pins, and single vertices as typed."""

import pytest

import localgibbs as lg
from localgibbs.files import parse_vertex, read_pins, read_vertices

LABELS = ["7", 7, 8, "007", 2.5, "New York", "Doe, J", "=1+1", "#tag", "é", (0, 1), ("a", 1), 2**70]
MIXED = lg.Graph.from_edges([], vertices=LABELS)
NUMBERED = lg.Graph.from_edges([], vertices=range(2000))
GRID = lg.Lattice((2**32, 2**32))


@pytest.mark.parametrize(
    ("graph", "text", "vertex"),
    [
        (MIXED, "7", "7"),
        (MIXED, " 8 ", 8),
        (MIXED, "8.0", 8),
        (MIXED, "007", "007"),
        (MIXED, "2.5", 2.5),
        (MIXED, "'=1+1", "=1+1"),
        (MIXED, "e\u0301", "é"),
        (MIXED, "0,1", (0, 1)),
        (MIXED, "('a', 1)", ("a", 1)),
        (MIXED, str(2**70), 2**70),
        (GRID, "3,4", (3, 4)),
        (GRID, "(3, -4)", (3, -4)),
        (GRID, "[3 4]", (3, 4)),
        (GRID, "3,400", (3, 400)),
        (lg.Lattice(9), "3", (3,)),
        (lg.RandomRegular(2**60, degree=4, seed=1), str(2**60 - 1), 2**60 - 1),
    ],
)
def test_parse_vertex(graph, text, vertex):
    assert repr(parse_vertex(graph, text)) == repr(vertex)


@pytest.mark.parametrize(
    ("graph", "text"),
    [
        (MIXED, "new york"),
        (MIXED, ""),
        (MIXED, "(" * 500),
        (MIXED, "9" * 5000),
        (NUMBERED, "1.000"),
        (NUMBERED, "1_0"),
        (GRID, "3"),
        (GRID, "3,4.5"),
        (GRID, "3,,4"),
    ],
)
def test_an_unknown_vertex_is_refused(graph, text):
    with pytest.raises(lg.UnknownVertexError):
        parse_vertex(graph, text)


@pytest.mark.parametrize(
    ("graph", "content", "vertices"),
    [
        (MIXED, "New York\n\nDoe, J\n8\n# remark\n#tag\n8", ["New York", "Doe, J", 8, "#tag", 8]),
        (MIXED, 'Sites\n\n Vertex \n"Doe, J"\n(0, 1)\n', ["Doe, J", (0, 1)]),
        (MIXED, "state;NODE\n1;New York\n;\n2;007\n", ["New York", "007"]),
        (MIXED, "New York\r007\r".encode("utf-16"), ["New York", "007"]),
        (MIXED, "vertex\n", []),
        (NUMBERED, "stations\n1\n2.0\n", [1, 2]),
        (MIXED, "vertex    state\n007           1\nNew York      3\n", ["007", "New York"]),
        (NUMBERED, "%two stations here\n1\n2\n", [1, 2]),
        (NUMBERED, "1,\n2,\n", [1, 2]),
        (GRID, "1,2\n(3, 4)\n5 6\n", [(1, 2), (3, 4), (5, 6)]),
        (GRID, "1,2,\n3,4,\n", [(1, 2), (3, 4)]),
        (None, "alpha\nsite\nbeta\n", ["alpha", "site", "beta"]),
        (GRID, '"1";"2"\n', [(1, 2)]),
        (GRID, "Y\tX\tstate\n2\t1\t0\n", [(1, 2)]),
    ],
)
def test_vertices(file, graph, content, vertices):
    assert read_vertices(file(content), graph) == vertices


def test_with_no_graph_vertices_come_back_as_written(file):
    content = 'vertex\n007\n"Doe, J"\nNew York\n3,4\n#tag\n'
    written = ["007", "Doe, J", "New York", "3,4", "#tag"]
    assert read_vertices(file(content), None, comments=False) == written


@pytest.mark.parametrize(
    ("graph", "content", "pins"),
    [
        (MIXED, "New York 1\n8 0\n", {"New York": 1, 8: 0}),
        (MIXED, 'Doe, J,1\n"New York",2\n(0, 1),3\n', {"Doe, J": 1, "New York": 2, (0, 1): 3}),
        (MIXED, "Pins,\n,\nColour,Vertex\n1,'=1+1\n2.0,#tag\n", {"=1+1": 1, "#tag": 2}),
        (MIXED, "town;channel\n007;1,0\n007;1\n", {"007": 1}),
        (MIXED, "vertex  state\n------  -----\n007         3\n", {"007": 3}),
        (MIXED, "vertex    state\nNew York      3\n", {"New York": 3}),
        (NUMBERED, "Pins for 2024\nvertex,state\n1,2\n", {1: 2}),
        (NUMBERED, "Where,What\nvertex,state\n1,2\n", {1: 2}),
        (NUMBERED, "# state vertex\n1 20\n", {20: 1}),
        (GRID, "1,2,0\n-3,4,1\n", {(1, 2): 0, (-3, 4): 1}),
        (GRID, "1,2 0\n3,4 1\n", {(1, 2): 0, (3, 4): 1}),
        (GRID, 'vertex,state\n"1,2",0\n', {(1, 2): 0}),
        (GRID, "state,x1,x0\n0,2,1\n", {(1, 2): 0}),
    ],
)
def test_pins(file, graph, content, pins):
    assert read_pins(file(content), graph) == pins
    written = read_pins(file(content), None)
    assert {parse_vertex(graph, text): state for text, state in written.items()} == pins


@pytest.mark.parametrize(
    ("reader", "graph", "content", "message"),
    [
        (read_vertices, MIXED, "", "empty"),
        (read_vertices, MIXED, "8\nParis\n", "line 2: the graph has no vertex 'Paris'"),
        (read_vertices, MIXED, "New Yrok\n8\n007\né\n", r"line 1.*--header \(header=True\)"),
        (read_vertices, NUMBERED, "1O\n2\n", "line 1.*--header"),
        (read_vertices, NUMBERED, "1,234\n", "line 1.*no vertex"),
        (read_vertices, None, "hub\n1\n2\n", "line 1.*--no-header"),
        (read_vertices, lg.Graph.from_edges([("id", "x")]), "id\nx\n", "line 1.*--no-header"),
        (read_pins, MIXED, "Paris,1\n8,0\n", "line 1.*no vertex 'Paris'"),
        (read_pins, MIXED, "Paris,1000\n8,0\n", "line 1.*no vertex 'Paris'"),
        (read_pins, MIXED, "8,0\n#tga,1\n", "line 2.*no vertex '#tga'"),
        (read_pins, None, "town,channel\nRome,red\nOslo,1\n", "line 2.*'red'"),
        (read_pins, MIXED, "New York,red\n8,0\n", "line 1.*'red'"),
        (read_pins, MIXED, "8,1\n007", "line 2.*followed by its state"),
        (read_pins, MIXED, "state,vertex\n1,8,5\n", "line 2.*3 columns"),
        (read_pins, MIXED, "8,1.5\n", "line 1.*whole numbers"),
        (read_pins, MIXED, "8,-1\n", "spin -1 is state 0"),
        (read_pins, MIXED, "8,1\n8.0,2\n", "line 2.*state 2 here and 1 on line 1"),
        (read_pins, GRID, "1,2,0\n3,1\n", "line 2.*1 coordinate"),
    ],
)
def test_refusals(file, reader, graph, content, message):
    with pytest.raises(lg.InvalidInputError, match=message):
        reader(file(content), graph)


def test_the_header_option_settles_the_first_row(file):
    assert read_vertices(file("town\nNew York\n"), MIXED, header=True) == ["New York"]
    assert read_vertices(file("id\nx\n"), None, header=False) == ["id", "x"]


def test_the_row_numbers_that_r_writes_are_no_column(file):
    graph = lg.Lattice((9, 9))
    assert lg.read_vertices(file('"x" "y"\n"1" 3 4\n'), graph) == [(3, 4)]
    assert lg.read_pins(file('"x" "y" "state"\n"1" 3 4 2\n'), graph) == {(3, 4): 2}

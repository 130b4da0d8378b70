"""Every format is detected and read, and agrees with an outside writer."""

import gzip
import io
import json
import subprocess
import sys
import warnings

import networkx as nx
import pytest
import scipy.io

import localgibbs as lg
from localgibbs.files import FORMATS, GRAPH_OPTIONS, GraphFileWarning, read_graph

pytestmark = pytest.mark.filterwarnings("ignore::localgibbs.files.GraphFileWarning")

KITE = [(1, 2), (1, 3), (1, 4), (2, 3), (3, 4), (4, 5)]
SIGNS = [1, -1, 1, -1, 1, -1]
KITES = {
    "kite.col": ("dimacs", 6, None),
    "kite.snap.txt": ("snap", 5, None),
    "out.kite": ("konect", 6, [1] * 6),
    "kite.gset.txt": ("gset", 6, SIGNS),
    "kite.mtx": ("mtx", 6, SIGNS),
    "kite.graph": ("metis", 6, [1, 2, 1, 2, 1, 2]),
    "kite.graphml": ("graphml", 6, SIGNS),
    "kite.gml": ("gml", 6, SIGNS),
}
SAVED = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "bare cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines and spaces": lambda text: ("\n" + text.replace("\n", " \n\n ")).encode(),
    "code fence": lambda text: f"```text\n{text}\n```\n".encode(),
}


def undirected(edges):
    return {frozenset(edge) for edge in edges}


def weight_by_edge(graph):
    return dict(zip(map(frozenset, graph.edges), graph.edge_attribute("weight"), strict=True))


@pytest.mark.parametrize("name", KITES)
@pytest.mark.parametrize("saved", SAVED)
def test_each_format_is_detected_however_it_was_saved(samples, read, name, saved):
    format, vertices, weights = KITES[name]
    content = SAVED[saved]((samples / name).read_text("utf-8"))
    for graph in (read(content, quiet=True), read(content, quiet=True, format=format)):
        assert graph.vertices == list(range(1, vertices + 1))
        assert undirected(graph.edges) == undirected(KITE)
        if weights:
            assert weight_by_edge(graph) == dict(zip(map(frozenset, KITE), weights, strict=True))


@pytest.mark.parametrize("name", KITES)
def test_a_truncated_file_is_refused_wherever_it_is_cut(samples, read, name):
    content = (samples / name).read_bytes().rstrip()
    # From the second row of data on: a file cut above that no longer shows what it was.
    lines = content.splitlines(keepends=True)
    rows = [at for at, line in enumerate(lines) if line.strip() and line[:1] not in b"#%c"]
    for length in range(len(b"".join(lines[: rows[1] + 1])), len(content)):
        with pytest.raises(lg.FileFormatError):
            read(content[:length], quiet=True)


def test_truncation_is_named(samples, read):
    for name in KITES:
        lines = (samples / name).read_bytes().splitlines(keepends=True)
        with pytest.raises(lg.FileFormatError, match="truncated"):
            read(b"".join(lines[:-2]))
    packed = gzip.compress(b"1 2\n2 3\n")
    for length in range(2, len(packed)):
        with pytest.raises(lg.FileFormatError, match="truncated"):
            read(packed[:length])


def test_published_files_have_the_counts_of_their_manifest(corpus):
    entries = json.loads((corpus / "manifest.json").read_text())
    assert entries
    for entry in entries:
        index = 0 if entry["format"] == "graph6" else None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            graph = read_graph(corpus / entry["file"], index=index)
        found = graph.num_vertices, graph.num_edges, graph.max_degree
        assert found == (entry["vertices"], entry["edges"], entry["max_degree"]), entry["file"]
        assert len(caught) <= 1
        if entry["self_loops"]:
            assert f"dropped {entry['self_loops']} self-loops" in str(caught[0].message)
        nameless = read_graph(io.BytesIO((corpus / entry["file"]).read_bytes()), index=index)
        assert nameless.edges == graph.edges


def write_matrix(graph, file, dense=False, **options):
    matrix = nx.to_scipy_sparse_array(graph, nodelist=sorted(graph))
    scipy.io.mmwrite(file, matrix.toarray() if dense else matrix, **options)


WRITERS = {
    "edge list": nx.write_edgelist,
    "weighted edge list": nx.write_weighted_edgelist,
    "csv": lambda graph, file: nx.write_edgelist(graph, file, delimiter=","),
    "graphml": nx.write_graphml_xml,
    "gml": nx.write_gml,
    "matrix": write_matrix,
    "general matrix": lambda graph, file: write_matrix(graph, file, symmetry="general"),
    "array": lambda graph, file: write_matrix(graph, file, dense=True, symmetry="symmetric"),
    "general array": lambda graph, file: write_matrix(graph, file, dense=True, symmetry="general"),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_files_from_networkx_and_scipy(read, small_blocks, writer):
    original = nx.relabel_nodes(nx.connected_watts_strogatz_graph(40, 4, 0.5, seed=1), {0: 40})
    for number, edge in enumerate(original.edges):
        original.edges[edge].update(weight=(-0.37) ** (number % 30), kind="a, b")
    WRITERS[writer](original, file := io.BytesIO())
    assert weight_by_edge(read(file.getvalue(), quiet=True)) == {
        frozenset((u, v)): weight for u, v, weight in original.edges(data="weight")
    }


@pytest.mark.parametrize("writer", ["edge list", "weighted edge list", "csv", "graphml", "gml"])
def test_tuples_from_networkx_come_back_as_tuples(read, writer):
    grid = nx.grid_2d_graph(3, 4)
    WRITERS[writer](grid, file := io.BytesIO())
    assert undirected(read(file.getvalue()).edges) == undirected(grid.edges)


@pytest.mark.parametrize("vertices", [0, 1, 2, 7, 62, 63, 100])
def test_graph6_agrees_with_networkx(read, vertices):
    original = nx.gnp_random_graph(vertices, 0.3, seed=vertices)
    for header in (True, False):
        graph = read(nx.to_graph6_bytes(original, header=header))
        assert graph.vertices == list(range(vertices))
        assert undirected(graph.edges) == undirected(original.edges)


def test_one_of_several_graphs_must_be_chosen(samples, read):
    for index in (None, 2):
        with pytest.raises(lg.FileFormatError, match=r"2 graphs.*0 to 1.*--index 0 \(index=0\)"):
            read_graph(samples / "two.g6", index=index)
    second = read_graph(samples / "two.g6", index=1)
    assert undirected(second.edges) == undirected((u - 1, v - 1) for u, v in KITE)
    for two in (
        "graph [ node [ id 1 ] ] graph [ node [ id 2 ] ]",
        '<graphml><graph><node id="1"/></graph><graph><node id="2"/></graph></graphml>',
    ):
        assert read(two, index=1).vertices == [2]
        with pytest.raises(lg.FileFormatError, match="2 graphs"):
            read(two)


@pytest.mark.parametrize(
    ("content", "vertices", "edges"),
    [
        ("p edge 3 0\n", [1, 2, 3], []),
        ("p edge 3 1\ne 1 2\ne 2 1\n", [1, 2, 3], [(1, 2)]),
        ("P EDGE 3 1\nn 1 5\nE 1 2\n", [1, 2, 3], [(1, 2)]),
        ("p tw 3 2\n1 2\n2 3\n", [1, 2, 3], [(1, 2), (2, 3)]),
        ("p sp 2 2\na 1 2 7\na 2 1 7\n", [1, 2], [(1, 2)]),
        ("4 1\n\n3\n2\n\n", [1, 2, 3, 4], [(2, 3)]),
        ("4 1\n2\n1\n", [1, 2, 3, 4], [(1, 2)]),
        ("2 1 110 2\n9 1 1 2\n9 1 1 1\n", [1, 2], [(1, 2)]),
        ("4 6\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n", [1, 2, 3, 4], nx.complete_graph([1, 2, 3, 4]).edges),
        ("3 3 2\n2 1\n3 1\n", [1, 2, 3], [(1, 2), (1, 3)]),
        ("# Nodes: 3 Edges: 1\n0 2\n", [0, 1, 2], [(0, 2)]),
        ("% sym positive\n1 2 5 1200000\n", [1, 2], [(1, 2)]),
        (
            "% bip\n% 1 1 2\n1 1\n",
            [("left", 1), ("right", 1), ("right", 2)],
            [(("left", 1), ("right", 1))],
        ),
        ("c d\nd e\ne p\n", ["c", "d", "e", "p"], ["cd", "de", "ep"]),
        ("a|b\nb|c\n", ["a", "b", "c"], ["ab", "bc"]),
        ('graph [ node [ id 0 label "R&amp;D &copy" ] ]', ["R&D &copy"], []),
        (
            '<graphml><graph><edge source="a" target="a::b"/><node id="a"><graph>'
            '<node id="a::b"/></graph></node></graph></graphml>',
            ["a", "a::b"],
            [("a", "a::b")],
        ),
    ],
)
def test_dialects(read, content, vertices, edges):
    graph = read(content, quiet=True)
    assert graph.vertices == vertices
    assert undirected(graph.edges) == undirected(edges)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("# nothing\n", "no edges"),
        ("p edge 3 1\ne 1 4\n", "line 2: '4' is not a vertex"),
        ("p edge 3 1\ne 0 1\n", "line 2: '0' is not a vertex"),
        ("p edge 3 1\ne 1 2\ne 2 3\n", "declares 1 edge but the file lists 2"),
        ("p cnf 3 1\n1 -2 0\n", "p edge"),
        ("e 1 2\ne 2 3\ne 3 1\n", "p edge"),
        ("3 2\n2\n1 3\n1\n", "line 3: vertex 2 lists 3, but 3 does not list 2"),
        ("2 1 1\n2 5\n1 6\n", "another weight"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 1\n1 3 1\n", "2 x 3"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2\n", "line 3.*3 numbers"),
        (">>graph6<<E|C\n", "needs 4 characters"),
        (">>sparse6<<:Fa@x^\n", "sparse6"),
        ('<graphml><graph><edge source="a" target="b"/></graph></graphml>', "'a'.*not declared"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
        ("<graphml>\n<graph></graphml>", "line 2: the XML is damaged"),
        ('<?xml version="1.0"?><svg/>', "only GraphML and GEXF"),
        ("graph [ node [ id 1 ]\nnode [ id 1 ] ]", "line 2: node '1' is declared twice"),
        ('{"nodes": [1, 2]}', "JSON"),
        ("*Vertices 2\n1 a\n2 b\n", "Pajek"),
        ("graph G {\n a -- b\n}\n", "DOT"),
        (b"PK\x03\x04\x14\x00", "truncated or damaged zip or xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not plain text"),
        (gzip.compress(b"1 2\n", mtime=0)[:-8] + bytes(8), "damaged gzip"),
    ],
)
def test_damaged_and_foreign_files_are_refused(read, content, message):
    with pytest.raises(lg.FileFormatError, match=message):
        read(content)


def test_weights_and_vertex_attributes_reach_a_model(samples):
    model = lg.Ising(read_graph(samples / "kite.graphml"), coupling="weight", field="bias")
    assert model.coupling.rows[1:].tolist() == SIGNS
    assert model.field.rows[1:].tolist() == [0, 0, 0, 0, 0, 0.5]
    metis = read_graph(samples / "kite.graph")
    assert metis.vertex_attribute("weight").tolist() == [4, 2, 5, 3, 1, 7]


def test_one_warning_counts_what_was_dropped(file):
    with pytest.warns(GraphFileWarning) as caught:
        graph = read_graph(file("1 2\n2 1\n1 2\n3 3\n"))
    assert [str(warning.message) for warning in caught] == [
        "the input: dropped 1 self-loop and 2 repeated or reversed edges"
    ]
    assert caught[0].filename == __file__
    assert (graph.vertices, graph.edges) == ([1, 2, 3], [(1, 2)])


def test_a_gzipped_pipe_on_standard_input(samples):
    program = "from localgibbs.files import *; print(is_uai('-'), read_graph('-'))"
    packed = gzip.compress((samples / "kite.graph").read_bytes())
    output = subprocess.check_output([sys.executable, "-c", program], input=packed)
    assert output.strip() == b"False Graph(6 vertices, 6 edges)"


def test_bad_arguments(tmp_path, read):
    for path in (tmp_path / "absent", tmp_path, "a\0b"):
        with pytest.raises(lg.FileFormatError, match="cannot read"):
            read_graph(path)
    for path in (io.StringIO("1 2"), 7, None):
        with pytest.raises(lg.InvalidInputError, match="binary mode"):
            read_graph(path)
    wrong = {"format": "dot", "encoding": "hex", "delimiter": "ab", "index": -1, "columns": "1,1"}
    for name, value in (wrong | {"header": "no", "decimal": ";"}).items():
        with pytest.raises(lg.InvalidInputError, match=name):
            read("1 2\n", **{name: value})


def test_the_table_of_options_matches_the_keywords(read):
    assert [option.name for option in GRAPH_OPTIONS] == list(read_graph.__kwdefaults__)
    assert {format for format, _, _ in KITES.values()} < set(FORMATS)

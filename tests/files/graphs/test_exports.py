"""What networkx, pandas, numpy, igraph, Gephi, D3 and dimod write."""

import inspect
import io
import itertools
import json
import math

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from dimod.serialization import coo

import localgibbs as lg
from localgibbs.files import GraphFileWarning

pytestmark = pytest.mark.filterwarnings("error::localgibbs.files.GraphFileWarning")

TREES = [("ash", "birch", 0.5), ("ash", "cedar", 1.5), ("birch", "cedar", 2.5)]
TREES += [("cedar", "elm", 0.25), ("elm", "fir", 0.75)]


def graph_of(edges, vertices=()):
    graph = nx.empty_graph(vertices)
    graph.add_edges_from(
        edge if len(edge) == 2 else (*edge[:2], {"weight": edge[2]}) for edge in edges
    )
    return graph


@pytest.mark.parametrize(
    "name",
    [
        *("weighted.lgl", "trees.multiline_adjlist", "adjacency.csv", "trees.gexf", "trees.net"),
        *("node_link.json", "edges.parquet", "edges.xlsx", "edges.csv.bz2", "edges.csv.xz"),
    ],
)
def test_one_weighted_graph_in_many_formats(samples, read, weighted, name):
    expected = weighted(graph_of(TREES))
    assert weighted(lg.read_graph(samples / name)) == expected
    assert weighted(read((samples / name).read_bytes())) == expected


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("ring.adjlist", (6, 12, 4)),
        ("cycle.adjlist", (5, 5, 2)),
        ("grid.adjlist", (6, 7, 3)),
        ("edges.npy", (5, 5, 3)),
        ("three_way.uai", (4, 4, 3)),
    ],
)
def test_unweighted_samples(samples, read, name, size):
    graph = read((samples / name).read_bytes())
    assert (graph.num_vertices, graph.num_edges, graph.max_degree) == size
    assert not graph.edge_data


def write_lgl(graph, file):
    done = set()
    for vertex in sorted(graph, key=lambda v: not graph[v]):
        later = {other: data for other, data in graph[vertex].items() if other not in done}
        rows = [f"{other} {data['weight']}\n" for other, data in later.items()]
        file.write("".join([f"# {vertex}\n", *rows] if rows or not graph[vertex] else []).encode())
        done.add(vertex)


def write_matrix(**layout):
    return lambda graph, file: nx.to_pandas_adjacency(graph).to_csv(file, **layout)


def write_json(key):
    # networkx 3.4 renamed the argument.
    argument = "edges" if "edges" in inspect.signature(nx.node_link_data).parameters else "link"
    return lambda graph, file: file.write(
        json.dumps(nx.node_link_data(graph, **{argument: key}), indent=1).encode()
    )


WRITERS = {
    "adjlist": nx.write_adjlist,
    "adjlist with commas": lambda graph, file: nx.write_adjlist(graph, file, "%", ","),
    "multiline": nx.write_multiline_adjlist,
    "multiline with tabs": lambda graph, file: nx.write_multiline_adjlist(graph, file, "\t"),
    "lgl": write_lgl,
    "gexf": nx.write_gexf,
    "pajek": nx.write_pajek,
    "json": write_json("edges"),
    "json with links": write_json("links"),
    "matrix": write_matrix(),
    "matrix with a corner": write_matrix(index_label="name", sep=";", decimal=","),
    "matrix as R writes it": write_matrix(index_label=False, sep=" "),
    "matrix with a header": write_matrix(index=False),
    "matrix with row names": write_matrix(header=False, sep="\t"),
}
LABELS = {"numbers": int, "words": "v{}".format, "tuples": lambda v: divmod(v, 3)}


@pytest.mark.parametrize(("labels", "size"), [*itertools.product(LABELS, [4, 9]), ("numbers", 105)])
@pytest.mark.parametrize("writer", WRITERS)
def test_a_graph_comes_back_as_it_was_written(read, weighted, writer, labels, size):
    if writer == "lgl" and labels == "tuples":
        labels = "words"  # LGL has no spaces in names
    original = nx.gnm_random_graph(size - 1, size - 1, seed=size)
    original.add_node(size - 1)
    for number, edge in enumerate(original.edges if "adjlist" not in writer else ()):
        original.edges[edge]["weight"] = (-0.37) ** (number % 20)
    original = nx.relabel_nodes(original, LABELS[labels])
    WRITERS[writer](original, file := io.BytesIO())
    assert weighted(read(file.getvalue())) == weighted(original)


@pytest.mark.parametrize(
    ("content", "edges", "isolated"),
    [
        ("0 1 1\n1 0 1\n1 1 0\n", [(0, 1, 1), (0, 2, 1), (1, 2, 1)], []),
        ("0.0e+00 2.5 0\n2.5 0 0\n0 0 0\n", [(0, 1, 2.5)], [2]),
        (",0,1\n0,0,3\n1,3,0\n", [(0, 1, 3)], []),
        (",0,1\n0,5,6\n1,6,7\n", [(5, 6), (6, 7)], []),
        ("Roads\n\n,a,b,c\nc,,,\nb,,,2\na,,1,NaN\n", [("a", "b", 1), ("b", "c", 2)], []),
        (",u,v\nu,False,True\nv,True,False\n", [("u", "v", 1)], []),
        ("a,b,c\n0,4,0\n4,0,0\n0,0,0\n", [("a", "b", 4)], ["c"]),
        ("0 2 0 0\n0 0 3 0\n0 0 0 4\n0 0 0 0\n", [(0, 1, 2), (1, 2, 3), (2, 3, 4)], []),
        ("0 2\n1 {}\n2 {}\n", [(0, 1), (0, 2)], []),
        ("a 1\nb {'weight': np.float64(2.0)}\nb 0\nc 0\n", [("a", "b", 2)], ["c"]),
        ("# a\nb\nc\n# b\nc\n# d\n", ["ab", "ac", "bc"], ["d"]),
        ("# 0\n1 3\n2 5\n# 1\n2 7\n", [(0, 1, 3), (0, 2, 5), (1, 2, 7)], []),
        ("# edges\n1 2\n2 3\n", [(1, 2), (2, 3)], []),
        ("# 1\n1 2\n1 3\n# 2\n2 3\n", [(1, 2), (1, 3), (2, 3)], []),
        ("*Vertices 3\r\n*Edges\r\n1 2\r\n", [(1, 2)], [3]),
        (
            "*Network n\n*Vertices 3 1\n*Arcs\n1 2 4 c Blue\n*Edges\n3 1 c Red\n",
            [(1, 2, 4), (1, 3, 1)],
            [],
        ),
        ('*Vertices 3\n2 "B b"\n1 a\n3 c\n*Edgeslist\n1 2 3\n', [("a", "B b"), "ac"], []),
        (
            "*Vertices 2\n*Matrix\n0 1.5\n1.5 0\n*Partition p\n*Vertices 2\n1\n2\n",
            [(1, 2, 1.5)],
            [],
        ),
        (
            '{"nodes": [{"name": "a"}, {"name": "b"}],'
            '"links": [{"source": 1, "target": 0, "value": 3}]}',
            [("a", "b", 3)],
            [],
        ),
        (
            '{"nodes": [{"id": "1"}, {"id": 1}], "edges": [{"source": "1", "target": 1}]}',
            [("1", 1)],
            [],
        ),
        (
            '<gexf xmlns="http://gexf.net/1.3"><graph><nodes><node id="0" label="A"/><node id="1"/>'
            '<node id="2"/></nodes><edges><edge source="0" target="1" type="directed"/>'
            '<edge source="1" target="2" weight="2"/></edges></graph></gexf>',
            [(0, 1, 1), (1, 2, 2)],
            [],
        ),
    ],
)
def test_dialects(read, weighted, content, edges, isolated):
    assert weighted(read(content)) == weighted(graph_of(edges, isolated))


STAMP = "#run.py\n# GMT Mon Dec 21 09:33:27 2026\n# \n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 1 2 3\n1 2\n2\n", "--format adjlist"),
        (STAMP + "0 1 2\n1 2\n", "'2' is a neighbor but has no row.*truncated"),
        (STAMP + "New York Boston\nBoston\n", "labels hold the delimiter"),
        (STAMP + "a 2\nb {}\n", "line 4.*truncated"),
        (",a,b,c\na,0,1,1\nb,1,0,0\n", "2 rows and 3 columns.*truncated"),
        (",a,b,c\na,0,1,1\nb,1,0,0\nC,1,0,0\n", "'C' is not one of each"),
        (",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0,0\nTotal,2,1,1\n", "'Total' is not one of each"),
        (",a,b,c\na,0,1,1\nb,1,0,ca. 2\nc,1,0,0\n", "line 3.*'ca. 2'"),
        ('// a remark\n{"nodes": [], "edges": []}', "line 1: the JSON is damaged"),
        (",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0", "line 4.*truncated"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: '3' is not a vertex"),
        ("*Vertices 2\n*Matrix\n0 1\n", "truncated"),
        ('{"nodes": [{"id": 1}],\n"edges": [', "line 2.*truncated"),
        (
            '{"nodes": [{"id": 1}], "edges": [{"source": 1, "target": 2}]}',
            "2, which is not declared",
        ),
        ('{"nodes": [{"id": 1}, {"id": 1}], "edges": []}', "declared twice"),
        ('{"nodes": [{"id": null}], "edges": []}', "cannot be a vertex"),
        ('{"a": ["b"]}', "node-link"),
        ("# vartype=INTEGER\n0 1 2\n", "SPIN or BINARY"),
        ("# vartype=SPIN\n0 1 2\n1 2\n", "line 3.*truncated"),
    ],
)
def test_damage_is_refused(read, content, message):
    with pytest.raises(lg.FileFormatError, match=message):
        read(content)


def test_formats_that_only_an_option_can_show(file, read):
    assert read("0 1 2\n1 0 2\n", format="adjlist").edges == [(0, 1), (0, 2), (1, 2)]
    assert read("0 2 3\n0 0 4\n0 0 0\n", format="matrix").edges == [(0, 1), (0, 2), (1, 2)]
    doubtful = "# ann\ntea 2\n# bo\njam 3\n"
    with pytest.warns(GraphFileWarning, match="--format lgl"):
        assert lg.read_graph(file(doubtful)).edges == [("tea", 2), ("jam", 3)]
    assert read(doubtful, format="lgl").edges == [("ann", "tea"), ("bo", "jam")]


@pytest.mark.parametrize("writer", ["gexf", "json"])
def test_numeric_attributes_are_kept(read, writer):
    original = graph_of([("b", "a")])
    nx.set_node_attributes(original, {"a": 0.5, "b": -1.0}, "h")
    nx.set_edge_attributes(original, 3, "J")
    WRITERS[writer](original, file := io.BytesIO())
    graph = read(file.getvalue())
    assert graph.vertex_attribute("h").tolist() == [0.5, -1]
    assert graph.edge_attribute("J").tolist() == [3]


KARATE = nx.to_pandas_edgelist(nx.karate_club_graph())[["source", "target"]]
INDEXED = {
    "sorted": KARATE,
    "shuffled": KARATE.sample(frac=1, random_state=1).reset_index(drop=True),
    "from one": KARATE.set_axis(range(1, 79)),
    "filtered": (KARATE + 100)[KARATE.target % 3 > 0],
    "path": pd.DataFrame({"source": [1, 2, 3, 4], "target": [2, 3, 4, 5]}),
}


@pytest.mark.parametrize("name", INDEXED)
def test_a_row_index_is_noticed(file, read, name):
    content = INDEXED[name].to_csv(header=False)
    with pytest.warns(GraphFileWarning) as caught:
        lg.read_graph(file(content))
    assert caught.pop().message.args[0].count("looks like a row index") == 1
    assert read(content, columns="2,3").edges == list(INDEXED[name].itertuples(index=False))


def test_the_advice_on_a_row_index(samples, file):
    with pytest.warns(GraphFileWarning, match=r"row index.*--columns 2,3 \(columns="):
        lg.read_graph(samples / "row_index.csv")
    with pytest.warns(GraphFileWarning, match="row index, and was left out"):
        assert lg.read_graph(file("0,a,b\n1,b,c\n2,c,d\n")).vertices == list("abcd")
    with pytest.raises(lg.FileFormatError, match="--columns 2,3,4"):
        lg.read_graph(file("0,5,6,0.5\n1,6,7,0.5\n"))


@pytest.mark.parametrize("weights", [[3, 1, 4, 1, 5, 9], [0.5, 2, 1, 1, 1, 1], [1] * 6])
@pytest.mark.parametrize(
    "edges",
    [
        [(v, v + 1) for v in range(6)],
        [(v, (v + 1) % 6) for v in range(6)],
        [(v, v // 2) for v in range(1, 7)],
        [(v, 6) for v in range(6)],
        list(nx.complete_graph(4).edges),
    ],
    ids=["path", "ring", "tree", "star", "clique"],
)
def test_an_ordinary_weighted_list_stays_quiet(read, edges, weights):
    content = "".join(f"{u},{v},{w}\n" for (u, v), w in zip(edges, weights, strict=True))
    assert read(content).edges == edges


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_coo_gives_the_weights_of_dimod(read, vartype):
    bqm = dimod.BQM({0: 1, 1: 0, 5: -0.5, 7: 0.25}, {(0, 1): 0.5, (1, 5): -2}, 0, vartype)
    model = read(coo.dumps(bqm, vartype_header=True) + "\n1 0 1e-1\n").boltzmann(beta=2)
    bqm.add_quadratic(0, 1, 0.1)
    for states in itertools.product((0, 1), repeat=4):
        values = np.array(sorted(bqm.vartype.value))[list(states)]
        energy = bqm.energy(dict(zip([0, 1, 5, 7], values, strict=True)))
        spins = 2 * np.array(states) - 1
        products = spins[model.coupling.keys].prod(axis=1)
        log_weight = model.field.rows[1:] @ spins + model.coupling.rows[1:] @ products
        assert math.isclose(log_weight + model.log_scale, -2 * energy, abs_tol=1e-12)


def test_coo_without_its_header(tmp_path, file):
    (tmp_path / "a.coo").write_text(content := "0 0 1.000000\n0 1 0.500000")
    with pytest.warns(GraphFileWarning, match="read as spins"):
        assert lg.read_graph(tmp_path / "a.coo").vertex_attribute("bias").tolist() == [1, 0]
    with pytest.warns(GraphFileWarning, match="1 self-loop.*--format coo"):
        lg.read_graph(file(content))


def test_a_stored_zero_is_an_edge_with_a_warning(exports, read):
    with pytest.warns(lg.GraphFileWarning, match="1 stored zero"):
        graph = lg.read_graph(exports / "explicit-zero.mtx")
    weights = dict(zip(graph.edges, graph.edge_attribute("weight"), strict=True))
    assert weights == {(2, 1): 1, (3, 1): 0, (3, 2): 1}
    assert read("%%MatrixMarket matrix array real symmetric\n2 2\n0\n0\n0\n").num_edges == 0


def test_names_with_spaces_and_no_quotes_in_pajek(exports, read):
    graph = lg.read_graph(exports / "unquoted-names.net")
    assert graph.edges == [("New York", "Los Angeles"), ("Los Angeles", "Rome")]
    for row, name in {
        "New York": "New York",
        "New York box ic Red": "New York",
        "Ice house 0.1 0.2 0.5 box": "Ice house",
        "Area 51 North 10 20": "Area 51 North",
        "Rome x_fact 2 y_fact 3": "Rome",
        "Rome 0.5": "Rome",
    }.items():
        assert read(f"*Vertices 1\n1 {row}\n*Edges\n").vertices == [name]
    for row in ("Route 66", "Route 66 box", "Route 66 0.0 0.0 ellipse"):
        with pytest.raises(lg.FileFormatError, match=r"line 2: 66 may be part of .* quotes"):
            read(f"*Vertices 1\n1 {row}\n*Edges\n")


def test_a_label_with_spaces_and_no_quotes_in_gml(read):
    assert read("graph [ node [ label Rome id 1 kind town ] ]").vertices == ["Rome"]
    with pytest.raises(lg.FileFormatError, match="'York' may be part of the label"):
        read("graph [ node [ id 1 label New York City ] ]")

"""Edge lists as people save them: the same graph, or a message that names the cause."""

import random
import unicodedata

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.files import GraphFileWarning, read_graph
from localgibbs.files.graphs.edge_list import read as edge_list

TOWNS = [("Zürich", "New York"), ("New York", "São Paulo"), ("São Paulo", "a#1"), ("007", "Zürich")]
TOWN_WEIGHTS = [1.5, -2.25, 1000, 0.5]


def by_row(change):
    return lambda text: "".join(change(line.split(",")) + "\n" for line in text.splitlines())


SAVED = {
    "semicolons": by_row(";".join),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": by_row(lambda row: ",".join(f'"{c}"' for c in row).replace(".", ",")),
    "tabs": by_row("\t".join),
    "bars": by_row(" | ".join),
    "quotes and spaces": by_row(lambda row: " ".join(f'"{cell}"' for cell in row)),
    "spaces around quotes": by_row(lambda row: ",".join(f' "{cell}" ' for cell in row)),
    "stray spaces": by_row(lambda row: " " + " , ".join(row) + " "),
    "trailing delimiter": by_row(lambda row: ",".join(row) + ","),
    "columns reversed": by_row(lambda row: ",".join(row[::-1])),
    "another column": by_row(lambda row: ",".join(["note", *row])),
    "capitals": lambda text: text.replace("source,target,weight", "SOURCE,Target,Weight (kg)"),
    "other names": lambda text: text.replace("source,target,weight", "town,twin,km"),
    "no header": lambda text: text.partition("\n")[2],
    "header in a comment": lambda text: "#" + text,
    "title": lambda text: "Twin towns of 2024\n\n" + text,
    "title in a sheet": lambda text: "Twins,,\nSaved,2024-05-01,\n,,\n" + text,
    "title over other names": lambda text: "Twins,,\n" + text.replace("source,target", "a,b"),
    "empty rows": lambda text: text.replace("\n", "\n,,\n \n"),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "joined files": lambda text: text.replace("007", "\ufeffsource,target,weight\n007"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "other numerals": lambda text: text.replace("-", "\u2212").replace("1000", '"1,000.0"'),
    "ctrl-z": lambda text: text + "\x1a",
}


@pytest.mark.parametrize("saved", SAVED)
def test_a_table_as_people_save_it(samples, read, saved):
    graph = read(SAVED[saved]((samples / "towns.csv").read_text("utf-8")))
    assert graph.edges == TOWNS
    assert graph.edge_attribute("weight").tolist() == TOWN_WEIGHTS


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("1 2", [(1, 2)]),
        ("a b\n", [("a", "b")]),
        ("7 007\n7 +7\n0 -0\n-7 -07\n", [(7, "007"), (7, "+7"), (0, "-0"), (-7, "-07")]),
        (f"{2**53} {2**53 + 1}\n", [(2**53, 2**53 + 1)]),
        (f"{2**63 - 1} {2**63}\n1 {2**80}\n", [(2**63 - 1, 2**63), (1, 2**80)]),
        ("1.1 1.10\n1e5 1.1\n", [("1.1", "1.10"), ("1e5", "1.1")]),
        ("1.0,2.0\n2.0,3\n", [(1, 2), (2, 3)]),
        ("1.000000000000000000e+00 2.000000000000000000e+01\n", [(1, 20)]),
        ("a#1 a#2 # a remark\na#2 b\n", [("a#1", "a#2"), ("a#2", "b")]),
        ("#1 2\n3 4\n", [(3, 4)]),
        ("source,target\n#a,#b\n%c,d\n", [("#a", "#b"), ("%c", "d")]),
        ('from,to\n"a ""b"", c","x\n\n# y"\n', [('a "b", c', "x\n\n# y")]),
        ('5" disk,box\nbox,(old)\n', [('5" disk', "box"), ("box", "(old)")]),
        ("Smith, J;Doe, K\nDoe, K;Poe, E\n", [("Smith, J", "Doe, K"), ("Doe, K", "Poe, E")]),
        ("Route 1,Route 2\nRoute 3,Route 4\n", [("Route 1", "Route 2"), ("Route 3", "Route 4")]),
        ("0,0 0,1\n0,1 1,1\n", [("0,0", "0,1"), ("0,1", "1,1")]),
        ("1 2\t5\n2\t3 6\n", [(1, 2), (2, 3)]),
        ("1 2 0,5\n2 3 1,5\n", [(1, 2), (2, 3)]),
        ("n1 n2\nn3 n4\n", [("n1", "n2"), ("n3", "n4")]),
        ("NA,FR\nFR,null\n", [("NA", "FR"), ("FR", "null")]),
        ("left,right\n1,2\n", [(1, 2)]),
        ("V1,V2\n1,2\n", [(1, 2)]),
        ("u,v\nAda,Bo\n", [("Ada", "Bo")]),
        ("My small test graph\n1 2\n2 3\n", [(1, 2), (2, 3)]),
        ("My graph\nleft,right\n1,2\n", [(1, 2)]),
        ("Graph 5\nsource,target\n1,2\n", [(1, 2)]),
        (",source,target\n0,5,6\n1,6,7\n", [(5, 6), (6, 7)]),
        ("edge,person,friend\n1,5,6\n2,6,7\n", [(5, 6), (6, 7)]),
        (",0,1\n0,5,6\n1,6,7\n", [(5, 6), (6, 7)]),
        ('"","person","friend"\n"1","a","b"\n', [("a", "b")]),
        ('"person" "friend"\n"3" 5 6\n"7" 6 7\n', [(5, 6), (6, 7)]),
        ("row,col,value\n1,2,5\n", [(1, 2)]),
        ("from,to,source\na,b,census\n", [("a", "b")]),
        ("source_name,source_id,target_id,target_name\nA,1,2,B\n", [("A", "B")]),
        ("| from | to |\n|:--|--:|\n| a | b |\n", [("a", "b")]),
        ("left,right\n1,2\nleft,right\n3,4\n", [(1, 2), (3, 4)]),
        ("0,1\n1,2\n", [(0, 1), (1, 2)]),
        ("start,a\na,end\n", [("start", "a"), ("a", "end")]),
        ("v1 v2\nv2 v3\n", [("v1", "v2"), ("v2", "v3")]),
        ("v0,v3\nv1,v2\n", [("v0", "v3"), ("v1", "v2")]),
        ("i j 0.5\na b 1\n", [("i", "j"), ("a", "b")]),
        ("u v 1\nv w 2\n", [("u", "v"), ("v", "w")]),
        ("My graph\n1 2 0.5\n2 3 1\n", [(1, 2), (2, 3)]),
        ('"from" "to"\n"1" 5 6\n"2" 6 7\n', [(5, 6), (6, 7)]),
        ("Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,1\n", [("a", "b")]),
        ("g h\nh i\ni j\n", [("g", "h"), ("h", "i"), ("i", "j")]),
        ("a,b,n/a\nb,c,1\n", [("a", "b"), ("b", "c")]),
        ("a b 0,5\nb c 1\n", [("a", "b"), ("b", "c")]),
        ("12 34\tNew York\nNew York\tx\n", [("12 34", "New York"), ("New York", "x")]),
        ("hub,1\n1,2\n", [("hub", 1), (1, 2)]),
    ],
)
def test_labels_and_layouts(read, content, edges):
    found = read(content).edges
    assert repr(found) == repr(edges)


@pytest.mark.parametrize(
    ("content", "message", "options", "edges"),
    [
        ("person,friend\nAda,Bo\n", "line 1.*header.*edge", {"header": True}, [("Ada", "Bo")]),
        ("Ada,Bo\nCy,Di\n", "line 1.*header", {"header": False}, [("Ada", "Bo"), ("Cy", "Di")]),
        ("u v\na b\n", "line 1.*header", {"header": True}, [("a", "b")]),
        ("start,end\nend,x\n", "line 1", {"header": False}, [("start", "end"), ("end", "x")]),
        ("end,parent\na,b\n", "line 1.*header", {"header": False}, [("end", "parent"), ("a", "b")]),
        ("left,right\n", "line 1.*header", {"header": False}, [("left", "right")]),
        ("word,next\nthe,word\n", "line 1.*header", {"header": True}, [("the", "word")]),
        ("node1,node2\nnode3,node4\n", "line 1.*header", {"header": True}, [("node3", "node4")]),
        ("from,to,2024\na,b,7\n", "line 1.*header", {"header": True}, [("a", "b")]),
        ("ab,cd\ne,f\nab,cd\ng,h\n", "line 1.*header", {"header": True}, [("e", "f"), ("g", "h")]),
        ("id,neighbor,km\n1,2,5\n", "line 1.*which two", {"columns": "1,2"}, [(1, 2)]),
        ("start,end,from,to\n1,2,a,b\n", "line 1.*which two", {"columns": "3,4"}, [("a", "b")]),
        ("a -> b\nb -> c\n", "line 1.*'->'", {"columns": "1,3"}, [("a", "b"), ("b", "c")]),
        ("1 pp 2\n2 pp 3\n", "line 1.*'pp'", {"columns": "1,3"}, [(1, 2), (2, 3)]),
        ("1: 2\n", "line 1.*'1:'", {"text_labels": True}, [("1:", "2")]),
        ("3 2\n1 2\n1 3\n", "line 1.*counts", {"header": True}, [(1, 2), (1, 3)]),
        ("3 2\n1 2\n1 3\n", "line 1", {"header": False}, [(3, 2), (1, 2), (1, 3)]),
        ("3 9\n1 2\n1 3\n", "line 1", {"header": False}, [(3, 9), (1, 2), (1, 3)]),
        ("3 3\n2 3\n1 3\n1 2\n", "METIS", {"format": "metis"}, [(1, 2), (1, 3), (2, 3)]),
        ("4 3\n2 4\n1 4\n\n1 2\n", "METIS", {"format": "metis"}, [(1, 2), (1, 4), (2, 4)]),
        ("3 3 1\n1 2 5\n", "Matrix Market", {"format": "mtx"}, [(1, 2)]),
        ("#a b\nb c\n", "line 1.*comment", {"comments": False}, [("#a", "b"), ("b", "c")]),
        ("#a b\nb c\n", "line 1.*comment", {"comments": True}, [("b", "c")]),
        ("a;x,b\n", "line 1.*two ways", {"delimiter": ";"}, [("a", "x,b")]),
        ("a b 0,5\n", "line 1.*two ways", {"delimiter": "space"}, [("a", "b")]),
        ("By,Ada\nfrom,to\nx1,x2\n", "line 2.*title", {"skip": 1}, [("x1", "x2")]),
        ("Graph 5\n1 2 1\n2 3 1\n", "line 1.*title", {"skip": 1}, [(1, 2), (2, 3)]),
        ("a:b\n", "line 1.*two labels", {"delimiter": ":"}, [("a", "b")]),
        ("1 2 3 4\n", "line 1.*4 columns", {"columns": "1,2,3"}, [(1, 2)]),
        ("a b friend\n", "line 1.*'friend'", {"columns": "1,2"}, [("a", "b")]),
        ("1;2;1,234\n", "line 1.*thousands", {"decimal": ","}, [(1, 2)]),
        ("1;2;0,5\n2;3;1.234\n", "line 2.*marks", {"decimal": ","}, [(1, 2), (2, 3)]),
        ("1,2\n2,NaN\n", "line 2.*'NaN'", {"text_labels": True}, [("1", "2"), ("2", "NaN")]),
        ("1;1.234\n", "line 1.*'1.234'", {"text_labels": True}, [("1", "1.234")]),
        ("Ж,Жук\n".encode("cp1251"), "line 1.*UTF-8", {"encoding": "cp1251"}, [("Ж", "Жук")]),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(read, content, message, options, edges):
    with pytest.raises(lg.FileFormatError, match=message) as refusal:
        read(content)
    (name,) = options
    assert (
        f"{name.replace('_', '-')} " in str(refusal.value).replace("--no-", "--").split("--", 1)[1]
    )
    assert f"({name}=" in str(refusal.value)
    assert read(content, **options).edges == edges


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source,target\n", "no edges"),
        ("1 2\n2 3\n3", "line 3.*1 column.*truncated"),
        ("1,2,5\n2,3", "line 2.*2 columns.*truncated"),
        ("a,b\nb,", "line 2.*lacks"),
        ('a,b\nb,"New Y', "line 2.*quote"),
        ("a,b\nb,c,d\n", "line 2.*3 columns"),
        ("Ada L,Bo\nBo,Cy D\nFay G", "line 3.*1 column"),
        ("Ada L,Bo\nCy D,Bo\nFay G", "line 3.*1 column"),
        ("Ada\nBo,Cy\nCy,Di\n", "line 1"),
        ("New York Boston\nBoston Salem\n", "line 1"),
        ("person friend\n1 5 6\n2 6 7\n", "line 1.*--skip 1.*--columns 2,3"),
        ("[1, 2]\n[2, 3]\n", "line 1.*part of a list"),
        ("0 {}\n1 {}\n", "line 1.*part of a list"),
        (",5,1\n6,7,1\n", "line 1.*lacks"),
        ("from,to,weight\na,b,1\nTotal,,1\n", "line 3.*lacks"),
        ("from,to,weight\na,b,1e999\n", "line 2.*finite"),
        ("from,to,weight\na,b,1_0\n", "line 2.*finite"),
        ("from,to\n1.23457E+15,1.23458E+15\n", "line 2.*rounded"),
        ("from,to\na,#REF!\n", "line 2.*'#REF!'"),
        ("km,town,twin\n5,a,b\n", "line 1"),
        ("é,b\nb,".encode() + "è\n".encode("cp1252"), "line 2.*UTF-8"),
        ("東京,大阪\n".encode("shift_jis"), "line 1.*UTF-8"),
        ("a,b\nb,c\n".encode("utf-16")[:-1], "truncated"),
    ],
)
def test_damage_is_refused_with_its_line(read, content, message):
    with pytest.raises(lg.FileFormatError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to\nZürich,Genève\n".encode("cp1252"), r"cp1252 \(line 2: 'Zürich,Genève'\)"),
        ("1,2\n2,3\n3,about 4\n", "line 3: 'about 4' was read as a vertex"),
        ("0,1\nAda,Bo\n", "line 1: '0,1' was read as an edge.*--header"),
        ("# Nodes: 3 Edges: 1\n10 20\n", "left out 1 declared vertex"),
    ],
)
def test_an_assumption_gives_a_warning(file, content, message):
    with pytest.warns(GraphFileWarning, match=message):
        read_graph(file(content))


def test_another_code_page_in_comments_does_not_matter(read):
    assert read("# Жук\n1 2\n".encode("cp1251")).edges == [(1, 2)]


def test_decimal_marks(read):
    def weights(column, **options):
        rows = "".join(f"0;{at};{cell}\n" for at, cell in enumerate(column, 1))
        return read(rows, **options).edge_attribute("weight").tolist()

    assert weights(["1,234", "0,5"]) == [1.234, 0.5]
    assert weights(["1.234", "0.5"]) == [1.234, 0.5]
    assert weights(["1.234,5", "1\xa0234,5", "1,5E-3", "1.234.567"]) == [
        1234.5,
        1234.5,
        0.0015,
        1234567,
    ]
    assert weights(["1,234"], decimal=".") == [1234]
    assert weights(["1.234", "0,5"], decimal=",") == [1234, 0.5]


def test_a_missing_weight_stops_only_a_model_that_needs_it(read):
    graph = read("from,to,weight\na,b,1\nb,c,n/a\nc,d,\n")
    assert graph.num_edges == 3
    with pytest.raises(lg.InvalidInputError, match=r"edge \('b', 'c'\) has no number"):
        lg.Ising(graph, coupling="weight")


def test_a_repeat_with_another_weight_is_not_settled_silently(read):
    with pytest.raises(lg.InvalidInputError, match="repeated with different values"):
        lg.Ising(read("1 2 5\n2 1 6\n", quiet=True), coupling="weight")


def test_choosing_columns_and_skipping_lines(read):
    content = "Report,2024\nkm,year,town,twin\n5,1999,a,b\n"
    for options in (
        {"columns": "Town, twin,km"},
        {"columns": (3, 4, 1), "skip": 1, "header": True},
    ):
        graph = read(content, **options)
        assert (graph.edges, graph.edge_attribute("weight").tolist()) == ([("a", "b")], [5])
    with pytest.raises(lg.FileFormatError, match="no column '9'"):
        read(content, columns="1,9", skip=1)


def test_text_labels_apply_to_every_format(read):
    graph = read("p edge 10 1\nn 2 7\ne 2 10\n", text_labels=True)
    assert graph.edges == [("2", "10")]
    assert graph.vertex_data["weight"][graph.id_of("2")] == 7


@pytest.mark.parametrize("seed", range(60))
def test_the_fast_paths_agree_with_reading_row_by_row(read, small_blocks, monkeypatch, seed):
    rng = random.Random(seed)
    delimiter = rng.choice([" ", "\t", ",", ";"])
    common = rng.choice([range(50), range(-(2**62), 2**62, 2**57), [f"né{n}" for n in range(300)]])
    odd = [
        "007",
        "+1",
        "-0",
        "-01",
        "1e3",
        "1.5",
        str(2**63),
        '"7"',
        '"a b"',
        "à",
        "x" * 70,
        "1" * 9,
    ]
    weights = rng.choice(
        [[], ["1", "20"], ["1", "-0.5", "1e-3", "07", "+2", "nan"], ['"0,5"', "3"]]
    )

    def row():
        ends = [str(rng.choice(odd if rng.random() < 0.03 else common)) for _ in range(2)]
        return delimiter.join(ends + rng.sample(weights, bool(weights)))

    header = delimiter.join(["from", "to", "weight"][: 2 + bool(weights)])
    extras = ["", "# remark", " ", header]
    lines = [header] + [rng.choice(extras) if rng.random() < 0.03 else row() for _ in range(200)]
    content = rng.choice(["\n", "\r\n", "\r"]).join(lines)
    fast = read(content, quiet=True)
    for path in ("integer_edges", "text_edges"):
        monkeypatch.setattr(edge_list, path, lambda *_: None)
    slow = read(content, quiet=True)
    assert repr((fast.vertices, fast.edges)) == repr((slow.vertices, slow.edges))
    np.testing.assert_equal(fast.edge_data, slow.edge_data)


@pytest.mark.parametrize("damage", ["5", "5 6 7", "5 6 7\n8", "5 \n 6"])
@pytest.mark.parametrize("start", ["from to\n", "p edge 999 302\n"])
def test_damage_deep_in_a_file_is_found(read, small_blocks, start, damage):
    rows = [f"{n} {n + 1}" for n in range(1, 301)]
    with pytest.raises(lg.FileFormatError, match="line 202"):
        read(start + "\r\n".join([*rows[:200], damage, *rows[200:]]))


@pytest.mark.parametrize("span", [10, 3000, 2**40, 2**63])
def test_integer_labels_of_any_spread_get_sorted_ids(span):
    edges = np.random.default_rng(0).integers(-span, span, size=(40_000, 2))
    edges = edges[edges[:, 0] != edges[:, 1]]
    graph = lg.Graph.from_edges(edges, vertices=[span - 1])
    assert graph.vertices == sorted({*edges.ravel().tolist(), span - 1})
    found = np.array(graph.vertices)[graph.sorted_edge_ids()]
    np.testing.assert_array_equal(found, np.unique(np.sort(edges, axis=1), axis=0))
    np.testing.assert_array_equal(
        graph.degrees[graph.degrees > 0], np.unique(found, return_counts=True)[1]
    )

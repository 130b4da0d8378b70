"""The order of a UAI file's tables. The marginals are those that each writer computes itself."""

import gzip

import pytest

import localgibbs as lg
from localgibbs.cli import main
from localgibbs.files import read_graph_or_model

pytestmark = pytest.mark.filterwarnings("error::localgibbs.GraphFileWarning")

STANDARD = "BAYES\n3\n2 2 2\n3\n1 0{}\n1 1{}\n3 0 1 2{}\n2 .9 .1\n2 .6 .4\n8 1 0 .5 .5 .2 .8 0 1\n"


def chances(model, given=None):
    """Each variable's probability of state 1."""
    marginals = lg.RandomObject(model, seed=1).marginals(model.graph.vertices, given, delta=0)
    return pytest.approx([each.probabilities[1] for each in marginals], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("pgmpy-bayes", [0.1, 0.25]),
        ("pyagrum-bayes", [0.1, 0.2105, 0.3]),
        ("pgmpy-three-parents", [0.45, 0.52735, 0.7, 0.2, 0.3263675]),
        ("pyagrum-three-parents", [0.4045102, 0.4106156, 0.3919308, 0.4540332, 0.4579923]),
        ("pyagrum-markov", [0.7590012, 0.3159117, 0.1575203, 0.1885017]),
    ],
)
def test_both_writers_are_recognized(exports, name, expected):
    path, writer = exports / f"{name}.uai", name.partition("-")[0]
    with pytest.warns(lg.GraphFileWarning, match=f"read with --table-order {writer} "):
        model = lg.read_uai(path)
    assert chances(model) == expected
    assert "markov" in name or lg.log_partition(model) == pytest.approx(0, abs=1e-5)
    assert chances(lg.read_uai(path, table_order=writer)) == expected
    assert chances(read_graph_or_model(path, table_order=writer)) == expected


@pytest.mark.parametrize(
    ("writer", "expected"),
    [
        ("pgmpy", [0.4539242, 0.6096834, 0.7097461, 0.1997291, 0]),
        ("pyagrum", [0.4282395, 0.2520717, 0.3850939, 0.4262790, 0]),
    ],
)
def test_evidence_keeps_its_variables(exports, file, writer, expected):
    model = lg.read_uai(exports / f"{writer}-three-parents.uai", table_order=writer)
    assert chances(model, lg.read_evidence(file("1 4 2"), model)) == expected


def test_a_file_that_follows_the_format_stays_quiet(file):
    for remarks in (["", "", ""], [" # P(a)", " # P(b)", " # P(c | a, b)"], ["", "", "   # c"]):
        assert chances(lg.read_uai(file(STANDARD.format(*remarks)))) == [0.1, 0.4, 0.268]
    assert chances(lg.read_uai(file("BAYES 1 3 1 1 0 3 .33 .33 .33"))) == [1 / 3]


def test_a_doubt_is_reported_and_the_option_settles_it(exports, file):
    named = STANDARD.format(" # a", " # b", " # c")
    with pytest.warns(lg.GraphFileWarning, match="--table-order uai .* --table-order pyagrum"):
        assert chances(lg.read_uai(file(named))) == [0.1, 0.4, 0.268]
    with pytest.warns(lg.GraphFileWarning, match="line 2: a row of BAYES table 0 misses .* by 3"):
        assert chances(lg.read_uai(file("BAYES 1 2 1 1 0\n2 1 3"))) == [0.75]
    with pytest.warns(lg.GraphFileWarning, match="misses the sum 1"):
        lg.read_uai(exports / "pgmpy-bayes.uai", table_order="pyagrum")
    as_written = lg.read_uai(exports / "pyagrum-bayes.uai", table_order="uai")
    assert chances(as_written) == [0.1, 0.3275, 0.3]


def test_the_option_is_checked(exports, file):
    with pytest.raises(lg.InvalidInputError, match="table_order is 'C', not one of"):
        lg.read_uai(exports / "pgmpy-bayes.uai", table_order="C")
    with pytest.raises(lg.FileFormatError, match="no UAI model: leave out --table-order"):
        read_graph_or_model(exports / "path3.csv", table_order="pgmpy")
    with pytest.raises(lg.FileFormatError, match=r"line 1: pyAgrum's order is in a comment"):
        lg.read_uai(file("MARKOV 1 2 1 1 0 2 1 3"), table_order="pyagrum")


@pytest.mark.parametrize(("order", "expected"), [("pyagrum", "0.2105"), ("uai", "0.3275")])
def test_the_flag(capsys, exports, order, expected):
    assert main(["marginal", str(exports / "pyagrum-bayes.uai"), "1", "--table-order", order]) == 0
    assert expected in capsys.readouterr().out


VARIABLE = "variable a {\n  type discrete [ 2 ] { 0, 1 };\n}\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("network unknown {\n}\n" + VARIABLE, "in BIF.*pyAgrum"),
        ('// by hand\nnetwork "a net" {\n// aGrUM\n}\n\n' + VARIABLE, "in BIF"),
        (VARIABLE, "in BIF"),
        ('<?xml version="1.0" ?>\n<!DOCTYPE BIF [<!ELEMENT BIF (NETWORK)*>]>\n<BIF>', "XMLBIF"),
        ('<BIF VERSION="0.3"><NETWORK/></BIF>', "XMLBIF.*pyAgrum"),
        ("digraph{a->b}", "DOT.*networkx"),
        ('strict graph "a b"\n{\n"a" -- b;\n}', "DOT"),
        ('/* by\nhand */ // too\ndigraph {\n graph [size="5"];\n a -> b\n}', "DOT"),
    ],
)
def test_a_format_that_is_not_read_is_named(file, content, message):
    for reader in (lg.read_graph, lg.read_uai, lambda path: lg.read_graph(path, columns="1,2")):
        for packed in (content, gzip.compress(content.encode("utf-16"))):
            with pytest.raises(lg.FileFormatError, match=message):
                reader(file(packed))


@pytest.mark.parametrize("word", ["graph", "network", "variable"])
@pytest.mark.parametrize("attributes", ["{}", "{'weight': 2}"])
def test_an_edge_list_may_start_with_a_keyword(read, word, attributes):
    assert read(f"{word} a {attributes}\na b {attributes}\n").num_edges == 2

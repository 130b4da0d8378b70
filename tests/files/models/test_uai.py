"""UAI models, evidence and marginals."""

import gzip
import io
import itertools
import math
import pickle

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.files import UaiModel, is_uai, read_graph_or_model, write_pr


@pytest.fixture
def model(samples):
    return lg.read_uai(samples / "mixed.uai")


def weight(model, states):
    fields, tables = model.weights()
    by_edge = zip(tables.keys.tolist(), tables.rows[1:], strict=True)
    return math.prod(fields.rows[1 + v, x] for v, x in enumerate(states)) * math.prod(
        table[states[u], states[v]] for (u, v), table in by_edge
    )


def undirected(graph):
    return set(map(frozenset, graph.edges))


def marginals(*rows):
    return [lg.Marginal(np.array(row, float), 1, 0.1, 0.1) for row in rows]


def test_every_configuration_has_the_weight_that_the_file_gives_it(model):
    assert (model.q, model.cardinalities) == (3, (2, 3, 2, 2))
    assert (model.graph.vertices, model.graph.edges) == ([0, 1, 2, 3], [(0, 1), (1, 2)])
    for a, b, c, d in itertools.product(range(3), repeat=4):
        expected = 0
        if max(a, c, d) < 2:
            expected = [1 * 2.5, 3 * 1][a] * [[1, 2, 3], [4, 5, 6]][a][b]
            expected *= [[1, 0.1], [2, 1], [1, 0]][b][a] * [[7, 1, 2], [1, 3, 5]][c][b]
        assert weight(model, (a, b, c, d)) == pytest.approx(expected)


def test_padding_repeats_a_row_or_a_column(model):
    first, second = model.interactions.rows[1:]
    assert first[2].tolist() == first[1].tolist()
    assert second[:, 2].tolist() == second[:, 1].tolist() == [1, 3, 5]


@pytest.mark.parametrize("scale", ["e200", "e-200"])
def test_repeated_factors_neither_overflow_nor_underflow(file, scale):
    content = "MARKOV 1 3 3" + " 1 0" * 3 + f" 3 1{scale} 2{scale} 0" * 3
    field = lg.read_uai(file(content)).fields.rows[1]
    assert (field / field[0]).tolist() == pytest.approx([1, 8, 0])


@pytest.mark.parametrize("kind", ["MARKOV", "BAYES"])
def test_larger_factors_make_a_factor_graph(file, kind):
    content = f"{kind} 4 2 3 1 2  3  3 3 0 1  0  1 2  12 {' '.join(map(str, range(12)))} 1 5 1 7"
    model = lg.read_uai(file(content), table_order="uai")
    assert type(model) is lg.FactorGraph
    assert type(read_graph_or_model(file(content), table_order="uai")) is lg.FactorGraph
    assert model.cardinalities.tolist() == [2, 3, 1, 2]
    assert [(scope, table.tolist()) for scope, table in model.factors] == [
        ((3, 0, 1), np.arange(12).reshape(2, 2, 3).tolist()),
        ((), 5),
        ((2,), [7]),
    ]
    assert undirected(model.graph) == undirected(lg.read_graph(file(content)))
    with pytest.raises(lg.FileFormatError, match="variable 0 has no state 2"):
        lg.read_evidence(file("1 0 2"), model)


def test_what_the_tables_leave_out_is_kept_for_the_partition_function(file):
    content = "MARKOV 1 2 4  0  1 0  1 0  0  1 3  2 1e200 2e200  2 1e200 2e200  1 0.5"
    model = lg.read_uai(file(content))
    log_z = math.log(model.fields.rows[1].sum()) + model.log_scale
    assert log_z == pytest.approx(math.log(1.5 * 5) + 400 * math.log(10), rel=1e-14)


def test_the_partition_function_is_written_to_base_ten(tmp_path):
    write_pr(tmp_path / "out.PR", -3 * math.log(10))
    word, value = (tmp_path / "out.PR").read_text().splitlines()
    assert (word, float(value)) == ("PR", pytest.approx(-3))
    for wrong in (math.nan, [1.0, 2.0], "1"):
        with pytest.raises(lg.InvalidInputError, match="log_partition"):
            write_pr(tmp_path / "out.PR", wrong)


def test_factors_that_cancel_only_in_the_end(file):
    content = "MARKOV 1 2 4" + " 1 0" * 4 + " 2 1e-300 1" * 2 + " 2 1e300 1" * 2
    assert lg.read_uai(file(content)).fields.rows[1].tolist() == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("1 2\n", "starts with MARKOV"),
        ("MARKOV\n3\n1 1 1\n1\n3 2 0 1\n1 0\n", "line 6: factor 0 gives every state weight 0"),
        ("MARKOV 1 0 0", "states of variable 0"),
        ("MARKOV 2 2 2 1 2 0 2", "from 0 to 1"),
        ("MARKOV 2 2 2 1 2 1 1", "twice"),
        ("MARKOV 2 2 2 1 2 0 1 3 1 1 1", "declares 3 entries"),
        ("MARKOV 1 2 1 1 0 2 1 -1", "'-1'.*negative"),
        ("MARKOV 1 2 1 1 0 2 1 nan", "'nan'"),
        ("MARKOV 1 2 1 1 0 2 1 1e999", "finite"),
        ("MARKOV 1 2 1 1 0 2 1 1e-999", "too small"),
        ("MARKOV 1 2 1 1 0 2 1 1 1", "follows the last table"),
        ("MARKOV 1 2 2 1 0 1 0 2 1 0 2 0 1", "every state weight 0"),
        ("MARKOV 1 2 2 1 0 1 0 2 1 1e-200 2 1 1e-200", "cannot hold"),
    ],
)
def test_bad_models_are_refused(file, content, message):
    with pytest.raises(lg.FileFormatError, match=message):
        lg.read_uai(file(content))


def test_a_model_cut_after_any_word_is_truncated(samples, file):
    words = (samples / "mixed.uai").read_text().split()
    for length in range(1, len(words)):
        with pytest.raises(lg.FileFormatError, match="truncated"):
            lg.read_uai(file(" ".join(words[:length])))


def test_a_model_is_known_by_its_content(samples, file, model):
    text = (samples / "mixed.uai").read_text()
    for content in (
        gzip.compress(text.encode()),
        text.replace("\n", "\r").encode("utf-16"),
        "\ufeff# a remark\n" + text.lower().replace(".", ","),
    ):
        stream = file(content)
        assert is_uai(stream)
        again = read_graph_or_model(stream)
        assert isinstance(again, UaiModel)
        np.testing.assert_array_equal(again.fields.rows, model.fields.rows)
    assert not is_uai(samples / "kite.col")
    assert not is_uai(file("Markov Gibbs\nGibbs Ising\n"))
    assert isinstance(read_graph_or_model(samples / "towns.csv"), lg.Graph)
    assert pickle.loads(pickle.dumps(model)).cardinalities == model.cardinalities


def test_a_pickle_of_release_1_loads(samples, model):
    old = pickle.loads((samples.parent / "pickles" / "uai-model-release-1.pickle").read_bytes())
    assert type(old) is UaiModel
    assert (old.cardinalities, old.graph.edges) == (model.cardinalities, model.graph.edges)
    for states in itertools.product(range(3), repeat=4):
        assert weight(old, states) == weight(model, states)


def test_published_models(corpus):
    for name, q, edges in (("Grids_11", 2, 200), ("ObjectDetection_11", 11, 165)):
        model = lg.read_uai(corpus / f"{name}.uai")
        assert (model.q, model.graph.num_edges) == (q, edges)
        assert lg.read_evidence(corpus / f"{name}.uai.evid", model) == {}
        published = (corpus / f"{name}.uai.MAR").read_text().split()
        rows = np.array(published[2:], float).reshape(-1, q + 1)[:, 1:]
        lg.write_mar(output := io.StringIO(), model, marginals(*rows))
        assert list(map(float, output.getvalue().split()[1:])) == list(map(float, published[1:]))
    diagnosis = lg.read_uai(corpus / "Promedus_24.uai")
    assert undirected(diagnosis.graph) == undirected(lg.read_graph(corpus / "Promedus_24.uai"))
    evidence = lg.read_evidence(corpus / "Promedus_24.uai.evid", diagnosis)
    assert evidence == {63: 1, 25: 1, 66: 1, 44: 1}


@pytest.mark.parametrize(
    "content",
    [
        "2 0 1 1 2",
        "2\n0 1\n1 2\n",
        "1\n2 0 1 1 2\n",
        "1 2 0 1 1 2",
        "1\r2\r0 1\r1 2\r".encode("utf-16"),
        "0 1\n1 2\n",
        "Evidence\n\nValue;Variable\n1;0\n2;1\n",
    ],
)
def test_evidence_in_every_layout(file, model, content):
    assert lg.read_evidence(file(content), model) == {0: 1, 1: 2}


@pytest.mark.parametrize("content", ["0", "1\n0\n"])
def test_no_evidence(file, model, content):
    assert lg.read_evidence(file(content), model) == {}


def test_evidence_that_needs_an_option(file, model):
    several = "2\n1 0 1\n0\n"
    with pytest.raises(lg.FileFormatError, match=r"2 samples.*index=0"):
        lg.read_evidence(file(several), model)
    assert [lg.read_evidence(file(several), model, index=at) for at in (0, 1)] == [{0: 1}, {}]
    with pytest.raises(lg.FileFormatError, match=r"line 1.*--no-header"):
        lg.read_evidence(file("1 1\n3 0\n"), model)
    assert lg.read_evidence(file("1 1\n3 0\n"), model, header=False) == {1: 1, 3: 0}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("2 0 1 1", "truncated"),
        ("1\n2 0 1 1", "truncated"),
        ("1\n", "truncated"),
        ("1 4 0", "line 1.*no vertex 4"),
        ("1 0 2", "variable 0 has no state 2"),
        ("variable,state\n0,2\n", "line 2: variable 0 has no state 2"),
        ("2 0 1 0 0", "keep one"),
    ],
)
def test_bad_evidence_is_refused(file, model, content, message):
    with pytest.raises(lg.InvalidInputError, match=message):
        lg.read_evidence(file(content), model)


def test_marginals_are_written_without_the_padding(tmp_path, model):
    rows = marginals([0.25, 0.75, 0], [0.5, 0, 0.5], [1, 1e-20, 0], [0.5, 0.5, 0])
    lg.write_mar(tmp_path / "out.MAR", model, rows)
    expected = "MAR\n4 2 0.25 0.75 3 0.5 0.0 0.5 2 1.0 1e-20 2 0.5 0.5\n"
    assert (tmp_path / "out.MAR").read_text() == expected
    for wrong, message in ((rows[:3], "every variable"), ([rows[1], *rows[1:]], "2 states")):
        with pytest.raises(lg.InvalidInputError, match=message):
            lg.write_mar(tmp_path / "out.MAR", model, wrong)
    assert (tmp_path / "out.MAR").read_text() == expected
    with pytest.raises(lg.InvalidInputError, match="cannot write"):
        lg.write_mar(tmp_path, model, rows)

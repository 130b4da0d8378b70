"""Descriptions as bytes: lossless, canonical, stable, and safe to read."""

import hashlib

import numpy as np
import pytest
from google.protobuf.json_format import ParseDict
from hypothesis import given, settings
from hypothesis import strategies as st

import localgibbs as lg
from localgibbs_client.description import Description
from localgibbs_client.models import Values
from localgibbs_client.typed_labels import resolve_label
from localgibbs_client.v1 import arrays_pb2, description_pb2
from localgibbs_client.wire import decode_description, encode_description
from localgibbs_client.wire.arrays import get_integers, put_integers
from support.wire_cases import GRAPHS, MODELS, TORUS, some_vertices

quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)


def encoded(model, **options):
    return encode_description(Description(model, **options))


def written(graph, model, **rest):
    """The bytes of a description as a client in another language would write it."""
    fields = {"graph": graph, "model": model, **rest}
    return ParseDict(fields, description_pb2.Description()).SerializeToString()


def texts(*labels):
    return {"labels": {"items": [{"text": label} for label in labels]}}


def contents(description):
    """All that a description says, found without the encoder."""
    model, graph = description.model, description.model.graph
    said = [repr(model), description.seed, description.method, vars(description.pins)]
    if isinstance(graph, lg.Graph):
        said += [repr(graph.vertices), graph.sorted_edge_ids()]
    if isinstance(model, lg.Coloring):
        said.append(vars(model.lists))
    return said + [vars(v) for v in vars(model).values() if isinstance(v, Values)]


@pytest.mark.parametrize("graph", GRAPHS)
def test_every_description_comes_back_whole(graph):
    rng = np.random.default_rng(1)
    for make in MODELS.values():
        model, method = make(GRAPHS[graph], rng)
        pins = dict.fromkeys(some_vertices(model.graph, rng, 2), 1)
        before = Description(model, 2**64 - 1, method, pins)
        data = encode_description(before)
        after = decode_description(data)
        np.testing.assert_equal(contents(after), contents(before))
        assert encode_description(after) == data


@quick
@given(st.randoms(use_true_random=False), st.sampled_from([int, str]))
def test_bytes_ignore_the_order_and_direction_of_edges(random, label):
    table = {(label(u), label(v)): u + v / 9 for u in range(6) for v in range(u) if (u + v) % 3}
    edges = [edge[:: random.choice([1, -1])] for edge in random.sample(list(table), len(table))]
    couplings = [table.get(edge, table.get(edge[::-1])) for edge in edges]
    shuffled = lg.Ising(lg.Graph.from_edges(edges + edges[:2]), couplings)
    assert encoded(shuffled) == encoded(lg.Ising(lg.Graph.from_edges(list(table)), table))


def test_the_stored_form_is_pinned():
    """Stores compare these bytes, so a change would make equal descriptions differ."""
    small = encoded(lg.Coloring(lg.Lattice((4, 4)), 16), seed=7)
    assert small.hex() == "0a0e0a0c0a01340a013412020101180112040a020810180722046175746f"
    graph = GRAPHS["labelled"]
    models = [
        lg.Coloring(graph, 300, {"007": [299, 3], 7: [1]}),
        lg.Ising(GRAPHS["numbered"], {(300, -4): 0.5}, -0.25),
        lg.Potts(GRAPHS["regular"], 3, 0.125, {2**64 - 1: [0, 1, 2]}),
        lg.HardCore(GRAPHS["king"], 0.75),
        lg.SpinSystem(graph, [1, 2], [[1, 2], [3, 4]]),
    ]
    data = b"".join(encoded(model, pins={model.graph.label_of(2): 1}) for model in models)
    assert (
        hashlib.sha256(data).hexdigest()
        == "55033ecf6d6b213658d35b62fe0bc75b1445390bbcf87d8c13ad3e3b97bc9ee6"
    )


@pytest.mark.parametrize(
    ("values", "width"),
    [([255], 1), ([256], 2), ([-128, 127], 1), ([-1, 128], 2), ([2**32], 8), ([2**64 - 1], 8)],
)
def test_integers_take_the_narrowest_width(values, width):
    message = arrays_pb2.Integers()
    put_integers(message, np.array(values))
    assert (message.width, get_integers(message, "them").tolist()) == (width, values)


def test_other_languages_may_use_labels_scalars_and_any_order():
    graph = {"explicit_graph": {"vertices": texts("z"), "edges": texts("c", "a", "b", "a")}}
    same = lg.Graph.from_edges([("a", "b"), ("a", "c")], vertices=["z"])
    tables = {"at": texts("c", "a"), "values": {"values": [1, 2, 3, 4]}}
    lists = {
        "vertices": texts("c", "a"),
        "lengths": {"values": [2, 1]},
        "colors": {"values": [3, 4, 0]},
    }
    for model, expected in [
        ({"ising": {"coupling": {"uniform": [0.06]}}}, lg.Ising(same, 0.06)),
        ({"coloring": {"q": 5, "lists": lists}}, lg.Coloring(same, 5, {"a": [0], "c": [3, 4]})),
        (
            {"spin_system": {"q": 2, "interactions": tables}},
            lg.SpinSystem(same, [1, 1], {("a", "c"): [[1, 3], [2, 4]]}),
        ),
    ]:
        data = written(graph, model, pins={"vertices": texts("z"), "states": {"values": [1]}})
        assert encode_description(decode_description(data)) == encoded(expected, pins={"z": 1})


def test_ids_cannot_be_misread_against_unsorted_labels():
    graph = {"explicit_graph": {"vertices": texts("b", "a"), "edges": {"ids": {"values": [0, 1]}}}}
    with pytest.raises(lg.InvalidInputError, match="sorted order"):
        decode_description(written(graph, {"coloring": {"q": 9}}))


def test_a_field_from_a_newer_release_is_refused_not_ignored():
    message = description_pb2.Description.FromString(encoded(lg.Coloring(TORUS, 16)))
    message.model.coloring.MergeFromString(b"\x78\x01")
    with pytest.raises(lg.InvalidInputError, match="newer localgibbs"):
        decode_description(message.SerializeToString())


def test_small_bytes_cannot_become_huge_memory_or_time():
    path = lg.Graph.from_edges([(v, v + 1) for v in range(200)])
    dense = lg.RandomRegular(2**60, degree=4096)
    for data in (
        encoded(lg.Potts(path, 1024, np.full(200, 0.001))),
        encoded(lg.Coloring(dense, 2**20), pins=dict.fromkeys(range(2000), 0)),
    ):
        assert len(data) < 20_000
        with pytest.raises(lg.LimitError):
            decode_description(data)


def test_a_subclass_travels_as_its_base():
    for base, parameter in [(lg.Coloring, 16), (lg.Ising, 0.01), (lg.HardCore, 0.2)]:
        derived = type("Derived", (base,), {})
        assert encoded(derived(TORUS, parameter)) == encoded(base(TORUS, parameter))


def test_what_cannot_travel_says_so():
    class Custom(lg.Ising):
        def weights(self):
            return lg.HardCore(self.graph, 0.2).weights()

    for model, cause in [
        (lg.Coloring(lg.ImplicitGraph(lambda v: [], 2), 9), "in process"),
        (Custom(TORUS, 0.01), "Custom"),
        (lg.Coloring(lg.Graph.from_edges([("\udc80", "a")]), 9), "Unicode"),
    ]:
        with pytest.raises(lg.InvalidInputError, match=cause):
            encoded(model)


def test_typed_text_is_a_string_first_and_else_what_it_spells():
    typed = {"7": "7", "7.0": 7, "007": "007", "2.5": 2.5, "1,2": (1, 2), '[[], "x"]': ((), "x")}
    assert {text: resolve_label(GRAPHS["labelled"], text) for text in typed} == typed
    assert [resolve_label(TORUS, text) for text in ("5,-3", "(5, -3)", "[5,-3]")] == [(5, -3)] * 3
    for text in ("8", "true", "NaN", "{}", "[" * 10_000, "9" * 10_000, ""):
        with pytest.raises(lg.UnknownVertexError):
            resolve_label(GRAPHS["labelled"], text)

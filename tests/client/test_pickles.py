"""What earlier releases pickled still loads, and means the same."""

import pickle
from hashlib import sha256
from pathlib import Path

import pytest

import localgibbs as lg
from localgibbs_client.wire import encode_description

FILES = sorted((Path(__file__).parent / "pickles").glob("*.pickle"))


@pytest.fixture(params=FILES, ids=lambda path: path.stem)
def kept(request):
    return pickle.loads(request.param.read_bytes())


def test_objects_give_the_same_answers(kept):
    for obj, (vertices, states, draws) in zip(kept["objects"], kept["answers"], strict=True):
        assert obj.sample(vertices).tolist() == [obj[v] for v in vertices] == states
        assert obj.draw(vertices, 9).tolist() == draws
        again = lg.RandomObject(obj.model, obj.seed, pins=obj.description.pins)
        assert (again.method, again.sample(vertices).tolist()) == (obj.method, states)


def test_descriptions_keep_their_bytes(kept):
    packed = [encode_description(obj.description) for obj in kept["objects"]]
    assert [sha256(data).hexdigest() for data in packed] == kept["digests"]


def test_old_models_and_results_have_what_is_new(kept):
    ising = kept["objects"][3].model
    assert ising.log_weight([1, 1, 1, 1]) == pytest.approx(0.55)
    assert ising.graph.to_networkx().edges["Ada", "Bo"] == {"weight": 0.1}
    marginal = kept["marginal"]
    assert marginal.probabilities.sum() == pytest.approx(1)
    assert (marginal.lower is None) == (marginal.method == "sampling")
    assert kept["work"].calls > 0
    assert isinstance(kept["error"], lg.UnknownVertexError)

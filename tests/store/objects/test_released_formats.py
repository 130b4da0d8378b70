"""What earlier releases stored must open, and go on with the same answers."""

import base64
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from localgibbs.budget import Budget
from localgibbs.methods import METHODS
from localgibbs.store import EmbeddedRedis, Store, Version

FOLDER = Path(__file__).parents[2] / "fixtures"
FIXTURES = sorted(FOLDER.glob("*/*.json"))


def each(paths):
    return pytest.mark.parametrize("path", sorted(paths), ids=lambda p: f"{p.parent.name}-{p.stem}")


def assert_answers(stored, contents, seen=None):
    states = stored.sample(np.array(contents["ids"], np.uint64), Budget(), seen)[0]
    assert states.tolist() == contents["states"]


def test_every_method_has_a_fixture():
    assert {path.stem for path in FIXTURES} >= set(METHODS)


@each(FIXTURES)
def test_a_stored_object_opens(store, redis, path):
    contents = json.loads(path.read_text())
    fields = {field: base64.b64decode(value) for field, value in contents["hash"].items()}
    redis.client.hset(contents["key"], mapping=fields)
    stored = store.open(path.stem, Budget(), fields["uid"].decode())
    assert_answers(stored, contents, Version(*contents["seen"]))
    assert store.create(path.stem, stored.engine.description) == (stored, False)


@each(FIXTURES)
def test_an_export_imports(store, path):
    stored = store.import_object("copy", [path.with_suffix(".export").read_bytes()], Budget())
    assert_answers(stored, json.loads(path.read_text()))


@each(FOLDER.glob("*/*.pickle"))
def test_a_pickle_loads(path):
    obj = pickle.loads(path.read_bytes())
    contents = json.loads(path.with_suffix(".json").read_text())
    vertices = list(map(obj.model.graph.label_of, contents["ids"]))
    assert obj.sample(vertices).tolist() == contents["states"]


@each(FOLDER.glob("*/data"))
def test_a_data_directory_opens_unchanged(path, tmp_path):
    shutil.copytree(path, tmp_path, dirs_exist_ok=True)
    with EmbeddedRedis(tmp_path) as redis, Store(redis.url) as store:
        for kept in path.parent.glob("*.json"):
            contents = json.loads(kept.read_text())
            assert_answers(store.open(kept.stem, Budget()), contents, Version(*contents["seen"]))
    assert not list(tmp_path.glob("cut-*"))

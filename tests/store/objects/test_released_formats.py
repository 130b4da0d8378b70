"""What earlier releases stored must open, and go on with the same answers."""

import base64
import json
from pathlib import Path

import numpy as np
import pytest

from localgibbs.budget import Budget
from localgibbs.methods import METHODS
from localgibbs.store import Version

FIXTURES = sorted((Path(__file__).parents[2] / "fixtures").glob("format-*/*.json"))
each_fixture = pytest.mark.parametrize("path", FIXTURES, ids=lambda p: f"{p.parent.name}-{p.stem}")


def assert_answers(stored, contents, seen=None):
    states = stored.sample(np.array(contents["ids"], np.uint64), Budget(), seen)[0]
    assert states.tolist() == contents["states"]


def test_every_method_has_a_fixture():
    assert {path.stem for path in FIXTURES} == set(METHODS)


@each_fixture
def test_a_stored_object_opens(store, redis, path):
    contents = json.loads(path.read_text())
    fields = {field: base64.b64decode(value) for field, value in contents["hash"].items()}
    redis.client.hset(contents["key"], mapping=fields)
    stored = store.open(path.stem, Budget(), fields["uid"].decode())
    assert_answers(stored, contents, Version(*contents["seen"]))
    assert store.create(path.stem, stored.engine.description) == (stored, False)


@each_fixture
def test_an_export_imports(store, path):
    stored = store.import_object("copy", [path.with_suffix(".export").read_bytes()], Budget())
    assert_answers(stored, json.loads(path.read_text()))

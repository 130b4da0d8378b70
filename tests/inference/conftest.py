import pytest

import localgibbs as lg
from localgibbs.inference import Eliminating, WalkTree


@pytest.fixture
def only_sampling(monkeypatch):
    def refuse(*arguments):
        raise lg.NotAdmittedError("closed for this test")

    for way in (Eliminating, WalkTree):
        monkeypatch.setattr(way, "attempt", refuse)

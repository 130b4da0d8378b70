"""Every way of numbering integer labels gives the ids of their sorted order."""

import numpy as np
import pytest

from localgibbs_client.graphs import numbering

RANDOM = np.random.default_rng(0)
LIMITS = np.iinfo(np.int64)
LABELS = {
    "dense": np.arange(-5, 3000),
    "with gaps": np.arange(0, 9000, 3),
    "scattered": RANDOM.integers(LIMITS.min + 1, LIMITS.max, 3000),
    "few": np.array([0, -1, 2**62]),
    "high bits only": np.arange(3000) << 48,
    "extremes": np.array([LIMITS.min, LIMITS.max, 0]),
}


def check(labels):
    edges = np.random.default_rng(1).choice(labels, (5000, 2))
    found, ids = numbering.number_integers(np.array_split(edges, 7), extra=labels[::2])
    assert np.array_equal(found.values, np.union1d(edges, labels[::2]))
    assert np.array_equal(found.values[ids], edges)


@pytest.mark.parametrize("name", LABELS)
def test_ids_follow_the_sorted_labels(monkeypatch, name):
    monkeypatch.setattr(numbering, "_PIECE", 2000)
    if name != "extremes":
        monkeypatch.delattr(numbering, "_by_sorting")
    check(LABELS[name])


def test_labels_that_all_collide_are_still_numbered(monkeypatch):
    monkeypatch.setattr(numbering, "_hashed", lambda labels: labels.view(np.uint64) * 0)
    check(LABELS["scattered"])

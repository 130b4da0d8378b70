import pytest

import localgibbs as lg


@pytest.fixture
def random_cluster():
    def build(model, seed=0, **options):
        return lg.RandomObject(model, seed, "random-cluster", **options)

    return build

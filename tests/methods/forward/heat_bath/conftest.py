import pytest

import localgibbs as lg
from localgibbs.kernel import vector


@pytest.fixture
def heat_bath():
    def build(model, seed=0, **options):
        return lg.RandomObject(model, seed, "heat-bath", **options)

    return build


@pytest.fixture
def each_vector_path():
    """Iterating switches the kernel to each path that this CPU has."""
    before = vector.current_path()

    def paths():
        for path in vector.PATHS:
            vector.use_path(path)
            yield path

    yield paths
    vector.use_path(before)

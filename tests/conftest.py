import pytest
from hypothesis import HealthCheck, settings

from localgibbs.kernel import vector

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=vector.PATHS)
def vector_path(request):
    """Run a test once on each vector path that this CPU has."""
    before = vector.current_path()
    vector.use_path(request.param)
    yield request.param
    vector.use_path(before)

import signal

import pytest
from hypothesis import HealthCheck, settings

from benchmarks import harness
from localgibbs.kernel import vector

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=vector.PATHS)
def vector_path(request):
    """Run a test once on each vector path that this CPU has."""
    before = vector.current_path()
    vector.use_path(request.param)
    yield request.param
    vector.use_path(before)


@pytest.fixture(scope="session")
def public_file():
    """Gives the path of a published graph or model by its name, or skips the test."""

    def find(name):
        return harness.public_file(name) or pytest.skip(
            f"set LOCALGIBBS_DATA to a folder that holds {name}; see docs/contributing.md"
        )

    return find

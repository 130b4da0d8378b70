import httpx
import pytest

from support.http_servers import explorer


@pytest.fixture(scope="session")
def http(server):
    """A client of the HTTP routes of `server`."""
    with httpx.Client(base_url=f"{server.url}v1/", timeout=60, trust_env=False) as opened:
        yield opened


@pytest.fixture(scope="session")
def local():
    """`localgibbs explore` with no model flags."""
    with explorer() as started:
        yield started

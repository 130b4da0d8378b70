import uuid

import pytest

from support.grpc_servers import GrpcServer
from support.wire_cases import plain_channel


@pytest.fixture(scope="session")
def server():
    ports = "--metrics", "127.0.0.1:0", "--http", "127.0.0.1:0"
    with GrpcServer("--no-sync", "--log-level", "debug", *ports) as started:
        yield started


@pytest.fixture(scope="session")
def client(server):
    with server.connect() as connected:
        yield connected


@pytest.fixture(scope="session")
def channel(server):
    with plain_channel(server.address) as opened:
        yield opened


@pytest.fixture
def name():
    return uuid.uuid4().hex

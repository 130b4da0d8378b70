from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from localgibbs.store import Store
from support.redis_proxy import RedisProxy
from support.redis_servers import RedisServer


@pytest.fixture(scope="session")
def _running_redis():
    with RedisServer(durable=False) as server:
        yield server


@pytest.fixture
def redis(_running_redis):
    """An empty server. A test that kills or reconfigures one starts its own."""
    _running_redis.client.flushall()
    return _running_redis


@pytest.fixture
def new_store(redis):
    """Makes stores that share nothing but Redis, as separate servers would."""
    with ExitStack() as stack:
        yield lambda url=redis.url, **options: stack.enter_context(Store(url, **options))


@pytest.fixture
def store(new_store):
    return new_store()


@pytest.fixture
def proxy(redis):
    with RedisProxy(redis.port) as proxy:
        yield proxy


@pytest.fixture
def background():
    with ThreadPoolExecutor(16) as pool:
        yield pool.submit

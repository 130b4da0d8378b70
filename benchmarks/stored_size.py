"""What Redis holds for each revealed vertex, and whether a large object is slower to open."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

import localgibbs as lg
from benchmarks.harness import TORUS, Figure, seconds
from tests.support.grpc_servers import GrpcServer
from tests.support.redis_servers import RedisServer

PLANE = lg.Coloring(TORUS, q=16)
SIDE = 500


def run(quick: bool) -> Iterator[Figure]:
    windows, scattered = (2, 5_000) if quick else (40, 200_000)
    corners = np.random.default_rng(0).integers(2**32, size=(windows + scattered, 2))
    with (
        RedisServer(durable=False) as redis,
        GrpcServer(redis=redis.url) as server,
        server.connect() as client,
    ):

        def bytes_held(name: str, reveal: Callable[[lg.RemoteObject], object]) -> int:
            """The growth of Redis's own count, which includes its allocator's rounding."""
            before = _data_bytes(redis)
            reveal(client.create(name, PLANE))
            return _data_bytes(redis) - before

        count = windows * SIDE**2
        held = bytes_held(
            "large", lambda plane: [plane.window(at, (SIDE, SIDE)) for at in corners[:windows]]
        )
        detail = f"{count:,} vertices in {windows} windows at random places, q = 16"
        yield Figure("Redis, for each vertex of a window", held / count, "B", 64, detail=detail)
        held = bytes_held("scattered", lambda plane: plane.sample(corners[windows:]))
        detail = f"{scattered:,} vertices"
        yield Figure("Redis, for each scattered vertex", held / scattered, "B", detail=detail)

        client.create("small", PLANE).window(corners[0], (100, 100))
        large, small = _first_answers(redis, corners[0], repeats=2 if quick else 11)
        yield Figure(
            f"a fresh server's first answer, {count:,} vertices revealed against 10,000",
            large / small,
            "x",
            at_most=2,
            detail=f"{1000 * large:.1f} ms against {1000 * small:.1f} ms, to connect, get the "
            "object and ask for a window that is half known",
        )


def _data_bytes(redis: RedisServer) -> int:
    redis.client.client_kill_filter(_type="normal", skipme=True)  # their buffers would count
    return redis.client.info("memory")["used_memory"]


def _first_answers(redis: RedisServer, corner: np.ndarray, repeats: int) -> np.ndarray:
    """The median seconds that a server just started takes for each of the two objects."""
    times = []
    for step, name in itertools.product(range(repeats), ("large", "small")):
        with GrpcServer(redis=redis.url) as server, server.connect() as client:
            origin = corner + np.array([-4, 9 * step])
            times.append(seconds(lambda: client.get(name).window(origin, (8, 8))))  # noqa: B023
    return np.median(np.reshape(times, (repeats, 2)), axis=0)

"""Tiles over HTTP beside the same work in process, the explorer's first screen, and its memory."""

import http.client
import io
import itertools
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from urllib.parse import urlsplit

import numpy as np
import psutil
from PIL import Image

import localgibbs as lg
from benchmarks.harness import TORUS, Figure, interleaved
from localgibbs.pictures.palette import colors_of
from tests.support.browser import chromium, find_chromium, settled
from tests.support.grpc_servers import GrpcServer
from tests.support.http_servers import explorer

SIDE = 256


def fresh_tiles(connection: http.client.HTTPConnection, route: str) -> Callable[[], object]:
    steps = itertools.count(1)

    def fetch() -> None:
        connection.request("GET", "/v1/objects/" + route.format(1001 * next(steps)))
        answer = connection.getresponse()
        if not answer.read().startswith(b"\x89PNG"):
            raise RuntimeError(f"a tile was answered with status {answer.status}")

    return fetch


def fresh_pictures(obj: lg.RandomObject) -> Callable[[], object]:
    """The same pixels, with a palette where one fits, at Pillow's quickest level of compression."""
    steps, q = itertools.count(1), obj.model.q

    def make() -> None:
        states = obj.window((7 * SIDE, 1001 * next(steps) * SIDE), (SIDE, SIDE))
        image = Image.fromarray(states.astype(np.uint8) if q <= 256 else colors_of(states, q))
        if q <= 256:
            image.putpalette(colors_of(np.arange(q), q).tobytes())
        image.save(io.BytesIO(), "PNG", compress_level=1)

    return make


def connection_to(url: str) -> closing[http.client.HTTPConnection]:
    return closing(http.client.HTTPConnection(urlsplit(url).netloc))


def tile_cost(label: str, url: str, route: str, model: lg.Model, repeats: int) -> Figure:
    with connection_to(url) as connection:
        works = fresh_tiles(connection, route), fresh_pictures(lg.RandomObject(model, threads=1))
        served, local = interleaved(*works, repeats=repeats)
    detail = f"{served * 1e3:.1f} and {local * 1e3:.1f} ms"
    name = f"a fresh tile from {label}"
    return Figure(name, served / local, "x its window and PNG", at_most=1.5, detail=detail)


def memory_growth(label: str, url: str, route: str, pid: int, tiles: int) -> Figure:
    process, sizes = psutil.Process(pid), []
    with connection_to(url) as connection:
        fetch = fresh_tiles(connection, route)
        for count in (tiles // 10, tiles - tiles // 10):
            for _ in range(count):
                fetch()
            sizes.append(process.memory_info().rss / 2**20)
    name = f"the memory of {label} after {tiles:,} tiles"
    detail = f"{sizes[1]:.1f} and {sizes[0]:.1f} MiB"
    return Figure(name, sizes[1] / sizes[0], "x that after a tenth", at_most=1.05, detail=detail)


def first_screen() -> Figure:
    """From the start of navigation to the last tile, with a new server and an empty cache."""
    with chromium() as browser, explorer() as started:
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        began = time.perf_counter()
        page.goto(started.url, wait_until="commit")
        settled(page)
        seconds = time.perf_counter() - began
        detail = f"{page.locator('canvas.leaflet-tile-loaded').count()} tiles at 1920 x 1080"
    return Figure("the first screen of the default view", seconds, "s", at_most=2, detail=detail)


def run(quick: bool) -> Iterator[Figure]:
    repeats, tiles = (9, 300) if quick else (31, 10_000)
    if find_chromium():
        yield first_screen()
    with explorer("--threads", 1) as started:
        route = "local/tiles/0/{}/7.png"
        yield tile_cost("explore, 6 colors", started.url, route, lg.Coloring(TORUS, 6), repeats)
    with (
        GrpcServer("--threads", 1, "--http", "127.0.0.1:0") as server,
        server.connect() as client,
    ):
        for name, model in [
            ("6 colors", lg.Coloring(TORUS, 6)),
            ("32 colors", lg.Coloring(TORUS, 32)),
            ("260 colors", lg.Coloring(TORUS, 260)),
            ("Ising at 0.4", lg.Ising(TORUS, 0.4)),
        ]:
            route = client.create(name.replace(" ", "-"), model).name + "/tiles/0/{}/7.png"
            yield tile_cost(f"serve, {name}", server.url, route, model, repeats)
        route = client.create("memory", lg.Coloring(TORUS, 128)).name + "/tiles/0/{}/7.png"
        yield memory_growth("serve", server.url, route, server.process.pid, tiles)

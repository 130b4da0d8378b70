"""The HTTP server: the page, Leaflet and the routes, served by uvicorn on a thread of its own."""

import asyncio
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from xstatic.pkg import leaflet  # type: ignore[import-untyped]

from localgibbs.service.gate import Gate
from localgibbs.service.http.dispatch import Dispatcher, no_such_route
from localgibbs.service.http.guard import Guard
from localgibbs.service.http.protocol import MAX_HEAD_BYTES, LimitedProtocol
from localgibbs.service.http.routes import ROUTES
from localgibbs.service.http.sources import ObjectSource
from localgibbs.service.settings import HttpSettings
from localgibbs_client.errors import InvalidInputError

_PAGE = Path(__file__).with_name("page")
_LAST_WORDS_SECONDS = 1


@contextmanager
def serving_http(
    listener: socket.socket,
    settings: HttpSettings,
    gate: Gate,
    source: ObjectSource,
    grace_seconds: float,
) -> Iterator[None]:
    """Serve within the block. Leaving it gives the calls in progress their grace."""
    # Connections inherit this. Without it, a small answer waits for its headers' acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # Leaving the pool waits for cancelled queries, which still commit what they revealed.
    with ThreadPoolExecutor(gate.calls.limits.max_calls, "http-call") as threads:
        dispatcher = Dispatcher(gate, source, threads)
        server = uvicorn.Server(_config(_application(settings, gate, dispatcher), settings, gate))
        thread = threading.Thread(target=lambda: asyncio.run(server.serve([listener])), name="http")
        thread.start()
        try:
            yield
        finally:
            server.should_exit = True
            dispatcher.finish(grace_seconds)
            thread.join(_LAST_WORDS_SECONDS)
            dispatcher.finish(0)  # any that came while it was stopping
            server.force_exit = True  # a client that has stopped reading
            thread.join()


def _application(settings: HttpSettings, gate: Gate, dispatcher: Dispatcher) -> Starlette:
    routes: list[BaseRoute] = [
        *(Route(path, dispatcher.endpoint(*entry)) for path, entry in ROUTES.items()),
        Route("/", StaticFiles(directory=_PAGE, html=True), methods=["GET"]),
        Mount("/page", StaticFiles(directory=_PAGE)),
        Mount("/leaflet", StaticFiles(directory=leaflet.BASE_DIR)),
    ]
    middleware = [Middleware(Guard, settings=settings, gate=gate)]
    if settings.origins:
        middleware.append(
            Middleware(
                CORSMiddleware,
                allow_origins=settings.origins,
                allow_headers=["Authorization", "If-None-Match"],
                expose_headers=["ETag"],
            )
        )
    application = Starlette(
        routes=routes, middleware=middleware, exception_handlers={HTTPException: no_such_route}
    )
    application.router.redirect_slashes = False
    return application


def _config(application: Starlette, settings: HttpSettings, gate: Gate) -> uvicorn.Config:
    protocol: Any = partial(LimitedProtocol, gate)
    certificate, key = settings.tls_files or (None, None)
    config = uvicorn.Config(
        application,
        ssl_certfile=certificate,
        ssl_keyfile=key,
        http=protocol,
        h11_max_incomplete_event_size=MAX_HEAD_BYTES,
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
    )
    try:
        config.load()
    except OSError as error:
        raise InvalidInputError(f"cannot use {certificate} and {key} for TLS: {error}") from None
    return config

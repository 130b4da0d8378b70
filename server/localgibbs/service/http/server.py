"""The HTTP server: the page, Leaflet and the routes, served by uvicorn on a thread of its own."""

import asyncio
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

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
from localgibbs.service.http.routes import ROUTES
from localgibbs.service.http.sources import ObjectSource
from localgibbs.service.settings import HttpSettings
from localgibbs_client.errors import InvalidInputError

_PAGE = Path(__file__).with_name("page")
_MAX_CONNECTIONS = 1024
_LAST_WORDS_SECONDS = 1


@contextmanager
def http_door(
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
        server = uvicorn.Server(_config(_application(settings, gate, dispatcher), settings))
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
    page = StaticFiles(directory=_PAGE, html=True)
    routes: list[BaseRoute] = [
        *(Route(path, dispatcher.endpoint(*entry)) for path, entry in ROUTES.items()),
        Route("/", page, methods=["GET"]),
        Mount("/page", page),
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
    return Starlette(
        routes=routes, middleware=middleware, exception_handlers={HTTPException: no_such_route}
    )


def _config(application: Starlette, settings: HttpSettings) -> uvicorn.Config:
    certificate, key = settings.tls_files or (None, None)
    config = uvicorn.Config(
        application,
        ssl_certfile=certificate,
        ssl_keyfile=key,
        limit_concurrency=_MAX_CONNECTIONS,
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

"""`localgibbs serve`."""

import dataclasses
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from localgibbs.cli.flags.values import REAL
from localgibbs.service import access, listening
from localgibbs.service.settings import Limits, Settings
from localgibbs_client.addresses import DEFAULT_ADDRESS, Address
from localgibbs_client.errors import InvalidInputError

_FILE = click.Path(dir_okay=False, path_type=Path)
_STORE_OPTIONS = (
    "lease_seconds",
    "wait_replicas",
    "threads",
    "cache_bytes",
    "tile_cache_bytes",
    "arrays",
)
_EMBEDDED_OPTIONS = ("data_dir", "redis_program", "no_sync")
_LIMITS = dataclasses.fields(Limits)


def _limit_options(function: Callable[..., None]) -> Callable[..., None]:
    for limit in reversed(_LIMITS):
        function = click.option(
            f"--{limit.name.replace('_', '-')}",
            type=click.IntRange(1, 2**62),
            metavar="N",
            default=limit.default,
            help=f"The most {limit.metadata['meaning']} ({limit.default:,}).",
        )(function)
    return function


@click.command("serve")
@click.option(
    "--listen",
    metavar="HOST:PORT",
    default=DEFAULT_ADDRESS,
    show_default=True,
    help="Port 0 picks a free one.",
)
@click.option("--http", metavar="HOST:PORT", help="Also serve the explorer and read-only routes.")
@click.option(
    "--allow-origin", metavar="URL", multiple=True, help="A site whose pages may use --http."
)
@click.option("--allow-host", metavar="NAME", multiple=True, help="Another name of --http's host.")
@click.option(
    "--redis",
    metavar="URL",
    envvar="LOCALGIBBS_REDIS",
    show_envvar=True,
    help="Use an outside Redis, Cluster or Sentinel.",
)
@click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where the embedded Redis keeps its data (~/.local/share/localgibbs).",
)
@click.option(
    "--redis-program",
    metavar="PATH",
    help="The valkey-server or redis-server to embed ($LOCALGIBBS_REDIS_PROGRAM, or one on PATH).",
)
@click.option("--no-sync", is_flag=True, help="Reply before the embedded Redis reaches the disk.")
@click.option(
    "--arrays",
    metavar="FOLDER",
    type=click.Path(exists=True, file_okay=False, resolve_path=True),
    help="The .npy files and Zarr arrays that objects may name.",
)
@click.option("--workers", type=click.IntRange(1, 256), default=1, help="Processes on the port.")
@click.option("--threads", type=click.IntRange(1, 1024), help="Threads for one query (all cores).")
@click.option("--lease-seconds", type=REAL, help="How long a dead server blocks an object (5).")
@click.option("--wait-replicas", type=int, help="Redis replicas that must hold each commit.")
@click.option("--cache-bytes", type=int, help="Revealed state kept in each worker (64 MiB).")
@click.option("--tile-cache-bytes", type=int, help="Room in Redis for cached windows (64 MiB).")
@click.option("--tls-cert", type=_FILE, help="The certificate chain, in PEM form.")
@click.option("--tls-key", type=_FILE, help="Its private key.")
@click.option("--token-file", type=_FILE, help='Lines of "read TOKEN" or "admin TOKEN".')
@click.option("--insecure", is_flag=True, help="Listen beyond loopback without TLS and tokens.")
@click.option("--metrics", metavar="HOST:PORT", help="Serve Prometheus metrics over HTTP.")
@click.option("--public-metrics", is_flag=True, help="Allow --metrics beyond loopback.")
@click.option(
    "--log-level",
    type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
    default="info",
    help="At debug, every query is logged.",
)
@click.option(
    "--grace-seconds",
    type=click.FloatRange(0, 86400),
    default=10.0,
    help="How long calls may go on after SIGTERM (10).",
)
@_limit_options
def command(**options: Any) -> None:
    """Serve objects over gRPC, with their state in Redis.

    With no flags it listens on loopback and runs a persistent Redis of its own.

    \b
    Examples:
      localgibbs serve
      localgibbs serve --http 127.0.0.1:8080
      localgibbs serve --listen 127.0.0.1:7000 --redis redis://127.0.0.1:6379 --workers 4
    """
    if options["redis"] is not None and any(options[name] for name in _EMBEDDED_OPTIONS):
        raise InvalidInputError(
            "--data-dir, --redis-program and --no-sync are for the embedded Redis: "
            "leave them out, or else --redis and LOCALGIBBS_REDIS"
        )
    if options["redis"] is None and options["wait_replicas"]:
        raise InvalidInputError("the embedded Redis has no replicas: --wait-replicas needs --redis")
    settings = _settings(options)
    metrics = None
    if options["metrics"] is not None:
        metrics = listening.resolved(Address.parse(options["metrics"]))
        listening.check_metrics_exposure(metrics, public=options["public_metrics"])

    from localgibbs.service.launch import serve  # slow to import

    serve(
        settings,
        data_dir=options["data_dir"] or _default_data_dir() if options["redis"] is None else None,
        sync=not options["no_sync"],
        redis_program=options["redis_program"],
        workers=options["workers"],
        metrics=metrics,
        ready=_announce,
    )


def _announce(address: Address, url: str | None) -> None:
    click.echo(f"listening on {address}" + ("" if url is None else f"\nexplorer at {url}"))


def _settings(options: dict[str, Any]) -> Settings:
    if math.isnan(options["grace_seconds"]):
        raise InvalidInputError("--grace-seconds must be a number")
    tokens = access.load_tokens(options["token_file"], os.environ)
    tls = access.load_tls(options["tls_key"], options["tls_cert"])
    address = listening.resolved(Address.parse(options["listen"]))
    http, allowed = None, (options["allow_host"], options["allow_origin"])
    if options["http"] is not None:
        tls_files = options["tls_cert"], options["tls_key"]
        http = listening.http_settings(options["http"], *allowed, tls_files)
    elif any(allowed):
        raise InvalidInputError("--allow-host and --allow-origin need --http")
    for each in [address] if http is None else [address, Address.parse(http.listen)]:
        listening.check_exposure(
            each, tls=tls is not None, tokens=bool(tokens), insecure=options["insecure"]
        )
    return Settings(
        listen=str(address),
        redis_url=options["redis"] or "",
        store_options={name: options[name] for name in _STORE_OPTIONS if options[name] is not None},
        limits=Limits(**{limit.name: options[limit.name] for limit in _LIMITS}),
        tokens=tokens,
        tls=tls,
        metrics=options["metrics"] is not None,
        log_level=options["log_level"],
        grace_seconds=options["grace_seconds"],
        http=http,
    )


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "localgibbs"

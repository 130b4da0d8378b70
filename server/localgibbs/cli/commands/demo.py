"""`localgibbs demo`."""

import os
import sys
import time
from collections.abc import Sequence
from typing import NamedTuple

import click
import numpy as np

from localgibbs.cli.commands.demo_processes import Process, Stage, staged
from localgibbs_client.checks import States
from localgibbs_client.errors import Error
from localgibbs_client.graphs import Lattice
from localgibbs_client.models import Coloring

Q = 16
TOP, HEIGHT = -2, 200
LEFT, WIDTH = -17, 34
"""The whole region, which lies across both seams of the torus."""
_STRIPS = {"A": (0, 16), "B": (9, 16), "C": (18, 16)}
_ROWS_SHOWN = 3
_INDENT = 12
# Sixteen of a terminal's 256 colors, close to those of the pictures.
_SHADES = (25, 214, 167, 73, 54, 218, 28, 153, 208, 149, 94, 170, 17, 230, 246, 88)
_DARK_SHADES = {25, 54, 28, 94, 17, 88}


class View(NamedTuple):
    """What one client was told, from column `start` of the region on."""

    start: int
    colors: States


@click.command()
@click.option(
    "--redis-program",
    metavar="PATH",
    envvar="LOCALGIBBS_REDIS_PROGRAM",
    help="The valkey-server or redis-server to embed ($LOCALGIBBS_REDIS_PROGRAM, or one on PATH).",
)
def demo(redis_program: str | None) -> None:
    """Show separate clients agreeing on one endless coloring.

    It runs its own server, on a free loopback port and in a temporary directory.

    \b
    Example:
      localgibbs demo
    """
    began = time.monotonic()
    click.echo(f"One exact, uniform {Q}-coloring of the 2^32 x 2^32 torus: 2^64 vertices.")
    with staged() as stage:
        server = stage.serve(redis_program)
        from localgibbs_client.client import connect  # loads while the server starts

        address = server.address()
        with connect(address) as client:
            client.create("plane", Coloring(Lattice((2**32, 2**32)), Q), seed=7)
        click.echo(f"A server (process {server.pid}) holds it at {address}. Nothing is drawn yet.")

        click.echo(f"\nThree client processes ask at once for overlapping strips of {HEIGHT} rows.")
        clients = [_ask(stage, address, *strip) for strip in _STRIPS.values()]
        views = [
            _show(f"client {name}", start, process)
            for (name, (start, _)), process in zip(_STRIPS.items(), clients, strict=True)
        ]
        click.echo()
        region = check_agreement(views)
        check_proper(region)

        server.stop()
        click.echo("\nThe server and its Redis stop. New ones start from the same directory.")
        again = _show("client D", 0, _ask(stage, stage.serve(redis_program).address(), 0, WIDTH))
        click.echo()
        same = int((again.colors == region).sum())
        _verdict(same, region.size, "colors are the same after the restart")
    click.echo(f"\nDone in {time.monotonic() - began:.1f} s, and all is cleaned up. Try next:")
    click.echo("  localgibbs render --lattice 2^32x2^32 -q 16 -o plane.png")


def check_agreement(views: Sequence[View]) -> States:
    """Return the region that the views make up."""
    told = np.full((len(views), HEIGHT, WIDTH), -1, dtype=np.int32)
    for layer, (start, colors) in zip(told, views, strict=True):
        layer[:, start : start + colors.shape[1]] = colors
    region: States = told.max(axis=0)
    shared = (told >= 0).sum(axis=0) > 1
    same = ((told == region) | (told < 0)).all(axis=0)[shared]
    _verdict(int(same.sum()), int(shared.sum()), "shared vertices have one color for all clients")
    return region


def check_proper(region: States) -> None:
    steps = np.concatenate([np.diff(region, axis=axis).ravel() for axis in (0, 1)])
    _verdict(int(np.count_nonzero(steps)), len(steps), "edges join two different colors")


def _ask(stage: Stage, address: str, start: int, width: int) -> Process:
    return stage.run(
        *("window", "--server", address, "--object", "plane", "--json"),
        *("--origin", f"{TOP},{LEFT + start}", "--shape", f"{HEIGHT}x{width}"),
    )


def _show(name: str, start: int, client: Process) -> View:
    """Print a client's first rows, each column in its place in the region."""
    colors = np.array(client.document()["states"], dtype=np.int32)
    captions = [name, f"pid {client.pid}", ""]
    click.echo()
    for caption, row in zip(captions, colors[:_ROWS_SHOWN].tolist(), strict=True):
        cells = (
            _styled(f"{c:2x}", bg=_SHADES[c], fg=231 if _SHADES[c] in _DARK_SHADES else 16)
            for c in row
        )
        click.echo(caption.ljust(_INDENT + 2 * start) + "".join(cells))
    return View(start, colors)


def _verdict(good: int, total: int, claim: str) -> None:
    if good != total:
        raise Error(f"the demo's check failed: only {good:,} of {total:,} {claim}")
    click.echo(f"{_styled('ok', fg=35)}  {good:,} of {total:,} {claim}")


def _styled(text: str, fg: int, bg: int | None = None) -> str:
    plain = not sys.stdout.isatty() or os.environ.get("NO_COLOR") or os.getenv("TERM") == "dumb"
    return text if plain else click.style(text, fg=fg, bg=bg)

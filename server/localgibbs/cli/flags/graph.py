"""The flags that name a graph."""

import json
import re
import sys
from typing import Any

import click

from localgibbs import files
from localgibbs.cli.command import Options, Section, option
from localgibbs.cli.flags.values import BOUNDARY, INTEGER, SHAPE
from localgibbs.cli.progress import progress
from localgibbs.files.models.table_order import TABLE_ORDERS
from localgibbs_client.checks import shown
from localgibbs_client.errors import Error
from localgibbs_client.graphs import BaseGraph, Cell, Lattice, RandomRegular, disk
from localgibbs_client.graphs.neighborhoods import NEIGHBORHOODS
from localgibbs_client.models import Model
from localgibbs_client.typed_numbers import typed_integer, typed_real

LATTICE = Section(
    "Graph, in place of FILE",
    option("--lattice", type=SHAPE, help="A lattice of any dimension, such as 2^32x2^32."),
    option(
        "--boundary",
        type=BOUNDARY,
        help="periodic (the default), open, or one for each axis: periodic,open.",
    ),
    option(
        "--neighborhood",
        metavar="NAME",
        help=f"square (the default), {', '.join(NEIGHBORHOODS[1:])}, disk:3, offsets such as "
        "'1,0;0,2', or a Cell's arguments in JSON.",
    ),
)
RANDOM_REGULAR = Section(
    "Graph, in place of FILE",
    option("--random-regular", type=INTEGER, help="A random regular graph on N vertices."),
    option("--degree", type=INTEGER, help="Its degree."),
    option("--graph-seed", type=INTEGER, help="The seed of its edges (0)."),
)
GRAPH_FILE = Section(
    "Reading FILE, a graph or a UAI model",
    *(
        option(
            each.flag,
            default=None,
            help=each.help + (f" One of: {' '.join(each.choices)}" if each.choices else ""),
            **({} if each.type is bool else {"type": each.type}),
            metavar={bool: None, int: "N"}.get(each.type, "TEXT"),
        )
        for each in files.GRAPH_OPTIONS
    ),
    option(
        "--table-order",
        type=click.Choice(TABLE_ORDERS),
        metavar="NAME",
        help="Whose order a UAI file's tables have: uai, pgmpy or pyagrum. Default: detected.",
    ),
)


def split_arguments(options: Options) -> tuple[str | None, list[str]]:
    """FILE and the arguments after it. There is no FILE if a flag names the graph."""
    sources = [name for name in ("lattice", "random_regular", "object") if name in options]
    flags = {name: f"--{name.replace('_', '-')}" for name in sources}
    chosen = [flags[name] for name in sources if options[name] is not None]
    arguments = list(options["arguments"])
    if len(chosen) > 1:
        raise click.UsageError(f"{chosen[0]} and {chosen[1]} each name a graph: keep one.")
    if chosen:
        return None, arguments
    if not arguments:
        raise click.UsageError(f"No graph: give a FILE or one of {', '.join(flags.values())}.")
    return arguments[0], arguments[1:]


def refuse_further_arguments(options: Options) -> None:
    for extra in split_arguments(options)[1]:
        raise click.UsageError(f"Unexpected argument {extra!r}: the graph is already named.")


def refuse_unused_graph_flags(options: Options) -> None:
    if options["lattice"] is None:
        LATTICE.refuse("needs --lattice")
    if options["random_regular"] is None:
        RANDOM_REGULAR.refuse("needs --random-regular")
    if split_arguments(options)[0] is None:
        GRAPH_FILE.refuse("says how to read FILE, and there is none")


def _neighborhood(text: str | None) -> Any:
    if text is None or text in NEIGHBORHOODS:
        return text or "square"
    try:
        if radius := re.fullmatch(r"disk[:(]([^)]*)\)?", text):
            return disk(typed_real(radius[1]))
        if text.lstrip().startswith("{"):
            return Cell(**json.loads(text))
        offsets = re.findall(r"[^;()[\]\s]+", re.sub(r"\s*,\s*", ",", text))
        return [[typed_integer(x) for x in each.split(",") if x] for each in offsets if each != ","]
    except Error:
        raise
    except (ValueError, TypeError, RecursionError):
        raise click.BadParameter(
            f"{shown(text)} is not one of {', '.join(NEIGHBORHOODS)}, a disk such as disk:3, "
            """offsets such as '1,0;0,2' or a cell, as '{"positions": [...], "bonds": [...]}'.""",
            param_hint="'--neighborhood'",
        ) from None


def graph_from(options: Options) -> BaseGraph | Model:
    """The graph, or the whole model if FILE holds one."""
    path, _ = split_arguments(options)
    refuse_unused_graph_flags(options)
    if path is not None:
        settings = {each.name: options[each.name] for each in files.GRAPH_OPTIONS}
        typing = path == "-" and sys.stdin is not None and sys.stdin.isatty()
        with progress("reading the graph", hidden=typing):
            return files.read_graph_or_model(path, table_order=options["table_order"], **settings)
    if options["lattice"] is not None:
        periodic = True if options["boundary"] is None else options["boundary"]
        return Lattice(options["lattice"], periodic, _neighborhood(options["neighborhood"]))
    if options["degree"] is None:
        raise click.UsageError("--random-regular needs --degree.")
    return RandomRegular(options["random_regular"], options["degree"], options["graph_seed"] or 0)

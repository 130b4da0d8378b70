"""The object that a command asks: built here from flags, or found on a server."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from localgibbs.cli.command import Options, Section, option
from localgibbs.cli.flags.connection import SERVER, connect
from localgibbs.cli.flags.graph import (
    GRAPH_FILE,
    LATTICE,
    RANDOM_REGULAR,
    graph_from,
    refuse_unused_graph_flags,
    split_arguments,
)
from localgibbs.cli.flags.model import MODEL, model_from
from localgibbs.cli.flags.naming import Names
from localgibbs.cli.flags.sources import is_path, paths_in, source_from
from localgibbs.cli.flags.values import FIXED, INTEGER
from localgibbs.cli.flags.vertex_files import VERTEX_FILES
from localgibbs.cli.progress import progress, work_reporter
from localgibbs_client.base_object import BaseObject
from localgibbs_client.graphs import Lattice
from localgibbs_client.models import FLAGGED_MODELS, Assignment, Model
from localgibbs_client.sources.lazy import open_array


def _method_help() -> str:
    from localgibbs.methods import METHODS  # slow to import

    names = list(METHODS)
    rows = ",\n".join(", ".join(names[at : at + 3]) for at in range(0, len(names), 3))
    return f"auto (the default), fastest, or one that `localgibbs info` admits:\n\n\b\n{rows}"


SAMPLE = Section(
    "Object",
    option("--seed", type=INTEGER, default=0, help="Which sample, from 0 to 2^64-1 (0)."),
    option("--method", metavar="NAME", default="auto", late_help=_method_help),
    option("--patient", is_flag=True, help="Skip the trial run of a method that is named."),
)
PINS = Section(
    "Object",
    option("--pin", type=FIXED, multiple=True, help="Fix the state of a vertex. Repeat for more."),
    option(
        "--pins",
        metavar="FILE",
        help="Fix the states in a file of vertices and states. On a lattice also an array "
        "or a source, with -1 where free.",
    ),
)
THREADS = Section(
    "Object", option("--threads", type=INTEGER, help="How many threads may work (all cores).")
)
WORK = Section(
    "Object", option("--max-work", type=INTEGER, help="Give up after this many updates and checks.")
)
SERVED = Section(
    "Server",
    option("--object", metavar="NAME", help="Ask a served object, in place of graph and model."),
)


def model_flags(*own: Section) -> Callable[[Any], Any]:
    """Give a command the flags of a graph, a model and a server, and its own among them."""
    sections = LATTICE, RANDOM_REGULAR, MODEL, *own, SERVER, GRAPH_FILE, VERTEX_FILES

    def decorate(function: Any) -> Any:
        for section in reversed(sections):
            section(function)
        return function

    return decorate


object_flags = model_flags(SAMPLE, PINS, THREADS, WORK, SERVED)


def input_paths(options: Options) -> list[str]:
    """The files that a command reads. Standard input can be only one of them."""
    named = [options.get(name) for name in ("vertices", "pins", "evidence", "lists")]
    paths = [path for path in (split_arguments(options)[0], *named) if path is not None]
    if paths.count("-") > 1:
        raise click.UsageError('Standard input ("-") is named twice: save one input in a file.')
    flags = ["pins", *(it.name for kind in FLAGGED_MODELS.values() for it in kind.KIND.parameters)]
    return paths + [path for flag in flags for path in paths_in(options.get(flag))]


def pinned_model(options: Options) -> tuple[Model, dict[Any, int] | Assignment]:
    input_paths(options)
    model = model_from(graph_from(options), options)
    path = options["pins"]
    if path is None or not _is_mask(path, model, options):
        return model, Names(model).fixed(options["pin"], path, options)
    listed = Names(model).fixed(options["pin"], None, options)
    return model, model.assignment(listed, source_from(path, "--pins")[0])


def _is_mask(text: str, model: Model, options: Options) -> bool:
    """Whether --pins gives a state for each site, and is no table of vertices and states."""
    lattice = model.graph
    if not isinstance(lattice, Lattice):
        return False
    if os.path.isfile(text):
        with suppress(OSError, ValueError):
            shape = open_array(Path(text)).shape
            return bool(shape == lattice.shape and shape[1:] != (lattice.ndim + 1,))
        return False
    # Only `create`, which has no --object, can name a file that is not here.
    elsewhere = is_path(text) and "object" not in options
    return os.path.isdir(text) or elsewhere or ("(" in text and not text[-1].isalpha())


def described(options: Options) -> tuple[Model, dict[str, Any]]:
    """The model, and the seed, method, patience and pins as keywords."""
    model, pins = pinned_model(options)
    return model, {name: options[name] for name in ("seed", "method", "patient")} | {"pins": pins}


def is_served(options: Options) -> bool:
    """Whether --object is given. Refuses the flags that do not go with the answer."""
    split_arguments(options)
    if options["object"] is None:
        SERVER.refuse("needs --object")
        return False
    refuse_unused_graph_flags(options)
    for section in (MODEL, SAMPLE, PINS):
        section.refuse("cannot change a served object: give it to `localgibbs create`")
    for section in (THREADS, WORK):
        section.refuse("of a served object is set by `localgibbs serve`")
    return True


def object_from(options: Options) -> tuple[BaseObject, Names]:
    if is_served(options):
        served = connect(options).get(options["object"])
        return served, Names(served)
    model, pins = pinned_model(options)
    return local_object(model, pins, options), Names(model)


def local_object(model: Model, pins: dict[Any, int] | Assignment, options: Options) -> BaseObject:
    from localgibbs.random_object import RandomObject  # a client needs no kernel

    settings = work_settings(options) | {name: options[name] for name in ("threads", "patient")}
    with progress("checking the model"):
        return RandomObject(model, options["seed"], options["method"], pins, **settings)


def work_settings(options: Options) -> dict[str, Any]:
    """The keywords that cap work in this process, and show it."""
    cap = {} if options["max_work"] is None else {"max_work": options["max_work"]}
    return {"progress": work_reporter(), **cap}

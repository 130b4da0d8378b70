"""`localgibbs marginal` and `log-partition`."""

import io
import math
from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from localgibbs.cli.asking import Asker
from localgibbs.cli.command import Command, Options, Section, option
from localgibbs.cli.flags.graph import (
    refuse_further_arguments,
    split_arguments,
)
from localgibbs.cli.flags.naming import FILE_AND_VERTICES, VERTICES, Names, Vertices
from localgibbs.cli.flags.objects import (
    PINS,
    SERVED,
    WORK,
    input_paths,
    is_served,
    local_object,
    model_flags,
    object_flags,
    object_from,
    pinned_model,
    work_settings,
)
from localgibbs.cli.flags.values import FIXED, INTEGER, REAL
from localgibbs.cli.output import ARRAY_FORMATS, TEXT_FORMATS, Answer, Output, output_flags
from localgibbs.cli.output.formats import Row, vertex_columns
from localgibbs.cli.progress import progress
from localgibbs.files import write_mar, write_pr
from localgibbs_client.base_object import BaseObject
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.results import Marginal, Promise

_MARGINAL_FORMATS = (*ARRAY_FORMATS, "mar")
_PARTITION_FORMATS = (*TEXT_FORMATS, "pr")
_LEAST_DIGITS = 6

_EVIDENCE = Section(
    "Query",
    option("--given", type=FIXED, multiple=True, help="Evidence on one vertex. Repeat for more."),
    option("--evidence", metavar="FILE", help="A file of vertices and states, or UAI evidence."),
    option("--evidence-index", type=INTEGER, help="Which sample of a UAI evidence file, from 0."),
)


@click.command(cls=Command)
@FILE_AND_VERTICES
@VERTICES
@_EVIDENCE
@Section(
    "Query",
    option("--epsilon", type=REAL, default=0.01, help="The relative error allowed (0.01)."),
    option("--tolerance", type=REAL, help="The absolute error allowed, in place of --epsilon."),
    option(
        "--delta",
        type=REAL,
        default=0.01,
        help="The chance of a larger error (0.01). With 0 the answer has certain bounds.",
    ),
)
@output_flags(*_MARGINAL_FORMATS)
@object_flags
def marginal(**options: Any) -> None:
    """Find the distribution of each vertex, given evidence.

    For each vertex, with probability 1 - delta, all its probabilities are right within a factor
    1 ± epsilon, or within ± tolerance. It takes the cheapest way that keeps this promise:
    elimination, a walk tree or sampling. The mar format is UAI's, and holds all vertices.

    \b
    Examples:
      localgibbs marginal --lattice 2^32x2^32 --model ising --coupling 0.06 --given 0,1=1 0,0
      localgibbs marginal network.csv --model hard-core --fugacity 2 --delta 0 Paris
      localgibbs marginal model.uai --evidence model.uai.evid -o model.uai.MAR
    """
    output = Output(options, _MARGINAL_FORMATS, input_paths(options))
    texts = split_arguments(options)[1]
    if output.format == "mar" and (texts or options["vertices"] is not None):
        raise click.UsageError("The mar format holds all vertices: name none, or choose another.")
    obj, names, given = _object_and_evidence(options)
    vertices = names.chosen(texts, options)
    asker = Asker(obj, whole=options["max_work"] is not None)
    found = asker.marginals(vertices, names.q, given, _promise(options))
    if output.format == "mar":
        write_mar(text := io.StringIO(), obj.model, found)
        output.write(Answer(text={"mar": [text.getvalue()]}))
    else:
        output.write(_marginal_answer(obj, names, vertices, found, options, output.format))


@click.command("log-partition", cls=Command)
@click.argument("arguments", nargs=-1, metavar="[FILE]")
@_EVIDENCE
@output_flags(*_PARTITION_FORMATS)
@model_flags(PINS, WORK, SERVED)
def log_partition(**options: Any) -> None:
    """Print the logarithm of a model's total weight, Z.

    Only the states that agree with the pins and the evidence count. For a coloring, Z is the
    number of colorings. The model must be small or narrow. The pr format is UAI's.

    \b
    Examples:
      localgibbs log-partition network.csv -q 4
      localgibbs log-partition --lattice 8x8 --model ising --coupling 0.44 --json
      localgibbs log-partition model.uai --evidence model.uai.evid -o model.uai.PR
    """
    refuse_further_arguments(options)
    output = Output(options, _PARTITION_FORMATS, input_paths(options))
    if is_served(options):
        obj, names = object_from(options)
        given = _evidence(names, options)
        with progress("summing"):
            log_z = obj.log_partition(given)
    else:
        from localgibbs import random_object  # a client needs no kernel

        model, pins = pinned_model(options)
        given = _evidence(Names(model), options)
        fixed = model.assignment(pins, given)
        with progress("summing"):
            log_z = random_object.log_partition(model, fixed, **work_settings(options))
    facts = {"log_partition": log_z, "log10_partition": log_z / math.log(10)}
    write_pr(text := io.StringIO(), log_z)
    table = [f"ln Z     {log_z!r}\n", f"log10 Z  {facts['log10_partition']!r}\n"]
    texts = {"table": table, "pr": [text.getvalue()]}
    output.write(Answer(list(facts), [list(facts.values())], facts, text=texts))


def _evidence(names: Names, options: Options) -> dict[Any, int]:
    if options["evidence_index"] is not None and options["evidence"] is None:
        raise click.UsageError("--evidence-index needs --evidence.")
    return names.fixed(options["given"], options["evidence"], options, options["evidence_index"])


def _object_and_evidence(options: Options) -> tuple[BaseObject, Names, dict[Any, int]]:
    if is_served(options):
        obj, names = object_from(options)
        return obj, names, _evidence(names, options)
    model, pins = pinned_model(options)
    given = _evidence(names := Names(model), options)
    try:
        return local_object(model, pins, options), names, given
    except NotAdmittedError:
        if not given:
            raise
    # Without the observed vertices, a model may be narrow enough.
    return local_object(model, model.assignment(pins, given), options), names, {}


def _promise(options: Options) -> Promise:
    return Promise(*(options[name] for name in Promise._fields)).checked()


def _marginal_answer(
    obj: BaseObject,
    names: Names,
    vertices: Vertices,
    marginals: list[Marginal],
    options: Options,
    format: str,
) -> Answer:
    """The first columns never change, so that a script can rely on their places."""
    bounds = ["lower", "upper"] if options["delta"] == 0 else []
    way = ["method"] if bounds or format == "table" else []
    digits = max(_LEAST_DIGITS, 2 - math.floor(math.log10(_promise(options).epsilon)))
    columns, cells = vertex_columns(names.graph_at_hand, vertices)

    def rows() -> Iterator[Row]:
        for vertex, found in zip(cells, marginals, strict=True):
            limits = [getattr(found, name).tolist() for name in bounds]
            for state, (p, *ends) in enumerate(
                zip(found.probabilities.tolist(), *limits, strict=True)
            ):
                shown = float(f"{p:.{digits}g}") if format == "table" else p
                yield (*vertex, state, shown, found.samples, *ends, *[found.method] * len(way))

    answer = Answer([*columns, "state", "probability", "samples", *bounds, *way], rows())
    if format == "npy":
        answer.array = np.zeros((len(marginals), names.q))
        for row, found in zip(answer.array, marginals, strict=True):
            row[: len(found.probabilities)] = found.probabilities
    elif format == "json":
        answer.document = {
            "method": obj.method,
            "seed": obj.seed,
            "epsilon": None if options["tolerance"] else options["epsilon"],
            **({"tolerance": options["tolerance"]} if options["tolerance"] else {}),
            "delta": options["delta"],
            "vertices": vertices,
            **{
                name: [getattr(found, name).tolist() for found in marginals]
                for name in ("probabilities", *bounds)
            },
            "samples": [found.samples for found in marginals],
            "methods": [found.method for found in marginals],
        }
    return answer

"""`localgibbs sample`, `window`, `draw` and `marginal`."""

import io
from typing import Any

import click

from localgibbs.cli import answers
from localgibbs.cli.command import Command, Options, Section, option
from localgibbs.cli.flags.graph import refuse_further_arguments, split_arguments
from localgibbs.cli.flags.naming import MAX_DEFAULT_VERTICES
from localgibbs.cli.flags.objects import input_paths, object_flags, object_from
from localgibbs.cli.flags.values import FIXED, INTEGER, POINT, REAL, SHAPE
from localgibbs.cli.output import TEXT_FORMATS, Output, output_flags
from localgibbs.cli.pieces import Pieces
from localgibbs.files import write_mar
from localgibbs_client.base_object import BaseObject
from localgibbs_client.graphs import Lattice

_FORMATS = (*TEXT_FORMATS, "npy")
_MARGINAL_FORMATS = (*_FORMATS, "mar")

_FILE_AND_VERTICES = click.argument("arguments", nargs=-1, metavar="[FILE] [VERTEX]...")
_VERTICES = Section(
    "Query",
    option("--vertices", metavar="FILE", help='A file of vertices, or "-" for standard input.'),
)


@click.command(cls=Command)
@_FILE_AND_VERTICES
@_VERTICES
@output_flags(*_FORMATS)
@object_flags
def sample(**options: Any) -> None:
    """Print the states of vertices in one exact sample.

    With no VERTEX and no --vertices it takes all vertices.

    \b
    Examples:
      localgibbs sample network.csv -q 24 -o colors.csv
      localgibbs sample --lattice 2^32x2^32 -q 16 --seed 7 0,0 -5,3
      localgibbs sample network.csv --model ising --coupling weight --beta 0.01 Paris
      localgibbs sample --object plane --vertices points.txt --json
    """
    output = Output(options, _FORMATS, input_paths(options))
    obj, names = object_from(options)
    vertices = names.chosen(split_arguments(options)[1], options)
    states = _pieces(obj, options).sample(vertices)
    output.write(answers.sample_answer(obj, names.graph_at_hand, vertices, states))


@click.command(cls=Command)
@click.argument("arguments", nargs=-1, metavar="")
@Section(
    "Query",
    option("--origin", type=POINT, help="The first corner (all zeros)."),
    option("--shape", type=SHAPE, help="The sides, such as 512x512 (the rest of the lattice)."),
)
@output_flags(*_FORMATS)
@object_flags
def window(**options: Any) -> None:
    """Print the states in a box of a lattice.

    The last axis runs along each line.

    \b
    Examples:
      localgibbs window --lattice 2^32x2^32 -q 16 --origin -4,-4 --shape 8x8
      localgibbs window --lattice 100x100 --model hard-core --fugacity 0.2 -o gas.npy
      localgibbs window --object plane --origin 2^31,0 --shape 64x64 -o tile.csv
    """
    refuse_further_arguments(options)
    output = Output(options, _FORMATS, input_paths(options))
    obj, names = object_from(options)
    lattice = names.graph_at_hand
    if not isinstance(lattice, Lattice):
        raise click.UsageError("A window needs a lattice: on other graphs use `localgibbs sample`.")
    origin = options["origin"] or (0,) * lattice.ndim
    shape = options["shape"] or _rest_of(lattice, origin)
    states = _pieces(obj, options).window(lattice, origin, shape)
    output.write(answers.window_answer(obj, origin, states))


@click.command(cls=Command)
@_FILE_AND_VERTICES
@_VERTICES
@Section(
    "Query",
    option("-n", "--count", type=INTEGER, default=1, help="How many samples (1)."),
    option("--start", type=INTEGER, default=0, help="The number of the first one (0)."),
)
@output_flags(*_FORMATS)
@object_flags
def draw(**options: Any) -> None:
    """Print many independent exact samples, one a row.

    The seed and its number fix each of them, and none is the one that `sample` shows.

    \b
    Examples:
      localgibbs draw --lattice 2^32x2^32 --model ising --coupling 0.06 -n 10 0,0 0,1
      localgibbs draw network.csv -q 24 -n 1000 -o draws.npy
    """
    output = Output(options, _FORMATS, input_paths(options))
    obj, names = object_from(options)
    vertices = names.chosen(split_arguments(options)[1], options)
    states = _pieces(obj, options).draw(vertices, options["count"], options["start"])
    output.write(answers.draw_answer(obj, vertices, options["start"], states))


@click.command(cls=Command)
@_FILE_AND_VERTICES
@_VERTICES
@Section(
    "Query",
    option("--given", type=FIXED, multiple=True, help="Evidence on one vertex. Repeat for more."),
    option("--evidence", metavar="FILE", help="A file of vertices and states, or UAI evidence."),
    option("--evidence-index", type=INTEGER, help="Which sample of a UAI evidence file, from 0."),
    option("--epsilon", type=REAL, default=0.01, help="The relative error allowed (0.01)."),
    option("--delta", type=REAL, default=0.01, help="The chance of a larger error (0.01)."),
)
@output_flags(*_MARGINAL_FORMATS)
@object_flags
def marginal(**options: Any) -> None:
    """Estimate the distribution of each vertex, given evidence.

    For each vertex, with probability 1 - delta, all its probabilities are right within a factor
    1 ± epsilon. The mar format is UAI's, and holds all vertices.

    \b
    Examples:
      localgibbs marginal --lattice 2^32x2^32 --model ising --coupling 0.06 --given 0,1=1 0,0
      localgibbs marginal model.uai --evidence model.uai.evid -o model.uai.MAR
    """
    output = Output(options, _MARGINAL_FORMATS, input_paths(options))
    texts = split_arguments(options)[1]
    if output.format == "mar" and (texts or options["vertices"] is not None):
        raise click.UsageError("The mar format holds all vertices: name none, or choose another.")
    if options["evidence_index"] is not None and options["evidence"] is None:
        raise click.UsageError("--evidence-index needs --evidence.")
    obj, names = object_from(options)
    vertices = names.chosen(texts, options)
    given = names.fixed(options["given"], options["evidence"], options, options["evidence_index"])
    promise = {"epsilon": options["epsilon"], "delta": options["delta"]}
    found = _pieces(obj, options).marginals(vertices, names.q, given, **promise)
    if output.format == "mar":
        write_mar(text := io.StringIO(), obj.model, found)
        output.write_text([text.getvalue()])
        return
    rounded = output.format == "table"
    output.write(
        answers.marginal_answer(obj, names.graph_at_hand, vertices, found, promise, rounded)
    )


def _pieces(obj: BaseObject, options: Options) -> Pieces:
    return Pieces(obj, whole=options["max_work"] is not None)


def _rest_of(lattice: Lattice, origin: tuple[int, ...]) -> tuple[int, ...]:
    if lattice.num_vertices > MAX_DEFAULT_VERTICES:
        example = "x".join(["8"] * lattice.ndim)
        raise click.UsageError(f"The lattice is too large to take whole: give --shape {example}.")
    lattice.id_of(origin)
    axes = zip(origin, lattice.shape, lattice.periodic, strict=True)
    return tuple(side if wraps else side - start for start, side, wraps in axes)

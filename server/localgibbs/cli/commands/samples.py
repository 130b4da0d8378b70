"""`localgibbs sample`, `window` and `draw`."""

from typing import Any

import click

from localgibbs.cli.asking import Asker
from localgibbs.cli.command import Command, Options, Section, option
from localgibbs.cli.flags.graph import refuse_further_arguments, split_arguments
from localgibbs.cli.flags.naming import FILE_AND_VERTICES, MAX_DEFAULT_VERTICES, VERTICES
from localgibbs.cli.flags.objects import input_paths, object_flags, object_from
from localgibbs.cli.flags.values import INTEGER, POINT, SHAPE
from localgibbs.cli.output import ARRAY_FORMATS, Answer, Output, output_flags
from localgibbs.cli.output.formats import items, vertex_columns
from localgibbs.cli.output.large_window import MAX_SITES, PIECE_SITES, write_window
from localgibbs_client.base_object import BaseObject
from localgibbs_client.graphs import Lattice


@click.command(cls=Command)
@FILE_AND_VERTICES
@VERTICES
@output_flags(*ARRAY_FORMATS)
@object_flags
def sample(**options: Any) -> None:
    """Print the states of vertices in one exact sample.

    With no VERTEX and no --vertices it takes all vertices.

    \b
    Examples:
      localgibbs sample network.csv -q 24 -o colors.csv
      localgibbs sample --lattice 2^32x2^32 -q 16 --seed 7 0,0 -5,3
      localgibbs sample network.csv --model ising --coupling weight --beta 0.01 Paris
      localgibbs sample model.uai --method elimination
      localgibbs sample --object plane --vertices points.txt --json
    """
    output = Output(options, ARRAY_FORMATS, input_paths(options))
    obj, names = object_from(options)
    vertices = names.chosen(split_arguments(options)[1], options)
    states = _asker(obj, options).sample(vertices)
    columns, cells = vertex_columns(names.graph_at_hand, vertices)
    rows = ((*vertex, state) for vertex, state in zip(cells, items(states), strict=True))
    document = _document(obj, vertices=vertices, states=states)
    output.write(Answer([*columns, "state"], rows, document, states))


@click.command(cls=Command)
@click.argument("arguments", nargs=-1, metavar="")
@Section(
    "Query",
    option("--origin", type=POINT, help="The first corner (all zeros)."),
    option("--shape", type=SHAPE, help="The sides, such as 512x512 (the rest of the lattice)."),
)
@output_flags(*ARRAY_FORMATS, "zarr")
@object_flags
def window(**options: Any) -> None:
    """Print the states in a box of a lattice.

    The last axis runs along each line. As .npy or .zarr, it may be larger than memory.

    \b
    Examples:
      localgibbs window --lattice 2^32x2^32 -q 16 --origin -4,-4 --shape 8x8
      localgibbs window --lattice 100x100 --model hard-core --fugacity 0.2 -o gas.npy
      localgibbs window --lattice 2^32x2^32 --model ising --coupling 0.3,0.1 --shape 8x8
      localgibbs window --object plane --origin 2^31,0 --shape 64x64 -o tile.csv
    """
    refuse_further_arguments(options)
    output = Output(options, (*ARRAY_FORMATS, "zarr"), input_paths(options))
    obj, names = object_from(options)
    lattice = names.graph_at_hand
    if not isinstance(lattice, Lattice):
        raise click.UsageError("A window needs a lattice: on other graphs use `localgibbs sample`.")
    origin = options["origin"] or (0,) * lattice.ndim
    # A cap on work is for the whole command, so with one a .npy file comes from one query.
    in_pieces = output.format == "zarr" or (
        output.format == "npy"
        and options["max_work"] is None
        and not output.destination.is_standard_output
    )
    shape = options["shape"] or _rest_of(
        lattice, origin, MAX_SITES if in_pieces else MAX_DEFAULT_VERTICES
    )
    box = lattice.box(origin, shape)
    if output.format == "zarr" or (in_pieces and box.size > 4 * PIECE_SITES):
        write_window(obj, lattice, box, output.destination, output.format)
        return
    states = _asker(obj, options).window(lattice, origin, shape)
    rows = items(states.reshape(-1, states.shape[-1])) if states.size else iter(())
    document = _document(obj, origin=origin, shape=states.shape, states=states)
    output.write(Answer(None, rows, document, states))


@click.command(cls=Command)
@FILE_AND_VERTICES
@VERTICES
@Section(
    "Query",
    option("-n", "--count", type=INTEGER, default=1, help="How many samples (1)."),
    option("--start", type=INTEGER, default=0, help="The number of the first one (0)."),
)
@output_flags(*ARRAY_FORMATS)
@object_flags
def draw(**options: Any) -> None:
    """Print many independent exact samples, one a row.

    The seed and its number fix each of them, and none is the one that `sample` shows.

    \b
    Examples:
      localgibbs draw --lattice 2^32x2^32 --model ising --coupling 0.06 -n 10 0,0 0,1
      localgibbs draw network.csv -q 24 -n 1000 -o draws.npy
    """
    output = Output(options, ARRAY_FORMATS, input_paths(options))
    obj, names = object_from(options)
    vertices = names.chosen(split_arguments(options)[1], options)
    states = _asker(obj, options).draw(vertices, options["count"], options["start"])
    labels = [tuple(label) if isinstance(label, list) else label for label in items(vertices)]
    rows = ((number, *row) for number, row in enumerate(items(states), options["start"]))
    document = _document(obj, vertices=vertices, start=options["start"], states=states)
    output.write(Answer(["draw", *labels], rows, document, states))


def _document(obj: BaseObject, **parts: Any) -> dict[str, Any]:
    return {"method": obj.method, "seed": obj.seed, **parts}


def _asker(obj: BaseObject, options: Options) -> Asker:
    return Asker(obj, whole=options["max_work"] is not None)


def _rest_of(lattice: Lattice, origin: tuple[int, ...], most: int) -> tuple[int, ...]:
    if lattice.num_vertices > most:
        example = "x".join(["8"] * len(lattice.grid_shape))
        raise click.UsageError(f"The lattice is too large to take whole: give --shape {example}.")
    axes = zip(
        lattice.box(origin, (0,) * lattice.ndim).origin,
        lattice.shape,
        lattice.periodic,
        strict=True,
    )
    return tuple(side if wraps else side - start for start, side, wraps in axes)

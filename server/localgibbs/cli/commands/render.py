"""`localgibbs render`."""

from typing import Any

import click

from localgibbs.cli.command import Command, Section, option
from localgibbs.cli.flags.graph import refuse_further_arguments
from localgibbs.cli.flags.objects import input_paths, object_flags, object_from
from localgibbs.cli.flags.palette import PALETTE
from localgibbs.cli.flags.values import INTEGER, POINT, SHAPE
from localgibbs.cli.output import Answer, Output
from localgibbs.cli.progress import progress


@click.command(cls=Command)
@click.argument("arguments", nargs=-1, metavar="[FILE]")
@Section(
    "Picture",
    option("-o", "--output", metavar="FILE", required=True, help='A PNG file, or "-" for a pipe.'),
    option("--origin", type=POINT, help="The first corner of a lattice's window (all zeros)."),
    option("--shape", type=SHAPE, help="Its sides. A side of 1 makes a slice: 64x64x1."),
    option("--around", metavar="VERTEX", help="Show the neighborhood of this vertex."),
    option("--radius", type=INTEGER, help="How many edges away (as far as stays readable)."),
    option(
        "--touched",
        metavar="VERTEX",
        multiple=True,
        help="Fade all that a query for this vertex does not touch. Repeat for more.",
    ),
    option("--cell", type=INTEGER, metavar="PIXELS", help="The size of one vertex (to fit)."),
    option("--title", help="The heading (the model and its parameters)."),
    option("--bare", is_flag=True, help="Leave out the heading, the legend and the margin."),
)
@PALETTE
@object_flags
def render(**options: Any) -> None:
    """Draw a window of a lattice, or a neighborhood in any graph.

    \b
    Examples:
      localgibbs render --lattice 2^32x2^32 -q 16 --shape 24x40 -o plane.png
      localgibbs render --lattice 2^32x2^32 -q 13 --touched 0,0 -o query.png
      localgibbs render network.csv -q 24 --around Paris --radius 2 -o paris.png
    """
    from localgibbs import pictures  # slow to import

    refuse_further_arguments(options)
    output = Output(options, ["png"], input_paths(options))
    obj, names = object_from(options)
    plain = "origin", "shape", "radius", "cell", "title", "bare", "palette", "names"
    settings = {name: options[name] for name in plain}
    if options["around"] is not None:
        (settings["around"],) = names.typed([options["around"]])
    if options["touched"]:
        settings["touched"] = names.typed(options["touched"])
    with progress("rendering"):
        png = pictures.as_png(pictures.render(obj, **settings))
    output.write(Answer(image=png))

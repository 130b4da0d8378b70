"""The flags that put a model on a graph."""

from typing import Any

import click
import numpy as np

from localgibbs.cli.command import Options, Section, option
from localgibbs.cli.flags.sources import source_from
from localgibbs.cli.flags.values import COUPLING, INTEGER, PARAMETER, REAL
from localgibbs.cli.flags.vertex_files import read_lists
from localgibbs.files.graphs.coo import BiasGraph
from localgibbs_client.checks import shown
from localgibbs_client.graphs import BaseGraph, Lattice
from localgibbs_client.models import FLAGGED_MODELS, Model, PerAxis
from localgibbs_client.models.kinds import Parameter

MODEL = Section(
    "Model",
    option(
        "--model",
        type=click.Choice(list(FLAGGED_MODELS)),
        metavar="NAME",
        help=f"One of: {', '.join(FLAGGED_MODELS)}. Default: coloring.",
    ),
    option("-q", "--q", type=INTEGER, help="The number of colors, or of Potts states."),
    option("--lists", metavar="FILE", help='Allowed colors, in lines such as "Paris: 0-15, 20".'),
    option(
        "--coupling",
        type=COUPLING,
        help="J/kT, or the edge attribute that holds it, such as weight, or one number for each "
        "direction of a lattice: 0.3,0.1. Positive favors equals. On a lattice, this and the "
        "other weights may be a .npy or Zarr path, or a source such as normal(0,0.2,seed=1).",
    ),
    option(
        "--field",
        type=PARAMETER,
        help="For Ising h/kT, or a vertex attribute. For Potts q numbers: 0.5,0,0.",
    ),
    option("--beta", type=REAL, help="Multiply all couplings and fields by this (1)."),
    option("--fugacity", type=PARAMETER, help="The weight of state 1, or a vertex attribute."),
    option("--levels", type=INTEGER, help="The number of heights."),
    option("--smoothness", type=COUPLING, help="The cost of a step, given like --coupling (0)."),
    option("--power", type=REAL, help="A step of size d costs smoothness * d^power (1)."),
    option("--max-step", type=INTEGER, help="The most by which neighbors' heights may differ."),
    option("--target", type=PARAMETER, help="The favored height, or a vertex attribute (0)."),
    option("--pull", type=PARAMETER, help="The cost of (height - target)^2, or an attribute (0)."),
)


def model_from(source: BaseGraph | Model, options: Options) -> Model:
    if isinstance(source, Model):
        MODEL.refuse("cannot change the model of a UAI file")
        return source
    if isinstance(source, BiasGraph) and (model := _with_biases(source, options)):
        return model
    kind = options["model"] or "coloring"
    _check_flags(kind, options, source)
    chosen = FLAGGED_MODELS[kind]
    given = (each for each in chosen.KIND.parameters if options[each.name] is not None)
    return chosen(source, **{each.name: _argument(each, source, options) for each in given})


def _with_biases(graph: BiasGraph, options: Options) -> Model | None:
    """A COO file is a whole model, unless the flags put another on its graph."""
    flags = set(MODEL.given()) - {"--beta"}
    beta = 1.0 if options["beta"] is None else options["beta"]
    if not flags or (flags == {"--model"} and options["model"] == "ising"):
        return graph.boltzmann(beta)
    takes_biases = options["coupling"] == "weight" and options["field"] in (None, "weight", "bias")
    if (
        takes_biases
        and options["model"] == "ising"
        and flags <= {"--model", "--coupling", "--field"}
    ):
        return graph.boltzmann(-beta)  # with the sign of --coupling, which is not dimod's
    return None


def _flags_of(kind: str) -> list[str]:
    names = [each.name.replace("_", "-") for each in FLAGGED_MODELS[kind].KIND.parameters]
    return ["model", *names, *["beta"] * ("coupling" in names)]


def _check_flags(kind: str, options: Options, graph: BaseGraph) -> None:
    for flag in MODEL.given():
        if flag[2:] not in _flags_of(kind):
            takers = [name for name in FLAGGED_MODELS if flag[2:] in _flags_of(name)]
            raise click.UsageError(f"{flag} is for --model {' or '.join(takers)}, not {kind}.")
    if kind == "coloring" and options["q"] is None:
        from localgibbs.methods.backward.stateful.engine import Adaptive  # slow to import

        raise click.UsageError(
            f"No model: give -q {Adaptive.least_q(graph.max_degree)} or more for a coloring "
            "of this graph, or another --model. `localgibbs info` says whether fewer would do."
        )
    for each in FLAGGED_MODELS[kind].KIND.parameters:
        if options[each.name] is None and not each.optional:
            raise click.UsageError(f"--model {kind} needs --{each.name}.")


def _argument(parameter: Parameter, graph: BaseGraph, options: Options) -> Any:
    """What the model is given for a flag. Weights are multiplied by --beta."""
    name, value, on_edges = parameter.name, options[parameter.name], parameter.place == "edge"
    if parameter.place == "model":
        return value
    if name == "lists":
        return read_lists(graph, options)
    if isinstance(value, str) and isinstance(graph, Lattice):
        source = source_from(value, f"--{name}")[0]
        return source if options["beta"] is None else source * options["beta"]
    per_axis = isinstance(value, list) and on_edges and isinstance(graph, Lattice)
    if parameter.axes:
        if not isinstance(value, list) or len(value) != options["q"]:
            raise click.UsageError(
                f"The --{name} of a {options['model'].title()} model is one number for each of "
                f"its {options['q']} states, with commas between, not {shown(value)}."
            )
    elif isinstance(value, str):
        value = graph.edge_attribute(value) if on_edges else graph.vertex_attribute(value)
    elif isinstance(value, list) and not per_axis:
        raise click.UsageError(f"--{name} is one number, with a decimal point, or a name.")
    with np.errstate(all="ignore"):  # the model refuses what is not finite
        value = np.multiply(value, 1.0 if options["beta"] is None else options["beta"])
    return PerAxis(value) if per_axis else value

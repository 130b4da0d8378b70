"""The flags that put a model on a graph."""

from typing import Any

import click
import numpy as np

from localgibbs.cli.command import Options, Section, option
from localgibbs.cli.flags.values import COUPLING, INTEGER, PARAMETER, REAL
from localgibbs.cli.flags.vertex_files import read_lists
from localgibbs.files.graphs.coo import BiasGraph
from localgibbs_client.checks import shown
from localgibbs_client.graphs import BaseGraph, Lattice
from localgibbs_client.models import Coloring, HardCore, Ising, Model, PerAxis, Potts

# The flags that each model needs, and those that it may have.
_FLAGS = {
    "coloring": (("q",), ("lists",)),
    "ising": (("coupling",), ("field", "beta")),
    "potts": (("q", "coupling"), ("field", "beta")),
    "hard-core": (("fugacity",), ()),
}

MODEL = Section(
    "Model",
    option(
        "--model",
        type=click.Choice(list(_FLAGS)),
        metavar="NAME",
        help="coloring (the default), ising, potts or hard-core.",
    ),
    option("-q", "--q", type=INTEGER, help="The number of colors, or of Potts states."),
    option("--lists", metavar="FILE", help='Allowed colors, in lines such as "Paris: 0-15, 20".'),
    option(
        "--coupling",
        type=COUPLING,
        help="J/kT, or the edge attribute that holds it, such as weight, or one number for each "
        "direction of a lattice: 0.3,0.1. Positive favors equals.",
    ),
    option(
        "--field",
        type=PARAMETER,
        help="For Ising h/kT, or a vertex attribute. For Potts q numbers: 0.5,0,0.",
    ),
    option("--beta", type=REAL, help="Multiply all couplings and fields by this (1)."),
    option("--fugacity", type=PARAMETER, help="The weight of state 1, or a vertex attribute."),
)


def model_from(source: BaseGraph | Model, options: Options) -> Model:
    if isinstance(source, Model):
        MODEL.refuse("cannot change the model of a UAI file")
        return source
    if isinstance(source, BiasGraph) and (model := _with_biases(source, options)):
        return model
    kind = options["model"] or "coloring"
    _check_flags(kind, options, source)
    if kind == "coloring":
        lists = None if options["lists"] is None else read_lists(source, options)
        return Coloring(source, options["q"], lists)
    if kind == "hard-core":
        return HardCore(source, _parameter(options, "fugacity", source.vertex_attribute))
    coupling = _coupling(source, options)
    if kind == "ising":
        return Ising(source, coupling, _parameter(options, "field", source.vertex_attribute))
    field = options["field"]
    if field is None:
        return Potts(source, options["q"], coupling)
    if not isinstance(field, list) or len(field) != options["q"]:
        raise click.UsageError(
            f"The --field of a Potts model is one number for each of its {options['q']} states, "
            f"with commas between, not {shown(field)}."
        )
    return Potts(source, options["q"], coupling, _times_beta(field, options))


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


def _coupling(graph: BaseGraph, options: Options) -> Any:
    values = options["coupling"]
    if not isinstance(values, list) or not isinstance(graph, Lattice):
        return _parameter(options, "coupling", graph.edge_attribute)
    return PerAxis(_times_beta(values, options))


def _check_flags(kind: str, options: Options, graph: BaseGraph) -> None:
    needed, optional = _FLAGS[kind]
    for flag in MODEL.given():
        if flag[2:] not in ("model", *needed, *optional):
            takers = [name for name, (must, may) in _FLAGS.items() if flag[2:] in must + may]
            raise click.UsageError(f"{flag} is for --model {' or '.join(takers)}, not {kind}.")
    for name in needed:
        if options[name] is None and kind == "coloring":
            from localgibbs.methods.backward.stateful.engine import Adaptive  # slow to import

            raise click.UsageError(
                f"No model: give -q {Adaptive.least_q(graph.max_degree)} or more for a coloring "
                "of this graph, or another --model. `localgibbs info` says whether fewer would do."
            )
        if options[name] is None:
            raise click.UsageError(f"--model {kind} needs --{name}.")


def _parameter(options: Options, name: str, attribute: Any) -> Any:
    value = options[name]
    if isinstance(value, list):
        raise click.UsageError(f"--{name} is one number, with a decimal point, or a name.")
    return _times_beta(attribute(value) if isinstance(value, str) else value or 0.0, options)


def _times_beta(value: Any, options: Options) -> Any:
    with np.errstate(all="ignore"):  # the model refuses what is not finite
        return np.multiply(value, 1.0 if options["beta"] is None else options["beta"])

"""`localgibbs info`."""

from collections.abc import Iterator
from typing import Any

import click

from localgibbs.cli.command import Command, Options, Section, option
from localgibbs.cli.commands.catalog import facts_of
from localgibbs.cli.commands.graph_facts import graph_facts
from localgibbs.cli.flags.connection import SERVER, connect
from localgibbs.cli.flags.graph import (
    GRAPH_FILE,
    LATTICE,
    RANDOM_REGULAR,
    graph_from,
    refuse_further_arguments,
)
from localgibbs.cli.flags.model import MODEL, model_from
from localgibbs.cli.flags.objects import SERVED, input_paths, is_served, with_sections
from localgibbs.cli.flags.vertex_files import VERTEX_FILES
from localgibbs.cli.formats import json_pieces, table_lines
from localgibbs.cli.progress import progress
from localgibbs.cli.terminal import printable
from localgibbs.methods import METHODS, admissions, choose_method
from localgibbs.methods.colorings import ColoringEngine
from localgibbs_client.description import Description
from localgibbs_client.models import Model


@click.command(cls=Command)
@click.argument("arguments", nargs=-1, metavar="[FILE]")
@Section("Output", option("--json", is_flag=True, help="Print JSON."))
@with_sections(LATTICE, RANDOM_REGULAR, MODEL, SERVED, SERVER, GRAPH_FILE, VERTEX_FILES)
def info(**options: Any) -> None:
    """Describe a graph, and say which methods admit a model.

    \b
    Examples:
      localgibbs info network.csv
      localgibbs info network.csv -q 20 --json
      localgibbs info --lattice 2^32x2^32 --model ising --coupling 0.1
      localgibbs info --object plane
    """
    refuse_further_arguments(options)
    facts = _served_facts(options) if is_served(options) else _local_facts(options)
    click.echo("".join(json_pieces(facts) if options["json"] else _report(facts)), nl=False)


def _served_facts(options: Options) -> dict[str, Any]:
    obj = connect(options).get(options["object"])
    return facts_of(obj.info) | {"q": obj.q} | graph_facts(obj.implicit_graph or obj.model.graph)


def _local_facts(options: Options) -> dict[str, Any]:
    input_paths(options)
    source = graph_from(options)
    if not isinstance(source, Model) and not MODEL.given():
        least_q = {
            name: engine.least_q(source.max_degree)
            for name, engine in METHODS.items()
            if issubclass(engine, ColoringEngine)
        }
        return graph_facts(source) | {"least_q": least_q}
    model = model_from(source, options)
    with progress("checking the model"):
        verdicts = admissions(model)
    admitted = [verdict.method for verdict in verdicts if verdict.admitted]
    auto = choose_method(Description(model))
    return graph_facts(model.graph) | {
        "model": repr(model),
        "q": model.q,
        "auto": auto if auto in admitted else None,
        "methods": [verdict._asdict() for verdict in verdicts],
    }


def _report(facts: dict[str, Any]) -> Iterator[str]:
    plain = {key: value for key, value in facts.items() if key not in ("least_q", "methods")}
    lines = {key.replace("_", " "): _worded(key, value) for key, value in plain.items()}
    yield from table_lines(None, [(key, text) for key, text in lines.items() if text])
    if "least_q" in facts:
        yield "\n"
        yield from table_lines(["coloring method", "least q"], facts["least_q"].items())
    if "methods" in facts:
        verdicts = facts["methods"]
        width = 3 if verdicts[0]["least_q"] is not None else 2
        rows = [(v["method"], "yes" if v["admitted"] else "no", v["least_q"]) for v in verdicts]
        yield "\n"
        yield from table_lines(
            ["method", "admits it", "least q"][:width], [r[:width] for r in rows]
        )
        for verdict in verdicts:
            # A coloring's least q says it all, unless a list is too short.
            if verdict["reason"] and (verdict["least_q"] or 0) <= facts["q"]:
                yield printable(f"{verdict['method']}: {verdict['reason']}").join("\n\n")


def _worded(key: str, value: Any) -> str:
    if value is None:
        return {"auto": "no method admits the model", "edges": "not counted"}.get(key, "")
    if isinstance(value, dict):
        return ", ".join(f"{name}={part}" for name, part in value.items())
    if isinstance(value, list):
        return ", ".join(value)
    return f"{value:.4g}" if isinstance(value, float) else str(value)

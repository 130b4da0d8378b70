"""`localgibbs info`."""

from collections.abc import Iterator
from typing import Any

import click

from localgibbs.budget import UNLIMITED, Budget
from localgibbs.cli.command import Command, Options
from localgibbs.cli.commands.catalog import facts_of
from localgibbs.cli.commands.graph_facts import graph_facts
from localgibbs.cli.flags.connection import connect
from localgibbs.cli.flags.graph import graph_from, refuse_further_arguments
from localgibbs.cli.flags.model import MODEL, model_from
from localgibbs.cli.flags.objects import SERVED, input_paths, is_served, model_flags
from localgibbs.cli.output import Answer, Output, output_flags
from localgibbs.cli.output.formats import table_lines
from localgibbs.cli.progress import progress
from localgibbs.cli.terminal import in_flags, printable
from localgibbs.files.graphs.coo import BiasGraph
from localgibbs.kernel.model import compile_model
from localgibbs.methods import admissions, fastest_of, methods_for
from localgibbs.methods.auto import candidates
from localgibbs.methods.backward.stateful.engine import Adaptive
from localgibbs_client.description import Description
from localgibbs_client.models import Coloring, Model

_FORMATS = ("table", "json")
_TABLES = ("least_q", "least_q_by_name", "methods")
_VERDICT = ("method", "admitted", "reason", "least_q")


@click.command(cls=Command)
@click.argument("arguments", nargs=-1, metavar="[FILE]")
@output_flags(*_FORMATS)
@model_flags(SERVED)
def info(**options: Any) -> None:
    """Describe a graph, and say which methods suit a model.

    \b
    Examples:
      localgibbs info network.csv
      localgibbs info network.csv -q 20 --json
      localgibbs info --lattice 2^32x2^32 --model ising --coupling 0.1
      localgibbs info model.uai
      localgibbs info --object plane
    """
    refuse_further_arguments(options)
    output = Output(options, _FORMATS, input_paths(options))
    facts = _served_facts(options) if is_served(options) else _local_facts(options)
    output.write(Answer(document=facts, text={"table": _report(facts)}))


def _served_facts(options: Options) -> dict[str, Any]:
    obj = connect(options).get(options["object"])
    return facts_of(obj.info) | {"q": obj.q} | graph_facts(obj.implicit_graph or obj.model.graph)


def _local_facts(options: Options) -> dict[str, Any]:
    source, budget = graph_from(options), Budget(UNLIMITED)
    if not isinstance(source, Model | BiasGraph) and not MODEL.given():
        with progress("finding the fewest colors"):
            compiled = compile_model(coloring := Coloring(source, 2))
            counts = {m.name: m.color_range(compiled, budget).enough for m in methods_for(coloring)}
            by_name = _by_name(coloring)
        least_q = {name: q for name, q in counts.items() if q}
        return graph_facts(source) | {"least_q": least_q} | by_name
    model = model_from(source, options)
    with progress("checking the model"):
        verdicts = admissions(model)
        admitted = {verdict.method for verdict in verdicts if verdict.admitted}
        in_order = (engine.name for engine in candidates(Description(model), budget))
        auto = next((name for name in in_order if name in admitted), None) if admitted else None
        by_name = _by_name(model) if isinstance(model, Coloring) else {}
    return graph_facts(model.graph) | {
        "model": repr(model),
        "q": model.q,
        "auto": auto,
        "fastest": fastest_of(verdicts),
        "methods": [{key: getattr(verdict, key) for key in _VERDICT} for verdict in verdicts],
        **by_name,
    }


def _by_name(model: Model) -> dict[str, Any]:
    least = Adaptive.least_q_by_name(compile_model(model), Budget(UNLIMITED))
    return {"least_q_by_name": {Adaptive.name: least}}


def _report(facts: dict[str, Any]) -> Iterator[str]:
    plain = {key: value for key, value in facts.items() if key not in _TABLES}
    lines = {key.replace("_", " "): _worded(key, value) for key, value in plain.items()}
    if facts.get("fastest") and not facts["auto"]:
        lines["auto"] = "refuses the model: name a method with --method"
    yield from table_lines(None, [(key, text) for key, text in lines.items() if text])
    if least_q := facts.get("least_q"):
        yield "\n"
        yield from table_lines(["coloring method", "least q"], least_q.items())
        yield f"\n{min(least_q, key=least_q.get)} takes the fewest colors. "
        yield "Give -q to see which method is fastest.\n"
    if "methods" in facts:
        yield "\n"
        yield from _verdict_lines(facts["methods"], facts["q"])
    for method, least in facts.get("least_q_by_name", {}).items():
        yield f"\nWith --method {method}, a trial run admits {least} colors or more.\n"


def _verdict_lines(verdicts: list[dict[str, Any]], q: int) -> Iterator[str]:
    width = 3 if any(verdict["least_q"] for verdict in verdicts) else 2
    rows = [(v["method"], "yes" if v["admitted"] else "no", v["least_q"] or "") for v in verdicts]
    yield from table_lines(["method", "admits it", "least q"][:width], [r[:width] for r in rows])
    for verdict in verdicts:
        # A coloring's least q says it all, unless a list is too short.
        if verdict["reason"] and (verdict["least_q"] or 0) <= q:
            yield f"\n{verdict['method']}: {in_flags(printable(verdict['reason']))}\n"


def _worded(key: str, value: Any) -> str:
    if value is None:
        return {"auto": "no method admits the model", "edges": "not counted"}.get(key, "")
    if isinstance(value, dict):
        return ", ".join(f"{name}={part}" for name, part in value.items())
    if isinstance(value, list):
        return ", ".join(value)
    return f"{value:.4g}" if isinstance(value, float) else str(value)

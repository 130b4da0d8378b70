"""The table of methods, and the choice among them."""

from typing import NamedTuple

from localgibbs.budget import DEFAULT_MAX_TABLE, Interrupt
from localgibbs.methods.backward.lookahead.engine import Lookahead
from localgibbs.methods.backward.rejection.engine import Rejection
from localgibbs.methods.backward.stateful.engine import Adaptive, BernoulliFactory
from localgibbs.methods.branching import branching
from localgibbs.methods.colorings import ColoringEngine, fewest_colors
from localgibbs.methods.engine import Engine
from localgibbs.methods.forward.heat_bath import HeatBath
from localgibbs.methods.pins import check_pins
from localgibbs_client.checks import shown
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError, NotAdmittedError
from localgibbs_client.models import Model, SpinModel

__all__ = ["METHODS", "Admission", "Engine", "admissions", "build_engine", "choose_method"]

_ENGINES: list[type[Engine]] = [Lookahead, Adaptive, BernoulliFactory, Rejection, HeatBath]
METHODS = {engine.name: engine for engine in _ENGINES}


def choose_method(description: Description) -> str:
    """The method that a description means. Like the values, the choice of "auto" is a format."""
    model, method = description.model, description.method
    if method != "auto":
        if method not in METHODS:
            raise InvalidInputError(
                f"unknown method {shown(method)}: choose from auto, {', '.join(METHODS)}"
            )
        if not METHODS[method].applies_to(model):
            fitting = [name for name, engine in METHODS.items() if engine.applies_to(model)]
            raise NotAdmittedError(
                f"method {method!r} does not apply to {model!r}: use {' or '.join(fitting)}"
            )
        return method
    if isinstance(model, SpinModel):
        local = branching(model).estimate < 1
        return Rejection.name if local or not HeatBath.applies_to(model) else HeatBath.name
    enough = fewest_colors(description)[0] >= Lookahead.least_q(model.graph.max_degree)
    return Lookahead.name if enough else Adaptive.name


def build_engine(
    description: Description,
    threads: int | None = None,
    *,
    pilot: bool = True,
    interrupt: Interrupt = None,
    max_table: int = DEFAULT_MAX_TABLE,
) -> Engine:
    """Admit a description. The engine's own description names the method that "auto" chose.

    `pilot=False` is for a description that was admitted before. `interrupt` is called now and
    then during the checks, and may raise to end them.
    """
    method = choose_method(description)
    resolved = Description(description.model, description.seed, method, description.pins)
    if pilot:
        check_pins(resolved, interrupt=interrupt)
    engine = METHODS[method](resolved, threads)
    engine.max_table = max_table
    if pilot:
        engine.pilot(interrupt)
    return engine


class Admission(NamedTuple):
    method: str
    admitted: bool
    reason: str
    """Why the method refuses the model, or nothing."""
    least_q: int | None
    """For a coloring, the fewest colors that the method takes on this graph."""


def admissions(model: Model) -> list[Admission]:
    """The verdict of each method that is meant for this kind of model."""
    verdicts = []
    for name, engine in METHODS.items():
        if engine.applies_to(model):
            reason = ""
            try:
                build_engine(Description(model, method=name))
            except NotAdmittedError as refusal:
                reason = str(refusal)
            degree = model.graph.max_degree
            least_q = engine.least_q(degree) if issubclass(engine, ColoringEngine) else None
            verdicts.append(Admission(name, not reason, reason, least_q))
    return verdicts

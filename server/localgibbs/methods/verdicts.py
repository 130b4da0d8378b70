"""What each method says of a model, for people who want to choose one."""

from typing import NamedTuple

from localgibbs.budget import UNLIMITED, Budget
from localgibbs.methods.admit import build_engine
from localgibbs.methods.branching import branching
from localgibbs.methods.elimination.engine import Elimination
from localgibbs.methods.forward.race.engine import Race
from localgibbs.methods.forward.random_cluster import faster_method
from localgibbs.methods.table import METHODS
from localgibbs_client.description import Description
from localgibbs_client.errors import NotAdmittedError, OutOfMemoryError
from localgibbs_client.models import Coloring, Model, SpinModel


class Admission(NamedTuple):
    method: str
    admitted: bool
    reason: str
    """Why the method refuses the model, or nothing."""
    least_q: int | None
    """For a coloring, the fewest colors that the method takes on this graph."""
    rank: int
    """Of two methods that admit the model, the one with the lower rank is usually faster."""


def admissions(model: Model) -> list[Admission]:
    """The verdict of each method that is meant for this kind of model."""
    reasons = {}
    for name, engine in METHODS.items():
        if engine.applies_to(model):
            try:
                build_engine(Description(model, method=name))
                reasons[name] = ""
            except (NotAdmittedError, OutOfMemoryError) as refusal:
                reasons[name] = str(refusal)
    order = _by_speed(model, {name for name, reason in reasons.items() if not reason})
    colors = isinstance(model, Coloring)
    return [
        Admission(
            name,
            not reason,
            reason,
            METHODS[name].color_range(model.graph, Budget(UNLIMITED)).enough if colors else None,
            order.index(name) if name in order else len(order),
        )
        for name, reason in reasons.items()
    ]


def fastest(verdicts: list[Admission]) -> str | None:
    """The admitted method that is likely to answer a large query soonest."""
    admitted = [verdict for verdict in verdicts if verdict.admitted]
    return min(admitted, key=lambda verdict: verdict.rank).method if admitted else None


def _by_speed(model: Model, admitted: set[str]) -> list[str]:
    description, budget = Description(model), Budget(UNLIMITED)
    order = ["lookahead", "first-fit", "checkerboard", "adaptive"]
    if isinstance(model, SpinModel):
        order = ["rejection"] if "rejection" in admitted and branching(model).estimate < 1 else []
        order += [faster_method(model)] if {"heat-bath", "random-cluster"} <= admitted else []
        order += ["heat-bath", *["race"] * Race.is_quick(description, budget), "random-cluster"]
    narrow = "elimination" in admitted and Elimination.suits_auto(description, budget)
    return [*order, *["elimination"] * narrow, "race", "rejection"]

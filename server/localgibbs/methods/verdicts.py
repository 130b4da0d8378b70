"""What each method says of a model, for people who want to choose one."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from localgibbs.budget import UNLIMITED, Budget
from localgibbs.kernel.model import compile_model
from localgibbs.methods.admit import build_engine
from localgibbs.methods.engine import Engine
from localgibbs.methods.fastest import candidates
from localgibbs.methods.table import methods_for
from localgibbs_client.description import Description
from localgibbs_client.errors import CancelledError, Error, NotAdmittedError, OutOfMemoryError
from localgibbs_client.models import Model


class Admission(NamedTuple):
    """One method's verdict on a model."""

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
    reasons, compiled = {}, compile_model(model)
    taken = {layer.seed for layer in Description(model).layers()}
    seed = min(set(range(len(taken) + 1)) - taken)
    for method in methods_for(model):
        try:
            build_engine(Description(model, seed, method.name))
            reasons[method] = ""
        except (NotAdmittedError, OutOfMemoryError) as refusal:
            reasons[method] = str(refusal)
    order = [method.name for method in candidates(Description(model), Budget(UNLIMITED))]
    return [
        Admission(
            method.name,
            not reason,
            reason,
            method.color_range(compiled, Budget(UNLIMITED)).enough,
            order.index(method.name) if method.name in order else len(order),
        )
        for method, reason in reasons.items()
    ]


def fastest_of(verdicts: list[Admission]) -> str | None:
    """The admitted method that is likely to answer a large query soonest."""
    admitted = [verdict for verdict in verdicts if verdict.admitted]
    return min(admitted, key=lambda verdict: verdict.rank).method if admitted else None


def much_quicker(
    engine: Engine, query: Callable[[Engine, Budget], object], seconds: float
) -> str | None:
    """What "fastest" takes, if it answers in a fifth of the seconds. It is given no longer."""
    old, deadline = engine.description, math.inf

    def stop_if_late() -> None:
        if time.monotonic() > deadline:
            raise CancelledError("the trial is over")

    with suppress(Error, MemoryError):
        wanted = Description(old.model, old.seed, "fastest", old.pins)
        other = build_engine(wanted, engine.threads, advise=False)
        if other.name != engine.name:
            deadline = time.monotonic() + seconds / 5
            query(other, Budget(UNLIMITED, stop_if_late))
            stop_if_late()
            return other.name
    return None

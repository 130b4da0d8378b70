"""What would work in place of a model that was refused. No value and no verdict depends on it."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import compile_model
from localgibbs.methods.engine import Engine
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError, NotAdmittedError
from localgibbs_client.graphs import Graph, ImplicitGraph
from localgibbs_client.models import HardCore, Heights, Ising, Potts, SpinModel, SpinSystem, Values

CLOSE = 1.2
"""Advice that may be further than this factor from what works says so."""

_MOST_TRIALS = 16
_PULLS = [float(f"{digit}e{power}") for power in range(-5, 3) for digit in (1, 3)]
_WEIGHTS_IN_TRIALS = 2**21  # each trial makes the model anew


class Weaker(NamedTuple):
    """A model like the one that was refused, and the words that tell a user how to get it."""

    strength: float
    words: str
    build: Callable[[], SpinModel]


class _SpentError(Exception):
    """A trial has done all the work that advice is worth."""


def admits(method: type[Engine], description: Description, budget: Budget) -> bool | None:
    """The method's verdict, or None if its pilot takes more than `method.trial_work`."""

    model = compile_model(description.model)
    # On an ImplicitGraph each step calls Python.
    most = method.trial_work(model) // (64 if isinstance(model.graph, ImplicitGraph) else 1)

    def stop_when_spent() -> None:
        if trial.work.calls > most:
            raise _SpentError

    trial = budget.part(interrupt=stop_when_spent)
    try:
        method(Description(description.model, 0, method.name, description.pins), 1).pilot(trial)
    except (NotAdmittedError, InvalidInputError):
        return False
    except _SpentError:
        return None
    return True


def weaker_model(description: Description, methods: Sequence[type[Engine]], budget: Budget) -> str:
    """The strongest weights that one of these methods is known to take, or "" if there are none.

    It starts from the methods' formulas, and climbs by trials of their pilots.
    """
    model = description.model
    assert isinstance(model, SpinModel)
    refused, compiled = strength_of(model), compile_model(model)
    size = sum(values.rows.size for values in model.weights())
    size += model.graph.num_edges if isinstance(model.graph, Graph) else 0
    trials = min(_MOST_TRIALS, _WEIGHTS_IN_TRIALS // size)

    def verdict(method: type[Engine], weaker: Weaker) -> bool | None:
        nonlocal trials
        if (trials := trials - 1) < 0:
            return None
        return admits(method, Description(weaker.build(), pins=description.pins), budget)

    best: tuple[Weaker, type[Engine]] | None = None
    for method in sorted(methods, key=lambda method: -method.safe_strength(compiled)):
        if not best and 0 < (safe := method.safe_strength(compiled)) < refused:
            weaker = weakened(model, safe)
            best = None if verdict(method, weaker) is False else (weaker, method)
    close = True
    for method in methods:
        low = best[0].strength if best else 0.1 / max(1, model.graph.max_degree)
        # The first step is short, so that a method which cannot do better costs one trial.
        high, step, sure = refused, CLOSE, True
        while high > CLOSE * low * (1 + 1e-9):
            weaker = weakened(model, min(low * step, math.sqrt(low * high)))
            if admitted := verdict(method, weaker):
                best, low, step = (weaker, method), weaker.strength, 2
            else:
                high, sure = weaker.strength, admitted is False
        close &= sure
    if best is None:
        return ""
    by = f", by method {best[1].name!r}" * (len(methods) > 1)
    return f"{best[0].words} would work{by}{', and more may' * (not close)}"


def stronger_pull(description: Description, method: type[Engine], budget: Budget) -> str:
    """The least of some round pulls at which the method is known to take these heights."""
    model = description.model
    assert isinstance(model, Heights)
    old = model.pull if isinstance(model.pull, Values) else Values(np.zeros(0, "u8"), np.zeros(1))
    everywhere = len(old.keys) == model.graph.num_vertices
    pulls, words = [pull for pull in _PULLS if pull > old.rows[int(everywhere) :].min()], ""
    while pulls:
        pull = pulls[middle := len(pulls) // 2]
        held = model.replaced(pull=old.with_rows(old.rows.clip(min=pull)))
        if admits(method, Description(held, pins=description.pins), budget):
            pulls, words = pulls[:middle], f"pull={pull:g} at every vertex would work"
        else:
            pulls = pulls[middle + 1 :]
    return words or "it needs less smoothness, or a target that max_step lets it follow"


def strength_of(model: SpinModel) -> float:
    """The largest fugacity, or else the most by which the logarithms of one table differ."""
    if isinstance(model, HardCore):
        everywhere = len(model.fugacity.keys) == model.graph.num_vertices
        return float(model.fugacity.rows[int(everywhere) :].max(initial=0))
    if isinstance(model, Ising | Potts):
        return float(abs(model.coupling.rows).max()) * (1 + isinstance(model, Ising))
    return float(np.ptp(model.log_weights()[1].rows, axis=(1, 2)).max())


def weakened(model: SpinModel, strength: float) -> Weaker:
    """The model at a strength that is just below this one and short to write."""
    graph = model.graph
    if isinstance(model, HardCore):
        bound, old = _rounded_down(strength), model.fugacity
        capped = old.with_rows(old.rows.clip(max=bound))
        return Weaker(bound, f"fugacity <= {bound:g}", lambda: HardCore(graph, capped))
    if isinstance(model, Ising | Potts):
        unit = 1 + isinstance(model, Ising)
        bound, old = _rounded_down(strength / unit), model.coupling
        scaled = old.with_rows(old.rows * (unit * bound / strength_of(model)))

        def build() -> SpinModel:
            if isinstance(model, Ising):
                return Ising(graph, scaled, model.field)
            return Potts(graph, model.q, scaled, model.field)

        return Weaker(unit * bound, f"|coupling| <= {bound:g}", build)
    share = math.exp(-min(strength, 700))
    share = 1 - _rounded_down(1 - share) if share > 0.5 else -_rounded_down(-share)
    fields, old = model.weights()
    raised = old.with_rows(np.maximum(old.rows, share * old.rows.max((1, 2), keepdims=True)))
    words = f"raising the weights of each table to at least {share:.10g} of its largest"
    return Weaker(-math.log(share), words, lambda: SpinSystem(graph, fields, raised))


def _rounded_down(value: float) -> float:
    """To three digits."""
    unit = 10.0 ** (math.floor(math.log10(abs(value))) - 2)
    return float(f"{math.floor(value / unit + 1e-9) * unit:.3g}")

"""Marginals from local samples: average a vertex's exact conditional over its neighbors' states."""

import math

import numpy as np

from localgibbs.budget import Budget
from localgibbs.inference.conditionals import conditional_at
from localgibbs.inference.estimator import MAX_SAMPLES, Estimator
from localgibbs.methods import Engine
from localgibbs.methods.pins import check_pins
from localgibbs_client.checks import Ids, fraction
from localgibbs_client.description import Description
from localgibbs_client.errors import LimitError, WorkLimitError
from localgibbs_client.models import Assignment
from localgibbs_client.results import Marginal

MAX_PROBABILITIES = 2**24


def marginals(
    engine: Engine, ids: Ids, given: Assignment, epsilon: float, delta: float, budget: Budget
) -> list[Marginal]:
    """Each vertex's estimate depends on the seed, but not on the other vertices asked."""
    epsilon, delta = fraction(epsilon, "epsilon"), fraction(delta, "delta")
    model = engine.model
    if len(ids) * model.q > MAX_PROBABILITIES:
        raise LimitError(
            f"{len(ids)} marginals of {model.q} states pass the limit of {MAX_PROBABILITIES} "
            "probabilities a call: ask for fewer vertices, or use fewer states"
        )
    if len(given):
        pinned = Description(model, engine.seed, engine.name, model.assignment(engine.pins, given))
        check_pins(pinned, given.ids, budget.charge)
        engine = type(engine)(pinned, engine.threads)
    estimators = {
        vertex: Estimator(engine, conditional_at(engine, vertex), delta, budget)
        for vertex in np.unique(ids).tolist()
    }
    waiting = estimators
    while waiting := {v: e for v, e in waiting.items() if not e.is_within(epsilon)}:
        _refuse_if_too_fine(engine, waiting, epsilon, budget)
        for estimator in waiting.values():
            estimator.advance(epsilon)
    return [estimators[vertex].result(epsilon) for vertex in ids.tolist()]


def _refuse_if_too_fine(
    engine: Engine, estimators: dict[int, Estimator], epsilon: float, budget: Budget
) -> None:
    """Forecast the cost from the samples so far, which at first are one small batch."""

    def fits(tolerance: float, headroom: float = 1) -> bool:
        needs = [
            (max(headroom * e.forecast(tolerance), e.samples + 1), e) for e in estimators.values()
        ]
        work = sum((samples - e.samples) * e.work_per_sample for samples, e in needs)
        return all(samples <= MAX_SAMPLES for samples, _ in needs) and work <= budget.remaining

    if fits(epsilon):
        return
    hardest = max(estimators, key=lambda vertex: estimators[vertex].forecast(epsilon))
    if unseen := estimators[hardest].unseen_states:
        advice = (
            f"its state {unseen[0]} needs neighbor states that {estimators[hardest].samples} "
            "samples never showed, so try a larger epsilon, or give evidence on its neighbors"
        )
    else:
        power = math.floor(math.log10(max(epsilon, 1e-12)))
        rounder = (float(f"{digit}e{e}") for e in range(power, 0) for digit in range(1, 10))
        coarser = next((value for value in rounder if value > epsilon and fits(value, 2)), None)
        advice = f"epsilon={coarser:g} fits" if coarser else "no epsilon fits, so raise max_work"
    raise WorkLimitError(
        f"epsilon={epsilon:g} would pass the cap of {MAX_SAMPLES} samples a vertex or "
        f"{budget.max_work} updates and checks a call, most of all at vertex "
        f"{engine.graph.name_of(hardest)}: {advice}"
    )

"""Marginals and the partition function. docs/inference.md explains the solvers."""

import math
from contextlib import suppress

import numpy as np

from localgibbs.budget import Budget
from localgibbs.inference.eliminating import Eliminating
from localgibbs.inference.question import Question, Solver
from localgibbs.inference.sampling import Sampling, Warn
from localgibbs.inference.walk_tree import WalkTree
from localgibbs.kernel.model import CompiledModel, compile_model
from localgibbs.methods import Engine
from localgibbs.methods.ancestral.network import Network
from localgibbs.methods.elimination.engine import Elimination
from localgibbs.methods.elimination.memory import MEMORY
from localgibbs.methods.elimination.plan import Plan, make_plan
from localgibbs.methods.elimination.tables import Tables
from localgibbs.methods.possible_states import constraints_of
from localgibbs_client.checks import Ids
from localgibbs_client.errors import (
    Error,
    GraphFunctionError,
    ImpossibleError,
    LimitError,
    NotAdmittedError,
)
from localgibbs_client.models import Assignment, Model
from localgibbs_client.results import Marginal, Promise

MAX_PROBABILITIES = 2**24

_FIRST_ALLOWANCE = 2**22
_ALLOWANCE_FOR_A_VERTEX = 2**16
_GROWTH = 4
_UNSEEN_SHIFT = 1e-10  # in log Z; rounded rows that would shift it more are summed if they can be


def marginals(
    engine: Engine, ids: Ids, given: Assignment, promise: Promise, budget: Budget, warn: Warn = None
) -> list[Marginal]:
    """Each vertex's distribution given the pins and the evidence, by the cheapest solver.

    No solver knows its cost beforehand, so they take turns with a growing allowance. Costs are
    counted and not timed, so that the same call always takes the same solver.
    """
    _check_answer_size(engine.compiled, ids)
    question = Question(engine, given, promise.checked(), budget)
    if _is_uniform(question):
        return _uniform(question, len(ids))
    waiting: list[int] = np.unique(ids).tolist()
    if not waiting:
        question.check_evidence()
    allowance: float = _FIRST_ALLOWANCE + _ALLOWANCE_FOR_A_VERTEX * len(waiting)
    eliminating = Eliminating(question)
    solvers: list[Solver] = [
        WalkTree(question),
        *([Sampling(question, warn)] if question.delta else []),
    ]
    solvers.insert(0 if eliminating.goes_first(allowance) else 1, eliminating)

    found: dict[int, Marginal] = {}
    refusals: dict[type[Solver], Error] = {}
    while waiting:
        if not solvers:
            raise _joint_refusal(refusals)
        for solver in list(solvers):
            try:
                solver.attempt(waiting, allowance if len(solvers) > 1 else math.inf, found)
            except (NotAdmittedError, LimitError, GraphFunctionError) as refusal:
                solvers.remove(solver)
                # Without its traceback, which would tie this frame and all tables into a cycle.
                refusals[type(solver)] = type(refusal)(*refusal.args)
            if not (waiting := [vertex for vertex in waiting if vertex not in found]):
                break
        allowance *= _GROWTH
    return [found[vertex] for vertex in ids.tolist()]


@MEMORY.scope()
def log_partition(model: Model, pins: Assignment, budget: Budget) -> float:
    """ln of the total weight of the configurations that agree with the pins, or -inf if it is 0."""
    try:
        tables = _summed(compile_model(model).listed(), pins.listed(), budget)
    except ImpossibleError:
        return -math.inf
    return tables.log_total + model.log_scale


def _summed(model: CompiledModel, pins: Assignment, budget: Budget) -> Tables:
    if (network := model.derived(Network)).obstacle:
        return make_plan(model, pins, budget).sum_out(budget, keep=False)
    # One variable is kept even without pins, so that there is something to sum.
    ids = pins.ids if len(pins) else network.ancestors(np.zeros(1, np.uint64))[:1]
    kept, shift = network.pruned(ids)
    if shift > _UNSEEN_SHIFT:
        with suppress(NotAdmittedError):
            return make_plan(model, pins, budget).sum_out(budget, keep=False)
    return Plan(model, pins, kept, budget).sum_out(budget, keep=False)


def _is_uniform(question: Question) -> bool:
    model, fixed = question.model, question.fixed
    if len(fixed) or fixed.mask or not model.treats_states_alike:
        return False
    # Elimination takes models that have no configuration at all, and only its sum shows that.
    return not (isinstance(question.engine, Elimination) and constraints_of(model).has_zeros)


def _uniform(question: Question, count: int) -> list[Marginal]:
    q = question.model.q
    rounded = q & (q - 1) != 0
    question.require_precision(rounded * 2.0**-52, "a division")
    row = np.nextafter(1 / q, [[1 / q], [0.0], [1.0]]) if rounded else np.full((3, 1), 1 / q)
    return [question.answer("symmetry", *np.repeat(row, q, axis=1)) for _ in range(count)]


def _check_answer_size(model: CompiledModel, ids: Ids) -> None:
    if len(ids) * model.q > MAX_PROBABILITIES < model.cardinalities(ids).sum():
        raise LimitError(
            f"{len(ids)} marginals of {model.q} states pass the limit of {MAX_PROBABILITIES} "
            "probabilities a call: ask for fewer vertices, or use fewer states"
        )


def _joint_refusal(refusals: dict[type[Solver], Error]) -> Error:
    if Sampling in refusals:
        return refusals[Sampling]
    by_tables, by_walks = refusals[Eliminating], refusals[WalkTree]
    kind = type(by_tables if isinstance(by_walks, NotAdmittedError) else by_walks)
    return kind(
        f"certain bounds are out of reach, though delta > 0 may give an estimate. First, "
        f"{by_tables}. Second, {by_walks}"
    )

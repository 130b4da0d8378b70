"""Marginals from local samples: average a vertex's exact conditional over its neighbors' states."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from localgibbs.inference.conditionals import conditional_at
from localgibbs.inference.estimator import MAX_SAMPLES, Estimator, EvidenceSampler, sample_together
from localgibbs.inference.question import Question, Solver
from localgibbs.methods import build_engine
from localgibbs.methods.possible_states import SupportSearch
from localgibbs_client.description import Description
from localgibbs_client.errors import NotAdmittedError, WorkLimitError
from localgibbs_client.models import Assignment
from localgibbs_client.results import Marginal

_FIRST_BATCH_COST = 2**21
_UPDATE_COST = 64
_MINUTE_OF_WORK = 2e9
_OTHERS_HAVE_TRIED = 2**28
_ABSOLUTE = "tolerance=0.01 asks for an absolute error, which is far cheaper if a state is rare"

Warn = Callable[[str], None] | None


class Sampling(Solver):
    """Samples until each vertex's estimate keeps the promise."""

    def __init__(self, question: Question, warn: Warn = None) -> None:
        super().__init__(question)
        self._warn = warn
        self._work_per_sample = 0.0  # for each vertex
        self._estimators: dict[int, Estimator] = {}
        self._announced = 0.0

    @cached_property
    def _source(self) -> EvidenceSampler:
        """Samples given the evidence. What no method takes as pins is met by selection."""
        question, engine, given = self.question, self.question.engine, self.question.given
        if not len(given):
            return EvidenceSampler(engine, given, question.budget)
        everything = np.ones(len(given), np.bool_)
        states, counts = np.unique(given.states, return_counts=True)
        alike = given.states == states[counts.argmax()]  # all that clusters take with a field
        for method, chosen in (engine.name, everything), ("auto", everything), (engine.name, alike):
            pins, rest = (Assignment(given.ids[m], given.states[m]) for m in (chosen, ~chosen))
            pins = engine.model.assignment(engine.pins, pins)
            try:
                pinned = build_engine(
                    Description(
                        engine.model, engine.seed, method, pins, engine.description.patient
                    ),
                    engine.threads,
                    pilot=method == "auto" or (method == "random-cluster" and pins.differ),
                    advise=False,
                    interrupt=question.budget.charge,
                    max_table=question.budget.max_table,
                )
            except NotAdmittedError:
                continue
            return EvidenceSampler(pinned, rest, question.budget)
        return EvidenceSampler(engine, given, question.budget)

    def attempt(self, vertices: list[int], allowance: float, found: dict[int, Marginal]) -> None:
        if _FIRST_BATCH_COST * len(vertices) > allowance:
            return
        question, epsilon = self.question, self.question.epsilon
        waiting = {vertex: self._estimator(vertex) for vertex in vertices}
        while True:
            due = {vertex: each for vertex, each in waiting.items() if each.samples == each.due}
            for vertex, estimator in due.items():
                if estimator.is_within(epsilon):
                    length = question.model.cardinalities(np.array([vertex], np.uint64))[0]
                    chances = waiting.pop(vertex).probabilities(length)
                    found[vertex] = question.answer("sampling", chances, samples=estimator.samples)
            if not waiting or not self._can_go_on(waiting, allowance):
                return
            for vertex in due.keys() & waiting:
                due[vertex].put_off(epsilon)
            sharing, source = list(waiting.values()), self._source
            work, samples = question.budget.work.calls, sharing[0].samples
            sample_together(source, sharing)
            work, samples = question.budget.work.calls - work, sharing[0].samples - samples
            self._work_per_sample = work / samples / len(sharing)

    def _can_go_on(self, waiting: dict[int, Estimator], allowance: float) -> bool:
        """Whether the forecast fits the allowance. It is announced, and refused past the cap."""
        question, budget = self.question, self.question.budget
        work = self._work_left(waiting, question.epsilon)
        if work > budget.remaining:
            raise self._too_fine(waiting)
        is_long = work > _MINUTE_OF_WORK and allowance >= _OTHERS_HAVE_TRIED
        if self._warn and is_long and not question.absolute:
            self._warn(f"a relative error of {question.epsilon:g} may take minutes: {_ABSOLUTE}")
            self._warn = None
        if work * _UPDATE_COST > allowance:
            return False
        foreseen = budget.work.calls + work
        budget.expect(int(max(0, min(work, foreseen - self._announced))))
        self._announced = max(self._announced, foreseen)
        return True

    def _work_left(
        self, estimators: dict[int, Estimator], epsilon: float, headroom: float = 1
    ) -> float:
        """A forecast from the samples so far. It is infinite if a vertex would need too many."""
        missing = 0.0
        for estimator in estimators.values():
            samples = max(headroom * estimator.forecast(epsilon), estimator.samples + 1)
            if samples > MAX_SAMPLES:
                return math.inf
            missing += samples - estimator.samples
        return missing * self._work_per_sample

    def _estimator(self, vertex: int) -> Estimator:
        if vertex not in self._estimators:
            question = self.question
            question.check_evidence()
            search = SupportSearch(question.model, question.fixed, question.budget.charge)
            conditional = conditional_at(question.model, search, vertex)
            if not conditional.spread.any() or not len(conditional.free):  # nothing else limits it
                question.require_precision(conditional.rounding, "sampling")
            self._estimators[vertex] = Estimator(conditional, question)
        return self._estimators[vertex]

    def _too_fine(self, estimators: dict[int, Estimator]) -> WorkLimitError:
        question = self.question
        epsilon, budget, name = question.epsilon, question.budget, question.error_name
        hardest = max(estimators, key=lambda vertex: estimators[vertex].forecast(epsilon))
        if not question.absolute and (unseen := estimators[hardest].unseen_states):
            advice = (
                f"its state {unseen[0]} needs neighbor states that {estimators[hardest].samples} "
                "samples never showed, so try a larger epsilon, or give evidence on its neighbors"
            )
        else:
            power = math.floor(math.log10(max(epsilon, 1e-12)))
            rounder = (float(f"{digit}e{e}") for e in range(power, 0) for digit in range(1, 10))
            fitting = (
                f"{name}={value:g} fits"
                for value in rounder
                if value > epsilon and self._work_left(estimators, value, 2) <= budget.remaining
            )
            advice = next(fitting, f"no {name} fits, so raise max_work")
        advice += f"; {_ABSOLUTE}" * (not question.absolute)
        return WorkLimitError(
            f"{name}={epsilon:g} would pass the cap of {MAX_SAMPLES} samples a vertex or "
            f"{budget.max_work} updates and checks a call, most of all at vertex "
            f"{question.model.graph.name_of(hardest)}: {advice}"
        )

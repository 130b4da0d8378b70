"""One request for marginals, and what every solver has in common."""

from abc import ABC, abstractmethod
from functools import cached_property

from localgibbs.budget import Budget
from localgibbs.methods import Engine
from localgibbs.methods.pins import check_pins
from localgibbs.methods.possible_states import constraints_of
from localgibbs_client.checks import Floats
from localgibbs_client.errors import InvalidInputError, LimitError, WorkLimitError
from localgibbs_client.models import Assignment
from localgibbs_client.results import Marginal, Promise

NEGLIGIBLE = 2.0**-1000
"""Doubles lose digits soon after this, so a smaller probability is only known to be smaller."""


class Question:
    """The evidence and the promise of one call. `fixed` joins the evidence and the pins."""

    def __init__(self, engine: Engine, given: Assignment, promise: Promise, budget: Budget) -> None:
        self.engine, self.model, self.given = engine, engine.compiled, given
        (self.epsilon, self.delta, self.tolerance), self.budget = promise, budget
        self.absolute = self.tolerance is not None
        """Whether `epsilon` is an absolute error."""
        self.error_name = "tolerance" if self.absolute else "epsilon"
        if given.mask is not None:
            raise InvalidInputError("evidence cannot come from a source: give that as pins")
        if len(given) and (len(engine.pins) or engine.pins.mask):
            self.fixed = engine.model.assignment(engine.pins, given)
        else:
            self.fixed = given if len(given) else engine.pins

    def answer(
        self,
        method: str,
        probabilities: Floats,
        lower: Floats | None = None,
        upper: Floats | None = None,
        samples: int = 0,
    ) -> Marginal:
        promise = (None if self.absolute else self.epsilon, self.delta)
        return Marginal(probabilities, samples, *promise, method, lower, upper, self.tolerance)

    def check_evidence(self) -> None:
        """Raise unless the evidence is known to have a positive probability."""
        if self._undecided is not None:
            raise LimitError(
                f"the evidence at vertex {self.model.graph.name_of(self._undecided)} may have "
                "probability zero: the constraints carry it further than the limit of the search, "
                "and the model is too wide to sum out. Use a smaller graph, or fix more vertices"
            )

    def require_precision(self, rounding: float, solver: str) -> None:
        """Refuse an epsilon that rounding errors of this relative size leave no room for."""
        if self.epsilon < 3 * rounding:
            raise WorkLimitError(
                f"{self.error_name}={self.epsilon:g} is finer than the rounding errors of {solver} "
                f"on this model: {self.error_name}={4 * rounding:.1e} fits"
            )

    @cached_property
    def _undecided(self) -> int | None:
        if not len(self.given) or not constraints_of(self.model).has_zeros:
            return None
        return check_pins(self.model, self.fixed, self.given.ids, self.budget.charge)


class Solver(ABC):
    """One way to find marginals. It keeps what it has learned from one attempt to the next."""

    def __init__(self, question: Question) -> None:
        self.question = question

    @abstractmethod
    def attempt(self, vertices: list[int], allowance: float, found: dict[int, Marginal]) -> None:
        """Add to `found` what can be had for the allowance, which is roughly in nanoseconds.

        It raises `NotAdmittedError` or `LimitError` once no allowance would do for all.
        """

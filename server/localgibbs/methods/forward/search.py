"""Go further back and wider until every queried state is known.

Every attempt reads the same draws and can only turn an unknown state (-1) into the true one. The
sizes chosen here and in the subclasses therefore affect the cost of a query, never its answer.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from localgibbs.budget import Budget
from localgibbs.methods.forward.bounding.evaluator import BoundingEvaluator
from localgibbs.methods.forward.evaluator import Evaluator, Indices, Tuning
from localgibbs.parallel import run_pieces
from localgibbs_client.checks import Ids, States
from localgibbs_client.errors import WorkLimitError
from localgibbs_client.graphs import BaseGraph

_TRACED_PER_PIECE = 2**13


class RegionLimits(NamedTuple):
    """How far back a query may go, and how many vertices a region may hold."""

    rounds: int = 2**22
    vertices: int = 2**23
    checks: int = 2**62
    """A region that would take the budget past this many is refused before it runs."""


class RegionLimitError(WorkLimitError):
    """A state depends on more of the past than `RegionLimits` allow. No `max_work` would help."""


def afford(
    budget: Budget, limits: RegionLimits, rounds: int, vertices: float, sites: float
) -> None:
    """Refuse an attempt on `sites` in all, `vertices` of them at once, that cannot finish."""
    if rounds > limits.rounds:
        raise RegionLimitError(
            f"the query would go back more than the limit of {limits.rounds} rounds"
        )
    if vertices > limits.vertices:
        raise RegionLimitError("the query would need more vertices than a region can hold")
    if rounds * sites > budget.remaining:
        raise WorkLimitError(
            f"going back {rounds} rounds, the query would pass its cap of {budget.max_work} "
            "updates and checks: ask for less at a time, or raise max_work"
        )


@dataclass(frozen=True)
class Unknowns:
    """Row i and column j of `out` are for the key `keys[i]` and the vertex `ids[j]`."""

    keys: Ids
    ids: Ids
    out: States
    budget: Budget
    threads: int
    limits: RegionLimits

    @classmethod
    def of(
        cls, keys: Ids, ids: Ids, budget: Budget, threads: int, limits: RegionLimits
    ) -> "Unknowns":
        out = np.full((len(keys), len(ids)), -1, dtype=np.int32)
        return cls(keys, ids, out, budget, threads, limits)

    @property
    def settled(self) -> bool:
        return bool(self.out.min(initial=0) == 0)

    @contextmanager
    def naming_the_place(self, graph: BaseGraph) -> Iterator[None]:
        """Add to a `WorkLimitError` where states were still unknown."""
        try:
            yield
        except WorkLimitError as error:
            unknown = self.ids[(self.out < 0).any(axis=0)]
            if not len(unknown):
                raise
            place = f"vertex {graph.name_of(unknown[len(unknown) // 2])}"
            others = f" and {len(unknown) - 1} more" * (len(unknown) > 1)
            raise type(error)(f"{error}; states were still unknown at {place}{others}") from None

    def on_unknown(self, attempt: Callable[["Unknowns"], None]) -> None:
        """Make an attempt on just the keys and the ids that still lack a state."""
        unknown = self.out < 0
        if unknown.all():
            attempt(self)
            return
        rows, columns = np.flatnonzero(unknown.any(axis=1)), np.flatnonzero(unknown.any(axis=0))
        if len(rows):
            self.on_part(rows, columns, attempt)

    def on_part(
        self, rows: Indices, columns: Indices, attempt: Callable[["Unknowns"], None]
    ) -> None:
        entries = rows[:, None], columns
        out = np.ascontiguousarray(self.out[entries])
        attempt(
            Unknowns(
                self.keys[rows], self.ids[columns], out, self.budget, self.threads, self.limits
            )
        )
        self.out[entries] = out


class Search(ABC):
    """A way to settle queries. Read-only, so any number of threads may share it."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator

    @abstractmethod
    def answer(self, query: Unknowns) -> None:
        """Fill in all of `query.out`, or raise `WorkLimitError`."""


class RegionSearch(Search):
    """Runs a bounding chain on growing regions. A pilot brings its own, frozen `tuning`."""

    evaluator: BoundingEvaluator

    def __init__(self, evaluator: BoundingEvaluator, tuning: Tuning | None = None) -> None:
        super().__init__(evaluator)
        self.tuning = tuning or evaluator.tuning

    def trace(self, query: Unknowns, allowance: int) -> None:
        """Settle the vertices that need no more than `allowance` updates, going backwards."""

        def fill(piece: slice) -> None:
            if self.evaluator.traces:
                tracer = self.evaluator.tracer(allowance)
                tracer.attempt(query.keys, query.ids[piece], query.out[:, piece], query.budget)

        if len(query.keys) > 1 or len(query.ids) <= _TRACED_PER_PIECE:
            fill(slice(None))
        else:
            starts = range(0, len(query.ids), _TRACED_PER_PIECE)
            pieces = (slice(start, start + _TRACED_PER_PIECE) for start in starts)
            run_pieces(fill, pieces, query.threads, query.budget)

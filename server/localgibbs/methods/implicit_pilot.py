"""Refuse a spin model on an `ImplicitGraph` for all seeds or for none.

Past a method's reach some seeds answer and the others meet a cap, and the answers are biased.
Nobody can list such a graph, so its vertices are tried under scratch seeds: a few when the object
is made, and those of a query if these do not speak for them. docs/formats/backward.md has the rule.
"""

from abc import abstractmethod
from itertools import count, cycle
from typing import NamedTuple

import numpy as np

from localgibbs.budget import UNLIMITED, Budget
from localgibbs.methods.branching import Branching
from localgibbs.methods.engine import Engine, Memory, PilotError, pilot_keys
from localgibbs_client.checks import Ids, States
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError, NotAdmittedError, WorkLimitError
from localgibbs_client.graphs import ImplicitGraph

_PROBES = 8
_LEAST_RUNS, _MOST_RUNS = 8, 1024
_THOROUGH_VERTICES, _LATER_RUNS = 16, 63  # or a large query would take a thousand times as long
_ENOUGH_WORK, _BATCH_WORK = 2**20, 10**11
_EASY = {1: 2**13, 256: 2**18}  # runs, and their work in all


class _Survey(NamedTuple):
    """What the vertices tried at creation show."""

    degree: int
    """If none failed, their largest degree. They speak for all vertices up to that."""
    failed: int | None = None
    """A vertex at which a run met a cap."""
    hopeless: bool = False
    """One failed, and none was easy."""


class ImplicitlyPiloted(Engine):
    """Adds the pilot to a method for spin systems, unless the weights show that it is local."""

    def __init__(self, description: Description, threads: int | None = None) -> None:
        super().__init__(description, threads)
        self.implicit_pilot = None
        implicit = isinstance(self.graph, ImplicitGraph) and not description.patient
        if implicit and not self.compiled.derived(Branching).is_local_at_any_degree:
            self.implicit_pilot = ImplicitPilot(self)

    @abstractmethod
    def scratch_run(self, keys: Ids, ids: Ids, budget: Budget) -> None:
        """Answer the ids under each key, with caps well below those of a real query."""

    @abstractmethod
    def refusal(self, vertex: int) -> str:
        """The error for a vertex at which `scratch_run` failed."""

    def pilot(self, budget: Budget) -> None:
        if self.implicit_pilot:
            self.implicit_pilot.admit_model(budget)

    def sample_one(self, vertex_id: int, budget: Budget, state: Memory | None = None) -> int:
        if self.implicit_pilot:
            self.implicit_pilot.admit_query(np.array([vertex_id], dtype=np.uint64), budget)
        return super().sample_one(vertex_id, budget)

    def sample(self, ids: Ids, budget: Budget, state: Memory | None = None) -> States:
        if self.implicit_pilot:
            self.implicit_pilot.admit_query(ids, budget)
        return super().sample(ids, budget)  # type: ignore[safe-super]

    def sample_under(self, keys: Ids, ids: Ids, budget: Budget) -> States:
        if self.implicit_pilot:
            self.implicit_pilot.admit_query(ids, budget)
        return super().sample_under(keys, ids, budget)  # type: ignore[safe-super]


class ImplicitPilot:
    """The trials of one engine, and what they have shown so far."""

    def __init__(self, engine: ImplicitlyPiloted) -> None:
        self._engine, self._graph = engine, engine.graph
        self._surveys: dict[str, _Survey] = (
            {} if len(engine.pins) else engine.compiled.notes("surveys")
        )
        self._passed_degree = 0
        self._verdicts: dict[int, bool] = {}

    def admit_model(self, budget: Budget) -> None:
        """Raise `NotAdmittedError` if the model is past reach wherever it was tried."""
        survey = self._survey(budget)
        if survey.failed is not None and survey.hopeless:
            raise PilotError(self._engine.refusal(survey.failed))

    def admit_query(self, ids: Ids, budget: Budget) -> None:
        """Raise `NotAdmittedError` if the model is past reach at one of these vertices."""
        # The query is not charged, but whatever would stop it also stops the trials.
        budget = Budget(UNLIMITED, budget.charge)
        survey = self._survey(budget)
        if survey.degree == self._graph.max_degree:
            return
        for vertex in np.setdiff1d(ids, self._engine.pins.ids).tolist():
            degree = len(self._graph.neighbor_ids(vertex))
            if vertex not in self._verdicts and degree > max(survey.degree, self._passed_degree):
                runs = _MOST_RUNS if len(self._verdicts) < _THOROUGH_VERTICES else _LATER_RUNS
                self._verdicts[vertex] = self._first_failure([vertex], runs, budget) is None
                trusted = survey.failed is None and all(self._verdicts.values())
                self._passed_degree = degree if trusted else 0
            if not self._verdicts.get(vertex, True):
                raise NotAdmittedError(self._engine.refusal(vertex))

    def _survey(self, budget: Budget) -> _Survey:
        method = self._engine.name
        if method not in self._surveys:
            probes = self._probes()
            linked = [vertex for vertex, degree in probes.items() if degree]
            failed = self._first_failure(linked, _MOST_RUNS, budget)
            if failed is None:
                self._surveys[method] = _Survey(max(probes.values(), default=0))
            else:
                others = (vertex for vertex in probes if vertex != failed)
                easy = any(self._is_easy(vertex, budget) for vertex in others)
                self._surveys[method] = _Survey(0, failed, hopeless=not easy)
        return self._surveys[method]

    def _probes(self) -> dict[int, int]:
        """Some free vertices at which the function works, with their degrees."""
        n = self._graph.num_vertices
        pins = self._engine.pins.ids
        ends = [0, n - 1, n // 2, 1, n // 4, 3 * n // 4, 2, n // 2 + 1]
        probes: dict[int, int] = {}
        for vertex in dict.fromkeys([*ends, *range(3, 16)]):
            if len(probes) < _PROBES and vertex < n and np.uint64(vertex) not in pins:
                try:
                    probes[vertex] = len(self._graph.neighbor_ids(vertex))
                except InvalidInputError:
                    continue
        return probes

    def _first_failure(self, vertices: list[int], most: int, budget: Budget) -> int | None:
        """Try the vertices in turn, in growing batches, until one fails or enough was seen."""
        runs = work = 0
        for turn, vertex in zip(count(), cycle(vertices)):
            if runs >= most or (runs >= _LEAST_RUNS and work >= _ENOUGH_WORK):
                break
            batch, spent = 2 ** min(turn // len(vertices), 6), budget.part(_BATCH_WORK)
            if self._fails(vertex, runs, batch, spent):
                return vertex
            runs, work = runs + batch, work + spent.work.calls
        return None

    def _is_easy(self, vertex: int, budget: Budget) -> bool:
        trials = ((runs, budget.part(work)) for runs, work in _EASY.items())
        return all(self._fails(vertex, 0, *trial) is False for trial in trials)

    def _fails(self, vertex: int, first: int, runs: int, budget: Budget) -> bool | None:
        """Whether a run meets a cap. None if the graph or the model is at fault there."""
        keys = pilot_keys(first, runs)
        try:
            self._engine.scratch_run(keys, np.array([vertex], dtype=np.uint64), budget)
        except WorkLimitError:
            return True
        except InvalidInputError:
            return None  # a query that gets there will report it
        return False

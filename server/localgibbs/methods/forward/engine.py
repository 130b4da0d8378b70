"""The queries of every forward method, and their errors."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import ClassVar, TypeVar

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.engine import Engine, Memory, PilotError
from localgibbs.methods.forward.balls import BallSearch
from localgibbs.methods.forward.bounding.evaluator import BoundingEvaluator
from localgibbs.methods.forward.boxes import BoxSearch, central_box, suits_boxes
from localgibbs.methods.forward.evaluator import Evaluator, NoStateError
from localgibbs.methods.forward.search import RegionLimitError, RegionLimits, Search, Unknowns
from localgibbs.methods.forward.sourced import SourcedEvaluator
from localgibbs.parallel import run_pieces
from localgibbs_client.checks import Ids, States, check_answer_size
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import Box, Lattice
from localgibbs_client.models import Assignment

_Result = TypeVar("_Result")

_TILE_SITES = 2**18
_VALUES_PER_PIECE = 2**14
_IDS_PER_PIECE = 2**22  # bounds the memory that groups scattered vertices
_THREADED_VALUES = 1024


class ForwardEngine(Engine):
    """A method adds its evaluator and its admission."""

    takes_sources = True
    limits = RegionLimits()
    sourced_rounds: ClassVar[int] = 128
    """How far back the pilot goes on a model with sources. It is part of the format."""

    def __init__(self, description: Description, threads: int | None = None) -> None:
        super().__init__(description, threads)
        if isinstance(self.graph, Lattice):
            self.tile_shape = central_box(self.graph, _TILE_SITES).shape
        self.search = self.new_search()
        self.has_quick_windows = isinstance(self.search, BoxSearch)

    @classmethod
    @abstractmethod
    def new_evaluator(cls, model: CompiledModel, pins: Assignment) -> Evaluator:
        """The rule on a model without sources. With sources it is called for each box."""

    @property
    def parameters(self) -> dict[str, int | str]:
        listed = self.compiled.is_spin_system and not self.compiled.sources
        return {"weights_sha256": self.compiled.weights.digest} if listed else {}

    @property
    def _key(self) -> Ids:
        return np.array([self.seed], dtype=np.uint64)

    @property
    def obstacle(self) -> str:
        """Why states stay unknown, as the start of a sentence."""
        return f"the model is too strongly coupled for method {self.name!r}"

    def new_search(self) -> Search:
        """A method first makes its closed-form checks here."""
        if self.has_sources:
            evaluator: Evaluator = SourcedEvaluator(self.compiled, self.pins, self.new_evaluator)
        else:
            evaluator = self.new_evaluator(self.compiled, self.pins)
        assert isinstance(evaluator, BoundingEvaluator)
        if isinstance(self.graph, Lattice) and (suits_boxes(self.graph) or self.has_sources):
            return BoxSearch(self.graph, evaluator)
        return BallSearch(self.graph, evaluator)

    def pilot_on_sources(self, budget: Budget, loose_sweeps: bool) -> None:
        evaluator = self.search.evaluator
        assert isinstance(evaluator, SourcedEvaluator)
        if box := self._run(
            partial(evaluator.unsettled_box, self.sourced_rounds, loose_sweeps, budget)
        ):
            raise PilotError(
                f"{self.obstacle}: states stayed unknown in a trial run near site {box.origin}"
            )

    def sample(self, ids: Ids, budget: Budget, state: Memory | None = None) -> States:
        states: States = self.sample_under(self._key, ids, budget)[0]
        return states

    def sample_under(self, keys: Ids, ids: Ids, budget: Budget) -> States:
        keys, ids = np.ascontiguousarray(keys), np.ascontiguousarray(ids)
        out = np.full((len(keys), len(ids)), -1, dtype=np.int32)
        step = max(1, _VALUES_PER_PIECE // max(1, len(ids)))
        if out.size >= _THREADED_VALUES:
            step = min(step, -(-len(keys) // self.threads))
        # Threads go to the keys if there are several, and else to the vertices.
        inner_threads = self.threads if len(keys) == 1 else 1

        def fill_rows(start: int) -> None:
            rows = slice(start, start + step)
            for first in range(0, len(ids), _IDS_PER_PIECE):
                part = slice(first, first + _IDS_PER_PIECE)
                entries = keys[rows], ids[part], out[rows, part]
                query = Unknowns(*entries, budget, inner_threads, self.limits)
                with query.naming_the_place(self.graph):
                    self.search.answer(query)

        self._run(partial(run_pieces, fill_rows, range(0, len(keys), step), self.threads, budget))
        return out

    def window(self, box: Box, budget: Budget, state: Memory | None = None) -> States:
        if not (
            isinstance(self.graph, Lattice) and isinstance(self.search, BoxSearch) and box.size
        ):
            return super().window(box, budget)
        check_answer_size(box.size)
        once = Box(box.origin, tuple(map(min, box.shape, self.graph.shape)))
        out = np.empty(once.shape, dtype=np.int32)
        self._run(partial(self.search.window, self._key, once, out, budget, self.threads))
        if once == box:
            return out
        laps = [(0, wanted - have) for wanted, have in zip(box.shape, once.shape, strict=True)]
        return np.pad(out, laps, mode="wrap")

    def _run(self, work: Callable[[], _Result]) -> _Result:
        """Put the kernel's failures into the terms of the model."""
        try:
            return work()
        except NoStateError as error:
            raise InvalidInputError(
                f"vertex {self.graph.name_of(error.args[0])} has no possible state: the model's "
                "constraints and the pins contradict each other, so relax one of them"
            ) from None
        except RegionLimitError as error:
            raise RegionLimitError(f"{self.obstacle} in one place: {error}") from None

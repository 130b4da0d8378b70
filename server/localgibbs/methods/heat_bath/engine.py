"""The heat-bath method as an engine: admission, queries and their errors."""

from collections.abc import Callable
from functools import partial

import numpy as np

from localgibbs.budget import Budget, Interrupt
from localgibbs.kernel.heat_rule import NoStateError, Rule
from localgibbs.kernel.revealed import Revealed
from localgibbs.kernel.spin_weights import compile_weights
from localgibbs.kernel.topology import compile_graph
from localgibbs.methods.engine import Engine
from localgibbs.methods.heat_bath.admission import advice, past_critical_point
from localgibbs.methods.heat_bath.balls import BallSearch
from localgibbs.methods.heat_bath.boxes import BoxSearch, central_box, suits_boxes
from localgibbs.methods.heat_bath.pilot import run_pilot
from localgibbs.methods.heat_bath.search import Limits, Query, Search
from localgibbs.methods.survey import survey
from localgibbs.parallel import run_pieces
from localgibbs_client.checks import Ids, States, check_answer_size
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError, NotAdmittedError, WorkLimitError
from localgibbs_client.graphs import Box, ImplicitGraph, Lattice
from localgibbs_client.models import Model, SpinModel

_TOO_STRONG = "the model is too strongly coupled for method 'heat-bath'"
_TILE_SITES = 2**18
_VALUES_PER_PIECE = 2**14
_IDS_PER_PIECE = 2**22  # bounds the memory that groups scattered vertices
_THREADED_VALUES = 1024


class HeatBath(Engine):
    name = "heat-bath"
    model: SpinModel

    def __init__(self, description: Description, threads: int | None = None) -> None:
        super().__init__(description, threads)
        critical = past_critical_point(self.model, len(self.pins))
        if critical:
            raise NotAdmittedError(
                f"{_TOO_STRONG}: it is at or past the critical point, {critical}; "
                f"{advice(self.model)}"
            )
        if isinstance(self.graph, ImplicitGraph):
            self.threads = 1  # the user's function holds the GIL
        self._weights = compile_weights(self.model)
        self._survey = survey(self.model)
        self._key = np.array([self.seed], dtype=np.uint64)
        parts = compile_graph(self.graph), self.pins, Rule(self._weights)
        self.search: Search = BallSearch(self.graph, *parts)
        if isinstance(self.graph, Lattice):
            self.tile_shape = central_box(self.graph, _TILE_SITES).shape
            if suits_boxes(self.graph):
                marked = np.union1d(self.pins.ids, self._survey.exceptions)
                self.search = BoxSearch(self.graph, *parts, marked)

    @classmethod
    def applies_to(cls, model: Model) -> bool:
        return isinstance(model, SpinModel) and model.q == 2

    @property
    def parameters(self) -> dict[str, int | str]:
        return {"weights_sha256": self._weights.digest}

    def pilot(self, interrupt: Interrupt = None) -> None:
        if self._survey.estimate < 1 or not len(self._survey.suspects):
            return
        try:
            self._run(partial(run_pilot, self.search, self.graph, self._survey, interrupt))
        except WorkLimitError:
            raise NotAdmittedError(
                f"{_TOO_STRONG}: states stayed unknown in a trial run; {advice(self.model)}"
            ) from None

    def sample(self, ids: Ids, budget: Budget, state: Revealed | None = None) -> States:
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
                self.search.answer(
                    Query(keys[rows], ids[part], out[rows, part], budget, inner_threads, Limits())
                )

        self._run(partial(run_pieces, fill_rows, range(0, len(keys), step), self.threads, budget))
        return out

    def window(self, box: Box, budget: Budget, state: Revealed | None = None) -> States:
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

    def _run(self, work: Callable[[], None]) -> None:
        """Put the kernel's failures into the terms of the model."""
        try:
            work()
        except NoStateError as error:
            raise InvalidInputError(
                f"vertex {self.graph.name_of(error.args[0])} has no possible state: the model's "
                "zero weights and the pins contradict each other, so relax one of them"
            ) from None
        except WorkLimitError as error:
            raise WorkLimitError(
                f"{_TOO_STRONG} to finish this query ({error}); {advice(self.model)}"
            ) from None

"""The two coloring methods whose object is its M and L."""

from typing import ClassVar

import numpy as np

from localgibbs.budget import Budget, Interrupt
from localgibbs.kernel.draws import derive_keys
from localgibbs.kernel.palette import Palette
from localgibbs.methods.backward.engine import BackwardEngine, first_failure
from localgibbs.methods.backward.stateful.nearby import pages_near
from localgibbs.methods.backward.stateful.revealed import Revealed
from localgibbs.methods.backward.stateful.rule import SharedColoring
from localgibbs.methods.colorings import ColoringEngine, fewest_colors, too_few_colors
from localgibbs.methods.engine import Purpose
from localgibbs_client.checks import Ids, States
from localgibbs_client.description import Description
from localgibbs_client.errors import GraphFunctionError, NotAdmittedError
from localgibbs_client.graphs import Graph, ImplicitGraph, Lattice

_PREFETCH_RADIUS = 6

# A vertex that reaches a cap blocks its object, so the pilot's caps are far below a query's.
_PILOT_DEPTH_CAP = 200
_PILOT_VERTEX_CAP = 2**17
_PILOT_RUNS, _PILOT_LEAST_RUNS = 2048, 4
_PILOT_MEAN_WORK = 2**12
_PILOT_LISTED, _PILOT_SCATTERED = 4096, 64


class SharedColoringEngine(ColoringEngine, BackwardEngine[SharedColoring]):
    stateful = True
    uses_factory: ClassVar[bool]

    def __init__(self, description: Description, threads: int | None = None) -> None:
        self.admit(description)
        super().__init__(description, threads)
        self._palette = Palette(self.model)

    def new_sampler(self) -> SharedColoring:
        return SharedColoring(self.topology, self.pins, self._palette, self.uses_factory)

    def sample(self, ids: Ids, budget: Budget, state: Revealed | None = None) -> States:
        if state is None:
            raise TypeError(f"{self.name} needs the object's revealed state")
        ids = np.ascontiguousarray(ids)
        out = np.empty(len(ids), dtype=np.int32)
        unfinished = state.pending
        sampler = self.borrow()
        try:
            sampler.extend(state, self.seed, ids, out, budget)
        except GraphFunctionError as error:
            if unfinished is None or state.pending != unfinished:
                raise
            raise GraphFunctionError(
                f"{error}; an earlier query for vertex {self.graph.name_of(unfinished)} stopped "
                "there, and to stay exact it must finish before any fresh vertex"
            ) from error
        self.give_back(sampler)
        return out

    def pages_near(self, ids: Ids) -> list[int]:
        # A lattice's balls grow slowly and share pages. Elsewhere each vertex may cost a page.
        each = 96 if isinstance(self.graph, Lattice) else 8 * (self.graph.max_degree + 1)
        extra = min(each * len(ids), 2**16 + len(ids))
        return pages_near(self.topology, np.ascontiguousarray(ids), _PREFETCH_RADIUS, extra)


class Adaptive(SharedColoringEngine):
    name = "adaptive"
    purpose = "method 'adaptive'"
    uses_factory = False

    @classmethod
    def least_q(cls, max_degree: int) -> int:
        """From here on no pilot is needed, and "auto" takes the method."""
        return 3 * max_degree + 1

    @classmethod
    def admit(cls, description: Description) -> int:
        graph, colors = description.model.graph, fewest_colors(description)[0]
        if colors >= graph.max_degree + 2 and not isinstance(graph, ImplicitGraph):
            return colors  # the pilot decides
        return super().admit(description)

    def pilot(self, interrupt: Interrupt = None) -> None:
        needed = self.least_q(self.graph.max_degree)
        if fewest_colors(self.description)[0] >= needed or not len(tight := self._tight_ids()):
            return
        sampler = self.new_sampler()
        sampler.depth_cap, sampler.vertex_cap = _PILOT_DEPTH_CAP, _PILOT_VERTEX_CAP
        runs = max(_PILOT_LEAST_RUNS, -(-_PILOT_RUNS // len(tight)))
        budget = Budget(_PILOT_MEAN_WORK * runs * len(tight), interrupt)
        if (failed := first_failure(sampler, tight, runs, budget)) is not None:
            raise NotAdmittedError(
                f"{too_few_colors(self.description, self.purpose, needed)}; it can take fewer, "
                f"but here a trial run at vertex {self.graph.name_of(failed)} did not end in time"
            )

    def _tight_ids(self) -> Ids:
        """The free vertices with at most three colors for each neighbor, or a sample of them."""
        graph, lists, n = self.graph, self.model.lists, self.graph.num_vertices
        if isinstance(graph, Graph) or n <= _PILOT_LISTED:
            ids = np.arange(n, dtype=np.uint64)
        else:
            keys = derive_keys(0, Purpose.PILOT, 0, _PILOT_SCATTERED).tolist()
            ids = np.union1d(lists.ids, np.array([key % n for key in keys], dtype=np.uint64))
        colors = np.full(len(ids), self.model.q)
        colors[ids.searchsorted(lists.ids)] = np.diff(lists.offsets)
        degrees = np.diff(graph.adjacency[0]) if isinstance(graph, Graph) else graph.max_degree
        return np.setdiff1d(ids[colors <= 3 * degrees], self.pins.ids, assume_unique=True)


class BernoulliFactory(SharedColoringEngine):
    name = "bernoulli-factory"
    purpose = "method 'bernoulli-factory'"
    uses_factory = True

    @classmethod
    def least_q(cls, max_degree: int) -> int:
        return max(1, 65 * max_degree)

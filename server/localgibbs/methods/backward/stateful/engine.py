"""The two coloring methods whose object is its M and L."""

from typing import ClassVar

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.palette import Palette
from localgibbs.methods.backward.engine import BackwardEngine
from localgibbs.methods.backward.stateful.nearby import pages_near
from localgibbs.methods.backward.stateful.revealed import Revealed
from localgibbs.methods.backward.stateful.rule import SharedColoring
from localgibbs.methods.colorings import ColoringEngine
from localgibbs_client.checks import Ids, States
from localgibbs_client.description import Description
from localgibbs_client.errors import GraphFunctionError
from localgibbs_client.graphs import Lattice

_PREFETCH_RADIUS = 6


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
        try:
            self.with_sampler(lambda sampler: sampler.extend(state, self.seed, ids, out, budget))
        except GraphFunctionError as error:
            if unfinished is None or state.pending != unfinished:
                raise
            raise GraphFunctionError(
                f"{error}; an earlier query for vertex {self.graph.name_of(unfinished)} stopped "
                "there, and to stay exact it must finish before any fresh vertex"
            ) from error
        return out

    def pages_near(self, ids: Ids) -> list[int]:
        # A lattice's balls grow slowly and share pages. Elsewhere each vertex may cost a page.
        each = 96 if isinstance(self.graph, Lattice) else 8 * (self.graph.max_degree + 1)
        extra = min(each * len(ids), 2**16 + len(ids))
        return pages_near(self.topology, np.ascontiguousarray(ids), _PREFETCH_RADIUS, extra)


class Adaptive(SharedColoringEngine):
    name = "adaptive"
    purpose = "exact local sampling"
    uses_factory = False

    @classmethod
    def least_q(cls, max_degree: int) -> int:
        return 3 * max_degree + 1


class BernoulliFactory(SharedColoringEngine):
    name = "bernoulli-factory"
    purpose = "method 'bernoulli-factory'"
    uses_factory = True

    @classmethod
    def least_q(cls, max_degree: int) -> int:
        return max(1, 65 * max_degree)

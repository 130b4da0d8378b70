"""The two coloring methods whose object is its M and L."""

from typing import ClassVar

import numpy as np

from localgibbs.budget import UNLIMITED, Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.backward.engine import BackwardEngine
from localgibbs.methods.backward.stateful.revealed import PAGE_BITS, Revealed
from localgibbs.methods.backward.stateful.rule import SharedColoring
from localgibbs.methods.colorings import (
    ColoringEngine,
    bisect_least_q,
    fewest_colors,
)
from localgibbs.methods.engine import Memory, pilot_keys
from localgibbs.methods.forward.balls import ball
from localgibbs.methods.forward.geometry import Frontier
from localgibbs.methods.subgraphs import reach
from localgibbs_client.checks import Ids, States
from localgibbs_client.description import Description
from localgibbs_client.errors import GraphFunctionError, NotAdmittedError, WorkLimitError
from localgibbs_client.graphs import Graph, ImplicitGraph, Lattice
from localgibbs_client.models import Coloring

_PREFETCH_RADIUS = 6

# A vertex that reaches a cap blocks its object, so the pilot's caps are far below a query's.
_PILOT_DEPTH_CAP = 56
_PILOT_VERTEX_CAP = 2**17
_PILOT_VALUES, _PILOT_MOST_RUNS = 2**15, 256
_PILOT_MEAN_WORK = 2**12
_PILOT_VERTICES = 2**14
_ADVICE_WORK = 2**24


def pages_of(ids: Ids) -> list[int]:
    """Each page once, in the order of `ids`."""
    pages = ids >> np.uint64(PAGE_BITS)
    changes = pages[1:][pages[1:] != pages[:-1]]
    return list(dict.fromkeys(pages[:1].tolist() + changes.tolist()))


class SharedColoringEngine(ColoringEngine, BackwardEngine[SharedColoring]):
    """The neighbors of an update share what they learn of it, so the object keeps state."""

    stateful = True
    uses_factory: ClassVar[bool]

    def __init__(self, description: Description, threads: int | None = None) -> None:
        super().__init__(description, threads)
        if not self._has_pilot():
            self.require_colors()

    def _has_pilot(self) -> bool:
        return False

    def new_memory(self) -> Revealed:
        return Revealed()

    def new_sampler(self) -> SharedColoring:
        return SharedColoring(self.topology, self.pins, self.compiled.palette, self.uses_factory)

    def sample(self, ids: Ids, budget: Budget, state: Memory | None = None) -> States:
        if not isinstance(state, Revealed):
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
        most = len(ids) + min(each * len(ids), 2**16 + len(ids))
        ids = np.ascontiguousarray(ids)
        near = reach(self.topology, ids[:0], ids, most, Budget(), _PREFETCH_RADIUS)
        return pages_of(near)


class Adaptive(SharedColoringEngine):
    """Its coins ask the neighbors directly, which takes few colors."""

    name = "adaptive"
    uses_factory = False

    @classmethod
    def least_q(cls, max_degree: int) -> int:
        """From here on no pilot is needed, and "auto" takes the method."""
        return 3 * max_degree + 1

    def _has_pilot(self) -> bool:
        colors, degree = fewest_colors(self.compiled, self.pins)[0], self.graph.max_degree
        listed = not isinstance(self.graph, ImplicitGraph)
        return listed and degree + 2 <= colors < self.least_q(degree)

    def pilot(self, budget: Budget) -> None:
        if self._has_pilot() and not self._trial_ends(budget):
            raise NotAdmittedError(
                f"{self.too_few_colors()}, or else a trial run that ends in time"
            )

    @classmethod
    def least_q_by_name(cls, model: CompiledModel, budget: Budget) -> int:
        """The fewest colors that pass the pilot on this graph, by a short search."""
        graph, known = model.graph, model.notes("colors")

        def takes(q: int) -> bool:
            return cls(Description(Coloring(graph, q)), 1)._trial_ends(budget, _ADVICE_WORK)

        enough = cls.least_q(graph.max_degree)
        if cls.name not in known and not isinstance(graph, ImplicitGraph):
            known[cls.name] = bisect_least_q(takes, graph.max_degree + 1, enough).enough
        return int(known.get(cls.name, enough))

    @classmethod
    def remedy(cls, model: CompiledModel, budget: Budget) -> str:
        least = cls.least_q_by_name(model, budget)
        fewer = least < cls.least_q(model.graph.max_degree)
        return f"asked for by name, it takes q >= {least} on this graph" * fewer

    def _trial_ends(self, budget: Budget, most_work: int = UNLIMITED) -> bool:
        """Ask for many neighbors in one object, as each query shortens the lists of the next."""
        ids = self._trial_ids(budget)
        runs = min(max(2, _PILOT_VALUES // max(1, len(ids))), _PILOT_MOST_RUNS)
        sampler = self.new_sampler()
        sampler.depth_cap, sampler.vertex_cap = _PILOT_DEPTH_CAP, _PILOT_VERTEX_CAP
        capped = budget.part(min(most_work, _PILOT_MEAN_WORK * runs * len(ids)))
        out = np.empty((runs, len(ids)), dtype=np.int32)
        try:
            sampler.sample_under(pilot_keys(0, runs), ids, out, capped)
        except WorkLimitError:
            return False
        return True

    def _trial_ids(self, budget: Budget) -> Ids:
        """All vertices, or those near the middle and near the lists."""
        n = self.graph.num_vertices
        if isinstance(self.graph, Graph) or n <= _PILOT_VERTICES:
            return np.arange(n, dtype=np.uint64)
        centers = np.append(self.compiled.lists.ids, np.uint64(n // 2))
        most = _PILOT_VERTICES + len(centers) * (self.graph.max_degree + 1)
        return ball(Frontier(self.topology, self.pins), centers, most, most, budget)[0]


class BernoulliFactory(SharedColoringEngine):
    """The paper's method, whose coins come from Bernoulli factories."""

    name = "bernoulli-factory"
    uses_factory = True

    @classmethod
    def least_q(cls, max_degree: int) -> int:
        return max(1, 65 * max_degree)

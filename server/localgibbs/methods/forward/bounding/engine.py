"""The pilot that decides which models first-fit, checkerboard and race take.

The pilot's verdict picks a method under `auto`, so it is a format, and docs/formats/auto.md
states it. It depends on the plain bound alone, never on the seed, on time or on tuned code.
"""

from abc import abstractmethod
from functools import partial

import numpy as np

from localgibbs.budget import Budget
from localgibbs.methods.engine import PilotError, pilot_keys
from localgibbs.methods.forward.bounding.evaluator import BoundingEvaluator
from localgibbs.methods.forward.boxes import central_box, corners_of, pilot_margin, suits_boxes
from localgibbs.methods.forward.engine import ForwardEngine
from localgibbs_client.checks import Ids, States
from localgibbs_client.description import Description
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import BaseGraph, Box, Graph, Lattice, RandomRegular

_KEY = pilot_keys(0, 1)
_FIRST_ROUNDS = 8
_SUSPECTS = 64

_WHOLE_LATTICE, _WHOLE_RANDOM_GRAPH = 2**12, 2**18
_WHOLE_ROUNDS = 1024
_PATIENCE = 2**21

BOX_ROUNDS = 128
_BOX_SITES = 2**8
_BOX_MARGINS = {1: 64, 2: 24, 3: 8, 4: 5}

_STAND_IN_LINKS = 2**14
_STAND_IN_ROUNDS = {4: 8, 8: 6, 16: 4, 32: 3, 255: 2}  # by the degree that they serve up to
_SUSPECT_KEYS, _SUSPECT_ROUNDS = 8, 32


def has_box_pilot(graph: BaseGraph) -> bool:
    return suits_boxes(graph) and graph.num_vertices > _WHOLE_LATTICE


class BoundingEngine(ForwardEngine):
    """A forward method that takes a model if a trial run of its bounding chain settles."""

    @property
    def loose_sweeps(self) -> bool:
        """Whether vector code may give larger sets than the plain bound."""
        return True

    @abstractmethod
    def suspects(self) -> Ids:
        """Free vertices with a list or weights of their own, the hardest first."""

    def round_cost(self) -> int:
        """About how many entries a round of the whole graph reads."""
        graph = self.graph
        if isinstance(graph, Graph):
            return graph.num_vertices + 2 * graph.num_edges
        return graph.num_vertices * (1 + graph.max_degree)

    @property
    def evaluator(self) -> BoundingEvaluator:
        assert isinstance(self.search.evaluator, BoundingEvaluator)
        return self.search.evaluator

    def pilot(self, budget: Budget) -> None:
        if self.has_sources:
            self.pilot_on_sources(budget, self.loose_sweeps)
        elif not self.settles(budget):
            raise PilotError(f"{self.obstacle}: states stayed unknown in a trial run")

    def settles(self, budget: Budget, box_rounds: int = BOX_ROUNDS, sure: bool = True) -> bool:
        """The pilot's verdict.

        With `sure=False` it skips the slow scalar run that follows a failure of vector code. It may
        then refuse a model that the pilot admits, which is good enough for advice.
        """
        graph = self.graph
        whole = _WHOLE_LATTICE if isinstance(graph, Lattice) else _WHOLE_RANDOM_GRAPH
        if isinstance(graph, Graph) or (
            isinstance(graph, Lattice | RandomRegular) and graph.num_vertices <= whole
        ):
            return self._run(partial(self._whole_settles, budget))
        if isinstance(graph, Lattice) and suits_boxes(graph):
            return self._run(partial(self._boxes_settle, graph, budget, box_rounds, sure))
        return self._stand_in_settles(budget) and self._run(partial(self._suspects_settle, budget))

    def _unknown_after(self, rounds: int, vertices: Ids, ids: Ids, budget: Budget) -> int:
        out = _unknown(len(ids))
        patch = self.evaluator.patch(vectorized=not self.loose_sweeps)
        patch.attempt(vertices, rounds, _KEY, ids, out, budget)
        return int((out < 0).sum())

    def _whole_settles(self, budget: Budget) -> bool:
        ids = np.arange(self.graph.num_vertices, dtype=np.uint64)
        rounds, before = _FIRST_ROUNDS, 2 * len(ids)
        while unknown := len(ids) and self._unknown_after(rounds, ids, ids, budget):
            stalled = 100 * unknown > 99 * before and rounds * self.round_cost() >= _PATIENCE
            if stalled or rounds == _WHOLE_ROUNDS:
                return False
            rounds, before = 2 * rounds, unknown
        return True

    def _boxes_settle(self, lattice: Lattice, budget: Budget, rounds: int, sure: bool) -> bool:
        margin = pilot_margin(lattice, _BOX_MARGINS)
        fast, plain = self.evaluator.grid(), self.evaluator.grid(vectorized=False)
        # Fewer rounds and vector code only give larger sets, so what they settle is settled.
        shorter = [rounds >> shift for shift in (4, 2, 0)]
        runs = [(fast, each) for each in shorter] + [(plain, rounds)] * (sure and self.loose_sweeps)

        def settles(box: Box) -> bool:
            corners = corners_of(lattice, box)
            out = np.empty(box.size, np.int32)
            for grid, each in runs:
                grid.window(corners, margin, each, int(_KEY[0]), out, budget)
                if out.min() >= 0:
                    return True
            return False

        suspects = map(lattice.label_of, self.suspects()[:_SUSPECTS].tolist())
        points = (Box(suspect, (1,) * lattice.ndim) for suspect in suspects)
        return settles(central_box(lattice, _BOX_SITES)) and all(map(settles, points))

    def _stand_in_settles(self, budget: Budget) -> bool:
        """Try a small random graph of the same degree, in place of one too large to run.

        Balls there grow so fast that a query can only go back a few rounds, so those must do.
        """
        degree = self.graph.max_degree
        rounds = next((count for most, count in _STAND_IN_ROUNDS.items() if degree <= most), 0)
        if not rounds:
            raise NotAdmittedError(
                f"method {self.name!r} takes degrees up to {max(_STAND_IN_ROUNDS)} on a graph "
                f"that is too large to list, and this one has {degree}"
            )
        graph = RandomRegular(max(4 * degree, _STAND_IN_LINKS // max(degree, 1)), degree)
        ids = np.arange(graph.num_vertices, dtype=np.uint64)
        engines = (type(self)(Description(m), 1) for m in self.compiled.defaults_on(graph))
        return not any(
            each._run(partial(each._unknown_after, rounds, ids, ids, budget)) for each in engines
        )

    def _suspects_settle(self, budget: Budget) -> bool:
        suspects = np.sort(self.suspects()[:_SUSPECTS])
        near = {u for v in suspects.tolist() for u in (v, *self.graph.neighbor_ids(v))}
        near |= {u for v in near for u in self.graph.neighbor_ids(v)}
        vertices = np.array(sorted(near), np.uint64)
        keys = pilot_keys(0, _SUSPECT_KEYS)
        out = _unknown(len(suspects)).repeat(len(keys), axis=0)
        if len(suspects):
            patch = self.evaluator.patch(vectorized=False)
            patch.attempt(vertices, _SUSPECT_ROUNDS, keys, suspects, out, budget)
        return bool((out >= 0).any(axis=0).all())


def _unknown(count: int) -> States:
    return np.full((1, count), -1, np.int32)

"""Certain bounds for two states on a graph of any size, from a tree that grows until they meet."""

import math
import operator
from functools import cached_property

import numpy as np

from localgibbs.inference.question import NEGLIGIBLE, Question, Solver
from localgibbs.inference.walks import Walker, WalkWeights
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.elimination.gather import exponentials
from localgibbs_client.errors import NotAdmittedError, WorkLimitError
from localgibbs_client.graphs import ImplicitGraph
from localgibbs_client.results import Marginal

MAX_EDGES = 2**30
MAX_IMPLICIT_EDGES = 2**24
"""Each edge of an `ImplicitGraph` goes through Python."""

_EDGE_COST = 10
_MOST_GROWTH = 64
_LARGE_TREE = 2**24
_OUTWARDS = 1 + 2.0**-50


def _walk_weights(model: CompiledModel) -> WalkWeights:
    if not model.is_spin_system or model.q != 2:
        raise NotAdmittedError(
            "the walk tree needs a spin system with two states, such as Ising or HardCore"
        )
    fields, _, are_logs = model.stated_weights()
    if are_logs:
        values, exponents = exponentials(model.graph, fields, np.arange(len(fields.rows)))
    else:
        values, exponents = np.frexp(fields.rows)
    return WalkWeights(model.topology, model.weights, values, exponents.astype(np.int64))


class _Tree:
    """One vertex's tree so far. How its last step went says how far to take the next."""

    def __init__(self, vertex: int, question: Question) -> None:
        self.vertex, self._epsilon = vertex, question.epsilon * (1 - 2.0**-20)
        self._gap = operator.sub if question.absolute else _log_ratio
        self._target = math.log1p(self._epsilon)
        self.lower, self.upper = [0.0, 0.0], [1.0, 1.0]
        self.width = math.inf
        """The largest ln(upper / lower), or for a tolerance upper - lower."""
        self.edges = 1
        self.nearest_cut = 0.0
        # For each unit of radius: how much ln(width) falls, and ln(edges) rises.
        self._narrowing = self._growth = 1.0

    @property
    def is_narrow(self) -> bool:
        return self.width <= self._target

    def forecast(self, step: float | None = None) -> float:
        """The edges of the tree after a step, or after all that seem needed."""
        step = self._missing_radius() if step is None else step
        return self.edges * math.exp(min(self._growth * step, 100))

    def next_step(self, max_edges: int) -> float:
        room = math.log(min(_MOST_GROWTH, math.sqrt(max_edges / self.edges))) / self._growth
        return min(max(self._missing_radius(), 0.25), room)

    def grow(self, walker: Walker, max_edges: int) -> None:
        radius = self.nearest_cut + self.next_step(max_edges) * (self.nearest_cut > 0)
        cap = min(4 * _MOST_GROWTH * (self.edges + 64), max_edges)
        odds, nearest_cut, edges = walker.odds(self.vertex, radius, cap)
        if odds is None:  # it grew faster than foreseen
            self.edges, self._growth = 2 * self.edges, 2 * self._growth
            return
        self.lower = [1 / (1 + against) / _OUTWARDS if against else 1.0 for against in odds[::-1]]
        self.upper = [min(_OUTWARDS / (1 + 1 / odd), 1.0) if odd else 0.0 for odd in odds]
        width = max(map(self._gap, self.upper, self.lower))
        step = nearest_cut - self.nearest_cut
        if self.nearest_cut and step < math.inf:
            self._growth = max(math.log(max(edges / self.edges, 1.1)) / step, self._growth / 16)
            if 0 < width <= self.width < math.inf:
                self._narrowing = max(math.log(self.width / width), 1e-3) / step
        self.width, self.edges, self.nearest_cut = width, max(edges, 1), nearest_cut
        if self.edges * _MOST_GROWTH > _LARGE_TREE and self.forecast() > _LARGE_TREE:
            # Twice the width keeps the promise too, for the middle, and can be far cheaper.
            self._target = math.log1p(2 * self._epsilon)

    def _missing_radius(self) -> float:
        return math.log(max(self.width / self._target, 1)) / self._narrowing


def _log_ratio(upper: float, lower: float) -> float:
    if upper < NEGLIGIBLE:
        return 0
    return math.log1p((upper - lower) / lower) if lower else math.inf


class WalkTree(Solver):
    """Grows a tree of self-avoiding walks from each vertex (Weitz, 2006)."""

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        self._trees: dict[int, _Tree] = {}

    @cached_property
    def _walker(self) -> Walker:
        if self.question.engine.has_sources:
            raise NotAdmittedError("the walk tree takes no sources")
        model = self.question.model.derived(_walk_weights)
        self.question.check_evidence()
        return Walker(model, self.question.fixed, self.question.budget)

    def attempt(self, vertices: list[int], allowance: float, found: dict[int, Marginal]) -> None:
        question, walker = self.question, self._walker
        edges = allowance / _EDGE_COST / len(vertices)
        most = MAX_IMPLICIT_EDGES if isinstance(question.model.graph, ImplicitGraph) else MAX_EDGES
        for vertex in vertices:
            tree = self._trees.pop(vertex, None) or _Tree(vertex, question)
            while not tree.is_narrow:
                cap = min(most, question.budget.remaining)
                self._refuse_if_hopeless(tree, cap)
                # With no end in sight, only a little is spent on looking further.
                if tree.forecast() > edges and tree.forecast(tree.next_step(cap)) > edges / 16:
                    self._trees[vertex] = tree
                    break
                tree.grow(walker, cap)
            else:
                ends = zip(tree.lower, tree.upper, strict=True)
                middle = [(low + high) / 2 if high >= NEGLIGIBLE else low for low, high in ends]
                rows = np.array([middle, tree.lower, tree.upper])
                found[vertex] = question.answer("walk-tree", *rows)

    def _refuse_if_hopeless(self, tree: _Tree, cap: int) -> None:
        if tree.nearest_cut == math.inf:
            obstacle = "the whole tree, with its rounding errors and zero weights,"
        elif 2 * tree.edges > cap or (1024 * tree.edges > cap and tree.forecast() > 16 * cap):
            obstacle = f"it would pass its cap of {cap} edges, and a tree of {tree.edges}"
        else:
            return
        reached, name = math.expm1(min(tree.width, 1)) * 1.1, self.question.error_name
        advice = f"{name}={reached:.1e} fits" if reached < 1 else "the coupling is too strong"
        raise WorkLimitError(
            f"the walk tree cannot reach {name}={self.question.epsilon:g} at vertex "
            f"{self.question.model.graph.name_of(tree.vertex)}: {obstacle} leaves state 1 between "
            f"{tree.lower[1]:.6g} and {tree.upper[1]:.6g}, so {advice}"
        )

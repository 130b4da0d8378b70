"""Marginals by elimination: one pass up and one down answer for every vertex of a part."""

import math
from itertools import pairwise

import numpy as np

from localgibbs.budget import Budget
from localgibbs.inference.question import Question, Solver
from localgibbs.methods.ancestral.engine import Ancestral
from localgibbs.methods.ancestral.network import Network
from localgibbs.methods.elimination.engine import Elimination
from localgibbs.methods.elimination.gather import places_in
from localgibbs.methods.elimination.memory import MEMORY
from localgibbs.methods.elimination.plan import Plan, can_be_listed, make_plan
from localgibbs.methods.elimination.tables import Tables
from localgibbs.methods.subgraphs import reach
from localgibbs_client.checks import Ids
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import Lattice
from localgibbs_client.models.factor_graph import starts_of
from localgibbs_client.results import Marginal

_VERTEX_COST = 2**13
# An entry is counted as less than it takes, since the answer is exact and is kept.
_ENTRY_COST = 1
_ENTRY_COST_FOR_MANY = 1 / 4
_MANY = 16
_THOROUGH_WORK = 2**27
_QUICK_WORK = 2**22
_SLACK_SHARE = 1 / 4  # of epsilon
_MAX_ENCLOSED = 2**16
_WORKING_BYTES_PER_STATE = 96
_UNDERFLOW = 2.0**-1072


class Solution:
    """The marginals of all vertices of some parts, given some evidence."""

    def __init__(
        self, tables: Tables, cost: float, evidence: bytes, budget: Budget, slack: float = 0
    ) -> None:
        self.slack = slack
        """The relative error from rows that were dropped, though their sums are not quite 1."""
        self.ids, self.cost, self.evidence = tables.model.ids, cost, evidence
        variables, self._states = tables.model.live_states()
        MEMORY.take(_WORKING_BYTES_PER_STATE * len(variables), budget)
        weights, roundings = tables.marginals(budget)
        sizes = np.bincount(variables)
        self._starts = starts_of(sizes)
        self._possible = weights > 0
        self._probabilities = weights / np.bincount(variables, weights)[variables]
        # n roundings are within a factor 1 ± n · 2**-52, and a weight and its total both have them.
        undecided = np.bincount(variables, self._possible) > 1
        self._errors = undecided * ((2 * roundings + sizes + 4) * 2.0**-52 + slack)
        self.nbytes = len(evidence) + sum(getattr(x, "nbytes", 0) for x in vars(self).values())

    def answers(self, question: Question, ids: Ids) -> list[Marginal]:
        rows = places_in(self.ids, ids)
        question.require_precision(float(self._errors[rows].max()), "elimination")
        sizes = self._starts[rows + 1] - self._starts[rows]
        live = np.arange(sizes.sum()) + (self._starts[rows] - starts_of(sizes)[:-1]).repeat(sizes)
        chances, errors = self._probabilities[live], self._errors[rows].repeat(sizes)
        margins = chances * errors + _UNDERFLOW * (self._possible[live] & (errors > 0))

        starts = starts_of(question.model.cardinalities(ids))
        middle, lower, upper = table = np.zeros((3, starts[-1]))
        places = starts[:-1].repeat(sizes) + self._states[live]
        table[:, places] = np.clip([chances, chances - margins, chances + margins], 0, 1)
        return [
            question.answer("elimination", middle[a:b], lower[a:b], upper[a:b])
            for a, b in pairwise(starts.tolist())
        ]


def _from_own_tables(engine: Elimination, budget: Budget) -> Solution:
    tables = engine.tables(budget)
    on_the_way_down = tables.most_entries_in_use()
    MEMORY.require(tables.reserved + on_the_way_down)
    MEMORY.take(8 * on_the_way_down, budget)
    budget.expect(int(engine.plan(budget).work))
    return Solution(tables, 0, b"", budget)


class Eliminating(Solver):
    """Sums out the connected parts that hold the vertices, if they are narrow."""

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        self._region: Ids | None = None
        self._plan: Plan | None = None  # once it is a thorough one
        self._slack: float | None = None  # set if the region is one of ancestors

    def goes_first(self, allowance: float) -> bool:
        engine = self.question.engine
        small = engine.graph.num_vertices * _VERTEX_COST <= allowance
        return small or isinstance(engine, Elimination | Ancestral)

    def attempt(self, vertices: list[int], allowance: float, found: dict[int, Marginal]) -> None:
        question, ids = self.question, np.array(vertices, np.uint64)
        if isinstance(question.engine, Elimination):  # then no sample comes any cheaper
            allowance = math.inf
        elif question.engine.has_sources:
            raise NotAdmittedError("elimination reads sources whole, so it must be named for them")
        work = allowance / (_ENTRY_COST_FOR_MANY if len(ids) >= _MANY else _ENTRY_COST)
        evidence = question.given.ids.tobytes() + question.given.states.tobytes()
        # Each object keeps its latest, so that asking one vertex at a time sums out only once.
        solution: Solution | None = MEMORY.peek(question.engine, "latest solution")
        if (
            solution is None
            or solution.evidence != evidence
            or solution.cost > work
            or solution.slack > _SLACK_SHARE * question.epsilon
            or (places_in(solution.ids, ids) < 0).any()
        ):
            solution = self._solve(ids, work, evidence)
        if solution is not None:
            # What other solvers have answered so far comes free with it, and is better.
            answered = np.array(list(found), np.uint64)
            ids = np.append(ids, answered[places_in(solution.ids, answered) >= 0])
            found.update(zip(ids.tolist(), solution.answers(question, ids), strict=True))

    @MEMORY.scope()
    def _solve(self, ids: Ids, work: float, evidence: bytes) -> Solution | None:
        question = self.question
        engine, budget = question.engine, question.budget
        if self._region is None:
            self._prune(ids)
        if isinstance(engine, Elimination) and not len(question.given) and self._slack is None:
            return MEMORY.kept(engine, "solution", lambda: _from_own_tables(engine, budget), budget)
        if self._region is None:
            self._region = self._parts_of(ids, work)
            if self._region is None:
                return None
        quick = work if work < _THOROUGH_WORK else None
        model, fixed, region = question.model, question.fixed, self._region
        if self._slack is not None:  # the probes of `make_plan` would look beyond the ancestors
            self._plan = self._plan or Plan(model, fixed, region, budget)
            quick = None
        plan = self._plan or make_plan(model, fixed, budget, region, quick, keep=True)
        if quick is None:
            plan.require_room(budget.max_table)
            self._plan = plan
        if plan.work > work:
            return None
        if len(region) < engine.graph.num_vertices and self._slack is None:
            question.check_evidence()
        cost = max(plan.work, _VERTEX_COST * len(self._region), 0 if quick else _THOROUGH_WORK)
        solution = Solution(
            plan.sum_out(budget, passes=2), cost, evidence, budget, self._slack or 0
        )
        MEMORY.keep(engine, "latest solution", solution)
        return solution

    def _prune(self, ids: Ids) -> None:
        """In a Bayesian network only ancestors matter, unless a quick sum of all serves again."""
        question, engine = self.question, self.question.engine
        if (network := question.model.derived(Network)).obstacle:
            return
        if isinstance(engine, Elimination) and engine.plan(question.budget).work <= _QUICK_WORK:
            return
        region, shift = network.pruned(ids, question.fixed.ids)
        slack = math.expm1(min(2 * shift, 1))
        if len(region) < engine.graph.num_vertices and slack <= _SLACK_SHARE * question.epsilon:
            self._region, self._slack = region, slack

    def _parts_of(self, ids: Ids, work: float) -> Ids | None:
        """The parts that hold `ids` and the pins around them, unless that is too much work."""
        question, graph = self.question, self.question.model.graph
        if isinstance(question.engine, Elimination):
            return np.arange(graph.num_vertices, dtype=np.uint64)
        most = graph.num_vertices if can_be_listed(graph) else _MAX_ENCLOSED
        if can_be_listed(graph) or len(question.fixed) or not isinstance(graph, Lattice):
            limit = int(min(work / _VERTEX_COST, most))
            region = reach(question.model.topology, question.fixed.ids, ids, limit, question.budget)
            if len(region) <= limit:
                return region
            if limit < most:
                return None
        raise NotAdmittedError(
            f"on a graph too large to list, elimination needs fixed vertices that enclose at most "
            f"{most} others"
        )

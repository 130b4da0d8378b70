"""A vertex's exact distribution given its neighbors."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from localgibbs.kernel.spin_weights import compile_weights
from localgibbs.kernel.topology import compile_graph
from localgibbs.methods import Engine
from localgibbs.methods.possible_states import SupportSearch
from localgibbs_client.checks import Floats, Ids, States
from localgibbs_client.models import Coloring, SpinModel


class Conditional(ABC):
    """Covers the `states` that the vertex's own weights and its pinned neighbors allow."""

    vertex: int
    free: Ids
    """The neighbors to sample. If there are none, `ceiling` is the distribution itself."""
    states: NDArray[np.integer]
    ceiling: Floats
    """By state, a bound on its conditional probability."""
    spread: Floats
    """By state, a bound on the range of its conditional probability over its ceiling."""
    row_cost: int
    """The array entries that one sample takes up."""

    @abstractmethod
    def moments(self, neighbors: States) -> Floats:
        """Sums over the rows of (probability / ceiling) and of its square, shape (2, states)."""

    def is_possible(self, state: int) -> bool:
        """False only if the state certainly has probability zero."""
        return True


def conditional_at(engine: Engine, vertex: int) -> Conditional:
    model, pins = engine.model, engine.pins
    if isinstance(model, Coloring):
        return ColorConditional(engine, model, vertex)
    assert isinstance(model, SpinModel)
    return SpinConditional(
        SupportSearch(compile_graph(model.graph), compile_weights(model), pins), vertex
    )


class ColorConditional(Conditional):
    """Uniform on the colors of the list that no neighbor has."""

    def __init__(self, engine: Engine, model: Coloring, vertex: int) -> None:
        self.vertex = vertex
        pinned = engine.pins.state_of(vertex)
        around = [] if pinned is not None else compile_graph(model.graph).around(vertex)
        fixed = {other: engine.pins.state_of(other) for other, _, _ in around}
        self.free = np.array([u for u, state in fixed.items() if state is None], dtype=np.uint64)
        listed = model.lists.of(vertex) if pinned is None else np.array([pinned])
        colors = np.arange(model.q) if listed is None else listed
        self.states = colors[~np.isin(colors, [c for c in fixed.values() if c is not None])]
        self._fewest = len(self.states) - len(self.free)
        self.ceiling = np.full(len(self.states), 1 / self._fewest)
        self.spread = np.ones(len(self.states))
        self.row_cost = 4 * len(self.free)

    def moments(self, neighbors: States) -> Floats:
        # All colors get a sample's share, and the few that are taken give it back.
        colors = np.sort(neighbors, axis=1)
        ranks = self.states.searchsorted(colors)
        taken = self.states.take(ranks, mode="clip") == colors
        taken[:, 1:] &= colors[:, 1:] != colors[:, :-1]
        counts = taken.sum(axis=1)
        share = self._fewest / (len(self.states) - counts)
        return np.array(
            [
                power.sum() - np.bincount(ranks[taken], power.repeat(counts), len(self.states))
                for power in (share, share**2)
            ]
        )


class SpinConditional(Conditional):
    """Proportional to the field times each edge's weight. Logarithms keep tiny weights apart."""

    def __init__(self, system: SupportSearch, vertex: int) -> None:
        self.vertex = vertex
        self._system = system
        pinned = system.pins.state_of(vertex)
        free: list[int] = []
        tables: list[Floats] = []
        with np.errstate(divide="ignore"):
            field = np.log(system.weights.field_of(vertex))
            if pinned is not None:
                field = np.where(np.arange(len(field)) == pinned, 0, -np.inf)
            for other, table in system.edges(vertex) if pinned is None else []:
                theirs = system.pins.state_of(other)
                if theirs is None:
                    free.append(other)
                    tables.append(np.log(table.T))  # a row for each state of the neighbor
                else:
                    field = field + np.log(table[:, theirs])
        self.free = np.array(free, dtype=np.uint64)
        self.states = np.flatnonzero(np.isfinite(field + sum(t.max(axis=0) for t in tables)))
        self._field = field[self.states]
        self._tables = [_levelled(table[:, self.states]) for table in tables]
        self.row_cost = len(self.states) + len(free)

        most = self._field + sum(np.nanmax(table, axis=0) for table in self._tables)
        least = self._field + sum(np.nanmin(table, axis=0) for table in self._tables)
        self._log_ceiling = most - np.logaddexp(most, _log_sum_of_others(least))
        self.ceiling = np.exp(self._log_ceiling)
        with np.errstate(invalid="ignore"):
            log_floor = least - np.logaddexp(least, _log_sum_of_others(most))
        self.spread = 1 - np.nan_to_num(np.exp(log_floor - self._log_ceiling)).clip(0, 1)

    def moments(self, neighbors: States) -> Floats:
        logs = np.repeat(self._field[:, None], len(neighbors), axis=1)
        for column, table in zip(neighbors.T, self._tables, strict=True):
            logs += table.T.take(column, axis=1)
        logs -= logs.max(axis=0)
        logs -= np.log(np.exp(logs).sum(axis=0))
        scaled = np.exp(logs - self._log_ceiling[:, None])
        return np.array([scaled.sum(axis=1), (scaled**2).sum(axis=1)])

    def is_possible(self, state: int) -> bool:
        return self._system.allows(self.vertex, state)


def _levelled(table: Floats) -> Floats:
    """Shift each row to a maximum of 0, which tightens the bounds and changes no conditional.

    A neighbor's state that leaves the vertex none never occurs. Its row becomes NaN.
    """
    with np.errstate(invalid="ignore"):
        levelled: Floats = table - table.max(axis=1, keepdims=True)
    return levelled


def _log_sum_of_others(logs: Floats) -> Floats:
    """For each entry, the logarithm of the sum of all other weights, with no cancellation."""
    nothing = [-np.inf]
    before = np.concatenate([nothing, np.logaddexp.accumulate(logs)[:-1]])
    after = np.concatenate([np.logaddexp.accumulate(logs[::-1])[:-1][::-1], nothing])
    others: Floats = np.logaddexp(before, after)
    return others

"""A vertex's exact distribution given its neighbors."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from localgibbs.inference.question import NEGLIGIBLE
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.possible_states import LocalFactors, SupportSearch
from localgibbs_client.checks import Floats, Ids, States

_LARGEST_LOG = 745  # of a double


class Conditional(ABC):
    """Covers the `states` that the vertex's own weights and its pinned neighbors allow."""

    free: Ids
    """The neighbors to sample. If there are none, `ceiling` is the distribution itself."""
    states: NDArray[np.integer]
    ceiling: Floats
    """By state, a bound on its conditional probability."""
    spread: Floats
    """By state, a bound on the range of its conditional probability over its ceiling."""
    row_cost: int
    """The array entries that one sample takes up."""
    rounding = 2.0**-45
    """A bound on the relative error that arithmetic adds to an estimate."""

    def __init__(self, search: SupportSearch, vertex: int) -> None:
        self._search, self._vertex = search, vertex

    @abstractmethod
    def moments(self, neighbors: States) -> Floats:
        """Sums over the rows of x and of x², where x = probability / ceiling - (1 - spread)."""

    def may_have(self, state: int) -> bool:
        """False only if the state certainly has probability zero."""
        return self._search.allows(self._vertex, state) is not False


def conditional_at(model: CompiledModel, search: SupportSearch, vertex: int) -> Conditional:
    if model.is_coloring:
        return ColorConditional(search, vertex, model)
    assert isinstance(search.constraints, LocalFactors)
    return FactorConditional(search, vertex, search.constraints)


class ColorConditional(Conditional):
    """Uniform on the colors of the list that no neighbor has."""

    def __init__(self, search: SupportSearch, vertex: int, model: CompiledModel) -> None:
        super().__init__(search, vertex)
        pinned = search.pins.state_of(vertex)
        around = [] if pinned is not None else model.topology.around(vertex)
        fixed = {other: search.pins.state_of(other) for other, _, _ in around}
        self.free = np.array([u for u, state in fixed.items() if state is None], dtype=np.uint64)
        listed = model.lists.of(vertex) if pinned is None else np.array([pinned])
        colors = np.arange(model.q) if listed is None else listed
        self.states = colors[~np.isin(colors, [c for c in fixed.values() if c is not None])]
        self._fewest = max(1, len(self.states) - len(self.free))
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


class FactorConditional(Conditional):
    """Proportional to the product of the vertex's factors. Logarithms keep tiny weights apart."""

    def __init__(self, search: SupportSearch, vertex: int, local: LocalFactors) -> None:
        super().__init__(search, vertex)
        factors = list(local.given(vertex, search.pins.state_of))
        if (pinned := search.pins.state_of(vertex)) is not None:
            factors = [([], np.where(np.arange(factors[0][1].size) == pinned, 0, -np.inf))]
        # Each table has a row for each joint state of its free neighbors.
        tables = [logs.reshape(-1, logs.shape[-1]) for _, logs in factors]
        levelled = [_levelled(table) for table in tables]
        self.states = np.flatnonzero(np.isfinite(sum(np.fmax.reduce(t) for t in levelled)))
        self._tables = [_levelled(table[:, self.states]) for table in tables]

        free = list(dict.fromkeys(other for others, _ in factors for other in others))
        column_of = {other: column for column, other in enumerate(free)}
        self.free = np.array(free, dtype=np.uint64)
        self._axes = [([column_of[u] for u in others], logs.shape[:-1]) for others, logs in factors]
        self.row_cost = len(self.states) + len(free)

        most = np.sum([np.fmax.reduce(table) for table in self._tables], axis=0)
        least = np.sum([np.fmin.reduce(table) for table in self._tables], axis=0)
        self._log_ceiling = most - np.logaddexp(most, _log_sum_of_others(least))
        self.ceiling = np.exp(self._log_ceiling)
        with np.errstate(invalid="ignore"):
            log_floor = least - np.logaddexp(least, _log_sum_of_others(most))
        self.spread = np.nan_to_num(-np.expm1(log_floor - self._log_ceiling), nan=1).clip(0, 1)

        # A logarithm's absolute error grows with its size, and is a weight's relative error.
        sizes = sum(_largest(table[:, self.ceiling >= NEGLIGIBLE]) for table in self._tables)
        sizes += sum(min(_largest(table), _LARGEST_LOG) for table in tables)
        self.rounding += (sizes * (len(tables) + 4) + len(self.states)) * 2.0**-52

    def moments(self, neighbors: States) -> Floats:
        logs = np.zeros((len(self.states), len(neighbors)))
        for (columns, shape), table in zip(self._axes, self._tables, strict=True):
            if len(columns) > 1:
                logs += table.T.take(np.ravel_multi_index(neighbors.T[columns], shape), axis=1)
            else:
                logs += table.T.take(neighbors[:, columns[0]], axis=1) if columns else table.T
        logs -= logs.max(axis=0)
        logs -= np.log(np.exp(logs).sum(axis=0))
        above_floor = np.exp(logs - self._log_ceiling[:, None]) - (1 - self.spread)[:, None]
        return np.array([above_floor.sum(axis=1), (above_floor**2).sum(axis=1)])


def _largest(logs: Floats) -> float:
    return float(abs(logs).max(where=np.isfinite(logs), initial=0))


def _levelled(table: Floats) -> Floats:
    """Shift each row to a maximum of 0, which tightens the bounds and changes no conditional.

    States of the neighbors that leave the vertex none never occur. Their row becomes NaN.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        levelled: Floats = table - table.max(axis=1, keepdims=True)
    return levelled


def _log_sum_of_others(logs: Floats) -> Floats:
    """For each entry, the logarithm of the sum of all other weights, with no cancellation."""
    nothing = [-np.inf]
    before = np.concatenate([nothing, np.logaddexp.accumulate(logs)[:-1]])
    after = np.concatenate([np.logaddexp.accumulate(logs[::-1])[:-1][::-1], nothing])
    others: Floats = np.logaddexp(before, after)
    return others

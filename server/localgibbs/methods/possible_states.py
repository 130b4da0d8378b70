"""Decide whether zero weights rule a state out. Sampling alone cannot tell never from rarely."""

import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from localgibbs.budget import Interrupt
from localgibbs.kernel.model import CompiledModel
from localgibbs_client.checks import Floats
from localgibbs_client.graphs import Box, Graph
from localgibbs_client.models import Assignment
from localgibbs_client.models.factor_graph import starts_of

_LEAST_STEPS = 2**12
_MOST_STEPS = 2**18

Fixed = Callable[[int], int | None]
"""The state of a vertex, or None if it is free."""
Choice = tuple[int, list[int]]
"""A state, and the free vertices that it restricts."""


class Constraints(ABC):
    """A model as one vertex sees it."""

    has_zeros: bool
    is_loose: bool
    """Whether every vertex has a state to fall back on, whatever its neighbors have."""
    size: int
    """How many weights and edges were listed to describe the model."""

    @abstractmethod
    def choices(self, vertex: int, fixed: Fixed, only: int | None = None) -> list[Choice]:
        """The states that the fixed vertices leave, or at least one that restricts nothing."""


class LocalFactors(Constraints):
    """The constraints of a model whose weight is a product of tables."""

    @abstractmethod
    def at(self, vertex: int) -> Iterator[tuple[list[int], Floats]]:
        """Each factor's other vertices, and its logarithms with this vertex as the last axis."""

    def given(self, vertex: int, fixed: Fixed) -> Iterator[tuple[list[int], Floats]]:
        """`at`, with the fixed vertices' states put in."""
        for others, logs in self.at(vertex):
            states = [fixed(other) for other in others]
            free = [other for other, state in zip(others, states, strict=True) if state is None]
            yield free, logs[tuple(slice(None) if state is None else state for state in states)]

    def choices(self, vertex: int, fixed: Fixed, only: int | None = None) -> list[Choice]:
        allowed: Any = True
        restricting: list[tuple[list[int], Any]] = []
        for free, logs in self.given(vertex, fixed):
            positive = np.isfinite(logs).reshape(-1, logs.shape[-1])
            allowed = allowed & positive.any(axis=0)
            restricting.append((free, positive.all(axis=0).tolist()))
        return [
            (state, [other for free, fine in restricting if not fine[state] for other in free])
            for state in np.flatnonzero(allowed).tolist()
            if only in (None, state)
        ]


class _SpinFactors(LocalFactors):
    """A vertex's field, and the tables of its edges."""

    def __init__(self, model: CompiledModel) -> None:
        self._topology, self._places = model.topology, model.places
        self._fields, self._tables, self._are_logs = stated = model.stated_weights()
        fields, tables = stated.positive()
        self.has_zeros = not (fields.all() and tables.all())
        safe = fields.all(axis=0) & tables.all(axis=(0, 1)) & tables.all(axis=(0, 2))
        self.is_loose = bool(tables.all() or safe.any())
        self.size = len(fields) + len(tables)

    def at(self, vertex: int) -> Iterator[tuple[list[int], Floats]]:
        yield [], self._logs(self._fields.rows[self._places.field_row_of(vertex)])
        for other, _, step in self._topology.around(vertex):
            row, is_second = divmod(self._places.view_of(vertex, other, step), 2)
            logs = self._logs(self._tables.rows[row])
            yield [other], logs if is_second else logs.T

    def _logs(self, row: Floats) -> Floats:
        return row if self._are_logs else _log(row)


class _SourcedFactors(_SpinFactors):
    """Reads the sources around each vertex. They may have any zeros that their bounds allow."""

    def __init__(self, model: CompiledModel) -> None:
        super().__init__(model.without_sources(keep_zeros=True))
        self._model = weakref.proxy(model)  # which holds this

    def at(self, vertex: int) -> Iterator[tuple[list[int], Floats]]:
        lattice = self._model.graph
        box = lattice.widened(Box(lattice.label_of(vertex), (1,) * lattice.ndim), lattice.reach)
        return _SpinFactors(self._model.within(box)).at(vertex)


class _ListedFactors(LocalFactors):
    """The factors of a factor graph that have the vertex in their scope."""

    def __init__(self, model: CompiledModel) -> None:
        self._packed = packed = model.factors
        self._cardinalities = model.cardinalities()
        owners = np.arange(len(packed)).repeat(np.diff(packed.scope_starts))
        self._uses = owners[packed.variables.argsort(kind="stable")]
        self._starts = starts_of(np.bincount(packed.variables, minlength=len(self._cardinalities)))
        self.has_zeros = not packed.entries.all()
        self.is_loose = not self.has_zeros
        self.size = len(packed)

    def at(self, vertex: int) -> Iterator[tuple[list[int], Floats]]:
        yield [], np.zeros(self._cardinalities[vertex])
        for factor in self._uses[self._starts[vertex] : self._starts[vertex + 1]].tolist():
            scope = list(self._packed.scope(factor))
            start, stop = self._packed.table_starts[factor : factor + 2]
            logs = _log(self._packed.entries[start:stop]).reshape(self._cardinalities[scope])
            others = [other for other in scope if other != vertex]
            yield others, np.moveaxis(logs, scope.index(vertex), -1)


class _Colors(Constraints):
    """A vertex with more colors than neighbors can be colored last, so nothing restricts it."""

    has_zeros = True

    def __init__(self, model: CompiledModel) -> None:
        self._topology, self._lists, self._q = model.topology, model.lists, model.q
        self.is_loose = np.diff(model.lists.offsets).min(initial=model.q) > model.graph.max_degree
        self.size = len(model.lists)

    def choices(self, vertex: int, fixed: Fixed, only: int | None = None) -> list[Choice]:
        around = {other: fixed(other) for other, _, _ in self._topology.around(vertex)}
        taken = set(around.values())
        tight = [u for u, state in around.items() if state is None and self._is_tight(u)]
        colors = self._colors(vertex)
        wanted = colors[: len(around) + 1] if only is None else [only] * (only in colors)
        return [(color, tight) for color in wanted if color not in taken]

    def _colors(self, vertex: int) -> range | list[int]:
        listed = self._lists.of(vertex) if len(self._lists) else None
        return range(self._q) if listed is None else listed.tolist()

    def _is_tight(self, vertex: int) -> bool:
        return not self.is_loose and len(self._colors(vertex)) <= len(self._topology.around(vertex))


def constraints_of(model: CompiledModel) -> Constraints:
    if model.sources:
        return model.derived(_SourcedFactors)
    kind = (
        _Colors if model.is_coloring else _SpinFactors if model.is_spin_system else _ListedFactors
    )
    return model.derived(kind)


class SupportSearch:
    """Looks for a patch of states around a vertex that restricts nothing outside itself.

    Such a patch can be written over any configuration of positive weight, so the state is
    possible. Every configuration with that state contains one, so if there is none it is not.
    """

    def __init__(self, model: CompiledModel, pins: Assignment, interrupt: Interrupt = None) -> None:
        self.constraints, self.pins, self._interrupt = constraints_of(model), pins, interrupt
        listed = model.graph.num_vertices if isinstance(model.graph, Graph) else 0
        self.max_steps = min(_LEAST_STEPS + 2 * max(listed, self.constraints.size), _MOST_STEPS)

    def allows(self, vertex: int, state: int, max_steps: int | None = None) -> bool | None:
        """Whether the vertex can have the state, or None if the search grew too long."""
        patch: dict[int, int] = {}

        def fixed(other: int) -> int | None:
            return patch[other] if other in patch else self.pins.state_of(other)

        queue, position = [vertex], 0
        # For each vertex of the patch: its place in the queue, the queue's length, untried states.
        trail: list[tuple[int, int, list[Choice]]] = []
        for _ in range(max_steps or self.max_steps):
            if self._interrupt is not None:
                self._interrupt()
            choices = self.constraints.choices(queue[position], fixed, None if trail else state)
            choices.sort(key=lambda choice: -len(choice[1]))
            trail.append((position, len(queue), choices))
            while not trail[-1][2]:
                patch.pop(queue[trail.pop()[0]], None)
                if not trail:
                    return False
            position, length, choices = trail[-1]
            patch[queue[position]], queue[length:] = choices.pop()
            while queue[position] in patch:
                position += 1
                if position == len(queue):
                    return True
        return None


def _log(weights: Floats) -> Floats:
    logs: Floats = np.log(weights, out=np.full(weights.shape, -np.inf), where=weights > 0)
    return logs

"""Decide whether zero weights rule a state out. Sampling alone cannot tell never from rarely."""

from collections.abc import Iterator

import numpy as np

from localgibbs.kernel.spin_weights import SpinWeights
from localgibbs.kernel.topology import Topology
from localgibbs_client.checks import Floats
from localgibbs_client.models import Assignment

_MAX_STEPS = 20_000
_MAX_PATCH = 200


class _UndecidedError(Exception):
    pass


class SupportSearch:
    """Looks for a patch of states around a vertex that restricts nothing outside itself.

    Such a patch can be written over any configuration of positive weight, so the state is
    possible. Every configuration with that state contains one, so if there is none it is not.
    """

    def __init__(self, topology: Topology, weights: SpinWeights, pins: Assignment) -> None:
        self.topology, self.weights, self.pins = topology, weights, pins
        self._steps = 0

    def edges(self, vertex: int) -> Iterator[tuple[int, Floats]]:
        for other, _, forward in self.topology.around(vertex):
            yield other, self.weights.table_of(vertex, other, forward)

    def allows(self, vertex: int, state: int) -> bool:
        """False only if the state is impossible. A search that grows too large says True."""
        self._steps = 0
        try:
            return self._extends({}, [vertex], only=state)
        except _UndecidedError:
            return True

    def _extends(self, patch: dict[int, int], waiting: list[int], only: int | None = None) -> bool:
        waiting = [vertex for vertex in waiting if vertex not in patch]
        if not waiting:
            return True
        self._steps += 1
        if self._steps > _MAX_STEPS or len(patch) > _MAX_PATCH:
            raise _UndecidedError
        vertex = waiting[0]
        allowed = self.weights.field_of(vertex) > 0
        open_edges = []
        for other, table in self.edges(vertex):
            fixed = patch.get(other, self.pins.state_of(other))
            if fixed is None:
                open_edges.append((other, table))
            else:
                allowed &= table[:, fixed] > 0
        restricted = {
            state: [other for other, table in open_edges if not table[state].all()]
            for state in np.flatnonzero(allowed).tolist()
            if only in (None, state)
        }
        return any(
            self._extends({**patch, vertex: state}, waiting[1:] + restricted[state])
            for state in sorted(restricted, key=lambda state: len(restricted[state]))
        )

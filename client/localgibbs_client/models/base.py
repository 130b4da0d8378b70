"""What every model offers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import Floats, Ids, SetOnce, States, frozen, integer, mapping, shown
from localgibbs_client.errors import ImpossibleError, InvalidInputError
from localgibbs_client.graphs.base import BaseGraph
from localgibbs_client.graphs.explicit import Graph, is_networkx, is_sparse
from localgibbs_client.models.kinds import Kind
from localgibbs_client.models.labelled import configurations

MAX_TABLE_ENTRIES = 2**28


@dataclass(frozen=True, eq=False)
class Assignment:
    """Fixed states of some vertices, by increasing id: pins or evidence."""

    ids: Ids
    states: States

    def __len__(self) -> int:
        return len(self.ids)

    def state_of(self, vertex_id: int) -> int | None:
        row = row_of(self.ids, vertex_id)
        return None if row is None else int(self.states[row])


_NOTHING_FIXED = Assignment(frozen(np.zeros(0, np.uint64)), frozen(np.zeros(0, np.int32)))


def row_of(ids: Ids, vertex_id: int) -> int | None:
    """Where an id stands in an increasing array, or None."""
    row = int(ids.searchsorted(np.uint64(vertex_id)))
    return row if row < len(ids) and ids[row] == vertex_id else None


class Model(SetOnce):
    """A distribution that gives each vertex of `graph` a state from 0 to `q - 1`.

    It is what every model offers. A configuration's probability is in proportion to its weight.
    """

    KIND: ClassVar[Kind] = Kind("", has_flags=False)
    """@private"""
    graph: BaseGraph
    """The graph whose vertices get states."""
    q: int
    """The number of states."""
    cardinalities: tuple[int, ...] | States | None = None
    """Each vertex's own number of states, by id. None means q for all."""
    log_scale: float = 0.0
    """ln of a constant factor of every weight. It shifts `log_weight` and log Z, and no sample."""

    def __init__(self, graph: Any) -> None:
        """@private"""
        if is_networkx(graph):
            graph = Graph.from_networkx(graph)
        elif is_sparse(graph):
            graph = Graph.from_scipy(graph)
        if not isinstance(graph, BaseGraph):
            raise InvalidInputError(
                f"{shown(graph)} is not a graph: build one with Lattice, Graph.from_edges, "
                "read_graph, RandomRegular or ImplicitGraph"
            )
        self.graph = graph

    def log_weight(self, states: Any) -> Any:
        """The natural logarithm of the weight of one whole configuration, or of many.

        Subtracting `log_partition(model)` gives the logarithm of its probability.

        Parameters
        ----------
        states : array_like, dict, pandas.Series or pandas.DataFrame
            A state for every vertex. An array follows `graph.vertices` or has a lattice's shape,
            and any axes before those count configurations. A DataFrame has a column for each
            vertex and a row for each configuration.

        Returns
        -------
        float or ndarray
            One number for each configuration, which is -inf if the model forbids it.

        Raises
        ------
        InvalidInputError
            If a vertex is missing or has no such state. Ising's states are 0 and 1, not ±1.
        LimitError
            If the graph is too large to list.

        Examples
        --------
        >>> import localgibbs as lg
        >>> pair = lg.Ising(lg.Graph.from_edges([("a", "b")]), coupling=0.5)
        >>> pair.log_weight({"a": 1, "b": 1}), pair.log_weight([[0, 0], [0, 1]]).tolist()
        (0.5, [0.5, -0.5])
        """
        array = configurations(self.graph, states)
        rows = array.reshape(math.prod(array.shape[:-1]), array.shape[-1])
        wrong = (rows < 0) | (
            rows >= (self.q if self.cardinalities is None else self.cardinalities)
        )
        if wrong.any():
            row, vertex_id = np.argwhere(wrong)[0].tolist()
            self._checked_state(vertex_id, rows[row, vertex_id])
        logs = self._log_weight_of_rows(rows.astype(np.intp)) + self.log_scale
        return logs.reshape(array.shape[:-1]) if array.ndim > 1 else float(logs[0])

    def _log_weight_of_rows(self, rows: NDArray[np.intp]) -> Floats:
        raise NotImplementedError

    def heading(self, graph: str) -> str:
        """The model in words, given those for its graph. @private"""
        return f"{self.q}-state spin system on {graph}"

    def cardinality(self, vertex_id: int) -> int:
        """The number of states of the vertex with this id. @private"""
        return self.q if self.cardinalities is None else int(self.cardinalities[vertex_id])

    def assignment(self, *parts: Mapping[Any, int] | Assignment | None) -> Assignment:
        """Check and join {vertex: state} dictionaries, or assignments in any order. @private"""
        given = [part for part in parts if part is not None and part is not _NOTHING_FIXED]
        if not given:
            return _NOTHING_FIXED
        checked = [self._checked(part) for part in given]
        ids = np.concatenate([part.ids for part in checked])
        states = np.concatenate([part.states for part in checked])
        distinct, first, group = np.unique(ids, return_index=True, return_inverse=True)
        clash = states != states[first][group]
        if clash.any():
            row = clash.argmax()
            raise ImpossibleError(
                f"vertex {self.graph.name_of(ids[row])} is fixed to both "
                f"{states[first][group][row]} and {states[row]}, which has probability zero"
            )
        return Assignment(frozen(distinct), frozen(states[first]))

    def _checked(self, part: Mapping[Any, int] | Assignment) -> Assignment:
        if isinstance(part, Assignment):
            if part.ids.shape != part.states.shape:
                raise InvalidInputError(
                    f"{part.ids.size} vertices are fixed, but to {part.states.size} states"
                )
            ids, states = self.graph.check_ids(part.ids.astype(np.uint64)), part.states.tolist()
        else:
            fixed = mapping(part, "pins and evidence", "{vertex: state}")
            ids, states = self.graph.ids(list(fixed)), list(fixed.values())
        for row, (vertex_id, state) in enumerate(zip(ids.tolist(), states, strict=True)):
            if type(state) is not int or not 0 <= state < self.cardinality(vertex_id):
                states[row] = self._checked_state(vertex_id, state)
        return Assignment(ids, np.array(states, dtype=np.int32))

    def _checked_state(self, vertex_id: int, state: Any) -> int:
        name = f"the state of vertex {self.graph.name_of(vertex_id)}"
        return integer(state, name, 0, self.cardinality(vertex_id) - 1)

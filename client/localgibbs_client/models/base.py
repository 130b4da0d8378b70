"""What every model offers."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import Floats, SetOnce, States, integer, mapping, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import Box, Lattice
from localgibbs_client.graphs.base import BaseGraph
from localgibbs_client.graphs.explicit import Graph, is_networkx, is_sparse
from localgibbs_client.models.kinds import Kind
from localgibbs_client.models.labelled import configurations
from localgibbs_client.models.pins import NOTHING_FIXED, Assignment, Mask, from_array, joined
from localgibbs_client.sources.base import Source, require_axes

Pins: TypeAlias = Mapping[Any, int] | Assignment | NDArray[Any] | Source | None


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
        logs = self.listed()._log_weight_of_rows(rows.astype(np.intp)) + self.log_scale
        return logs.reshape(array.shape[:-1]) if array.ndim > 1 else float(logs[0])

    def _log_weight_of_rows(self, rows: NDArray[np.intp]) -> Floats:
        raise NotImplementedError

    def heading(self, graph: str) -> str:
        """The model in words, given those for its graph. @private"""
        return f"{self.q}-state spin system on {graph}"

    def cardinality(self, vertex_id: int) -> int:
        """The number of states of the vertex with this id. @private"""
        return self.q if self.cardinalities is None else int(self.cardinalities[vertex_id])

    @property
    def sources(self) -> dict[str, Source]:
        """The parameters that come from a source, by name. @private"""
        values = {each.name: getattr(self, each.name) for each in self.KIND.parameters}
        return {name: value for name, value in values.items() if isinstance(value, Source)}

    def replaced(self, **parameters: Any) -> Self:
        """A copy with other attributes, which are not checked. @private"""
        other = copy.copy(self)
        vars(other).update(parameters)
        return other

    def within(self, box: Box) -> Self:
        """A model without sources that has these weights in a box, and any elsewhere. @private"""
        assert isinstance(self.graph, Lattice)
        parameters = {
            each.name: each.within(self.graph, self.q, getattr(self, each.name), box)
            for each in self.KIND.parameters
            if each.place != "model"
        }
        return self.replaced(**parameters)

    def listed(self) -> Self:
        """The same model, with its sources read whole. @private"""
        graph, sources = self.graph, self.sources
        if not sources:
            return self
        assert isinstance(graph, Lattice)
        parameters = {
            each.name: each.listed(graph, self.q, sources[each.name])
            for each in self.KIND.parameters
            if each.name in sources
        }
        return self.replaced(**parameters)

    def assignment(self, *parts: Pins) -> Assignment:
        """Check and join pins and evidence, each in any form that users may give. @private"""
        given = [part for part in parts if part is not None and part is not NOTHING_FIXED]
        return joined(self.graph, list(map(self._checked, given))) if given else NOTHING_FIXED

    def _checked(self, part: Pins) -> Assignment:
        if isinstance(part, Source):
            lattice = require_axes(self.graph, part)
            return replace(NOTHING_FIXED, mask=Mask(part, lattice, self.q))
        mask = None
        if isinstance(part, Assignment):
            if part.ids.shape != part.states.shape:
                raise InvalidInputError(
                    f"{part.ids.size} vertices are fixed, but to {part.states.size} states"
                )
            ids, states = self.graph.check_ids(part.ids.astype(np.uint64)), part.states
            mask = part.mask and self._checked(part.mask.source).mask
        elif isinstance(part, np.ndarray):
            ids, states = from_array(self.graph, part)
        else:
            fixed = mapping(part, "pins and evidence", "{vertex: state}")
            ids, given = self.graph.ids(list(fixed)), list(fixed.values())
            for row, state in enumerate(given):
                if type(state) is not int or not 0 <= state < self.q:
                    given[row] = self._checked_state(int(ids[row]), state)
            states = np.array(given, np.int32)
        counts = self.q if self.cardinalities is None else np.asarray(self.cardinalities)[ids]
        for row in np.flatnonzero((states < 0) | (states >= counts))[:1]:
            self._checked_state(int(ids[row]), int(states[row]))
        return Assignment(ids, states.astype(np.int32), mask)

    def _checked_state(self, vertex_id: int, state: Any) -> int:
        name = f"the state of vertex {self.graph.name_of(vertex_id)}"
        return integer(state, name, 0, self.cardinality(vertex_id) - 1)

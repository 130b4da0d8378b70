"""Pairwise spin systems.

A parameter is one value for the whole graph, an array that follows `graph.vertices` or
`graph.edges`, a dictionary or a Series by vertex or by edge, the name of an attribute, or on a
lattice a `Source`, which is read only where it is needed.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import (
    Floats,
    integer,
    integers,
    is_pandas,
    listed,
    mapping,
    optional_module,
    reals,
    shown,
)
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import Graph
from localgibbs_client.models.base import Model
from localgibbs_client.models.kinds import Kind, Parameter, Q, check_table_entries
from localgibbs_client.models.labelled import by_vertex
from localgibbs_client.models.values import Values, in_one_order, states_in
from localgibbs_client.portable_math import exp_nonpositive, log_nonnegative

MAX_SPIN_STATES = 1024

_SPINS = np.array([-1.0, 1.0])
_ZERO = np.zeros(())

_COUPLING = Parameter("coupling", "edge")
_FIELD = Parameter("field", "vertex", optional=True)
_POTTS_FIELD = _FIELD._replace(axes=1, forbids=True)
_FUGACITY = Parameter("fugacity", "vertex", fill=1.0, least=0)
_FIELDS = Parameter("fields", "vertex", axes=1, fill=1.0, least=0)
_INTERACTIONS = Parameter("interactions", "edge", axes=2, fill=1.0, least=0)


class SpinModel(Model, ABC):
    """A model whose weight is a product of one factor for each vertex and one for each edge."""

    @abstractmethod
    def weights(self) -> tuple[Values, Values]:
        """The vertex factors, of shape (q,), and the edge factors, of shape (q, q).

        These are what the local samplers use. A factor may be scaled by a constant, and one that
        is given by its exponent stops at exp(-700) of its largest weight. @private
        """

    def log_weights(self) -> tuple[Values, Values]:
        """ln of the factors, with no scaling and no floor. Zero is -inf. @private"""
        fields, tables = self.weights()
        return (
            fields.with_rows(log_nonnegative(fields.rows)),
            tables.with_rows(log_nonnegative(tables.rows)),
        )

    def _log_weight_of_rows(self, rows: NDArray[np.intp]) -> Floats:
        fields, tables = self.log_weights()
        pairs, table_rows, turned = tables.edge_rows(self.graph)
        first, second = np.where(turned, pairs.T[::-1], pairs.T)
        ids = np.arange(rows.shape[1], dtype=np.uint64)
        total: Floats = fields.rows[fields.vertex_rows(ids), rows].sum(axis=1)
        total += tables.rows[table_rows, rows[:, first], rows[:, second]].sum(axis=1)
        return total

    def __init_subclass__(cls) -> None:
        # A class that brings its own weights must not inherit the logarithms of other ones.
        if "weights" in vars(cls) and "log_weights" not in vars(cls):
            cls.log_weights = SpinModel.log_weights  # type: ignore[method-assign]


class Ising(SpinModel):
    """weight(x) = exp(Σ_uv coupling_uv · s_u · s_v + Σ_v field_v · s_v), with s = 2x - 1.

    State 0 is spin -1 and state 1 is spin +1. A positive coupling is ferromagnetic. The
    temperature is folded in: coupling is J/kT and field is h/kT.

    Parameters
    ----------
    graph : graph
        Any graph of localgibbs or networkx, or a sparse adjacency matrix.
    coupling : float, array_like, dict, str, pandas object, PerAxis or Source
        One for all edges, one for each of `graph.edges`, {(u, v): coupling} with 0 for the rest,
        the name of an edge attribute, or one for each direction of a lattice. On a lattice an
        array may also be indexed [direction, row, column].
    field : float, array_like, dict, str, pandas object or Source, default 0
        Likewise for the vertices. An array follows `graph.vertices` or has a lattice's shape.

    Raises
    ------
    InvalidInputError
        If a value is not finite, has the wrong shape, or names no vertex or edge of the graph.

    Examples
    --------
    >>> import localgibbs as lg
    >>> magnet = lg.Ising(lg.Lattice((2**32, 2**32)), coupling=0.05, field={(0, 0): 2.0})
    >>> lg.RandomObject(magnet, seed=1)[0:4, 0:8].shape
    (4, 8)
    """

    KIND = Kind("ising", (_COUPLING, _FIELD), ("spin -1", "spin +1"))
    q = 2

    def __init__(self, graph: Any, coupling: Any, field: Any = 0.0) -> None:
        super().__init__(graph)
        self.coupling = _COUPLING.read(self.graph, self.q, coupling)
        self.field = _FIELD.read(self.graph, self.q, field)

    @classmethod
    def from_dimod(
        cls,
        h: Any,
        J: Any = None,  # noqa: N803 (dimod's name)
        beta: float = 1.0,
    ) -> "Ising":
        """weight = exp(-beta · E), with dimod's energy E = Σ h_v s_v + Σ J_uv s_u s_v + offset.

        In dimod a positive J is antiferromagnetic, so both signs flip.

        Parameters
        ----------
        h : dimod.BinaryQuadraticModel, dict, list or pandas.Series
            A whole model, of either vartype, or the linear biases. State 1 stands for spin +1 or
            bit 1, and state 0 for spin -1 or bit 0.
        J : dict or pandas.Series, optional
            The quadratic biases {(u, v): bias}, in which (u, v) and (v, u) add up. Leave it out
            beside a whole model.
        beta : float, default 1.0
            The inverse temperature.

        Returns
        -------
        Ising

        Raises
        ------
        InvalidInputError
            If a bias or beta is no finite number, or a variable is no number, string or tuple.

        Examples
        --------
        >>> import dimod
        >>> import localgibbs as lg
        >>> bqm = dimod.BQM({"a": 1.0}, {("a", "b"): -3.0}, 0.0, "BINARY")
        >>> lg.Ising.from_dimod(bqm, beta=0.5).log_weight({"a": 1, "b": 1})
        1.0
        """
        quadratic, offset = J, 0.0
        if hasattr(h, "to_ising"):
            if J is not None and beta != 1.0:
                raise InvalidInputError("a BinaryQuadraticModel has its own J: give only beta")
            beta = beta if J is None else J  # from_dimod(bqm, 2.0)
            in_doubles = optional_module("dimod", "from_dimod").BQM(h, dtype=np.float64)
            h, quadratic, offset = in_doubles.to_ising()
        labelled = isinstance(h, Mapping) or is_pandas(h)
        linear = mapping(h, "h", "{v: bias}") if labelled else dict(enumerate(listed(h, "h")))
        quadratic = mapping(quadratic, "J", "{(u, v): bias}")
        graph = Graph.from_edges(list(quadratic), list(linear))
        scale = -reals(beta, "beta")
        if scale.ndim or not np.isfinite(scale):
            raise InvalidInputError(f"beta must be one finite number, not {shown(beta)}")
        couplings: dict[tuple[Any, Any], Floats] = {}
        for (u, v), bias in quadratic.items():
            edge = (v, u) if (v, u) in couplings else (u, v)
            couplings[edge] = couplings.get(edge, _ZERO) + scale * reals(bias, "J")
        model = cls(graph, couplings, {v: scale * reals(bias, "h") for v, bias in linear.items()})
        model.log_scale = float(scale) * float(offset) + 0.0
        if not np.isfinite(model.log_scale):
            raise InvalidInputError(f"the offset is {shown(offset)}: it must be finite")
        return model

    def __repr__(self) -> str:
        return f"Ising({self.graph!r}, coupling={self.coupling}, field={self.field})"

    def heading(self, graph: str) -> str:
        return f"Ising model on {graph}"

    def weights(self) -> tuple[Values, Values]:
        return exponentials(*Ising.log_weights(self))

    def log_weights(self) -> tuple[Values, Values]:
        return _times(self.field, _SPINS), _times(self.coupling, np.outer(_SPINS, _SPINS))


class Potts(SpinModel):
    """weight(x) = exp(Σ_uv coupling_uv · [x_u = x_v] + Σ_v field_v[x_v]).

    Parameters
    ----------
    graph : graph
        Any graph of localgibbs or networkx, or a sparse adjacency matrix.
    q : int
        The number of states, from 1 to 1024.
    coupling : float, array_like, dict, str, pandas object or PerAxis
        In any form that `Ising` takes. A positive one favors equal neighbors.
    field : array_like, dict, pandas object or Source, optional
        q numbers for all vertices, a row of them for each, or {vertex: q numbers}. -inf forbids a
        state.

    Raises
    ------
    InvalidInputError
        If a value is not finite, has the wrong shape, or names no vertex or edge of the graph.
    LimitError
        If the couplings make tables of more than 2**28 weights in all.

    Examples
    --------
    >>> import localgibbs as lg
    >>> lg.Potts(lg.Graph.from_edges([(0, 1)]), q=3, coupling=0.5).log_weight([2, 2])
    0.5
    """

    KIND = Kind("potts", (Q, _COUPLING, _POTTS_FIELD))

    def __init__(self, graph: Any, q: int, coupling: Any, field: Any = None) -> None:
        super().__init__(graph)
        self.q = integer(q, "q", 1, MAX_SPIN_STATES)
        self.coupling = _COUPLING.read(self.graph, self.q, coupling)
        field = _POTTS_FIELD.neutral(self.q) if field is None else field
        self.field = _POTTS_FIELD.read(self.graph, self.q, field)
        if isinstance(self.coupling, Values):
            check_table_entries(len(self.coupling.rows), self.q)

    def __repr__(self) -> str:
        return f"Potts({self.graph!r}, q={self.q}, coupling={self.coupling})"

    def heading(self, graph: str) -> str:
        return f"{self.q}-state Potts model on {graph}"

    def weights(self) -> tuple[Values, Values]:
        return exponentials(*Potts.log_weights(self))

    def log_weights(self) -> tuple[Values, Values]:
        return self.field, _times(self.coupling, np.eye(self.q))


class HardCore(SpinModel):
    """weight(x) = Π_v fugacity_v ** x_v if no edge has both ends in state 1, else 0.

    The vertices in state 1 form an independent set.

    Parameters
    ----------
    graph : graph
        Any graph of localgibbs or networkx, or a sparse adjacency matrix.
    fugacity : float, array_like, dict, str or pandas object
        In any form that the field of `Ising` takes. A vertex left out has fugacity 1.

    Raises
    ------
    InvalidInputError
        If a fugacity is negative or not finite, or names no vertex of the graph.

    Examples
    --------
    >>> import localgibbs as lg
    >>> lg.HardCore(lg.Graph.from_edges([(0, 1)]), fugacity=1.0).log_weight([[1, 0], [1, 1]])
    array([  0., -inf])
    """

    KIND = Kind("hard-core", (_FUGACITY,), ("empty", "occupied"))
    q = 2

    def __init__(self, graph: Any, fugacity: Any) -> None:
        super().__init__(graph)
        self.fugacity = _FUGACITY.read(self.graph, self.q, fugacity)

    def __repr__(self) -> str:
        return f"HardCore({self.graph!r}, fugacity={self.fugacity})"

    def heading(self, graph: str) -> str:
        return f"Hard-core model on {graph}"

    def weights(self) -> tuple[Values, Values]:
        rows = self.fugacity.rows
        return (
            self.fugacity.with_rows(np.column_stack([np.ones_like(rows), rows])),
            Values(np.zeros((0, 2), np.uint64), np.array([[[1.0, 1.0], [1.0, 0.0]]])),
        )


class SpinSystem(SpinModel):
    """weight(x) = Π_v fields_v[x_v] · Π_(u, v) interactions_uv[x_u, x_v].

    Weights may be zero and need no normalizing. What a dictionary leaves out is all ones.

    Parameters
    ----------
    graph : graph
        Any graph of localgibbs or networkx, or a sparse adjacency matrix.
    fields : array_like, dict or pandas object
        q weights for all vertices, a row of them for each, or {vertex: q weights}.
    interactions : array_like, dict, pandas object or PerAxis
        A (q, q) table for all edges, one for each, {(u, v): table}, or one for each direction of
        a lattice. A table's first index is the first vertex of its edge, as the dictionary's key
        or `graph.edges` has it. On a lattice an edge runs from x to x + direction.
    cardinalities : sequence of int, optional
        Each vertex's own number of states, if some have fewer than q. Their fields must be 0 for
        the states that they lack.

    Raises
    ------
    InvalidInputError
        If a weight is negative or not finite, a field or table is all zeros, or a shape is wrong.
    LimitError
        If the tables hold more than 2**28 weights in all.

    Examples
    --------
    Sea, coast and land, where sea never touches land:

    >>> import localgibbs as lg
    >>> lg.SpinSystem(lg.Lattice((99, 99)), [1, 1, 1], [[1, 1, 0], [1, 1, 1], [0, 1, 1]]).q
    3
    """

    KIND = Kind("spin-system", (_FIELDS, _INTERACTIONS), has_flags=False)

    def __init__(
        self, graph: Any, fields: Any, interactions: Any, cardinalities: Any = None
    ) -> None:
        super().__init__(graph)
        fields, interactions = in_one_order(self.graph, fields, interactions)
        q = states_in(fields, "fields") or states_in(interactions, "interactions")
        if not q:
            raise InvalidInputError("fields must hold a weight for each state, as in [1, 1]")
        self.q = integer(q, "the number of states", 1, MAX_SPIN_STATES)
        self.fields = _FIELDS.read(self.graph, q, fields)
        self.interactions = _INTERACTIONS.read(self.graph, q, interactions)
        if isinstance(self.interactions, Values):
            check_table_entries(len(self.interactions.rows), q)
        if cardinalities is not None and self.sources:
            raise InvalidInputError("cardinalities cannot go with a source: give weight 0 instead")
        if cardinalities is not None:
            self.cardinalities = self._checked_cardinalities(cardinalities)

    def __repr__(self) -> str:
        return f"SpinSystem({self.graph!r}, q={self.q})"

    def weights(self) -> tuple[Values, Values]:
        return self.fields, self.interactions

    def _checked_cardinalities(self, given: Any) -> tuple[int, ...]:
        if isinstance(given := by_vertex(self.graph, given, "cardinalities"), Mapping):
            given = [given.get(vertex, self.q) for vertex in self.graph.vertices]
        counts = integers(given, "the number of states of vertex number", 1, self.q)
        if len(counts) != self.graph.num_vertices:
            raise InvalidInputError(
                f"there are {len(counts)} cardinalities for {self.graph.num_vertices} vertices: "
                "give one for each"
            )
        # Row by row, since a few bytes of cardinalities must not grow to q weights each.
        reach = self.q - (self.fields.rows[:, ::-1] > 0).argmax(axis=1)
        beyond = reach[self.fields.vertex_rows(np.arange(len(counts), dtype=np.uint64))]
        if (beyond > counts).any():
            vertex = int((beyond > counts).argmax())
            raise InvalidInputError(
                f"vertex {self.graph.name_of(vertex)} has {counts[vertex]} states, "
                "so its field must be 0 for all later ones"
            )
        return tuple(counts.tolist())


def _times(values: Values, pattern: Floats) -> Values:
    return values.with_rows(np.multiply.outer(values.rows, pattern))


def exponentials(fields: Values, tables: Values) -> tuple[Values, Values]:
    """Each row is scaled to a largest weight of 1, so that none overflows."""

    def scaled(logs: Values) -> Values:
        largest = logs.rows.max(axis=tuple(range(1, logs.rows.ndim)), keepdims=True)
        with np.errstate(over="ignore"):
            return logs.with_rows(exp_nonpositive(logs.rows - largest) * (logs.rows > -np.inf))

    return scaled(fields), scaled(tables)

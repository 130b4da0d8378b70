"""Pairwise spin systems.

A parameter is one value for the whole graph, an array that follows `graph.vertices` or
`graph.edges`, a dictionary by vertex or by edge, or the name of an attribute of the graph.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from localgibbs_client.checks import Floats, integer, integers, listed, mapping, reals, shown
from localgibbs_client.errors import InvalidInputError, LimitError
from localgibbs_client.graphs import Graph
from localgibbs_client.models.base import MAX_TABLE_ENTRIES, Model
from localgibbs_client.models.portable_math import exp_nonpositive, log_nonnegative
from localgibbs_client.models.values import PerAxis, Values, edge_values, vertex_values

MAX_SPIN_STATES = 1024

_SPINS = np.array([-1.0, 1.0])
_ZERO = np.zeros(())


class SpinModel(Model, ABC):
    """A model whose weight is a product of one factor for each vertex and one for each edge."""

    @abstractmethod
    def weights(self) -> tuple[Values, Values]:
        """The vertex factors, of shape (q,), and the edge factors, of shape (q, q).

        These are what the local samplers use. A factor may be scaled by a constant, and one that
        is given by its exponent stops at exp(-700) of its largest weight.
        """

    def log_weights(self) -> tuple[Values, Values]:
        """The natural logarithms of the factors, with no scaling and no floor. Zero is -inf."""
        fields, tables = self.weights()
        return (
            fields.with_rows(log_nonnegative(fields.rows)),
            tables.with_rows(log_nonnegative(tables.rows)),
        )

    def __init_subclass__(cls) -> None:
        # A class that brings its own weights must not inherit the logarithms of other ones.
        if "weights" in vars(cls) and "log_weights" not in vars(cls):
            cls.log_weights = SpinModel.log_weights  # type: ignore[method-assign]


class Ising(SpinModel):
    """weight(x) = exp(Σ_uv coupling_uv · s_u · s_v + Σ_v field_v · s_v), with s = 2x - 1.

    State 0 is spin -1 and state 1 is spin +1. A positive coupling is ferromagnetic. The
    temperature is folded in: coupling is J/kT and field is h/kT.
    """

    q = 2

    def __init__(self, graph: Any, coupling: Any, field: Any = 0.0) -> None:
        super().__init__(graph)
        self.coupling = edge_values(self.graph, coupling, "coupling", _ZERO)
        self.field = vertex_values(self.graph, field, "field", _ZERO)

    @classmethod
    def from_dimod(
        cls,
        h: Any,
        J: Mapping[tuple[Any, Any], float],  # noqa: N803 (dimod's name)
        beta: float = 1.0,
    ) -> "Ising":
        """weight = exp(-beta · E), with dimod's energy E = Σ h_v s_v + Σ J_uv s_u s_v.

        In dimod a positive J is antiferromagnetic, so both signs flip. As there, `h` may be a
        list, and J[u, v] and J[v, u] add up.
        """
        biases = h if isinstance(h, Mapping) else dict(enumerate(listed(h, "h")))
        graph = Graph.from_edges(list(mapping(J, "J", "{(u, v): bias}")), list(biases))
        scale = -reals(beta, "beta")
        if scale.ndim or not np.isfinite(scale):
            raise InvalidInputError(f"beta must be one finite number, not {shown(beta)}")
        couplings: dict[tuple[Any, Any], Floats] = {}
        for (u, v), bias in J.items():
            edge = (v, u) if (v, u) in couplings else (u, v)
            couplings[edge] = couplings.get(edge, _ZERO) + scale * reals(bias, "J")
        return cls(graph, couplings, {v: scale * reals(bias, "h") for v, bias in biases.items()})

    def __repr__(self) -> str:
        return f"Ising({self.graph!r}, coupling={self.coupling}, field={self.field})"

    def weights(self) -> tuple[Values, Values]:
        return _exponentials(*Ising.log_weights(self))

    def log_weights(self) -> tuple[Values, Values]:
        return _times(self.field, _SPINS), _times(self.coupling, np.outer(_SPINS, _SPINS))


class Potts(SpinModel):
    """weight(x) = exp(Σ_uv coupling_uv · [x_u = x_v] + Σ_v field_v[x_v]).

    A positive coupling favors equal neighbors. A field is one number for each of the q states.
    """

    def __init__(self, graph: Any, q: int, coupling: Any, field: Any = None) -> None:
        super().__init__(graph)
        self.q = integer(q, "q", 1, MAX_SPIN_STATES)
        self.coupling = edge_values(self.graph, coupling, "coupling", _ZERO)
        flat = np.zeros(self.q)
        self.field = vertex_values(self.graph, flat if field is None else field, "field", flat)
        _check_table_entries(len(self.coupling.rows), self.q)

    def __repr__(self) -> str:
        return f"Potts({self.graph!r}, q={self.q}, coupling={self.coupling})"

    def weights(self) -> tuple[Values, Values]:
        return _exponentials(*Potts.log_weights(self))

    def log_weights(self) -> tuple[Values, Values]:
        return self.field, _times(self.coupling, np.eye(self.q))


class HardCore(SpinModel):
    """weight(x) = Π_v fugacity_v ** x_v if no edge has both ends in state 1, else 0.

    The vertices in state 1 form an independent set. A vertex left out of a dictionary has
    fugacity 1.
    """

    q = 2

    def __init__(self, graph: Any, fugacity: Any) -> None:
        super().__init__(graph)
        self.fugacity = vertex_values(self.graph, fugacity, "fugacity", np.ones(()))
        self.fugacity.require(self.graph, "fugacity", _nonnegative, "it cannot be negative")

    def __repr__(self) -> str:
        return f"HardCore({self.graph!r}, fugacity={self.fugacity})"

    def weights(self) -> tuple[Values, Values]:
        rows = self.fugacity.rows
        return (
            Values(self.fugacity.keys, np.column_stack([np.ones_like(rows), rows])),
            Values(np.zeros((0, 2), np.uint64), np.array([[[1.0, 1.0], [1.0, 0.0]]])),
        )


class SpinSystem(SpinModel):
    """weight(x) = Π_v fields_v[x_v] · Π_(u, v) interactions_uv[x_u, x_v].

    A field has shape (q,) and a table (q, q). Weights may be zero and need no normalizing; what a
    dictionary leaves out is all ones. A table's first index is the first vertex of its edge, as
    the dictionary's key or `graph.edges` has it. On a lattice an edge runs from x to x + step.
    """

    def __init__(
        self, graph: Any, fields: Any, interactions: Any, cardinalities: Any = None
    ) -> None:
        super().__init__(graph)
        q = _states_in(fields, "fields") or _states_in(interactions, "interactions")
        if not q:
            raise InvalidInputError("fields must hold a weight for each state, as in [1, 1]")
        self.q = integer(q, "the number of states", 1, MAX_SPIN_STATES)
        self.fields = vertex_values(self.graph, fields, "the field", np.ones(q))
        self.interactions = edge_values(self.graph, interactions, "the table", np.ones((q, q)))
        _check_table_entries(len(self.interactions.rows), q)
        for name, values in (("the field", self.fields), ("the table", self.interactions)):
            values.require(self.graph, name, _nonnegative, "weights cannot be negative")
            values.require(self.graph, name, _some_positive, "at least one weight must be positive")
        if cardinalities is not None:
            self.cardinalities = self._checked_cardinalities(cardinalities)

    def __repr__(self) -> str:
        return f"SpinSystem({self.graph!r}, q={self.q})"

    def weights(self) -> tuple[Values, Values]:
        return self.fields, self.interactions

    def _checked_cardinalities(self, given: Any) -> tuple[int, ...]:
        counts = integers(given, "the number of states of vertex number", 1, self.q)
        if len(counts) != self.graph.num_vertices:
            raise InvalidInputError(
                f"there are {len(counts)} cardinalities for {self.graph.num_vertices} vertices: "
                "give one for each"
            )
        # Row by row, since a few bytes of cardinalities must not grow to q weights each.
        reach = self.q - (self.fields.rows[:, ::-1] > 0).argmax(axis=1)
        beyond = self.fields.with_rows(reach).at_vertices(np.arange(len(counts), dtype=np.uint64))
        if (beyond > counts).any():
            vertex = int((beyond > counts).argmax())
            raise InvalidInputError(
                f"vertex {self.graph.name_of(vertex)} has {counts[vertex]} states, "
                "so its field must be 0 for all later ones"
            )
        return tuple(counts.tolist())


def _nonnegative(rows: Floats) -> Any:
    return rows >= 0


def _some_positive(rows: Floats) -> Any:
    return rows.reshape(len(rows), -1).any(axis=1)


def _states_in(given: Any, name: str) -> int:
    """The length of the last axis of a parameter, or 0 if it shows none."""
    if isinstance(given, Mapping):
        given = next(iter(given.values()), ())
    array = given.rows if isinstance(given, Values | PerAxis) else reals(given, name)
    return int(array.shape[-1]) if array.ndim else 0


def _check_table_entries(tables: int, q: int) -> None:
    if tables * q * q > MAX_TABLE_ENTRIES:
        raise LimitError(
            f"{tables} tables of {q} x {q} weights pass the limit of {MAX_TABLE_ENTRIES} in all: "
            "share one table, or use fewer states"
        )


def _times(values: Values, pattern: Floats) -> Values:
    return values.with_rows(np.multiply.outer(values.rows, pattern))


def _exponentials(fields: Values, tables: Values) -> tuple[Values, Values]:
    """Each row is scaled to a largest weight of 1, so that none overflows."""

    def scaled(logs: Values) -> Values:
        largest = logs.rows.max(axis=tuple(range(1, logs.rows.ndim)), keepdims=True)
        with np.errstate(over="ignore"):
            return logs.with_rows(exp_nonpositive(logs.rows - largest))

    return scaled(fields), scaled(tables)

"""A model's weights in the forms that a race reads. Read-only, so threads share them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs.kernel.model import CompiledModel
from localgibbs.kernel.sources import logarithms
from localgibbs_client.checks import Floats
from localgibbs_client.models.factor_graph import starts_of

_MASK_STATES = 32
_SWEPT_STATES = 16
_SWEPT_POTTS_STATES = 7  # with more, the scalar bound of such tables is the faster
_SWEPT_TABLES = 8
_SWEPT_BITS = 64  # a product of ratios within this range, times a clock, is a normal float32


class SpinTables:
    """A view is a table as one end of its edge sees it: 2 * row, plus 1 for the second end."""

    def __init__(self, model: CompiledModel) -> None:
        self.weights = model.weights
        fields, tables = np.asarray(self.weights.fields), self.weights.tables
        self.fields, self.tables = logarithms(fields), logarithms(tables)
        same, differ = self.tables[:, :1, :1], self.tables[:, :1, -1:]
        two_levels = self.tables == np.where(np.eye(model.q), same, differ)
        self.potts_like = bool(model.q > 1 and tables.all() and two_levels.all())
        self.field_each = self.weights.boxed_fields or len(fields) > model.graph.num_vertices
        """Whether every vertex has a field of its own."""
        self.field_keys, self.edge_keys = map(
            np.asarray, (self.weights.vertex_keys, self.weights.edge_keys)
        )
        shared = self.field_keys[: 0 if self.field_each else None]
        self.unusual = (
            model.exceptions if self.weights.boxed_tables else np.union1d(shared, self.edge_keys)
        )
        """The vertices that vector code cannot take in a run with others."""
        wide = self.tables[: None if model.q > _MASK_STATES else 0]
        ends = [
            np.stack([wide.min(axis), wide.max(axis), step * wide.argmax(axis)], axis=-1)
            for axis, step in ((2, 1), (1, model.q))
        ]
        self.extremes = np.stack(ends, axis=1).reshape(-1, model.q, 3)
        """[view, own state]: `Term.extremes`. Only for more than 32 states."""
        swept = tables[:_SWEPT_TABLES]
        bits = _bits(fields) + _bits(swept) * min(model.graph.max_degree, 8)
        with np.errstate(divide="ignore", over="ignore"):
            self.slowness = (1 / fields).astype(np.float32)
        self.ratios = np.zeros((0, 1), np.float32)
        """Empty if vector code does not suit the model."""
        most = _SWEPT_POTTS_STATES if self.potts_like else _SWEPT_STATES
        if 1 < model.q <= most and bits <= _SWEPT_BITS:
            self.ratios = _greatest_ratios(swept)


def _bits(weights: Floats) -> float:
    """How far the least positive weight is below 1, which is the largest."""
    return float(-np.log2(weights.min(where=weights > 0, initial=1)))


def _greatest_ratios(tables: Floats) -> NDArray[np.float32]:
    """[view, c, r, n, s]: the greatest A(c, x) / A(r, x) over the subset s of states 4n to 4n + 3.

    States x that rule c out do not count. All axes but the first are flattened.
    """
    q = tables.shape[-1]
    views = np.stack([tables, tables.swapaxes(1, 2)], axis=1).reshape(-1, q, q)
    views = np.pad(views, [(0, 0), (0, 0), (0, -q % 4)])
    own, rival = views[:, :, None], views[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(own > 0, own / rival, 0).reshape(len(views), q, q, -1, 1, 4)
    subsets = np.arange(16)[:, None] >> np.arange(4) & 1
    greatest: Floats = np.where(subsets, ratios, 0).max(axis=-1)
    return greatest.astype(np.float32).reshape(len(views), -1)


class FactorTables:
    """A slot is one place in one scope: an index into the model's packed `variables`."""

    def __init__(self, model: CompiledModel) -> None:
        self.packed, self.q, self.cardinalities = model.factors, model.q, model.cardinalities()
        packed, count = self.packed, len(self.cardinalities)
        arities, sizes = np.diff(packed.scope_starts), np.diff(packed.table_starts)
        self.logs = logarithms(packed.entries)
        self.slots = np.argsort(packed.variables, kind="stable")
        """Those of each variable, from its entry in `slot_starts` on."""
        self.slot_starts = starts_of(np.bincount(packed.variables, minlength=count))
        self.factors = np.repeat(np.arange(len(packed)), arities)
        self.strides = np.empty(len(packed.variables), np.int64)
        for factors, scopes in packed.by_arity():
            slots = packed.scope_starts[factors, None] + np.arange(scopes.shape[1])
            self.strides[slots] = sizes[factors, None] // self.cardinalities[scopes].cumprod(1)

        def most_for_a_variable(by_slot: Any) -> int:
            return int(np.bincount(packed.variables, by_slot, minlength=1).max())

        self.max_terms = most_for_a_variable(None)
        self.max_inputs = most_for_a_variable(arities[self.factors] - 1)
        self.max_settings = most_for_a_variable(
            sizes[self.factors] // self.cardinalities[packed.variables]
        )
        self.entries_read = int((sizes * arities).sum())
        """By a round in which nothing is known."""

"""The weights of a spin model, as the kernel sees them."""

import hashlib
import weakref

import numpy as np

from libc.stdint cimport uint64_t

from localgibbs.kernel.sorted_sets cimport find_id

from localgibbs_client.errors import NotAdmittedError

_compiled = weakref.WeakKeyDictionary()


def compile_weights(model):
    if model not in _compiled:
        fields, interactions = model.weights()
        _check_range(model.graph, fields, interactions)
        _compiled[model] = SpinWeights(fields, interactions)
    return _compiled[model]


def _spans(values):
    """For each row, log2 of its largest weight over its smallest positive one."""
    rows = values.rows.reshape(len(values.rows), -1)
    return np.log2(rows.max(axis=1)) - np.log2(rows.min(axis=1, where=rows > 0, initial=np.inf))


def _check_range(graph, fields, interactions):
    """Refuse weights that doubles cannot combine without changing the distribution."""
    spans = _spans(interactions)
    name, values, bits = "table", interactions, 500
    if spans.max() <= bits:
        # A field's weight that is lost matters only if the edges can outweigh it.
        if interactions.rows.all() and spans.max() * graph.max_degree < 900:
            return
        spans = _spans(fields)
        name, values, bits = "field", fields, 1000
    if spans.max() > bits:
        raise NotAdmittedError(
            f"the model is too strongly coupled: the weights of the {name}"
            f"{values.place(graph, spans.argmax())} differ by more than a factor 2**{bits}, so "
            "scale them down, or state a hard constraint with a zero weight or a pin"
        )


def _bounds(tables):
    """`level`, `highest` and `least_share` of tables indexed [row, own state, other state]."""
    level = tables.max(axis=1)
    with np.errstate(invalid="ignore"):
        # A state of the other end with no weight at all never occurs. It gives NaN, left out here.
        levelled = tables / level[:, None, :]
        highest = np.fmax.reduce(levelled, axis=2)
        return level, highest, np.nan_to_num(np.fmin.reduce(levelled, axis=2) / highest)


cdef class SpinWeights:
    def __init__(self, fields, interactions):
        scaled_fields = fields.rows / fields.rows.max(axis=1, keepdims=True)
        tables = interactions.rows / interactions.rows.max(axis=(1, 2), keepdims=True)
        ends = [_bounds(tables), _bounds(tables.swapaxes(1, 2))]
        level, highest, least_share = (np.stack(pair, axis=1) for pair in zip(*ends))
        lows, starts = np.unique(interactions.keys[:, 0], return_index=True)

        self.q = tables.shape[1]
        self.balanced = (highest == 1).all()
        self.vertex_keys = fields.keys
        self.fields = scaled_fields
        self.edge_lows = lows
        self.edge_starts = np.append(starts, len(interactions.keys)).astype(np.int64)
        self.edge_highs = interactions.keys[:, 1].copy()
        self.tables = tables
        self.level = np.ascontiguousarray(level)
        self.highest = np.ascontiguousarray(highest)
        self.least_share = np.ascontiguousarray(least_share)
        digest = hashlib.sha256(scaled_fields.astype("<f8", copy=False))
        digest.update(tables.astype("<f8", copy=False))
        self.digest = digest.hexdigest()

    def field_of(self, uint64_t vertex):
        return np.array(self.fields[self.field_row(vertex)])

    def table_of(self, uint64_t vertex, uint64_t other, bint forward):
        cdef Neighbor neighbor = Neighbor(other, 0, forward)
        cdef EdgeTable table = self.table(vertex, &neighbor)
        weights = np.array(<double[:self.q, :self.q]><double*>table.weights)
        return weights if table.other_stride == 1 else weights.T

    cdef Py_ssize_t table_row(self, uint64_t low, uint64_t high) noexcept nogil:
        cdef Py_ssize_t group = find_id(low, &self.edge_lows[0], self.edge_lows.shape[0])
        if group < 0:
            return 0
        cdef Py_ssize_t start = self.edge_starts[group], end = self.edge_starts[group + 1]
        cdef Py_ssize_t at = find_id(high, &self.edge_highs[start], end - start)
        return 0 if at < 0 else 1 + start + at

"""The weights of a spin model, as the kernel sees them."""

import hashlib
import weakref

import numpy as np

from libc.stdint cimport uint64_t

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


def _scaled(rows):
    return rows / rows.max(axis=tuple(range(1, rows.ndim)), keepdims=True)


cdef class SpinWeights:
    def __init__(self, fields, interactions):
        lows, starts = np.unique(interactions.keys[:, 0], return_index=True)
        self.q = fields.rows.shape[1]
        self.per_axis = len(interactions.rows) > 1 + len(interactions.keys)
        self.fields = _scaled(fields.rows)
        self.tables = _scaled(interactions.rows)
        self.vertex_keys = fields.keys
        self.edge_keys = np.ascontiguousarray(interactions.keys)
        self.edge_lows = lows
        self.edge_starts = np.append(starts, len(interactions.keys)).astype(np.int64)

    @property
    def digest(self):
        if self.known_digest is None:
            digest = hashlib.sha256(np.asarray(self.fields, dtype="<f8"))
            digest.update(np.asarray(self.tables, dtype="<f8"))
            self.known_digest = digest.hexdigest()
        return self.known_digest

    def field_of(self, uint64_t vertex):
        return np.array(self.fields[self.field_row(vertex)])

    def table_of(self, uint64_t vertex, uint64_t other, int step):
        cdef Neighbor neighbor = Neighbor(other, 0, step & 1, step >> 1)
        cdef EdgeTable table = self.table(vertex, &neighbor)
        weights = np.array(self.tables[table.view // 2])
        return weights.T if table.view % 2 else weights

"""The weights of a spin model, as the kernel sees them."""

import hashlib

import numpy as np

from libc.math cimport INFINITY, copysign, fabs
from libc.stdint cimport int64_t, uint8_t, uint64_t

from localgibbs.kernel.topology cimport Axis
from localgibbs.kernel.vector cimport vector_path

from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import Lattice
from localgibbs_client.graphs.lattice_edges import most_edges


cdef extern from * nogil:
    """
    #define LG_BODY "exp_lanes.h"
    #include "each_path.h"
    static __typeof__(exponentiate_portable) *const exponentiate[] = LG_PATHS(exponentiate);
    """
    void (*exponentiate[3])(double*, int) noexcept

cdef enum:
    CHUNK = 256  # exponentials computed at once


def from_weights(graph, topology, fields, tables):
    _check_range(graph, fields, tables)
    return SpinWeights(graph, topology, _scaled(fields), _scaled(tables))


def from_couplings(graph, topology, field, coupling, scale):
    strongest = float(max(coupling.rows.max(), -coupling.rows.min()))
    if scale * strongest * max(graph.max_degree, 2) > 600:  # `_check_range` must judge
        return None
    if field.rows.ndim == 1:
        fields = _levels(_contrasts(field.rows, scale), np.array([False, True]))
    else:
        fields = _exponentials(field.rows)
    contrasts = _contrasts(coupling.rows, scale)
    return SpinWeights(graph, topology, field.with_rows(fields), coupling.with_rows(contrasts))


def _contrasts(const double[::1] values, double scale):
    """exp(-scale * |value|), with the value's sign."""
    cdef Py_ssize_t start = 0, i, count
    cdef double lesser[CHUNK]
    contrasts = np.empty(values.shape[0])
    cdef double[::1] out = contrasts
    with nogil:
        while start < values.shape[0]:
            count = min(values.shape[0] - start, <Py_ssize_t>CHUNK)
            for i in range(CHUNK):
                lesser[i] = max(-scale * fabs(values[start + i]), -700.0) if i < count else 0
            exponentiate[vector_path()](lesser, CHUNK)
            for i in range(count):
                out[start + i] = copysign(lesser[i], values[start + i])
            start += count
    return contrasts


def _levels(const double[:] contrasts, pattern):
    """A row for each contrast. A positive one has its 1s where the pattern does."""
    cdef const uint8_t[::1] favored = pattern.view(np.uint8)
    rows = np.empty((contrasts.shape[0], favored.shape[0]))
    cdef double[:, ::1] out = rows
    cdef Py_ssize_t i, entry
    with nogil:
        for i in range(out.shape[0]):
            for entry in range(out.shape[1]):
                out[i, entry] = potts_weight(contrasts[i], favored[entry])
    return rows


def _exponentials(const double[:, ::1] exponents):
    """exp(exponent - the largest in its row)."""
    cdef Py_ssize_t row, i, width = exponents.shape[1], size = exponents.shape[0] * width
    cdef double largest
    padded = np.zeros(size + CHUNK)
    cdef double[::1] out = padded
    with nogil:
        for row in range(exponents.shape[0]):
            largest = greatest(&exponents[row, 0], width)
            for i in range(width):
                out[row * width + i] = max(exponents[row, i] - largest, -700.0)
        for i in range((size + CHUNK - 1) // CHUNK):
            exponentiate[vector_path()](&out[i * CHUNK], CHUNK)
        for i in range(size):
            out[i] *= (&exponents[0, 0])[i] > -INFINITY
    return padded[:size].reshape(-1, width)


cdef inline double greatest(const double* values, Py_ssize_t count) noexcept nogil:
    cdef double largest = values[0]
    cdef Py_ssize_t i
    for i in range(1, count):
        largest = max(largest, values[i])
    return largest


def _extremes(values):
    """The largest weight of each row, and its smallest positive one."""
    flat = np.ascontiguousarray(values.rows, np.float64).reshape(len(values.rows), -1)
    extremes = np.full((2, len(flat)), INFINITY)
    cdef const double[:, ::1] rows = flat
    cdef double[:, ::1] out = extremes
    cdef Py_ssize_t row, i
    with nogil:
        for row in range(rows.shape[0]):
            out[0, row] = greatest(&rows[row, 0], rows.shape[1])
            for i in range(rows.shape[1]):
                out[1, row] = min(out[1, row], rows[row, i] if rows[row, i] > 0 else INFINITY)
    return extremes


def _scaled(values):
    largest = _extremes(values)[0].reshape(-1, *[1] * (values.rows.ndim - 1))
    return values.with_rows(np.ascontiguousarray(values.rows / largest))


def _spans(values):
    """For each row, log2 of its largest weight over its smallest positive one."""
    return np.subtract(*np.log2(_extremes(values)))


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


cdef class Places:
    def __init__(self, graph, topology, fields, interactions):
        self.lattice = topology if isinstance(topology, LatticeTopology) else None
        self.boxed_fields, self.boxed_tables = fields.box is not None, interactions.box is not None
        if box := fields.box or interactions.box:
            self.box_size = box.size
            for axis in range(self.lattice.stencil.ndim):
                place = self.lattice.stencil.places[axis]
                self.box_origin[axis], self.box_shape[axis] = box.origin[place], box.shape[place]
        self.per_axis = interactions.per_axis
        self.vertex_keys = fields.keys
        self.edge_keys = np.ascontiguousarray(interactions.keys)
        cdef Py_ssize_t at, groups = 0, edges = self.edge_keys.shape[0]
        cdef const uint64_t[:, ::1] keys = self.edge_keys
        cdef uint64_t[::1] lows = np.empty(edges, dtype=np.uint64)
        cdef int64_t[::1] starts = np.empty(edges + 1, dtype=np.int64)
        cdef uint64_t low, before = -1  # which is no lower end
        for at in range(edges):
            low = keys[at, 0]
            lows[groups], starts[groups] = low, at
            groups, before = groups + (low != before), low
        starts[groups] = edges
        self.edge_lows, self.edge_starts = lows[:groups], starts[:groups + 1]

    def field_row_of(self, uint64_t vertex):
        return self.field_row(vertex)

    def view_of(self, uint64_t vertex, uint64_t other, int step):
        cdef Neighbor neighbor = Neighbor(other, 0, step & 1, step >> 1)
        return self.view(vertex, &neighbor)


cdef class SpinWeights(Places):
    def __init__(self, graph, topology, fields, interactions):
        Places.__init__(self, graph, topology, fields, interactions)
        self.q = fields.rows.shape[1]
        self.potts_like = interactions.rows.ndim == 1
        self.fields = fields.rows
        self.table_rows = interactions.rows.reshape(len(interactions.rows), -1)
        edges = self.edge_keys.shape[0]
        if self.potts_like and isinstance(graph, Lattice) and graph.by_parity:
            self.has_runs = graph.max_degree <= RUN_DEGREE and (
                self.boxed_tables or 0 < edges == most_edges(graph)
            )

    cdef bint start_run(self, uint64_t vertex, EdgeRun* run) except -1 nogil:
        """Away from the ends of a row, any two sites have the same edges but for a shift of ids.

        So every two are the lower end of equally many keys, and their rows are evenly spaced.
        """
        cdef const Axis* axis = &self.lattice.axes[self.lattice.ndim - 1]
        cdef uint64_t x = vertex % (axis.last + 1)
        cdef Neighbor around[RUN_DEGREE]
        cdef Py_ssize_t row
        cdef int j
        if x < 2 or x + 2 > axis.last:
            return False
        run.first, run.extent = vertex, axis.last - 1 - x
        run.degree = self.lattice.neighbors(vertex, around)
        for j in range(run.degree):
            row = self.view(vertex, around + j) >> 1
            around[j].id += 2
            run.contrasts[j] = &self.table_rows[row, 0]
            run.steps[j] = (self.view(vertex + 2, around + j) >> 1) - row if run.extent > 2 else 0
        return True

    @property
    def tables(self):
        rows = np.asarray(self.table_rows)
        if self.potts_like:
            rows = _levels(rows[:, 0], np.eye(self.q, dtype=bool).ravel())
        return rows.reshape(-1, self.q, self.q)

    @property
    def digest(self):
        if self.known_digest is None:
            digest = hashlib.sha256(np.asarray(self.fields, dtype="<f8"))
            digest.update(np.asarray(self.tables, dtype="<f8"))
            self.known_digest = digest.hexdigest()
        return self.known_digest

    def keyed_vertices(self, num_vertices):
        vertices, ends = np.asarray(self.vertex_keys), np.asarray(self.edge_keys).ravel()
        if not len(ends) or len(vertices) == num_vertices:
            return vertices
        if self.edge_lows.shape[0] == num_vertices - 1:  # the last is then the higher end of a key
            return np.arange(num_vertices, dtype=np.uint64)
        if num_vertices > 16 * len(ends):
            return np.union1d(vertices, ends)
        found = np.zeros(num_vertices, dtype=bool)
        found[vertices.view(np.int64)] = found[ends.view(np.int64)] = True
        return np.flatnonzero(found).astype(np.int64, copy=False).view(np.uint64)

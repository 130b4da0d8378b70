"""A query's vertices and evidence, cut into messages that gRPC accepts."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import States, integer, listed, mapping, shown
from localgibbs_client.graphs import BaseGraph
from localgibbs_client.graphs.base import is_integer_array
from localgibbs_client.graphs.labels import Label, as_label
from localgibbs_client.models.pins import from_array
from localgibbs_client.v1 import arrays_pb2
from localgibbs_client.wire.arrays import CHUNK_BYTES, narrowest, put_integers
from localgibbs_client.wire.vertices import put_named

Named: TypeAlias = NDArray[Any] | list[Label]

VERTICES_PER_PIECE = CHUNK_BYTES // 8
_LABELS_PER_PIECE = 2**14


class Namer:
    """Names vertices for the wire: by id if the client knows the graph, else by label."""

    def __init__(self, graph: BaseGraph | None) -> None:
        self._graph = graph
        self._id_type = None if graph is None else narrowest(graph.num_vertices - 1)

    def named(self, vertices: Any) -> Named:
        if self._graph is not None:
            return self._graph.ids(vertices)
        if is_integer_array(vertices, ndim=1):
            return np.asarray(vertices)
        labels = [as_label(vertex) for vertex in listed(vertices, "vertices")]
        if all(isinstance(label, int) and abs(label) < 2**63 for label in labels):
            return np.array(labels, dtype=np.int64)
        return labels

    def put(self, message: arrays_pb2.Vertices, named: Named) -> None:
        if self._id_type is None:
            put_named(message, named)
        else:
            put_integers(message.ids, np.asarray(named), self._id_type)

    def with_vertices(self, kind: type[Any], named: Named) -> list[Any]:
        """At least one request of this kind. Together they hold the vertices."""
        if isinstance(named, np.ndarray) and len(named) <= VERTICES_PER_PIECE:
            return [self._request(kind, named)]
        return _in_pieces(lambda part: self._request(kind, named[part]), named)

    def evidence(self, given: Any, q: int) -> tuple[Named, States]:
        if isinstance(given, np.ndarray) and self._graph is not None:
            ids, found = from_array(self._graph, given)
            for row in np.flatnonzero((found < 0) | (found >= q))[:1]:
                _state(self._graph.label_of(int(ids[row])), int(found[row]), q)
            return ids, found.astype(np.int32)
        fixed = mapping({} if given is None else given, "pins and evidence", "{vertex: state}")
        states = np.array([_state(vertex, state, q) for vertex, state in fixed.items()], np.int32)
        return self.named(list(fixed)), states

    def put_evidence(self, message: arrays_pb2.Assignment, named: Named, states: States) -> None:
        self.put(message.vertices, named)
        put_integers(message.states, states)

    def with_evidence(self, kind: type[Any], given: Any, q: int) -> list[Any]:
        named, states = self.evidence(given, q)

        def request(part: slice) -> Any:
            made = kind()
            self.put_evidence(made.given, named[part], states[part])
            return made

        return _in_pieces(request, named)

    def _request(self, kind: type[Any], named: Named) -> Any:
        made = kind()
        self.put(made.vertices, named)
        return made


def _state(vertex: Any, state: Any, q: int) -> int:
    if type(state) is int and 0 <= state < q:
        return state
    return integer(state, f"the state of vertex {shown(vertex)}", 0, q - 1)


def _in_pieces(request: Callable[[slice], Any], named: Named) -> list[Any]:
    def halved(start: int, stop: int) -> Iterator[Any]:
        made = request(slice(start, stop))
        if isinstance(named, list) and stop - start > 1 and made.ByteSize() > CHUNK_BYTES:
            yield from halved(start, (start + stop) // 2)
            yield from halved((start + stop) // 2, stop)
        else:
            yield made

    step = _LABELS_PER_PIECE if isinstance(named, list) else VERTICES_PER_PIECE
    return [
        made
        for start in range(0, len(named), step)
        for made in halved(start, min(len(named), start + step))
    ]

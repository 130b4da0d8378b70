"""The calls that query an object."""

from collections.abc import Iterable, Iterator
from operator import add
from typing import Any

import numpy as np

from localgibbs.pieces import in_rows
from localgibbs.service.calls import ServedCall
from localgibbs.service.grpc.dispatch import first
from localgibbs.service.queries import ObjectQuery, Pieces
from localgibbs.store import Store, Version
from localgibbs_client.checks import Ids, States
from localgibbs_client.errors import InvalidInputError, LimitError
from localgibbs_client.graphs import Box
from localgibbs_client.models import Assignment
from localgibbs_client.results import Marginal, Promise
from localgibbs_client.typed_labels import resolve_label
from localgibbs_client.v1 import service_pb2 as pb
from localgibbs_client.v1.arrays_pb2 import Integers
from localgibbs_client.wire.arrays import CHUNK_BYTES, get_integers, narrowest, put_integers
from localgibbs_client.wire.results import put_marginal
from localgibbs_client.wire.rpcs import MAX_TYPED_LABELS, MAX_UNARY_VALUES
from localgibbs_client.wire.vertices import get_assignment, get_ids, put_labels

_MAX_PIECES = 2**16


class Queries:
    def __init__(self, store: Store) -> None:
        self._store = store

    def sample(self, request: pb.SampleRequest, call: ServedCall) -> Any:
        query = _WireQuery(self._store, request.object, call)
        ids = query.ids(request)
        _check_unary(len(ids))
        return query.reply(pb.SampleResponse(), query.sample(ids))

    def window(self, request: pb.WindowRequest, call: ServedCall) -> Any:
        query = _WireQuery(self._store, request.object, call)
        box = query.requested_box(request)
        _check_unary(box.size)
        return query.reply(pb.WindowResponse(), query.window(box))

    def draw(self, request: pb.DrawRequest, call: ServedCall) -> Any:
        query = _WireQuery(self._store, request.object, call)
        ids = query.ids(request)
        query.check_draw(ids, request.count, request.start)
        _check_unary(request.count * len(ids))
        return query.reply(pb.DrawResponse(), query.draw(ids, request.count, request.start))

    def marginals(self, request: pb.MarginalsRequest, call: ServedCall) -> Any:
        query = _WireQuery(self._store, request.object, call)
        ids = query.ids(request)
        _check_unary(len(ids) * query.model.q)
        found = query.marginals(ids, [query.evidence(request)], _promise(request))
        return query.reply_marginals(pb.MarginalsResponse(), found)

    def log_partition(self, request: pb.LogPartitionRequest, call: ServedCall) -> Any:
        query = _WireQuery(self._store, request.object, call)
        reply = pb.LogPartitionResponse(log_partition=query.log_partition(query.evidence(request)))
        query.sign(reply.receipt)
        return reply

    def stream(self, requests: Iterator[pb.StreamQueryRequest], call: ServedCall) -> Iterator[Any]:
        piece = first(requests)
        kind = piece.WhichOneof("query")
        if kind is None or (kind == "window" and piece.more):
            raise InvalidInputError(
                "a query is a sample, a draw, marginals, or a window in one piece: set one"
            )
        request = getattr(piece, kind)
        query = _WireQuery(self._store, request.object, call)
        if kind == "window":
            return query.blocks(query.window_pieces(query.requested_box(request)))
        of_box = kind in ("draw_window", "frequencies")
        id_parts: list[Ids] = []
        evidence = []
        for part in _parts(piece, kind, requests):
            if len(id_parts) == _MAX_PIECES:
                raise LimitError(f"a query has at most {_MAX_PIECES} pieces: make them larger")
            id_parts.append(np.zeros(0, np.uint64) if of_box else query.ids(part))
            if of_box or kind == "marginals":
                evidence.append(query.evidence(part))
        if of_box:
            box, tallied = query.requested_box(request), kind == "frequencies"
            pieces = query.samples_pieces(box, request.count, request.start, evidence, tallied)
            return query.blocks(pieces, request.count if tallied else None)
        ids = np.concatenate(id_parts)
        if kind == "sample":
            return query.blocks(query.sample_pieces(ids))
        if kind == "draw":
            return query.blocks(query.draw_pieces(ids, request.count, request.start))
        found = query.marginals(ids, evidence, _promise(request))
        most = max(1, CHUNK_BYTES // (3 * 8 * query.model.q + 64))
        return (
            query.reply_marginals(pb.StreamQueryResponse(), found[batch.slices[0]])
            for batch in in_rows([len(found)], most)
        )

    def resolve_labels(self, request: pb.ResolveLabelsRequest, call: ServedCall) -> Any:
        if len(request.texts) > MAX_TYPED_LABELS:
            raise LimitError(f"one call resolves at most {MAX_TYPED_LABELS} texts: ask in pieces")
        graph = _WireQuery(self._store, request.object, call).model.graph
        reply = pb.ResolveLabelsResponse()
        put_labels(reply.labels, [resolve_label(graph, text) for text in request.texts])
        return reply


class _WireQuery(ObjectQuery):
    """An `ObjectQuery` that reads requests and fills in replies."""

    def __init__(self, store: Store, ref: pb.ObjectRef, call: ServedCall) -> None:
        call.calls.enter_object(call, ref.name)
        seen = Version(ref.seen.number, ref.seen.lineage) if ref.HasField("seen") else None
        stored = store.open(ref.name, call.budget, ref.uid)
        super().__init__(stored, call, seen)
        self._uid = stored.manifest.uid
        self._state_type = narrowest(self.model.q - 1)

    def ids(self, request: Any) -> Ids:
        ids = get_ids(request.vertices, self.model.graph)
        self.count_vertices(len(ids))
        return ids

    def evidence(self, request: Any) -> Assignment:
        given = get_assignment(request.given, self.model, "the evidence")
        self.count_vertices(len(given))
        return given

    def requested_box(self, request: Any) -> Box:
        return self.box(get_integers(request.origin, "the origin").tolist(), list(request.shape))

    def blocks(
        self, pieces: Pieces, highest: int | None = None
    ) -> Iterator[pb.StreamQueryResponse]:
        """`highest` bounds values that are no states."""
        if highest is not None:
            self._state_type = narrowest(highest)
        for piece, states in pieces:
            for part in in_rows(states.shape, CHUNK_BYTES // self._state_type.itemsize):
                reply = pb.StreamQueryResponse()
                reply.block.offset.extend(map(add, piece.offset, part.offset))
                reply.block.shape.extend(part.shape)
                self._put(reply.block.states, states[part.slices], reply.receipt)
                yield reply

    def reply(self, message: Any, states: States) -> Any:
        self._put(message.states, states, message.receipt)
        return message

    def reply_marginals(self, message: Any, found: Iterable[Marginal]) -> Any:
        for one in found:
            put_marginal(message.marginals.add(), one)
            self.call.values += len(one.probabilities)
        self.sign(message.receipt)
        return message

    def sign(self, receipt: pb.Receipt) -> None:
        budget, work = self.call.budget, receipt.work
        receipt.uid = self._uid
        work.updates, work.checks = budget.updates, budget.checks
        work.redis_round_trips = budget.redis_round_trips
        if self.version is not None and self.version.number:
            receipt.version.number = self.version.number
            receipt.version.lineage = self.version.lineage

    def _put(self, message: Integers, states: States, receipt: pb.Receipt) -> None:
        put_integers(message, states, self._state_type)
        self.call.values += states.size
        self.sign(receipt)


def _promise(request: pb.MarginalsRequest) -> Promise:
    given = {field.name: value for field, value in request.ListFields()}
    return Promise(**{name: given[name] for name in Promise._fields if name in given})


def _parts(piece: Any, kind: str, later: Iterator[pb.StreamQueryRequest]) -> Iterator[Any]:
    """The requests within the pieces of a query, up to the one that says that it is the last."""
    yield getattr(piece, kind)
    while piece.more:
        piece = next(later, None)
        if piece is None or piece.WhichOneof("query") != kind:
            raise InvalidInputError(f"a piece of the query promised more, but no {kind} followed")
        yield getattr(piece, kind)


def _check_unary(values: int) -> None:
    if values > MAX_UNARY_VALUES:
        raise LimitError(
            f"the answer would hold {values} values, and one reply holds {MAX_UNARY_VALUES}: "
            "use StreamQuery"
        )

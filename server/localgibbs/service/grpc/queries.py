"""The calls that query an object."""

import math
from collections.abc import Iterable, Iterator
from operator import add
from typing import Any

import numpy as np

from localgibbs.inference import marginals
from localgibbs.pieces import Piece, in_blocks, in_rows, in_tiles
from localgibbs.service.calls import Call
from localgibbs.service.fairness import Turn
from localgibbs.service.grpc.dispatch import first
from localgibbs.store import Store, Version
from localgibbs_client.base_object import require_lattice
from localgibbs_client.checks import MAX_ID, Ids, States, fraction, integer
from localgibbs_client.errors import InvalidInputError, LimitError
from localgibbs_client.graphs import Box
from localgibbs_client.models import Assignment
from localgibbs_client.results import Marginal
from localgibbs_client.typed_labels import resolve_label
from localgibbs_client.v1 import service_pb2 as pb
from localgibbs_client.v1.arrays_pb2 import Integers
from localgibbs_client.wire.arrays import CHUNK_BYTES, get_integers, narrowest, put_integers
from localgibbs_client.wire.expansion_limits import check_lookups
from localgibbs_client.wire.rpcs import MAX_TYPED_LABELS, MAX_UNARY_VALUES
from localgibbs_client.wire.vertices import get_assignment, get_ids, put_labels

# Values computed at a time. A piece with state is one commit, and holds the lease meanwhile.
_STATEFUL_PIECE = 2**18
_STATELESS_PIECE = 2**19
_TILED_PIECE = 2**22
_MAX_PIECES = 2**16
_DEFAULT_TOLERANCE = 0.01

Pieces = Iterator[tuple[tuple[int, ...], States]]


class Queries:
    def __init__(self, store: Store) -> None:
        self._store = store

    def sample(self, request: pb.SampleRequest, call: Call) -> Any:
        query = Query(self._store, request.object, call)
        ids = query.ids(request)
        _check_unary(len(ids))
        with query.in_turns():
            states = query.sample(ids)
        return query.reply(pb.SampleResponse(), states)

    def window(self, request: pb.WindowRequest, call: Call) -> Any:
        query = Query(self._store, request.object, call)
        box = query.box(request)
        _check_unary(box.size)
        with query.in_turns():
            states = query.window(box)
        return query.reply(pb.WindowResponse(), states)

    def draw(self, request: pb.DrawRequest, call: Call) -> Any:
        query = Query(self._store, request.object, call)
        ids = query.ids(request)
        query.check_draw(request, ids)
        _check_unary(request.count * len(ids))
        with call.turn.sliced():
            states = query.engine.draw(ids, request.count, call.budget, request.start)
        return query.reply(pb.DrawResponse(), states)

    def marginals(self, request: pb.MarginalsRequest, call: Call) -> Any:
        query = Query(self._store, request.object, call)
        ids = query.ids(request)
        _check_unary(len(ids) * query.model.q)
        found = query.marginals(request, ids, [query.evidence(request)])
        return query.reply_marginals(pb.MarginalsResponse(), found)

    def stream(self, requests: Iterator[pb.StreamQueryRequest], call: Call) -> Iterator[Any]:
        piece = first(requests)
        kind = piece.WhichOneof("query")
        if kind is None or (kind == "window" and piece.more):
            raise InvalidInputError(
                "a query is a sample, a draw, marginals, or a window in one piece: set one"
            )
        request = getattr(piece, kind)
        query = Query(self._store, request.object, call)
        if kind == "window":
            return query.blocks(query.window_pieces(query.box(request)))
        id_parts: list[Ids] = []
        evidence = []
        for part in _parts(piece, kind, requests):
            if len(id_parts) == _MAX_PIECES:
                raise LimitError(f"a query has at most {_MAX_PIECES} pieces: make them larger")
            id_parts.append(query.ids(part))
            if kind == "marginals":
                evidence.append(query.evidence(part))
        ids = np.concatenate(id_parts)
        if kind == "sample":
            return query.blocks(query.sample_pieces(ids))
        if kind == "draw":
            return query.blocks(query.draw_pieces(request, ids))
        found = query.marginals(request, ids, evidence)
        most = max(1, CHUNK_BYTES // (8 * query.model.q + 40))
        return (
            query.reply_marginals(pb.StreamQueryResponse(), found[batch.slices[0]])
            for batch in in_rows([len(found)], most)
        )

    def resolve_labels(self, request: pb.ResolveLabelsRequest, call: Call) -> Any:
        if len(request.texts) > MAX_TYPED_LABELS:
            raise LimitError(f"one call resolves at most {MAX_TYPED_LABELS} texts: ask in pieces")
        graph = Query(self._store, request.object, call).model.graph
        reply = pb.ResolveLabelsResponse()
        put_labels(reply.labels, [resolve_label(graph, text) for text in request.texts])
        return reply


class Query:
    """One call's view of one object."""

    def __init__(self, store: Store, ref: pb.ObjectRef, call: Call) -> None:
        call.calls.enter_object(call, ref.name)
        self._call = call
        self._limits = call.calls.limits
        self._stored = store.open(ref.name, call.budget, ref.uid)
        self._version = Version(ref.seen.number, ref.seen.lineage) if ref.HasField("seen") else None
        self._vertices_named = 0
        self.engine = self._stored.engine
        self.model = self.engine.model
        self._state_type = narrowest(self.model.q - 1)

    def ids(self, request: Any) -> Ids:
        ids = get_ids(request.vertices, self.model.graph)
        self._count_vertices(len(ids))
        return ids

    def evidence(self, request: pb.MarginalsRequest) -> Assignment:
        given = get_assignment(request.given, self.model, "the evidence")
        self._count_vertices(len(given))
        return given

    def box(self, request: pb.WindowRequest) -> Box:
        origin = get_integers(request.origin, "the origin").tolist()
        box = require_lattice(self.model.graph).box(origin, list(request.shape))
        self._limits.require("max_values", math.prod(side or 1 for side in box.shape))
        return box

    def check_draw(self, request: pb.DrawRequest, ids: Ids) -> None:
        self._limits.require("max_values", request.count * max(1, len(ids)))
        integer(request.start, "start", 0, MAX_ID - request.count)

    def in_turns(self) -> Turn:
        """With state, the lease already lets one call work at a time, and it must not pause."""
        return self._call.turn if self.engine.stateful else self._call.turn.sliced()

    def sample(self, ids: Ids) -> States:
        states, self._version = self._stored.sample(ids, self._call.budget, self._version)
        return states

    def window(self, box: Box) -> States:
        states, self._version = self._stored.window(box, self._call.budget, self._version)
        return states

    def marginals(
        self, request: pb.MarginalsRequest, ids: Ids, evidence: list[Assignment]
    ) -> list[Marginal]:
        self._limits.require("max_probabilities", len(ids) * self.model.q)
        epsilon = request.epsilon if request.HasField("epsilon") else _DEFAULT_TOLERANCE
        delta = request.delta if request.HasField("delta") else _DEFAULT_TOLERANCE
        given = self.model.assignment(*evidence)
        check_lookups(self.model.graph, len(given), "states of evidence")
        tolerances = fraction(epsilon, "epsilon"), fraction(delta, "delta")
        with self._call.turn.sliced():
            return marginals(self.engine, ids, given, *tolerances, self._call.budget)

    def sample_pieces(self, ids: Ids) -> Pieces:
        most = _STATEFUL_PIECE if self.engine.stateful else _STATELESS_PIECE
        for piece in in_rows(ids.shape, most):
            yield piece.offset, self.sample(ids[piece.slices])

    def window_pieces(self, box: Box) -> Pieces:
        lattice = require_lattice(self.model.graph)
        for piece in self._cut(box):
            yield piece.offset, self.window(piece.within(box, lattice))

    def draw_pieces(self, request: pb.DrawRequest, ids: Ids) -> Pieces:
        """Whole rows, since a method with state must reveal each sample at once."""
        self.check_draw(request, ids)
        for piece in in_rows((request.count, len(ids)), max(len(ids), _STATELESS_PIECE)):
            count, start = piece.shape[0], request.start + piece.offset[0]
            yield piece.offset, self.engine.draw(ids, count, self._call.budget, start)

    def blocks(self, pieces: Pieces) -> Iterator[pb.StreamQueryResponse]:
        while True:
            with self._call.turn.whole():
                piece = next(pieces, None)
            if piece is None:
                return
            offset, states = piece
            for part in in_rows(states.shape, CHUNK_BYTES // self._state_type.itemsize):
                reply = pb.StreamQueryResponse()
                reply.block.offset.extend(map(add, offset, part.offset))
                reply.block.shape.extend(part.shape)
                self._put(reply.block.states, states[part.slices], reply.receipt)
                yield reply

    def reply(self, message: Any, states: States) -> Any:
        self._put(message.states, states, message.receipt)
        return message

    def reply_marginals(self, message: Any, found: Iterable[Marginal]) -> Any:
        for one in found:
            message.marginals.add(
                probabilities=one.probabilities.tolist(),
                samples=one.samples,
                epsilon=one.epsilon,
                delta=one.delta,
            )
            self._call.values += len(one.probabilities)
        self._sign(message.receipt)
        return message

    def _cut(self, box: Box) -> Iterator[Piece]:
        if self.engine.stateful:  # colors depend on the order of asking, so keep that of the box
            return in_rows(box.shape, _STATEFUL_PIECE)
        if self.engine.tile_shape is None:
            return in_blocks(box.shape, _STATELESS_PIECE)
        return in_tiles(box.shape, _TILED_PIECE, self.engine.tile_shape, box.origin)

    def _count_vertices(self, count: int) -> None:
        self._vertices_named += count
        self._limits.require("max_vertices", self._vertices_named)

    def _put(self, message: Integers, states: States, receipt: pb.Receipt) -> None:
        put_integers(message, states, self._state_type)
        self._call.values += states.size
        self._sign(receipt)

    def _sign(self, receipt: pb.Receipt) -> None:
        budget, work = self._call.budget, receipt.work
        receipt.uid = self._stored.manifest.uid
        work.updates, work.checks = budget.updates, budget.checks
        work.redis_round_trips = budget.redis_round_trips
        if self._version is not None and self._version.number:
            receipt.version.number = self._version.number
            receipt.version.lineage = self._version.lineage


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

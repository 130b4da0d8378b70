"""What a client knows of one served object, and the plans of its queries."""

import io
import math
import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from localgibbs_client.base_object import ALL, require_lattice
from localgibbs_client.checks import MAX_ID, Floats, States, check_answer_size, integer, listed
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import BaseGraph, Box, Lattice
from localgibbs_client.indexing import check_whole
from localgibbs_client.models import Pins
from localgibbs_client.remote.calls import Call, Plan
from localgibbs_client.remote.info import ObjectInfo
from localgibbs_client.remote.readers import BlockReader, FileReader, MarginalReader
from localgibbs_client.remote.requests import Named, Namer
from localgibbs_client.results import Marginal, Promise, Work
from localgibbs_client.typed_labels import resolve_label
from localgibbs_client.v1 import service_pb2 as pb
from localgibbs_client.wire import decode_description
from localgibbs_client.wire.arrays import get_integers, put_integers
from localgibbs_client.wire.graphs import get_graph
from localgibbs_client.wire.rpcs import MAX_UNARY_VALUES
from localgibbs_client.wire.vertices import checked_text, get_labels

_TEXTS_PER_CALL = 4096


class Handle:
    """A served object as one creation, at the newest version that this client has seen."""

    def __init__(self, message: pb.Object) -> None:
        self.info = info = ObjectInfo.of(message.info)
        self.name, self.uid, self.method, self.seed = info.name, info.uid, info.method, info.seed
        self.q = message.q
        explicit = message.graph.HasField("explicit_graph")
        self.graph_kind = "explicit" if explicit else str(message.graph.WhichOneof("kind"))
        self.implicit_graph: BaseGraph | None = None if explicit else get_graph(message.graph)
        self._namer = Namer(self.implicit_graph)
        self._ref = pb.ObjectRef(name=self.name, uid=self.uid)
        self._message = message
        self._last_work = Work()
        self._version_lock = threading.Lock()
        self._description: Description | None = None

    def __repr__(self) -> str:
        return f"<served {self.name!r}: {self.info.summary}, {self.method}, seed {self.seed}>"

    def __reduce__(self) -> Any:
        raise InvalidInputError(
            "a served object cannot be pickled: connect in the other process and get it by name"
        )

    @property
    def last_work(self) -> Work:
        """The cost of the latest query, which grows while its answer arrives."""
        return self._last_work

    @property
    def _graph_at_hand(self) -> BaseGraph | None:
        return self.implicit_graph

    @property
    def _by_regions(self) -> bool:
        return self._message.by_regions

    @property
    def _may_have_cardinalities(self) -> bool:
        """An older server does not say, and then only the model itself can tell."""
        return self._message.has_cardinalities or not self._message.HasField("has_cardinalities")

    def _plan_sample(self, vertices: Iterable[Any]) -> Plan[States]:
        if vertices is ALL:
            return self._plan_whole()
        return self._plan_named(self._namer, self._namer.named(vertices))

    def _plan_named(self, namer: Namer, named: Named) -> Plan[States]:
        requests = namer.with_vertices(pb.SampleRequest, named)
        return self._plan_states("Sample", requests, (len(named),))

    def _plan_whole(self) -> Plan[States]:
        graph = self.implicit_graph or (yield from self._plan_description()).model.graph
        check_whole(graph)
        if isinstance(graph, Lattice):
            return (yield from self._plan_window((0,) * graph.ndim, graph.shape)).ravel()
        return (yield from self._plan_named(Namer(graph), np.arange(graph.num_vertices)))

    def _plan_window(self, origin: Sequence[int], shape: Sequence[int]) -> Plan[States]:
        box = require_lattice(self.implicit_graph).box(origin, shape)
        check_answer_size(math.prod(side or 1 for side in box.shape))
        request = pb.WindowRequest(shape=box.shape)
        put_integers(request.origin, np.array(box.origin, dtype=np.uint64))
        return self._plan_states("Window", [request], box.shape)

    def _plan_draw(self, vertices: Iterable[Any], count: int, start: int) -> Plan[States]:
        named = self._namer.named(vertices)
        count = integer(count, "count", 0)
        check_answer_size(count * max(1, len(named)))
        requests = self._namer.with_vertices(pb.DrawRequest, named)
        requests[0].count, requests[0].start = count, integer(start, "start", 0, MAX_ID - count)
        return self._plan_states("Draw", requests, (count, len(named)))

    def _plan_draw_window(
        self, origin: Sequence[int], shape: Sequence[int], count: int, start: int, given: Pins
    ) -> Plan[States]:
        box = require_lattice(self.implicit_graph).box(origin, shape)
        count = integer(count, "count", 0)
        return self._plan_samples("draw_window", box, count, start, given, (count, *box.shape))

    def _plan_frequencies(
        self, origin: Sequence[int], shape: Sequence[int], count: int, start: int, given: Pins
    ) -> Plan[Floats]:
        box = require_lattice(self.implicit_graph).box(origin, shape)
        count = integer(count, "count", 1)
        counts = yield from self._plan_samples(
            "frequencies", box, count, start, given, (*box.shape, self.q)
        )
        return counts / count

    def _plan_samples(
        self, query: str, box: Box, count: int, start: int, given: Pins, shape: tuple[int, ...]
    ) -> Plan[States]:
        check_answer_size(math.prod(side or 1 for side in shape))
        start = integer(start, "start", 0, MAX_ID - count)
        head = pb.DrawWindowRequest(object=self._ref, shape=box.shape, count=count, start=start)
        put_integers(head.origin, np.array(box.origin, dtype=np.uint64))
        requests = [head, *self._namer.with_evidence(pb.DrawWindowRequest, given, self.q)]
        reader: BlockReader = yield _streamed(
            query, requests, lambda: BlockReader(shape, self._note)
        )
        return reader.states()

    def _plan_marginals(
        self, vertices: Iterable[Any], given: Mapping[Any, int] | None, promise: Promise
    ) -> Plan[list[Marginal]]:
        named = self._namer.named(vertices)
        requests = self._namer.with_vertices(pb.MarginalsRequest, named)
        requests[0].MergeFrom(pb.MarginalsRequest(**promise.checked()._asdict()))
        evidence = self._namer.with_evidence(pb.MarginalsRequest, given, self.q)
        if evidence:
            requests[0].MergeFrom(evidence[0])
            requests += evidence[1:]
        requests[0].object.CopyFrom(self._ref)
        if len(requests) == 1 and len(named) * self.q <= MAX_UNARY_VALUES:
            reader = MarginalReader(self._note)
            reader.read((yield Call("Marginals", requests[0])))
        else:
            reader = yield _streamed("marginals", requests, lambda: MarginalReader(self._note))
        return reader.marginals

    def _plan_log_partition(self, given: Mapping[Any, int] | None) -> Plan[float]:
        request = pb.LogPartitionRequest(object=self._ref)
        self._namer.put_evidence(request.given, *self._namer.evidence(given, self.q))
        reply = yield Call("LogPartition", request)
        self._note(reply.receipt)
        return float(reply.log_partition)

    def _plan_resolve(self, texts: Iterable[str]) -> Plan[list[Any]]:
        typed = [checked_text(text, "a typed vertex") for text in listed(texts, "texts")]
        if self.implicit_graph is not None:
            return [resolve_label(self.implicit_graph, text) for text in typed]
        labels: list[Any] = []
        for start in range(0, len(typed), _TEXTS_PER_CALL):
            part = typed[start : start + _TEXTS_PER_CALL]
            reply = yield Call(
                "ResolveLabels", pb.ResolveLabelsRequest(object=self._ref, texts=part)
            )
            labels += get_labels(reply.labels)
        return labels

    def _plan_description(self) -> Plan[Description]:
        if self._description is None:
            request = pb.GetDescriptionRequest(object=self._ref)
            received = io.BytesIO()
            yield Call("GetDescription", request, reader=lambda: FileReader(received))
            self._description = decode_description(received.getvalue())
            self._description.patient = self._message.patient
        return self._description

    def _plan_states(self, rpc: str, requests: list[Any], shape: tuple[int, ...]) -> Plan[States]:
        def prepare() -> None:
            """A call that was queued or is repeated must not contradict those that overtook it."""
            requests[0].object.CopyFrom(self._ref)

        if len(requests) == 1 and math.prod(shape) <= MAX_UNARY_VALUES:
            reply = yield Call(rpc, requests[0], prepare=prepare)
            self._note(reply.receipt)
            return get_integers(reply.states, "the answer").astype(np.int32).reshape(shape)
        call = _streamed(rpc.lower(), requests, lambda: BlockReader(shape, self._note))
        reader: BlockReader = yield call._replace(prepare=prepare)
        return reader.states()

    def _note(self, receipt: pb.Receipt) -> None:
        work, version = receipt.work, receipt.version
        self._last_work = Work(work.updates, work.checks, work.redis_round_trips)
        with self._version_lock:
            if version.number > self._ref.seen.number:
                self._ref = pb.ObjectRef(name=self.name, uid=self.uid, seen=version)


def _streamed(field: str, requests: list[Any], reader: Any) -> Call:
    def pieces() -> Iterable[pb.StreamQueryRequest]:
        for number, request in enumerate(requests, 1):
            yield pb.StreamQueryRequest(more=number < len(requests), **{field: request})

    return Call("StreamQuery", requests=pieces, reader=reader)

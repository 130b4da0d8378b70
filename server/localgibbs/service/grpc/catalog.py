"""The calls that create, find, delete, export and import objects."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from localgibbs.methods.backward.engine import BackwardEngine
from localgibbs.service.calls import ServedCall
from localgibbs.service.grpc.dispatch import first
from localgibbs.store import Manifest, Store, StoredObject
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.v1 import service_pb2 as pb
from localgibbs_client.v1.description_pb2 import Description
from localgibbs_client.wire.arrays import CHUNK_BYTES, parse
from localgibbs_client.wire.descriptions import get_description
from localgibbs_client.wire.graphs import put_outline

_DEFAULT_PAGE_SIZE, _MAX_PAGE_SIZE = 100, 1000


class Catalog:
    def __init__(self, store: Store) -> None:
        self._store = store

    def create(self, request: pb.CreateObjectRequest, call: ServedCall) -> pb.CreateObjectResponse:
        call.object_name = request.name
        call.calls.limits.require("max_upload_bytes", request.description.ByteSize())
        return pb.CreateObjectResponse(**self._create(request.description, call))

    def upload(self, requests: Iterator[Any], call: ServedCall) -> pb.UploadObjectResponse:
        data = b"".join(_received(first(requests), requests, call, "max_upload_bytes"))
        return pb.UploadObjectResponse(**self._create(parse(Description, data), call))

    def get(self, request: pb.GetObjectRequest, call: ServedCall) -> pb.GetObjectResponse:
        call.object_name = request.object.name
        stored = self._store.open(request.object.name, call.budget, request.object.uid)
        return pb.GetObjectResponse(object=_object(stored))

    def description(self, request: pb.GetDescriptionRequest, call: ServedCall) -> Iterator[Any]:
        call.calls.enter_object(call, request.object.name)
        stored = self._store.open(request.object.name, call.budget, request.object.uid)
        return _sent(pb.GetDescriptionResponse, [stored.description_bytes()])

    def list(self, request: pb.ListObjectsRequest, call: ServedCall) -> pb.ListObjectsResponse:
        size = min(request.page_size or _DEFAULT_PAGE_SIZE, _MAX_PAGE_SIZE)
        manifests, token = self._store.list(size, request.page_token)
        return pb.ListObjectsResponse(objects=map(_info, manifests), next_page_token=token)

    def delete(self, request: pb.DeleteObjectRequest, call: ServedCall) -> pb.DeleteObjectResponse:
        call.object_name = request.object.name
        self._store.delete(request.object.name, request.object.uid)
        return pb.DeleteObjectResponse()

    def export(self, request: pb.ExportObjectRequest, call: ServedCall) -> Iterator[Any]:
        ref = request.object
        call.calls.enter_object(call, ref.name)
        chunks = self._store.export_object(ref.name, call.budget, ref.uid)
        return _sent(pb.ExportObjectResponse, chunks)

    def import_(self, requests: Iterator[Any], call: ServedCall) -> pb.ImportObjectResponse:
        head = first(requests)
        chunks = _received(head, requests, call, "max_import_bytes")
        stored = self._store.import_object(
            head.name, chunks, call.budget, head.request_id, call.calls.limits.require
        )
        return pb.ImportObjectResponse(object=_object(stored))

    def _create(self, message: Description, call: ServedCall) -> dict[str, Any]:
        description = get_description(message)
        for each in (description, *description.layers()):
            call.calls.limits.require("max_q", each.model.q)
        call.caller.check_waiting()
        stored, created = self._store.create(call.object_name, description, call.budget)
        return {"object": _object(stored), "created": created}


def _received(head: Any, requests: Iterator[Any], call: ServedCall, limit: str) -> Iterator[bytes]:
    """Check an upload's size now, and read its bytes on demand."""
    call.object_name = head.name
    call.calls.limits.require(limit, head.size)

    def chunks() -> Iterator[bytes]:
        count = 0
        for request in chain([head], requests):
            data = request.data
            count += len(data)
            if count > head.size:
                break
            if data:
                yield data
        if count != head.size:
            call.caller.check_waiting()
            raise InvalidInputError(
                f"the upload announced {head.size} bytes but sent {count}: "
                "set size in its first piece to the total"
            )

    return chunks()


def _sent(kind: Any, chunks: Iterable[bytes]) -> Iterator[Any]:
    for chunk in chunks:
        for start in range(0, len(chunk), CHUNK_BYTES):
            yield kind(data=chunk[start : start + CHUNK_BYTES])


def _object(stored: StoredObject) -> pb.Object:
    message = pb.Object(info=_info(stored.manifest), q=stored.engine.model.q)
    message.has_cardinalities = stored.engine.model.cardinalities is not None
    message.by_regions = not isinstance(stored.engine, BackwardEngine)
    message.patient = stored.manifest.patient
    put_outline(message.graph, stored.engine.graph)
    return message


def _info(manifest: Manifest) -> pb.ObjectInfo:
    info = pb.ObjectInfo(
        name=manifest.name,
        uid=manifest.uid,
        method=manifest.method,
        seed=manifest.seed,
        summary=manifest.summary,
        parameters={name: str(value) for name, value in manifest.parameters.items()},
    )
    info.create_time.FromMilliseconds(int(manifest.created * 1000))
    return info

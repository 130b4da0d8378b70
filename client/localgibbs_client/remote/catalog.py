"""The plans that create, find, delete, export and import objects."""

import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from localgibbs_client.checks import shown
from localgibbs_client.description import Description
from localgibbs_client.errors import (
    FileFormatError,
    InvalidInputError,
    ObjectLostError,
    ObjectNotFoundError,
    StoredFormatError,
)
from localgibbs_client.remote.calls import Call, Plan
from localgibbs_client.remote.info import ObjectInfo
from localgibbs_client.remote.readers import FileReader
from localgibbs_client.v1 import service_pb2 as pb
from localgibbs_client.v1.description_pb2 import Description as Message
from localgibbs_client.wire import encode_description
from localgibbs_client.wire.arrays import CHUNK_BYTES
from localgibbs_client.wire.vertices import checked_text

FilePath: TypeAlias = str | os.PathLike[str]

_PAGE_SIZE = 1000


def create(name: str, description: Description) -> Plan[pb.Object]:
    patient = description.patient and description.method != "auto"
    data = encode_description(description) + Message(patient=patient).SerializeToString()
    if len(data) > CHUNK_BYTES:
        first = pb.UploadObjectRequest(name=_checked(name), size=len(data))
        call = _upload("UploadObject", first, lambda at: data[at : at + CHUNK_BYTES])
    else:
        request = pb.CreateObjectRequest(name=_checked(name))
        request.description.ParseFromString(data)
        call = Call("CreateObject", request)
    return (yield from _object_from(call))


def get(name: str) -> Plan[pb.Object]:
    ref = pb.ObjectRef(name=_checked(name))
    return _object_from(Call("GetObject", pb.GetObjectRequest(object=ref)))


def list_all() -> Plan[list[ObjectInfo]]:
    found: dict[str, ObjectInfo] = {}
    token = ""
    while True:
        page = yield Call(
            "ListObjects", pb.ListObjectsRequest(page_size=_PAGE_SIZE, page_token=token)
        )
        found |= {info.name: ObjectInfo.of(info) for info in page.objects}
        token = page.next_page_token
        if not token:
            return [found[name] for name in sorted(found)]


def delete(name: str) -> Plan[None]:
    """The uid makes a repeat safe: it cannot take an object that was created in between."""
    ref = pb.ObjectRef(name=_checked(name))
    with suppress(StoredFormatError, FileFormatError):  # what cannot be opened can be deleted
        ref.uid = (yield from get(name)).info.uid
    with suppress(ObjectLostError, ObjectNotFoundError):  # an earlier attempt got through
        yield Call("DeleteObject", pb.DeleteObjectRequest(object=ref))


def export(name: str, path: FilePath) -> Plan[None]:
    """The file appears whole or not at all."""
    request = pb.ExportObjectRequest(object=pb.ObjectRef(name=_checked(name)))
    target = _regular(path).resolve()
    partial = target.with_name(f".export-{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            yield Call("ExportObject", request, reader=lambda: FileReader(file))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise InvalidInputError(f"cannot write {shown(str(path))}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def import_(name: str, path: FilePath) -> Plan[pb.Object]:
    try:
        file = _regular(path).open("rb")
    except OSError as error:
        raise FileFormatError(f"cannot read {shown(str(path))}: {error.strerror}") from None

    def read(offset: int) -> bytes:
        try:
            return os.pread(file.fileno(), CHUNK_BYTES, offset)
        except (OSError, ValueError):  # gRPC's thread cannot raise, but the server counts bytes
            return b""

    with file:
        size = os.fstat(file.fileno()).st_size
        request_id = secrets.token_hex(16)
        first = pb.ImportObjectRequest(name=_checked(name), size=size, request_id=request_id)
        return (yield from _object_from(_upload("ImportObject", first, read)))


def _object_from(call: Call) -> Plan[pb.Object]:
    found: pb.Object = (yield call).object
    return found


def _upload(rpc: str, first: Any, read: Callable[[int], bytes]) -> Call:
    def pieces() -> Iterator[Any]:
        yield first
        for offset in range(0, first.size, CHUNK_BYTES):
            yield type(first)(data=read(offset))

    return Call(rpc, requests=pieces)


def _checked(name: str) -> str:
    return checked_text(name, "an object's name")


def _regular(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InvalidInputError(f"expected the path of a file, not {shown(path)}")
    if os.path.exists(path) and not os.path.isfile(path):
        raise InvalidInputError(f"{shown(str(path))} is not a regular file: name a file on disk")
    return Path(path)

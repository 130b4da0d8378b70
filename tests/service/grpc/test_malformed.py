"""Malformed requests from a seeded generator: INVALID_ARGUMENT, never INTERNAL or a crash.

LOCALGIBBS_MALFORMED_ROUNDS multiplies the number of requests, for a longer run.
"""

import math
import os
import random
from collections import Counter

import grpc
import numpy as np
import pytest
from google.protobuf.descriptor import FieldDescriptor as Field

import localgibbs as lg
from localgibbs_client.description import Description
from localgibbs_client.v1 import description_pb2
from localgibbs_client.v1 import service_pb2 as pb
from localgibbs_client.wire import decode_description, encode_description
from localgibbs_client.wire.rpcs import RPCS
from localgibbs_client.wire.status import REASON_TRAILER
from localgibbs_client.wire.vertices import put_labels
from support.grpc_servers import GrpcServer
from support.wire_cases import GRAPHS, MODELS, plain_channel, raw_call, some_vertices

ROUNDS = int(os.environ.get("LOCALGIBBS_MALFORMED_ROUNDS", "1"))

EXTREMES = {
    Field.CPPTYPE_INT32: [0, 1, -1, 16, 17, 2**31 - 1, -(2**31)],
    Field.CPPTYPE_BOOL: [False, True],
    Field.CPPTYPE_ENUM: [0, 1, 2, 3, 4, 99, -1],
    Field.CPPTYPE_UINT32: [0, 1, 2, 3, 4, 8, 13, 1025, 2**31 - 1, 2**31, 2**32 - 1],
    Field.CPPTYPE_UINT64: [0, 1, 2, 7, 2**31, 2**32, 2**63, 2**64 - 1],
    Field.CPPTYPE_INT64: [0, 1, -1, 2, 300, 2**31, 2**32, -(2**63), 2**63 - 1],
    Field.CPPTYPE_DOUBLE: [0.0, -1.0, 0.5, 1.0, 5e-324, 1e-300, 1e308, math.inf, math.nan],
    Field.CPPTYPE_STRING: [
        "",
        "0",
        "1",
        "2",
        "-1",
        str(2**64),
        "9" * 5000,
        "\0",
        "{é}",
        "adaptive",
    ],
}
# A mutation may leave a request well formed, but about something absent or too costly.
WELL_FORMED = {
    "OBJECT_NOT_FOUND",
    "OBJECT_EXISTS",
    "OBJECT_LOST",
    "OBJECT_RECREATED",
    "OBJECT_ROLLED_BACK",
    "WORK_LIMIT",
}


def extreme(field, rng):
    if field.type == Field.TYPE_BYTES:
        return rng.choice([rng.randbytes(rng.randrange(20)), b"\xff" * 16, bytes(16)])
    return rng.choice(EXTREMES[field.cpp_type])


def mutate(message, rng):
    """Clear, add or overwrite one field, at any depth."""
    present = [field for field, _ in message.ListFields()]
    fields = present if present and rng.random() < 0.85 else message.DESCRIPTOR.fields
    field = rng.choice(list(fields))
    value = getattr(message, field.name)
    if rng.random() < 0.08:
        message.ClearField(field.name)
    elif hasattr(value, "extend"):
        index = rng.randrange(len(value) + 1)
        if field.message_type:
            mutate(value[index] if index < len(value) else value.add(), rng)
        elif index < len(value):
            value[index] = extreme(field, rng)
        else:
            value.append(extreme(field, rng))
    elif field.message_type:
        mutate(value, rng)
    elif isinstance(value, bytes) and value and rng.random() < 0.6:
        setattr(message, field.name, garbled(value, rng))
    else:
        setattr(message, field.name, extreme(field, rng))


def garbled(data, rng):
    at = rng.randrange(len(data) + 1)
    return data[:at] + rng.choice([b"", rng.randbytes(1) + data[at + 1 :], data[at + 1 :]])


def damaged(message, rng):
    copy = type(message)()
    copy.CopyFrom(message)
    if rng.random() < 0.15:
        return garbled(copy.SerializeToString(), rng)
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        mutate(copy, rng)
    return copy.SerializeToString()


@pytest.fixture(scope="module")
def descriptions():
    rng = np.random.default_rng(0)
    made = []
    for graph in GRAPHS.values():
        for make in MODELS.values():
            model, method = make(graph, rng)
            made.append(Description(model, 1, method, {some_vertices(graph, rng, 1)[0]: 0}))
    return made


@pytest.fixture(scope="module")
def target():
    """A server with low caps, on which whatever stays well formed also stays cheap."""
    caps = "--max-work=200000", "--max-values=5000", "--max-q=100000", "--max-probabilities=5000"
    with GrpcServer("--no-sync", "--log-level=error", *caps) as server:
        with plain_channel(server.address) as channel:
            yield server, channel
        assert server.process.poll() is None
        assert server.log == ""


def as_message(description):
    return description_pb2.Description.FromString(encode_description(description))


def outcome(target, rpc, *requests):
    server, channel = target
    try:
        raw_call(channel, rpc, *requests)
    except grpc.RpcError as error:
        failure = error
    else:
        return "answered"
    reason = dict(failure.trailing_metadata()).get(REASON_TRAILER)
    refused = reason and failure.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert refused or reason in WELL_FORMED, (rpc, requests, failure.details(), server.log)
    return "refused" if refused else reason


def queries(name, graph, rng):
    """A valid request for each call that reads an object."""
    ref = {"name": name}
    labelled = pb.SampleRequest().vertices
    put_labels(labelled.labels, some_vertices(graph, np.random.default_rng(rng.getrandbits(32)), 2))
    forms = [labelled, {"ids": {"values": [0, 3]}}, {"ids": {"data": b"\1\0\2\0", "width": 2}}]
    ndim = getattr(graph, "ndim", 0)
    if ndim:
        forms.append({"coordinates": {"values": [1] * ndim}})
    vertices = rng.choice(forms)
    given = {"vertices": {"ids": {"values": [4]}}, "states": {"values": [1]}}
    valid = {
        "Sample": pb.SampleRequest(object=ref, vertices=vertices),
        "Window": pb.WindowRequest(object=ref, origin={"values": [0] * ndim}, shape=[2] * ndim),
        "Draw": pb.DrawRequest(object=ref, vertices=vertices, count=2, start=1),
        "Marginals": pb.MarginalsRequest(
            object=ref, vertices=vertices, given=given, epsilon=0.5, delta=0.5
        ),
    }
    streamed = rng.choice(list(valid))
    return valid | {
        "StreamQuery": pb.StreamQueryRequest(**{streamed.lower(): valid[streamed]}),
        "LogPartition": pb.LogPartitionRequest(object=ref, given=given),
        "ResolveLabels": pb.ResolveLabelsRequest(object=ref, texts=["5", "1,1"]),
        "GetObject": pb.GetObjectRequest(object=ref),
        "GetDescription": pb.GetDescriptionRequest(object=ref),
        "ExportObject": pb.ExportObjectRequest(object=ref),
        "ListObjects": pb.ListObjectsRequest(page_size=2),
        "DeleteObject": pb.DeleteObjectRequest(object={"name": "absent"}),
    }


@pytest.mark.slow
def test_the_decoder_raises_only_our_errors(descriptions):
    rng, seen = random.Random(1), Counter()
    messages = [as_message(description) for description in descriptions]
    for _ in range(2500 * ROUNDS):
        try:
            data = encode_description(decode_description(damaged(rng.choice(messages), rng)))
        except (lg.InvalidInputError, lg.LimitError):
            seen["refused"] += 1
        else:
            assert encode_description(decode_description(data)) == data
            seen["read"] += 1
    assert min(seen["refused"], seen["read"]) > 300


def test_damaged_descriptions(target, descriptions):
    rng, seen = random.Random(2), Counter()
    for number in range(400 * ROUNDS):
        name, data = f"made {number}", damaged(as_message(rng.choice(descriptions)), rng)
        upload = pb.UploadObjectRequest(name=name, size=len(data), data=data)
        result = outcome(target, "UploadObject", upload)
        seen[result] += 1
        if result == "answered":  # then the kernel must cope with it too
            request = pb.SampleRequest(object={"name": name}, vertices={"ids": {"values": [0, 1]}})
            outcome(target, "Sample", request)
    assert min(seen["refused"], seen["answered"]) > 40


@pytest.mark.slow
def test_damaged_requests(target, descriptions):
    rng, seen = random.Random(3), Counter()
    for number, description in enumerate(descriptions):
        name = f"asked {number}"
        create = pb.CreateObjectRequest(name=name, description=as_message(description))
        assert outcome(target, "CreateObject", create) == "answered"
        for _ in range(ROUNDS):
            for rpc, request in queries(name, description.model.graph, rng).items():
                seen[outcome(target, rpc, damaged(request, rng))] += 1
            seen[outcome(target, "CreateObject", damaged(create, rng))] += 1
    assert min(seen["refused"], seen["answered"]) > 150


def test_damaged_imports(target, descriptions):
    rng = random.Random(4)
    create = pb.CreateObjectRequest(name="saved", description=as_message(descriptions[1]))
    sample = pb.SampleRequest(object={"name": "saved"}, vertices={"ids": {"values": [0, 99]}})
    assert (
        outcome(target, "CreateObject", create) == outcome(target, "Sample", sample) == "answered"
    )
    pieces = raw_call(target[1], "ExportObject", pb.ExportObjectRequest(object={"name": "saved"}))
    whole = b"".join(piece.data for piece in pieces)
    for _ in range(60 * ROUNDS):
        data = garbled(whole, rng)
        if data != whole:
            request = pb.ImportObjectRequest(name="copy", size=len(data), data=data)
            assert outcome(target, "ImportObject", request) == "refused"


@pytest.mark.parametrize("rpc", RPCS)
def test_noise_and_silence_are_refused(target, rpc):
    assert outcome(target, rpc, b"\xff\xff\xff") == outcome(target, rpc) == "refused"


def test_a_broken_stream_is_never_taken_for_a_whole_one(target, descriptions):
    data = encode_description(descriptions[0])
    for size in (len(data) - 1, len(data) + 1):
        upload = pb.UploadObjectRequest(name="broken", size=size, data=data)
        assert outcome(target, "UploadObject", upload) == "refused"
    upload.size = len(data)
    assert outcome(target, "UploadObject", upload) == "answered"
    opening = pb.StreamQueryRequest(sample={"object": {"name": "broken"}}, more=True)
    for rest, expected in [([], "refused"), (["draw"], "refused"), (["sample"], "answered")]:
        later = [pb.StreamQueryRequest(**{kind: {}}) for kind in rest]
        assert outcome(target, "StreamQuery", opening, *later) == expected

"""Descriptions, in the form in which they are both sent and stored."""

import math

from google.protobuf.message import EncodeError

from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError, LimitError
from localgibbs_client.graphs.labels import Label, Labels
from localgibbs_client.models import FactorGraph
from localgibbs_client.v1 import description_pb2 as pb
from localgibbs_client.wire.arrays import parse
from localgibbs_client.wire.expansion_limits import check_layers, check_lookups
from localgibbs_client.wire.graphs import get_graph, put_graph
from localgibbs_client.wire.models import get_factor_graph, get_model, put_model
from localgibbs_client.wire.sources import Sources
from localgibbs_client.wire.vertices import (
    checked_text,
    get_assignment,
    get_named,
    put_assignment,
    put_named,
)


def encode_description(description: Description, *, legacy: bool = False) -> bytes:
    """A serialized `localgibbs.v1.Description` in canonical form.

    Labels, edges and keys are sorted, vertices are named by id, and integers are packed as
    narrowly as they fit. So equal descriptions give equal bytes, however they were written.

    Release 0.1 stored a `SpinSystem` without cardinalities and `log_scale`. `legacy=True` gives
    those bytes, by which such an object is recognized when it is created again.
    """
    _put_description(message := pb.Description(), description)
    message.patient = False  # no value depends on it
    if legacy:
        message.model.log_scale = 0
        if message.model.HasField("spin_system"):
            message.model.spin_system.ClearField("cardinalities")
    try:
        return message.SerializeToString(deterministic=True)
    except EncodeError:
        raise LimitError("the description passes 2 GiB: use it in process") from None


def _put_description(message: pb.Description, description: Description) -> None:
    check_layers(description)
    message.seed, message.method = description.seed, checked_text(description.method, "method")
    message.patient = description.patient
    if not isinstance(description.model, FactorGraph):
        put_graph(message.graph, description.model.graph)
    elif description.model.has_names:
        put_named(message.graph.explicit_graph.vertices, description.model.graph.labels.values)
    put_model(message.model, description.model, _SOURCES)
    message.model.log_scale = description.model.log_scale + 0.0
    put_assignment(message.pins, description.pins)
    if description.pins.mask is not None:
        _SOURCES.put(message.mask, description.pins.mask.source)


def decode_description(data: bytes) -> Description:
    """Read untrusted bytes, canonical or not. Whatever is wrong with them raises an `Error`."""
    return get_description(parse(pb.Description, data))


def get_description(message: pb.Description) -> Description:
    size = message.ByteSize()
    message.DiscardUnknownFields()
    if message.ByteSize() != size:
        raise InvalidInputError(
            "the description has fields that this release does not know: "
            "it is damaged, or needs a newer localgibbs"
        )
    if not message.model.HasField("factor_graph"):
        model = get_model(message.model, get_graph(message.graph), _SOURCES)
    else:
        model = get_factor_graph(message.model.factor_graph, _names(message.graph))
    if not math.isfinite(message.model.log_scale):
        raise InvalidInputError(f"log_scale is {message.model.log_scale}, but it must be finite")
    model.log_scale = message.model.log_scale
    pins = get_assignment(message.pins, model, "the pins")
    check_lookups(model.graph, len(pins), "pins")
    if message.HasField("mask"):
        pins = model.assignment(pins, _SOURCES.get(message.mask))
    description = Description(model, message.seed, message.method or "auto", pins, message.patient)
    check_layers(description)
    return description


def _names(message: pb.Graph) -> list[Label] | None:
    """Those of a factor graph's variables, which come as a graph with no edges."""
    if (kind := message.WhichOneof("kind")) is None:
        return None
    if kind != "explicit_graph" or message.explicit_graph.HasField("edges"):
        raise InvalidInputError("a factor graph brings its own graph: leave the graph unset")
    given = get_named(message.explicit_graph.vertices, "the variables' names")
    if (names := Labels(given).tolist()) != list(given):
        raise InvalidInputError("the variables' names must be distinct, and in increasing order")
    return names


_SOURCES = Sources(_put_description, get_description)

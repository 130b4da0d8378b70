"""Vertices as ids, coordinates or labels, and assignments of states to them."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import Ids, shown
from localgibbs_client.errors import InvalidInputError, LimitError, UnknownVertexError
from localgibbs_client.graphs import BaseGraph, Lattice
from localgibbs_client.graphs.labels import Label, as_label
from localgibbs_client.models import Assignment, Model
from localgibbs_client.v1 import arrays_pb2 as pb
from localgibbs_client.wire.arrays import get_bounded, get_integers, put_integers

MAX_LABEL_DIGITS = 4000
_FEW_IDS = 64  # below this, plain Python checks them sooner than numpy
_TOO_LARGE = 10**MAX_LABEL_DIGITS
_DECIMAL = re.compile(rf"-?[0-9]{{1,{MAX_LABEL_DIGITS}}}")


def decimal(text: str, name: str) -> int:
    if not _DECIMAL.fullmatch(text):
        raise InvalidInputError(f"{name} must be an integer in decimal digits, not {shown(text)}")
    return int(text)


def put_labels(message: pb.Labels, labels: Iterable[Label]) -> None:
    message.SetInParent()
    add = message.items.add
    for label in labels:
        if isinstance(label, str):
            add(text=checked_text(label, "a label"))
        elif isinstance(label, tuple):
            put_labels(add().tuple, label)
        elif isinstance(label, float):
            add(real=label)
        elif -(2**63) <= label < 2**63:
            add(integer=label)
        elif abs(label) < _TOO_LARGE:
            add(big_integer=str(label))
        else:
            raise LimitError(f"a label sent to a server has at most {MAX_LABEL_DIGITS} digits")


def get_labels(message: pb.Labels) -> list[Label]:
    return [as_label(_label(item)) for item in message.items]


def _label(message: pb.Label) -> Any:
    kind = message.WhichOneof("kind")
    if kind is None:
        raise InvalidInputError("a label is empty: set its integer, real, text or tuple")
    if kind == "tuple":
        return tuple(_label(item) for item in message.tuple.items)
    if kind == "big_integer":
        return decimal(message.big_integer, "a label's big_integer")
    return getattr(message, kind)


def checked_text(text: Any, name: str) -> str:
    """Protobuf strings are UTF-8, which has no place for a lone surrogate."""
    if not isinstance(text, str):
        raise InvalidInputError(f"{name} must be a string, not {shown(text)}")
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InvalidInputError(f"{name} must be valid Unicode, unlike {shown(text)}") from None
    return text


def put_named(message: pb.Vertices, labels: NDArray[Any] | Iterable[Label]) -> None:
    """Name vertices by label, given as an array of integers or one by one."""
    if isinstance(labels, np.ndarray):
        put_integers(message.integer_labels, labels)
    else:
        put_labels(message.labels, labels)


def get_named(message: pb.Vertices, name: str) -> NDArray[Any] | list[Label]:
    form = message.WhichOneof("form")
    if form == "integer_labels":
        return get_integers(message.integer_labels, name)
    if form not in ("labels", None):
        raise InvalidInputError(f"{name} must be given as labels or integer_labels, not as {form}")
    return get_labels(message.labels)


def get_ids(message: pb.Vertices, graph: BaseGraph, name: str = "vertices") -> Ids:
    """The ids of vertices in any form, each known to be in `graph`."""
    form = message.WhichOneof("form")
    if form == "ids":
        ids = get_integers(message.ids, name)
        if ids.dtype.kind == "i" and ids.min(initial=0) < 0:
            raise UnknownVertexError(f"there is no vertex id {ids.min()}: ids count from 0")
        ids = ids.astype(np.uint64)
        if 0 < len(ids) < _FEW_IDS and max(ids.tolist()) < graph.num_vertices:
            return ids
        return graph.check_ids(ids)
    if form != "coordinates":
        return graph.ids(get_named(message, name))
    if not isinstance(graph, Lattice):
        raise InvalidInputError(f"coordinates need a lattice, not {graph!r}: send labels or ids")
    coordinates = get_integers(message.coordinates, name)
    if len(coordinates) % graph.ndim:
        raise UnknownVertexError(
            f"{name} holds {len(coordinates)} coordinates, "
            f"but this lattice needs {graph.ndim} for each vertex"
        )
    return graph.ids(coordinates.reshape(-1, graph.ndim))


def in_pairs(ends: NDArray[Any], name: str) -> NDArray[Any]:
    if len(ends) % 2:
        raise InvalidInputError(f"{name} holds {len(ends)} vertices, but each edge needs two")
    return ends.reshape(-1, 2)


def put_assignment(message: pb.Assignment, assignment: Assignment) -> None:
    if len(assignment):
        put_integers(message.vertices.ids, assignment.ids)
        put_integers(message.states, assignment.states)


def get_assignment(message: pb.Assignment, model: Model, name: str) -> Assignment:
    """The entries as they were sent. `Model.assignment` sorts them and finds clashes."""
    ids = get_ids(message.vertices, model.graph, f"the vertices of {name}")
    states = get_bounded(message.states, f"the states of {name}", model.q - 1)
    return Assignment(ids, states.astype(np.int32))

"""Sources. What is read from a message opens no file and computes no layer."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from localgibbs_client.checks import Floats, shown
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.sources import (
    Combined,
    Disorder,
    Enlarged,
    Landscape,
    Lazy,
    Mapped,
    Overlay,
    Source,
)
from localgibbs_client.sources.base import Constant, as_source
from localgibbs_client.sources.lazy import Layer
from localgibbs_client.v1 import description_pb2 as pb
from localgibbs_client.wire.arrays import get_reals, put_reals
from localgibbs_client.wire.vertices import checked_text

_PARTS = {"operation": 2, "map": 1, "enlarged": 1, "overlay": 1}
_DISORDER: dict[str, Callable[..., Disorder]] = {
    "choices": Disorder,
    "normal": Disorder.normal,
    "uniform": Disorder.uniform,
}


class Sources(NamedTuple):
    """A layer holds a whole description, so this is told how to write and read those."""

    put_layer: Callable[[pb.Description, Description], None]
    get_layer: Callable[[pb.Description], Description]

    def put(self, message: pb.Source, source: Source) -> None:
        for part in source.parts:
            self.put(message.parts.add(), part)
        match source:
            case Constant():
                _put_table(message.constant, source.value)
            case Disorder():
                message.disorder.distribution = source.distribution
                message.disorder.seed = source.seed
                _put_table(message.disorder.first, source.arguments[0])
                _put_table(message.disorder.second, source.arguments[1])
            case Landscape():
                hills = pb.Landscape(size=source.size, octaves=source.octaves, seed=source.seed)
                message.landscape.CopyFrom(hills)
            case Combined():
                message.operation = source.operation
            case Mapped():
                _put_table(message.map.stops, source.stops)
                _put_table(message.map.values, source.values)
            case Enlarged():
                message.enlarged = source.factor
            case Overlay():
                message.overlay.keys.extend(
                    " ".join(",".join(map(str, end)) for end in key) for key in source.keys
                )
                _put_table(message.overlay.values, source.values)
            case Lazy(path=str(name)):
                message.array = checked_text(name, "the name of an array")
            case Lazy() if source.layer is not None:
                self.put_layer(message.layer, source.layer.description)
            case _:
                raise InvalidInputError(
                    f"{source!r} cannot be sent to a server, which runs no client's code: save the "
                    "numbers as .npy or Zarr in the folder of `serve --arrays`, and give Lazy(name)"
                )
        if isinstance(source, Lazy):
            message.bounds.extend(source.declared_bounds or ())

    def get(self, message: pb.Source) -> Source:
        kind = message.WhichOneof("kind")
        if kind is None or len(message.parts) != _PARTS.get(kind, 0):
            raise InvalidInputError(
                f"a source of kind {kind} has {len(message.parts)} parts: set a kind, with two "
                "parts for an operation, one for map, enlarged and overlay, and else none"
            )
        parts, given = list(map(self.get, message.parts)), getattr(message, kind)
        if kind in ("array", "layer"):
            data = given if kind == "array" else Layer(self.get_layer(given))
            return Lazy(data, list(message.bounds) or None)
        if message.bounds:
            raise InvalidInputError(f"bounds are for an array or a layer, not for {kind}")
        match kind:
            case "constant":
                return as_source(_table(given), "a constant")
            case "disorder":
                make = _DISORDER[_one_of(given.distribution, list(_DISORDER), "distribution")]
                second = _table(given.second) if given.HasField("second") else None
                return make(_table(given.first), second, given.seed)
            case "landscape":
                return Landscape(given.size, given.octaves or 1, given.seed)
            case "operation":
                return Combined(_one_of(given, list("+-*/"), "operation"), *parts)
            case "map":
                return Mapped(parts[0], _table(given.stops), _table(given.values))
            case "enlarged":
                return Enlarged(parts[0], given)
        keys, values = list(map(_key, given.keys)), _table(given.values)
        if values.shape[:1] != (len(keys),) or len(set(keys)) < len(keys):
            raise InvalidInputError("an overlay needs distinct keys, and one value for each")
        return Overlay(parts[0], dict(zip(keys, values, strict=True)))


def _put_table(message: pb.Table, numbers: Floats) -> None:
    message.shape.extend(numbers.shape)
    put_reals(message.entries, numbers)


def _table(message: pb.Table) -> Floats:
    numbers, shape = get_reals(message.entries, "a source's entries"), tuple(message.shape)
    if len(shape) > 3 or math.prod(shape) != len(numbers) or 0 in shape[1:]:
        raise InvalidInputError(
            f"a source has {len(numbers)} entries for the shape {shown(shape)}: "
            "give up to three axes, and entries that fill them"
        )
    return numbers.reshape(shape)


def _one_of(text: str, known: list[str], name: str) -> str:
    if text not in known:
        raise InvalidInputError(f"unknown {name} {shown(text)}: choose from {', '.join(known)}")
    return text


def _key(text: str) -> tuple[Any, ...]:
    if not re.fullmatch(r"-?[0-9]{1,40}([, ]-?[0-9]{1,40})*", text):
        raise InvalidInputError(f'{shown(text)} is no site like "3,-4", nor an edge like "0,0 0,1"')
    return tuple(tuple(map(int, end.split(","))) for end in text.split(" "))

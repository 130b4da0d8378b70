"""An object's name, and the small record that says what it is."""

import dataclasses
import hashlib
import json
import time
import typing
import unicodedata
import uuid
from typing import Any, Self

from localgibbs.methods.engine import Engine
from localgibbs_client.checks import shown
from localgibbs_client.errors import InvalidInputError, LimitError, StoredFormatError

FORMAT = 1
PACKED_FORMAT = b"%d" % FORMAT
MAX_NAME_BYTES = 255
_MAX_DESCRIPTION_BYTES = 2**31
_UNPRINTABLE = {"Cc", "Cs", "Zl", "Zp"}  # controls, lone surrogates and line breaks


def check_name(name: str) -> str:
    if not isinstance(name, str) or not name.strip():
        raise InvalidInputError(f'an object needs a name such as "plane", not {shown(name)}')
    if len(name) > MAX_NAME_BYTES or len(name.encode(errors="replace")) > MAX_NAME_BYTES:
        raise LimitError(
            f"the name {shown(name)} is too long: the limit is {MAX_NAME_BYTES} bytes of UTF-8"
        )
    if not name.isprintable() and any(unicodedata.category(c) in _UNPRINTABLE for c in name):
        raise InvalidInputError(
            f"the name {shown(name)} has a control character or a line break: use printable text"
        )
    return name


def digest(description: bytes) -> str:
    return hashlib.sha256(description).hexdigest()


def newer_format(what: str, found: object) -> StoredFormatError:
    return StoredFormatError(
        f"{what} has format {shown(found)}, and this release reads format {FORMAT}: "
        "it is damaged, or needs a newer localgibbs"
    )


@dataclasses.dataclass(frozen=True)
class Manifest:
    """What is fixed when an object is created."""

    name: str
    uid: str
    method: str
    seed: int
    parameters: dict[str, int | str]
    summary: str
    created: float
    description_size: int
    description_sha256: str
    auto: bool = False
    """Whether "auto" is known to choose this method, so that no pilot need show it again."""
    patient: bool = False

    @classmethod
    def new(cls, name: str, engine: Engine, description: bytes, auto: bool) -> Self:
        return cls(
            name=name,
            uid=uuid.uuid4().hex,
            method=engine.name,
            seed=engine.seed,
            parameters=dict(engine.parameters),
            summary=repr(engine.model),
            created=time.time(),
            description_size=len(description),
            description_sha256=digest(description),
            auto=auto,
            patient=engine.description.patient,
        )

    def pack(self) -> bytes:
        return json.dumps(dataclasses.asdict(self), sort_keys=True).encode()

    @classmethod
    def unpack(cls, packed: bytes, what: str) -> Self:
        """Read untrusted bytes. Members that a later release may add are ignored."""
        try:
            members: Any = {"auto": False, "patient": False} | json.loads(packed)
            values = {field.name: members[field.name] for field in dataclasses.fields(cls)}
            if values["description_size"] < _MAX_DESCRIPTION_BYTES and all(
                type(values[field.name]) is (typing.get_origin(field.type) or field.type)
                for field in dataclasses.fields(cls)
            ):
                return cls(**values)
        except (ValueError, TypeError, KeyError, RecursionError):
            pass
        raise StoredFormatError(f"the manifest of {what} is damaged")

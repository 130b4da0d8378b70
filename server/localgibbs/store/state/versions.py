"""Versions that reveal a rollback, even after the count has grown back past them.

A lineage is a random number under which one writer makes a chain of commits, each on top of its
last. The object records how far each lineage has come. So its history holds version (n, lineage)
exactly if it records n or more for that lineage. A writer that finds its last commit missing, or
never learned its fate, starts a new lineage.
"""

import secrets
from typing import NamedTuple, Self

from localgibbs_client.errors import StoredFormatError


class Version(NamedTuple):
    """A point in an object's history. Of two in one history, the higher number is the later."""

    number: int
    lineage: int

    @property
    def field(self) -> bytes:
        """Where the object records how far this lineage has come."""
        return b"lineage:%016x" % self.lineage


FIRST = Version(0, 0)


def new_lineage() -> int:
    return secrets.randbits(64) or 1


class Head(NamedTuple):
    """The latest version, and the vertex that it left unfinished, if any."""

    version: Version
    pending: int | None = None

    def pack(self) -> bytes:
        packed = b"%d %016x" % self.version
        return packed if self.pending is None else b"%s %d" % (packed, self.pending)

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        try:
            number, lineage, *rest = packed.split()
            return cls(Version(int(number), int(lineage, 16)), int(rest[0]) if rest else None)
        except ValueError:
            raise StoredFormatError(
                "the stored version of the object is damaged: restore it from an export"
            ) from None

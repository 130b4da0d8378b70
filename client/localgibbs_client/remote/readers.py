"""Readers that gather streamed replies."""

from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np

from localgibbs_client.checks import States
from localgibbs_client.errors import Error
from localgibbs_client.results import Marginal
from localgibbs_client.v1 import service_pb2 as pb
from localgibbs_client.wire.arrays import get_integers
from localgibbs_client.wire.results import get_marginal


class BlockReader:
    """Writes blocks of states into their places in one array."""

    def __init__(self, shape: tuple[int, ...], note: Callable[[pb.Receipt], None]) -> None:
        self._shape = shape
        self._note = note
        self._states: States | None = None
        self._filled = 0

    def read(self, reply: pb.StreamQueryResponse) -> None:
        if self._states is None:  # not sooner: the server may refuse an answer of this size
            self._states = np.empty(self._shape, dtype=np.int32)
        block = reply.block
        sides = tuple(block.shape)
        place = tuple(slice(at, at + side) for at, side in zip(block.offset, sides, strict=True))
        values = get_integers(block.states, "the answer")
        self._states[place] = values.reshape(sides)
        self._filled += values.size
        self._note(reply.receipt)

    def states(self) -> States:
        if self._states is None or self._filled != self._states.size:
            raise Error(f"the server sent {self._filled} values for the shape {self._shape}")
        return self._states


class MarginalReader:
    def __init__(self, note: Callable[[pb.Receipt], None]) -> None:
        self._note = note
        self.marginals: list[Marginal] = []

    def read(self, reply: pb.MarginalsResponse | pb.StreamQueryResponse) -> None:
        self.marginals += map(get_marginal, reply.marginals)
        self._note(reply.receipt)


class FileReader:
    """Writes the replies' bytes over whatever an earlier attempt left in `file`."""

    def __init__(self, file: BinaryIO) -> None:
        file.seek(0)
        file.truncate()
        self._file = file

    def read(self, reply: Any) -> None:
        self._file.write(reply.data)

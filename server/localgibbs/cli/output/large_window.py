"""A window that is written a piece at a time, so that it may be larger than memory."""

from collections.abc import Iterable, Iterator

import numpy as np

from localgibbs.cli.output.destination import Destination
from localgibbs.cli.output.formats import npy_header
from localgibbs.cli.progress import progress
from localgibbs.pieces import Piece, in_rows, in_tiles
from localgibbs_client.base_object import BaseObject
from localgibbs_client.checks import States, optional_module
from localgibbs_client.errors import LimitError
from localgibbs_client.graphs import Box, Lattice
from localgibbs_client.sources.chunks import CACHE

PIECE_SITES = 2**22
MAX_SITES = 2**40
_CHUNK_SITES = 2**20
_STATEFUL = ("adaptive", "bernoulli-factory")


def write_window(obj: BaseObject, lattice: Lattice, box: Box, to: Destination, format: str) -> None:
    def answers(pieces: Iterable[Piece]) -> Iterator[tuple[Piece, States]]:
        with progress("sampling", box.size, "vertices") as advance:
            for piece in pieces:
                yield piece, obj.window(*piece.within(box, lattice))
                advance(piece.size)
                CACHE.clear()  # later pieces read other chunks

    if max(box.size, *box.shape) > MAX_SITES:
        raise LimitError("a window in a file has at most 2^40 sites: give a smaller --shape")
    if format == "npy":
        to.require_room(4 * box.size)
        with to.open() as file:
            file.write(npy_header(box.shape, np.dtype(np.int32)))
            for _, states in answers(in_rows(box.shape, 4 * PIECE_SITES)):
                file.write(np.ascontiguousarray(states).data)
        return
    zarr = optional_module("zarr", "writing a Zarr array")
    chunk = [1] * len(box.shape)
    while np.prod(chunk) < _CHUNK_SITES and (short := np.less(chunk, box.shape)).any():
        chunk[np.where(short, chunk, MAX_SITES).argmin()] *= 2
    chunk = [max(1, min(sides)) for sides in zip(chunk, box.shape, strict=True)]
    pieces = in_tiles(box.shape, PIECE_SITES, chunk, [0] * len(chunk))
    if obj.method in _STATEFUL:  # its colors depend on the order of asking
        pieces = in_rows(box.shape, PIECE_SITES)
    with to.open_folder() as folder:
        array = zarr.create_array(folder, shape=box.shape, chunks=tuple(chunk), dtype=np.int32)
        for piece, states in answers(pieces):
            array[piece.slices] = states

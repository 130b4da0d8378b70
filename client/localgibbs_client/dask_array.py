"""Windows as lazy Dask arrays."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from localgibbs_client.checks import MAX_ID, MAX_VALUES_PER_CALL, integer, optional_module, shown
from localgibbs_client.errors import InvalidInputError, LimitError
from localgibbs_client.graphs import Box

MAX_CHUNKS = 2**20
_CHUNK_VALUES = 2**22


class Samples(NamedTuple):
    """The arguments of `draw_window`, or with `q` those of `frequencies`."""

    rows: int
    start: int
    given: Any
    q: int | None


def samples_of(count: Any, start: Any, given: Any, q: int, frequencies: bool) -> Samples | None:
    if count is None:
        if start or given is not None or frequencies:
            raise InvalidInputError("start, given and frequencies are for samples: give a count")
        return None
    count = integer(count, "count", 1 if frequencies else 0, MAX_ID)
    start = integer(start, "start", 0, MAX_ID - count)
    return Samples(count, start, given, q if frequencies else None)


class Chunks(ABC):
    """Computes any chunk of one window. Dask pickles it and sends it to the workers."""

    box: Box
    samples: Samples | None = None

    @abstractmethod
    def ask(self, query: str, origin: list[int], shape: list[int], *rest: int) -> Any:
        """`window`, or with a count and a start `draw_window` or `frequencies`."""

    def __call__(self, block_info: dict[Any, Any]) -> Any:
        spans, samples = list(block_info[None]["array-location"]), self.samples
        if samples is None:
            query, rest = "window", []
        elif samples.q:
            query, rest, spans = "frequencies", [samples.rows, samples.start], spans[:-1]
        else:
            first, stop = spans.pop(0)
            query, rest = "draw_window", [stop - first, samples.start + first]
        origin = [corner + low for corner, (low, _) in zip(self.box.origin, spans, strict=True)]
        return self.ask(query, origin, [high - low for low, high in spans], *rest)

    def as_array(self, chunks: Any) -> Any:
        array = optional_module("dask.array", "to_dask")
        _check_chunk_count(self.box, chunks)
        try:
            sizes = array.core.normalize_chunks(chunks, self.box.shape, dtype=np.int32)
        except (TypeError, ValueError, ZeroDivisionError) as error:
            raise InvalidInputError(
                f"chunks={shown(chunks)} does not fit the window: {error}"
            ) from None
        dtype: Any = np.int32
        if self.samples and self.samples.q:
            sizes, dtype = (*sizes, (self.samples.q,)), np.float64
        elif self.samples:
            rows, step = (
                self.samples.rows,
                max(1, _CHUNK_VALUES // max(1, math.prod(map(max, sizes)))),
            )
            if -(-rows // step) * math.prod(map(len, sizes)) > MAX_CHUNKS:
                raise LimitError(f"the samples would fill over {MAX_CHUNKS} chunks: ask for fewer")
            sizes = (*array.core.normalize_chunks(step, (rows,)), *sizes)
        meta = np.zeros((0,) * len(sizes), dtype)
        return array.map_blocks(self, chunks=sizes, dtype=dtype, meta=meta)


def _check_chunk_count(box: Box, chunks: Any) -> None:
    """Dask lists every chunk before it computes any."""
    per_axis = chunks if isinstance(chunks, tuple | list) else [chunks] * len(box.shape)
    count = 1
    for extent, step in zip(box.shape, per_axis, strict=False):
        if isinstance(step, int | np.integer) and step > 0:
            count *= -(-extent // int(step))
    if max(count, box.size // MAX_VALUES_PER_CALL) > MAX_CHUNKS:
        raise LimitError(
            f"the window would have more than {MAX_CHUNKS} chunks: use larger chunks, or less of it"
        )

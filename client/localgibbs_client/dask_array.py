"""Windows as lazy Dask arrays."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from localgibbs_client.checks import MAX_VALUES_PER_CALL, States, optional_module, shown
from localgibbs_client.errors import InvalidInputError, LimitError
from localgibbs_client.graphs import Box

MAX_CHUNKS = 2**20


class Chunks(ABC):
    """Computes any chunk of one window. Dask pickles it and sends it to the workers."""

    box: Box

    @abstractmethod
    def window(self, origin: list[int], shape: list[int]) -> States: ...

    def __call__(self, block_info: dict[Any, Any]) -> States:
        spans = block_info[None]["array-location"]
        origin = [corner + low for corner, (low, _) in zip(self.box.origin, spans, strict=True)]
        return self.window(origin, [high - low for low, high in spans])

    def as_array(self, chunks: Any) -> Any:
        array = optional_module("dask.array", "to_dask")
        _check_chunk_count(self.box, chunks)
        try:
            sizes = array.core.normalize_chunks(chunks, self.box.shape, dtype=np.int32)
        except (TypeError, ValueError, ZeroDivisionError) as error:
            raise InvalidInputError(
                f"chunks={shown(chunks)} does not fit the window: {error}"
            ) from None
        meta = np.zeros((0,) * len(self.box.shape), dtype=np.int32)
        return array.map_blocks(self, chunks=sizes, dtype=np.int32, meta=meta)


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

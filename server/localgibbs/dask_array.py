"""Windows of a stateless object as lazy Dask arrays."""

from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from localgibbs.budget import Budget
from localgibbs.methods import METHODS, Engine, build_engine, choose_method
from localgibbs_client.base_object import require_lattice
from localgibbs_client.checks import MAX_VALUES_PER_CALL, States, shown
from localgibbs_client.description import Description
from localgibbs_client.errors import Error, InvalidInputError, LimitError
from localgibbs_client.graphs import Box

MAX_CHUNKS = 2**20


class _Blocks:
    """Computes any block of one window. A worker gets the description, never the engine."""

    def __init__(self, description: Description, box: Box) -> None:
        self.description, self.box = description, box

    def __reduce__(self) -> tuple[Any, ...]:
        return _Blocks, (self.description, self.box)

    @cached_property
    def engine(self) -> Engine:
        return build_engine(self.description, threads=1, pilot=False)  # Dask brings the threads

    def __call__(self, block_info: dict[Any, Any]) -> States:
        spans = block_info[None]["array-location"]
        origin = [corner + low for corner, (low, _) in zip(self.box.origin, spans, strict=True)]
        box = require_lattice(self.engine.graph).box(origin, [high - low for low, high in spans])
        return self.engine.window(box, Budget())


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


def to_dask(
    description: Description, origin: Sequence[int], shape: Sequence[int], chunks: Any
) -> Any:
    box = require_lattice(description.model.graph).box(origin, shape)
    method = choose_method(description)
    if METHODS[method].stateful:
        raise InvalidInputError(
            f"method {method!r} keeps state, so workers would disagree: "
            "allow enough colors for method 'lookahead'"
        )
    try:
        array = import_module("dask.array")
    except ImportError:
        raise Error('to_dask needs Dask: install the extra, as in pip install ".[dask]"') from None
    _check_chunk_count(box, chunks)
    try:
        sizes = array.core.normalize_chunks(chunks, box.shape, dtype=np.int32)
    except (TypeError, ValueError, ZeroDivisionError) as error:
        raise InvalidInputError(
            f"chunks={shown(chunks)} does not fit the window: {error}"
        ) from None
    meta = np.zeros((0,) * len(box.shape), dtype=np.int32)
    return array.map_blocks(_Blocks(description, box), chunks=sizes, dtype=np.int32, meta=meta)

"""The chunks of a stateless object, as Dask's workers compute them."""

from functools import cached_property
from typing import Any

from localgibbs.budget import Budget
from localgibbs.methods import Engine, build_engine, windows
from localgibbs_client.base_object import require_lattice
from localgibbs_client.dask_array import Chunks, Samples
from localgibbs_client.description import Description
from localgibbs_client.graphs import Box


class LocalChunks(Chunks):
    """A worker gets the description, never the engine."""

    def __init__(self, description: Description, box: Box, samples: Samples | None = None) -> None:
        self.description, self.box, self.samples = description, box, samples

    def __reduce__(self) -> tuple[Any, ...]:
        return LocalChunks, (self.description, self.box, self.samples)

    @cached_property
    def engine(self) -> Engine:
        return build_engine(self.description, threads=1, pilot=False)  # Dask brings the threads

    def ask(self, query: str, origin: list[int], shape: list[int], *rest: int) -> Any:
        box = require_lattice(self.engine.graph).box(origin, shape)
        if query == "window":
            return self.engine.window(box, Budget())
        return getattr(windows, query)(self.engine, box, *rest, Budget())


_Blocks = LocalChunks  # its name in the pickles of release 0.1

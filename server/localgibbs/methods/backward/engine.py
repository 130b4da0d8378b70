"""What the methods that recurse backwards from time 0 share."""

from abc import abstractmethod
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.sampler import Sampler
from localgibbs.methods.engine import Engine
from localgibbs.parallel import run_pieces
from localgibbs_client.checks import Ids, States
from localgibbs_client.description import Description

_Sampler = TypeVar("_Sampler", bound=Sampler)

VALUES_PER_PIECE = 2**16
_MAX_IDLE_SAMPLERS = 8


class TilePlan(NamedTuple):
    """How a window of a lattice runs forwards. No value depends on `layers` or `margin`."""

    layers: int
    """The half rounds that vector code runs, at least 4."""
    margin: int
    """The sites added at each side of a tile, at least 1."""
    fixed: Ids
    """The vertices with a pin or a list. They and their neighbors are left to recursion."""
    weighted: Ids = np.zeros(0, dtype=np.uint64)
    """The vertices with a field or an edge of their own."""


class BackwardEngine(Engine, Generic[_Sampler]):
    """Lends each thread of a query a sampler of its own."""

    def __init__(self, description: Description, threads: int | None = None) -> None:
        super().__init__(description, threads)
        self.topology = self.compiled.topology
        self._idle: list[_Sampler] = []

    @abstractmethod
    def new_sampler(self) -> _Sampler:
        """A kernel sampler for one thread."""

    def borrow(self) -> _Sampler:
        """A sampler for one call. They are reused, as a new one costs more than a small query."""
        try:
            return self._idle.pop()
        except IndexError:
            return self.new_sampler()

    def give_back(self, sampler: _Sampler) -> None:
        """Keep a sampler whose call has ended without an error."""
        if len(self._idle) < _MAX_IDLE_SAMPLERS:
            self._idle.append(sampler)

    def sample_under(self, keys: Ids, ids: Ids, budget: Budget) -> States:
        keys, ids = np.ascontiguousarray(keys), np.ascontiguousarray(ids)
        out = np.empty((len(keys), len(ids)), dtype=np.int32)
        step = max(1, VALUES_PER_PIECE // max(1, len(ids)))

        def fill_rows(start: int) -> None:
            rows = slice(start, start + step)
            sampler = self.borrow()
            sampler.sample_under(keys[rows], ids, out[rows], budget)
            self.give_back(sampler)

        run_pieces(fill_rows, range(0, len(keys), step), self.threads, budget)
        return out

    def touched(self, ids: Ids, budget: Budget) -> dict[int, int]:
        """The vertices that a fresh object reads to answer `ids`, each with its deepest round."""
        sampler = self.new_sampler()
        trace = sampler.trace = dict.fromkeys(ids.tolist(), 1)
        out = np.empty((1, len(ids)), dtype=np.int32)
        sampler.sample_under(np.array([self.seed], dtype=np.uint64), ids, out, budget)
        return trace

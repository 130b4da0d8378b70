"""A method applied to one description: what a local object and a server both query."""

import copy
from abc import ABC, abstractmethod
from enum import IntEnum
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from localgibbs.budget import UNLIMITED, Budget
from localgibbs.kernel.draws import derive_keys
from localgibbs.kernel.model import CompiledModel, compile_model
from localgibbs.parallel import available_cores
from localgibbs_client.base_object import require_lattice
from localgibbs_client.checks import MAX_ID, Ids, States, check_answer_size, integer
from localgibbs_client.description import Description
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import Box, ImplicitGraph

MAX_THREADS = 1024
_LARGE_WINDOW = 2**11


class Purpose(IntEnum):
    """Families of keys derived from a seed. The numbers are part of the format."""

    DRAW = 1
    MARGINAL = 2
    PILOT = 3
    ATTEMPT = 4
    REDRAW = 6


def pilot_keys(first: int, count: int) -> Ids:
    """Keys for trial runs. They come from the scratch seed 0, whatever the object's own is."""
    return derive_keys(0, Purpose.PILOT, first, count)


class UnsuitedError(NotAdmittedError):
    """The method was never in question: slightly different weights or limits would not help."""


class PilotError(NotAdmittedError):
    """A trial run did not end in time. A patient user may go without it."""


class ColorRange(NamedTuple):
    """What is known of the fewest colors that a method takes on a graph."""

    too_few: int = UNLIMITED
    enough: int | None = None


class Memory(Protocol):
    """What an object of a stateful method has revealed so far. Only that method can read it."""


class Engine(ABC):
    """Answers queries by id. It holds nothing revealed, and any number of threads may share it.

    The constructor makes the closed-form checks and raises `NotAdmittedError`.
    """

    name: ClassVar[str]
    stateful: ClassVar[bool] = False
    """Whether `sample` and `window` need the object's `Memory`."""
    tile_shape: tuple[int, ...] | None = None
    """Set if a server should cache windows, in aligned tiles of this shape."""
    has_quick_windows = False
    """Whether a window is faster than its list of ids, and depends on no seed but `seed`."""
    takes_sources: ClassVar[bool] = False
    """Whether it reads weights and pins from sources, only where it needs them."""
    limited_by_strength: ClassVar[bool] = False
    """Whether the method refuses spin models for being too strongly coupled."""

    def __init__(self, description: Description, threads: int | None = None) -> None:
        self.description = description
        self.model = description.model
        self.compiled = compile_model(self.model)
        self.graph = self.model.graph
        self.seed = description.seed
        self.pins = description.pins
        self.has_sources = bool(description.sources)
        self.threads = (
            available_cores() if threads is None else integer(threads, "threads", 1, MAX_THREADS)
        )
        if isinstance(self.graph, ImplicitGraph):
            self.threads = 1  # the user's function holds the GIL

    @classmethod
    @abstractmethod
    def applies_to(cls, model: CompiledModel) -> bool:
        """Whether the method is meant for this kind of model, whatever its parameters."""

    @property
    def parameters(self) -> dict[str, int | str]:
        """What the method derived from the model. A stored object must derive the same again."""
        return {}

    def check(self, budget: Budget) -> None:  # noqa: B027 (most methods need none)
        """Make the checks of a new object that are too slow to repeat when it is opened again."""

    def new_memory(self) -> Memory | None:
        """That of a fresh object."""
        return None

    def pilot(self, budget: Budget) -> None:  # noqa: B027 (most methods need none)
        """Try scratch seeds where no formula decides, and raise `PilotError` if too slow."""

    @classmethod
    def color_range(cls, model: CompiledModel, budget: Budget) -> ColorRange:
        """For advice: the colors that the graph of a coloring needs."""
        return ColorRange()

    @classmethod
    def safe_strength(cls, model: CompiledModel) -> float:
        """For advice: a strength, as advice.py measures it, that a formula admits on this graph."""
        return 0

    @classmethod
    def trial_work(cls, model: CompiledModel) -> int:
        """For advice: the work that one run of the pilot is worth, about a tenth of a second's."""
        return 0

    @classmethod
    def remedy(cls, model: CompiledModel, budget: Budget) -> str:
        """Further advice, for a user who has named the method."""
        return ""

    @abstractmethod
    def sample(self, ids: Ids, budget: Budget, state: Memory | None = None) -> States:
        """The object's states at `ids`.

        If this raises, `state` still holds only exact entries, and they must be kept.
        """

    @abstractmethod
    def sample_under(self, keys: Ids, ids: Ids, budget: Budget) -> States:
        """Row i is what a fresh object with the seed `keys[i]` answers for `ids`."""

    def sample_one(self, vertex_id: int, budget: Budget, state: Memory | None = None) -> int:
        """`sample` for one vertex, which a method may answer without making arrays."""
        return int(self.sample(np.array([vertex_id], np.uint64), budget, state)[0])

    def window(self, box: Box, budget: Budget, state: Memory | None = None) -> States:
        """The object's states in a box, as an array of its shape."""
        ids = require_lattice(self.graph).box_ids(box)
        return self.sample(ids, budget, state).reshape(box.shape)

    def window_under(self, keys: Ids, box: Box, budget: Budget) -> States:
        """Entry i is the window of a fresh object with the seed `keys[i]`."""
        if not self.has_quick_windows or box.size < _LARGE_WINDOW:
            ids = require_lattice(self.graph).box_ids(box)
            return self.sample_under(keys, ids, budget).reshape(len(keys), *box.shape)
        out, other = np.empty((len(keys), *box.shape), np.int32), copy.copy(self)
        for row, other.seed in enumerate(keys.tolist()):
            out[row] = other.window(box, budget)
        return out

    def draw(self, ids: Ids, count: int, budget: Budget, start: int = 0) -> States:
        """Samples number `start` to `start + count - 1`, each under its own derived key."""
        count = integer(count, "count", 0)
        check_answer_size(count * max(1, len(ids)))
        start = integer(start, "start", 0, MAX_ID - count)
        if not len(ids):
            return np.zeros((count, 0), dtype=np.int32)
        return self.sample_under(derive_keys(self.seed, Purpose.DRAW, start, count), ids, budget)

    def pages_near(self, ids: Ids) -> list[int]:
        """The pages of state that a query for `ids` is likely to touch. Reads no randomness."""
        return []

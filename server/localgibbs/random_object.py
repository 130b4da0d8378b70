"""A random object in this process."""

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from localgibbs import inference
from localgibbs.budget import DEFAULT_MAX_WORK, Budget
from localgibbs.dask_array import to_dask
from localgibbs.methods import build_engine
from localgibbs.methods.backward.engine import BackwardEngine
from localgibbs.methods.backward.stateful.revealed import Revealed
from localgibbs_client.base_object import BaseObject, require_lattice
from localgibbs_client.checks import States, integer
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.models import Assignment, Model
from localgibbs_client.results import Marginal


class RandomObject(BaseObject):
    """One exact sample of `model`, conditioned on `pins`, evaluated only where it is asked about.

    The values of a stateless method depend on the model, the pins and the seed alone. Those of
    "adaptive" and "bernoulli-factory" also depend on the order of all queries so far: this
    instance is then the object, and a server is the way to share one.

    Any number of threads may ask at once. `threads` is how many one large query may use (default:
    all cores), and `max_work` caps the updates and checks of each query.
    """

    def __init__(
        self,
        model: Model,
        seed: int = 0,
        method: str = "auto",
        pins: Mapping[Any, int] | Assignment | None = None,
        *,
        threads: int | None = None,
        max_work: int = DEFAULT_MAX_WORK,
    ) -> None:
        self.max_work = integer(max_work, "max_work", 1)
        self._open(Description(model, seed, method, pins), threads, pilot=True)

    def _open(self, description: Description, threads: int | None, pilot: bool) -> None:
        self.engine = build_engine(description, threads, pilot=pilot)
        self.description = self.engine.description
        self.method = self.engine.name
        self.seed = self.engine.seed
        self._threads = threads
        self._state = Revealed() if self.engine.stateful else None
        self._lock = threading.Lock()

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("seed", "method") and name in self.__dict__:
            raise InvalidInputError(f"an object's {name} cannot be changed: build a new one")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"RandomObject({self.model!r}, seed={self.seed}, method={self.method!r})"

    def __getstate__(self) -> dict[str, Any]:
        if self.engine.stateful:
            raise InvalidInputError(
                f"an object of method {self.method!r} cannot be pickled or copied, since the "
                "copies would drift apart: share it through a server, or use method 'lookahead'"
            )
        return {
            "format": 1,
            "description": (self.model, self.seed, self.method, self.description.pins),
            "threads": self._threads,
            "max_work": self.max_work,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.max_work = state["max_work"]
        self._open(Description(*state["description"]), state["threads"], pilot=False)

    @property
    def model(self) -> Model:
        return self.engine.model

    def sample(self, vertices: Iterable[Any]) -> States:
        ids = self.engine.graph.ids(vertices)
        with self._query(extends=True) as budget:
            return self.engine.sample(ids, budget, self._state)

    def window(self, origin: Sequence[int], shape: Sequence[int]) -> States:
        box = require_lattice(self.engine.graph).box(origin, shape)
        with self._query(extends=True) as budget:
            return self.engine.window(box, budget, self._state)

    def draw(self, vertices: Iterable[Any], count: int, start: int = 0) -> States:
        ids = self.engine.graph.ids(vertices)
        with self._query() as budget:
            return self.engine.draw(ids, count, budget, start)

    def marginals(
        self,
        vertices: Iterable[Any],
        given: Mapping[Any, int] | None = None,
        epsilon: float = 0.01,
        delta: float = 0.01,
    ) -> list[Marginal]:
        ids, evidence = self.engine.graph.ids(vertices), self.model.assignment(given)
        with self._query() as budget:
            return inference.marginals(self.engine, ids, evidence, epsilon, delta, budget)

    def log_partition(self, given: Mapping[Any, int] | None = None) -> float:
        fixed = self.model.assignment(self.description.pins, given)
        with self._query() as budget:
            return inference.log_partition(self.model, fixed, budget)

    def touched(self, vertices: Iterable[Any]) -> dict[Any, int]:
        """The vertices that a fresh copy of this object reads to answer for `vertices`.

        Each comes with the earliest round read there: 1 is the last round before time 0.
        """
        if not isinstance(self.engine, BackwardEngine):
            raise InvalidInputError(
                f"method {self.method!r} evaluates whole regions, so it has no trace to show"
            )
        graph = self.engine.graph
        with self._query() as budget:
            rounds = self.engine.touched(graph.ids(vertices), budget)
        return {graph.label_of(vertex): deepest for vertex, deepest in rounds.items()}

    def to_dask(self, origin: Sequence[int], shape: Sequence[int], chunks: Any = 1024) -> Any:
        """`window` as a lazy Dask array. The method must be stateless."""
        return to_dask(self.description, origin, shape, chunks)

    @contextmanager
    def _query(self, extends: bool = False) -> Iterator[Budget]:
        budget = Budget(self.max_work)
        if extends and self._state is not None:
            with self._lock:
                yield budget
        else:
            yield budget
        self.last_work = budget.work


def log_partition(
    model: Model, pins: Mapping[Any, int] | None = None, *, max_work: int = DEFAULT_MAX_WORK
) -> float:
    """ln of the total weight of the states that agree with `pins`."""
    fixed = Description(model, pins=pins).pins
    return inference.log_partition(model, fixed, Budget(integer(max_work, "max_work", 1)))

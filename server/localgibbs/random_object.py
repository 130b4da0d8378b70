"""A random object in this process."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

import numpy as np

from localgibbs import inference
from localgibbs.budget import DEFAULT_MAX_WORK, Budget, Progress
from localgibbs.dask_array import LocalChunks
from localgibbs.kernel.topology import ids_in
from localgibbs.methods import build_engine, redrawing, windows
from localgibbs.methods.backward.engine import BackwardEngine
from localgibbs.methods.engine import Engine, Memory
from localgibbs.methods.verdicts import much_quicker
from localgibbs.warning import warn_outside
from localgibbs_client.base_object import ALL, BaseObject, require_lattice
from localgibbs_client.checks import Floats, Ids, States, chosen_seed, integer, shown
from localgibbs_client.dask_array import samples_of
from localgibbs_client.description import Description, Seed
from localgibbs_client.errors import InvalidInputError, OutOfMemoryError
from localgibbs_client.graphs import Lattice
from localgibbs_client.indexing import check_whole
from localgibbs_client.models import Model, Pins
from localgibbs_client.results import Marginal, Promise, Work
from localgibbs_client.sources.lazy import Layer

_QUIET_SECONDS = 0.5
_LONG_SECONDS = 2.0

_Place = TypeVar("_Place")
_Answer = TypeVar("_Answer")


class RandomObject(BaseObject):
    """One exact sample of a model, evaluated only where it is asked about.

    The values of most methods depend on the model, the pins and the seed alone. Those of
    "adaptive" and "bernoulli-factory" also depend on the order of all queries so far: this
    instance is then the object, and a server is the way to share one. Any number of threads may
    ask at once.

    Parameters
    ----------
    model : Coloring, Ising, Potts, HardCore, Heights, SpinSystem or FactorGraph
        The distribution to sample.
    seed : int, None or numpy.random.Generator, default 0
        From 0 to 2**64 - 1. None or a generator picks one, which the attribute `seed` shows.
    method : str, default "auto"
        The sampler's name. "auto" chooses one that can do the model, the same in every release.
        "fastest" chooses the stateless one that should be quickest.
    pins : dict, pandas.Series, array or Source, optional
        {vertex: state}, or a state for each vertex with -1 or a mask where it is free. The object
        is a sample of the model conditioned on these states.
    patient : bool, default False
        Whether a method that is named skips its trial run, which refuses some models whose queries
        would end after a wait. `max_work` bounds that wait, and the values are the same.
    threads : int, optional
        How many threads one large query may use. By default, one for each core.
    max_work : int, default 10**11
        The most updates and checks that one query may do.
    progress : bool or callable, default False
        True shows a bar during a long query or creation. A function is called now and then,
        from any thread, with the work done and the work foreseen, which is 0 if unknown.

    Raises
    ------
    InvalidInputError
        If an argument is malformed, or the pins have probability zero.
    NotAdmittedError
        If the method cannot sample this model. The message says what would work.

    Examples
    --------
    >>> import localgibbs as lg
    >>> plane = lg.Lattice((2**32, 2**32))
    >>> colors = lg.RandomObject(lg.Coloring(plane, q=32), seed=7)
    >>> tile = colors[-8:8, -8:8]
    >>> tile.shape
    (16, 16)
    >>> int(tile[13, 5]) == colors[5, -3]
    True
    """

    def __init__(
        self,
        model: Model,
        seed: Seed = 0,
        method: str = "auto",
        pins: Pins = None,
        *,
        patient: bool = False,
        threads: int | None = None,
        max_work: int = DEFAULT_MAX_WORK,
        progress: bool | Progress = False,
    ) -> None:
        self.max_work = integer(max_work, "max_work", 1)
        self._progress = _checked_progress(progress)
        self._open(Description(model, seed, method, pins, patient), threads, pilot=True)

    def _open(self, description: Description, threads: int | None, pilot: bool) -> None:
        with _own_memory_errors(), _display(self._progress) as progress:
            self.engine = build_engine(description, threads, pilot=pilot, progress=progress)
        self._threads, self._may_advise = threads, description.method == "auto"
        self._state = self.engine.new_memory()
        self._lock = threading.Lock()
        self._last_budget = Budget()

    def __repr__(self) -> str:
        return f"RandomObject({self.model!r}, seed={self.seed}, method={self.method!r})"

    def __getstate__(self) -> dict[str, Any]:
        self._require_stateless("cannot be pickled or copied, since the copies would drift apart")
        return {
            "format": 1,
            "description": (self.model, self.seed, self.method, self.description.pins),
            "patient": self.description.patient,
            "threads": self._threads,
            "max_work": self.max_work,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.max_work, self._progress = state["max_work"], False
        model, seed, method, pins = state["description"]
        self._open(
            Description(model, seed, method, pins, state.get("patient", False)),
            state["threads"],
            pilot=False,
        )

    @property
    def method(self) -> str:
        """The method in use, never "auto"."""
        return self.engine.name

    @method.setter
    def method(self, _: str) -> None:
        raise InvalidInputError("an object's method cannot be changed: build a new one")

    @property
    def seed(self) -> int:
        """The seed in use, also if it was picked for you."""
        return self.engine.seed

    @seed.setter
    def seed(self, _: int) -> None:
        raise InvalidInputError("an object's seed cannot be changed: build a new one")

    @property
    def description(self) -> Description:
        return self.engine.description

    @property
    def last_work(self) -> Work:
        return self._last_budget.work

    def sample(self, vertices: Iterable[Any] = ALL) -> States:
        engine = self.engine
        if type(vertices) is list and len(vertices) == 1:
            states = np.empty(1, np.int32)
            states[0] = self._reveal(engine.sample_one, engine.graph.id_of(vertices[0]))
            return states
        if vertices is ALL:
            check_whole(engine.graph)
            if isinstance(engine.graph, Lattice):
                return self.window((0,) * engine.graph.ndim, engine.graph.shape).ravel()
            ids = np.arange(engine.graph.num_vertices, dtype=np.uint64)
        else:
            ids = ids_in(engine.graph, vertices)
        began, states = time.monotonic(), self._reveal(engine.sample, ids)
        self._advise(began, lambda other, budget: other.sample(ids, budget))
        return states

    def __getitem__(self, key: Any) -> Any:
        vertex_id = self.engine.graph.plain_id(key)
        if vertex_id is None:
            return super().__getitem__(key)
        return self._reveal(self.engine.sample_one, vertex_id)

    def window(self, origin: Sequence[int], shape: Sequence[int]) -> States:
        box = require_lattice(self.engine.graph).box(origin, shape)
        began, states = time.monotonic(), self._reveal(self.engine.window, box)
        self._advise(began, lambda other, budget: other.window(box, budget))
        return states

    def draw(self, vertices: Iterable[Any], count: int, start: int = 0) -> States:
        began, ids = time.monotonic(), self.engine.graph.ids(vertices)
        with self._query() as budget:
            states = self.engine.draw(ids, count, budget, start)
        self._advise(began, lambda other, budget: other.draw(ids, count, budget, start))
        return states

    def draw_window(
        self,
        origin: Sequence[int],
        shape: Sequence[int],
        count: int,
        start: int = 0,
        given: Pins = None,
    ) -> States:
        return self._of_samples(windows.draw_window, origin, shape, count, start, given)

    def frequencies(
        self,
        origin: Sequence[int],
        shape: Sequence[int],
        count: int,
        start: int = 0,
        given: Pins = None,
    ) -> Floats:
        return self._of_samples(windows.frequencies, origin, shape, count, start, given)

    def redraw(
        self, origin: Sequence[int], shape: Sequence[int], pins: Pins = None, seed: Seed = 0
    ) -> States:
        """A box of a lattice drawn anew, exactly, given this object's states around it.

        The object does not change, and its own pins still hold. So the box fits in its place,
        as a player's edit of a map must.

        Parameters
        ----------
        origin, shape : sequence of int
            As for `window`.
        pins : dict, pandas.Series, array or Source, optional
            New pins inside the box: {site: state}, or an array of the box's shape with -1 at a
            free site.
        seed : int, None or numpy.random.Generator, default 0
            Which drawing. Its draws are apart from the object's, even if the two seeds are equal.

        Returns
        -------
        ndarray of int32
            The states of the box.

        Raises
        ------
        InvalidInputError
            If the box does not fit, or a pin is outside it or has probability zero.
        NotAdmittedError, LimitError
            If no method admits the box with its ring pinned, or the work would be too large.

        Examples
        --------
        >>> import localgibbs as lg
        >>> magnet = lg.RandomObject(lg.Ising(lg.Lattice((2**32, 2**32)), 0.3))
        >>> int(magnet.redraw((10, 10), (4, 5), pins={(11, 12): 1})[1, 2])
        1
        """
        box, seed = require_lattice(self.engine.graph).box(origin, shape), chosen_seed(seed, "seed")
        with self._query() as budget:

            def states_of(ids: Ids) -> States:
                with nullcontext() if self._state is None else self._lock:
                    return self.engine.sample(ids, budget, self._state)

            return redrawing.redraw(self.engine, states_of, box, pins, seed, budget)

    def _of_samples(
        self,
        query: Callable[..., _Answer],
        origin: Sequence[int],
        shape: Sequence[int],
        count: int,
        start: int,
        given: Pins,
    ) -> _Answer:
        box = require_lattice(self.engine.graph).box(origin, shape)
        with self._query() as budget:
            engine = windows.conditioned(self.engine, self.model.assignment(given), budget)
            return query(engine, box, count, start, budget)

    def marginals(
        self,
        vertices: Iterable[Any],
        given: Mapping[Any, int] | None = None,
        epsilon: float = 0.01,
        delta: float = 0.01,
        tolerance: float | None = None,
    ) -> list[Marginal]:
        ids, evidence = self.engine.graph.ids(vertices), self.model.assignment(given)
        promise = Promise(epsilon, delta, tolerance)
        with self._query() as budget:
            return inference.marginals(self.engine, ids, evidence, promise, budget, warn_outside)

    def log_partition(self, given: Mapping[Any, int] | None = None) -> float:
        fixed = self.model.assignment(self.description.pins, given)
        with self._query() as budget:
            return inference.log_partition(self.model, fixed, budget)

    def touched(self, vertices: Iterable[Any]) -> dict[Any, int]:
        """The vertices that a fresh copy of this object reads to answer for some vertices.

        Parameters
        ----------
        vertices : iterable
            The query, as for `sample`.

        Returns
        -------
        dict
            {vertex: the earliest round read there}, where 1 is the last round before time 0.

        Raises
        ------
        InvalidInputError
            If a vertex is unknown, or the method evaluates whole regions.
        """
        if not isinstance(self.engine, BackwardEngine):
            raise InvalidInputError(
                f"method {self.method!r} evaluates whole regions, so it has no trace to show"
            )
        graph = self.engine.graph
        with self._query() as budget:
            rounds = self.engine.touched(graph.ids(vertices), budget)
        return {graph.label_of(vertex): deepest for vertex, deepest in rounds.items()}

    def to_dask(
        self,
        origin: Sequence[int],
        shape: Sequence[int],
        chunks: Any = 1024,
        *,
        count: int | None = None,
        start: int = 0,
        given: Pins = None,
        frequencies: bool = False,
    ) -> Any:
        box = require_lattice(self.engine.graph).box(origin, shape)
        self._require_stateless("keeps state, so workers would disagree")
        samples = samples_of(count, start, given, self.model.q, frequencies)
        with self._query() as budget:
            engine = windows.conditioned(self.engine, self.model.assignment(given), budget)
        samples = samples and samples._replace(given=None)  # it is among the pins now
        return LocalChunks(engine.description, box, samples).as_array(chunks)

    def _advise(self, began: float, query: Callable[[Engine, Budget], object]) -> None:
        """After the first long query by "auto", try it by "fastest". No value depends on that."""
        if self._may_advise and (seconds := time.monotonic() - began) > _LONG_SECONDS:
            self._may_advise = False
            if quicker := much_quicker(self.engine, query, seconds):
                warn_outside(
                    f"'auto' took method {self.method!r}, but method='fastest' takes {quicker!r}, "
                    "which is over five times as quick here and gives another sample"
                )

    def _require_stateless(self, problem: str) -> None:
        if self.engine.stateful:
            raise InvalidInputError(
                f"an object of method {self.method!r} {problem}: "
                "share it through a server, or use method 'first-fit' or 'lookahead'"
            )

    def _reveal(
        self, query: Callable[[_Place, Budget, Memory | None], _Answer], place: _Place
    ) -> _Answer:
        """Ask about the object itself."""
        if self._progress:
            with self._query() as budget, nullcontext() if self._state is None else self._lock:
                return query(place, budget, self._state)
        budget = Budget(self.max_work)  # `_query` would cost as much as one vertex does
        try:
            if self._state is None:
                return query(place, budget, None)
            with self._lock:
                return query(place, budget, self._state)
        except MemoryError as error:
            raise OutOfMemoryError.of(error) from None
        finally:
            self._last_budget = budget

    @contextmanager
    def _query(self) -> Iterator[Budget]:
        with _own_memory_errors(), _display(self._progress) as progress:
            budget = Budget(self.max_work, progress=progress)
            try:
                yield budget
            finally:
                self._last_budget = budget


Layer.build = lambda it: RandomObject(it.model, it.seed, it.method, it.pins, patient=it.patient)


def log_partition(
    model: Model,
    pins: Pins = None,
    *,
    max_work: int = DEFAULT_MAX_WORK,
    progress: bool | Progress = False,
) -> float:
    """ln Z: the logarithm of the total weight of all configurations that agree with the pins.

    It is an exact sum, by elimination. For a coloring, Z is the number of colorings.

    Parameters
    ----------
    model : Coloring, Ising, Potts, HardCore, Heights, SpinSystem or FactorGraph
        A model on a small or narrow graph.
    pins : dict or pandas.Series, optional
        {vertex: state}.
    max_work, progress
        As for `RandomObject`.

    Returns
    -------
    float
        The natural logarithm, which is -inf if no configuration is possible.

    Raises
    ------
    InvalidInputError
        If a vertex or a state is unknown.
    NotAdmittedError, LimitError
        If the graph is too large or too wide for an exact sum.

    Examples
    --------
    A triangle has 3 · 2 · 1 colorings with three colors:

    >>> import math
    >>> import localgibbs as lg
    >>> round(math.exp(lg.log_partition(lg.Coloring(lg.Lattice(3), q=3))))
    6
    """
    fixed = Description(model, pins=pins).pins
    with _own_memory_errors(), _display(_checked_progress(progress)) as show:
        budget = Budget(integer(max_work, "max_work", 1), progress=show)
        return inference.log_partition(model, fixed, budget)


def _checked_progress(progress: Any) -> bool | Callable[[int, int], None]:
    if progress is not None and not isinstance(progress, bool) and not callable(progress):
        raise InvalidInputError(
            f"progress must be True, False or a function of (done, expected), not {shown(progress)}"
        )
    return progress or False


@contextmanager
def _own_memory_errors() -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise OutOfMemoryError.of(error) from None


@contextmanager
def _display(progress: bool | Progress) -> Iterator[Progress]:
    if progress is not True:
        yield progress or None
        return
    from tqdm.auto import tqdm  # slow to import

    lock = threading.Lock()
    with tqdm(unit=" steps", unit_scale=True, leave=False, delay=_QUIET_SECONDS) as bar:

        def show(done: int, expected: int) -> None:
            with lock:
                bar.total = max(done, expected) if expected else None
                bar.update(done - bar.n)

        yield show

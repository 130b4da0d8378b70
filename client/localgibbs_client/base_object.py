"""The interface that an object has both in process and through a server."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from numpy.typing import DTypeLike, NDArray

from localgibbs_client import notebook
from localgibbs_client.checks import Floats, States, shown
from localgibbs_client.description import Description
from localgibbs_client.errors import Error, InvalidInputError
from localgibbs_client.graphs import BaseGraph, Lattice
from localgibbs_client.graphs.explicit import is_networkx
from localgibbs_client.indexing import select
from localgibbs_client.models import Model, Pins
from localgibbs_client.results import Marginal, Work

ALL: Any = ...
"""The default of `sample`. It is not None, so that a stray None is an error and no large query."""


class BaseObject(ABC):
    """One exactly distributed sample of a model, revealed where it is asked about."""

    method: str
    """The method in use, never "auto"."""
    seed: int
    """The seed in use, also if it was picked for you."""

    # Python would otherwise iterate by asking for obj[0], obj[1] and so on, without end.
    __iter__ = None

    @property
    @abstractmethod
    def description(self) -> Description:
        """The `model`, `seed`, `method` and `pins` that define this object."""

    @property
    def model(self) -> Model:
        """The model that this object is a sample of."""
        return self.description.model

    @property
    @abstractmethod
    def last_work(self) -> Work:
        """The cost of the latest query that finished."""

    @property
    def _graph_at_hand(self) -> BaseGraph | None:
        """The graph, or None for an explicit one that would have to be downloaded."""
        return self.model.graph

    @abstractmethod
    def sample(self, vertices: Iterable[Any] = ALL) -> States:
        """The object's states at some vertices.

        Parameters
        ----------
        vertices : iterable, optional
            Labels, or an array or a DataFrame with a row of coordinates for each vertex. Left out,
            it means all of `graph.vertices`.

        Returns
        -------
        ndarray of int32
            One state for each vertex, in the order given.

        Raises
        ------
        UnknownVertexError
            If the graph lacks one of the vertices.
        LimitError
            If the answer or the work would be too large.

        Examples
        --------
        >>> import localgibbs as lg
        >>> friends = lg.Graph.from_edges([("Ada", "Bo"), ("Bo", "Cy")])
        >>> colors = lg.RandomObject(lg.Coloring(friends, q=20), seed=7)
        >>> colors.sample(["Cy", "Ada"]).tolist() == [colors["Cy"], colors.sample()[0]]
        True
        """

    @abstractmethod
    def window(self, origin: Sequence[int], shape: Sequence[int]) -> States:
        """The object's states in a box of a lattice.

        Parameters
        ----------
        origin : sequence of int
            The coordinates of the box's first corner.
        shape : sequence of int
            Its side along each axis. It may wrap along a periodic axis.

        Returns
        -------
        ndarray of int32
            Entry [i, j] is the state of the vertex origin + (i, j).

        Raises
        ------
        InvalidInputError
            If the graph is no lattice, or the box leaves it along an open axis.
        LimitError
            If the answer or the work would be too large.
        """

    def __getitem__(self, key: Any) -> Any:
        """`obj["Ada"]` and `obj[5, -3]` are one vertex's state, and `obj[-8:8, 0:16]` a window.

        On a periodic axis a negative index is a coordinate, and a slice may wrap. On an open axis
        numpy's rules hold. A list of vertices is the same as `sample`.
        """
        chosen = select(self._graph_at_hand, key)
        return chosen.shaped(getattr(self, chosen.query)(*chosen.arguments))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        """All states: in the shape of a lattice, or else in the order of `graph.vertices`."""
        if copy is False:
            raise InvalidInputError("an object holds no array to share: leave out copy=False")
        graph, states = self._graph_at_hand, self.sample()
        shape = graph.shape if isinstance(graph, Lattice) else states.shape
        return states.reshape(shape).astype(dtype or states.dtype, copy=False)

    @abstractmethod
    def draw(self, vertices: Iterable[Any], count: int, start: int = 0) -> States:
        """Independent samples of the pinned model. None of them is the object itself.

        Parameters
        ----------
        vertices : iterable
            The vertices of each sample, as for `sample`.
        count : int
            The number of samples.
        start : int, default 0
            The number of the first. A seed always gives the same sample for the same number.

        Returns
        -------
        ndarray of int32
            Of shape (count, len(vertices)), with a sample in each row.

        Raises
        ------
        UnknownVertexError
            If the graph lacks one of the vertices.
        LimitError
            If the answer or the work would be too large.
        """

    @abstractmethod
    def draw_window(
        self,
        origin: Sequence[int],
        shape: Sequence[int],
        count: int,
        start: int = 0,
        given: Pins = None,
    ) -> States:
        """Independent samples of a box of a lattice: the rows of `draw`, as windows.

        Parameters
        ----------
        origin, shape : sequence of int
            As for `window`.
        count, start : int
            As for `draw`.
        given : dict, pandas.Series or array, optional
            Evidence. The samples are those of the same object with these further pins.

        Returns
        -------
        ndarray of int32
            Indexed [sample, row, column].

        Raises
        ------
        InvalidInputError
            If the box does not fit, the evidence has probability zero, or the method keeps state.
        NotAdmittedError, LimitError
            If the method cannot take the evidence, or the answer or the work would be too large.

        Examples
        --------
        >>> import localgibbs as lg
        >>> magnet = lg.RandomObject(lg.Ising(lg.Lattice((2**32, 2**32)), 0.3))
        >>> magnet.draw_window((0, 0), (4, 5), count=3, given={(1, 2): 1})[:, 1, 2]
        array([1, 1, 1], dtype=int32)
        """

    @abstractmethod
    def frequencies(
        self,
        origin: Sequence[int],
        shape: Sequence[int],
        count: int,
        start: int = 0,
        given: Pins = None,
    ) -> Floats:
        """How often each site has each state in the samples of `draw_window`, which are not kept.

        Parameters
        ----------
        origin, shape, count, start, given
            As for `draw_window`.

        Returns
        -------
        ndarray of float
            Shares of the samples, indexed [row, column, state].

        Raises
        ------
        InvalidInputError, NotAdmittedError, LimitError
            As for `draw_window`.

        Examples
        --------
        >>> import localgibbs as lg
        >>> magnet = lg.RandomObject(lg.Ising(lg.Lattice((2**32, 2**32)), 0.3))
        >>> magnet.frequencies((0, 0), (4, 5), count=100, given={(1, 2): 1})[1, 2]
        array([0., 1.])
        """

    @abstractmethod
    def marginals(
        self,
        vertices: Iterable[Any],
        given: Mapping[Any, int] | None = None,
        epsilon: float = 0.01,
        delta: float = 0.01,
        tolerance: float | None = None,
    ) -> list[Marginal]:
        """`marginal` for many vertices at once.

        Parameters
        ----------
        vertices : iterable
            The vertices, as for `sample`.
        given, epsilon, delta, tolerance
            As for `marginal`. The promise holds for each vertex separately.

        Returns
        -------
        list of Marginal
            One for each vertex, in the order given.

        Raises
        ------
        InvalidInputError, NotAdmittedError, LimitError
            As for `marginal`.
        """

    def marginal(
        self,
        vertex: Any,
        given: Mapping[Any, int] | None = None,
        epsilon: float = 0.01,
        delta: float = 0.01,
        tolerance: float | None = None,
    ) -> Marginal:
        """The distribution of one vertex under the model, given the pins and the evidence.

        It is a fact about the model, so the object's own states are neither read nor revealed.

        Parameters
        ----------
        vertex : label
            The vertex.
        given : dict or pandas.Series, optional
            Evidence, as {vertex: state}.
        epsilon : float, default 0.01
            The relative error allowed in each probability.
        delta : float, default 0.01
            The chance allowed of a larger error. 0 asks for bounds that hold for certain.
        tolerance : float, optional
            The absolute error allowed, in place of `epsilon`. It is far cheaper if a state is rare.

        Returns
        -------
        Marginal

        Raises
        ------
        InvalidInputError
            If a vertex or a state is unknown, or the evidence has probability zero.
        NotAdmittedError, LimitError
            If the promise cannot be kept, or not within the cap on work.

        Examples
        --------
        >>> import localgibbs as lg
        >>> pair = lg.RandomObject(lg.Ising(lg.Graph.from_edges([(0, 1)]), coupling=0.1))
        >>> pair.marginal(0, given={1: 1}).probabilities.round(2)
        array([0.45, 0.55])
        """
        return self.marginals([vertex], given, epsilon, delta, tolerance)[0]

    @abstractmethod
    def log_partition(self, given: Mapping[Any, int] | None = None) -> float:
        """ln Z: the logarithm of the total weight of all that agrees with the pins and evidence.

        Parameters
        ----------
        given : dict or pandas.Series, optional
            Evidence, as {vertex: state}.

        Returns
        -------
        float
            -inf if no configuration is possible.

        Raises
        ------
        InvalidInputError
            If a vertex or a state is unknown, or the evidence contradicts a pin.
        NotAdmittedError, LimitError
            If the graph is too large or too wide for an exact sum.
        """

    @abstractmethod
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
        """`window` as a lazy Dask array, or with a count `draw_window` or `frequencies`.

        In process, each worker computes its chunks from the model and the seed. For a served
        object, each worker connects to the server, so the token travels to the workers too.

        Parameters
        ----------
        origin, shape : sequence of int
            As for `window`.
        chunks : int or tuple, default 1024
            The sides of a chunk of the box, in any form that Dask takes.
        count, start, given
            As for `draw_window`.
        frequencies : bool, default False
            Whether to give the samples' `frequencies` in place of the samples.

        Returns
        -------
        dask.array.Array

        Raises
        ------
        InvalidInputError
            If the box or the chunks do not fit, or the object is in process and keeps state.
        LimitError
            If there would be over 2**20 chunks.
        """

    def annotate(self, graph: Any, name: str = "state") -> None:
        """Write each node's state into a networkx graph.

        Parameters
        ----------
        graph : networkx.Graph
            Its nodes must be vertices of the model's graph.
        name : str, default "state"
            The node attribute to set.

        Raises
        ------
        InvalidInputError
            If it is no networkx graph, or has a node that the model lacks.
        """
        nodes = nodes_of(graph)
        set_attribute(graph, name, nodes, self.sample(nodes))

    def _repr_png_(self) -> bytes | None:
        """What a notebook shows. Given None, as with the client alone, it shows the text."""
        try:
            return None if notebook.preview is None else notebook.preview(self)
        except (ImportError, Error):
            return None


def nodes_of(graph: Any) -> list[Any]:
    if not is_networkx(graph):
        raise InvalidInputError(f"expected a networkx graph, not {shown(graph)}")
    return list(graph.nodes)


def set_attribute(graph: Any, name: str, nodes: list[Any], states: States) -> None:
    for node, state in zip(nodes, states.tolist(), strict=True):
        graph.nodes[node][name] = state


def require_lattice(graph: BaseGraph | None) -> Lattice:
    """None stands for an explicit graph, as in a client."""
    if not isinstance(graph, Lattice):
        kind = "an explicit graph" if graph is None else repr(graph)
        raise InvalidInputError(f"a window needs a lattice, not {kind}: use sample instead")
    return graph

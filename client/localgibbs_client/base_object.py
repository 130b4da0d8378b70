"""The interface that an object has both in process and through a server."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from localgibbs_client.checks import States, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import BaseGraph, Lattice
from localgibbs_client.graphs.explicit import is_networkx
from localgibbs_client.models import Model
from localgibbs_client.results import Marginal, Work


class BaseObject(ABC):
    """One exactly distributed sample of a model, revealed where it is asked about."""

    method: str
    """The method in use, never "auto"."""
    seed: int
    last_work: Work = Work()
    """The cost of the latest query that finished."""

    @property
    @abstractmethod
    def model(self) -> Model:
        """The model that this object is a sample of."""

    @abstractmethod
    def sample(self, vertices: Iterable[Any]) -> States:
        """The states of `vertices`, in the order given."""

    @abstractmethod
    def window(self, origin: Sequence[int], shape: Sequence[int]) -> States:
        """The states of a box of a lattice: entry [i, j] is vertex origin + (i, j)."""

    @abstractmethod
    def draw(self, vertices: Iterable[Any], count: int, start: int = 0) -> States:
        """Independent samples of the pinned model, as an array (count, len(vertices)).

        Row i is sample number `start + i` of this seed. None of them is the object itself.
        """

    @abstractmethod
    def marginals(
        self,
        vertices: Iterable[Any],
        given: Mapping[Any, int] | None = None,
        epsilon: float = 0.01,
        delta: float = 0.01,
    ) -> list[Marginal]:
        """`marginal` for many vertices. The promise holds for each of them separately."""

    def marginal(
        self,
        vertex: Any,
        given: Mapping[Any, int] | None = None,
        epsilon: float = 0.01,
        delta: float = 0.01,
    ) -> Marginal:
        """The distribution of one vertex under the model, given the pins and the evidence."""
        return self.marginals([vertex], given, epsilon, delta)[0]

    @abstractmethod
    def log_partition(self, given: Mapping[Any, int] | None = None) -> float:
        """ln of the total weight of the states that agree with the pins and the evidence."""

    def annotate(self, graph: Any, name: str = "state") -> None:
        """Store the state of each node of a networkx graph in its attribute `name`."""
        if not is_networkx(graph):
            raise InvalidInputError(f"expected a networkx graph, not {shown(graph)}")
        nodes = list(graph.nodes)
        for node, state in zip(nodes, self.sample(nodes).tolist(), strict=True):
            graph.nodes[node][name] = state


def require_lattice(graph: BaseGraph) -> Lattice:
    if not isinstance(graph, Lattice):
        raise InvalidInputError(f"a window needs a lattice, not {graph!r}: use sample instead")
    return graph

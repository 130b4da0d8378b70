"""From the vertices that a user typed or saved to the labels of a graph."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import click
import numpy as np
from numpy.typing import NDArray

from localgibbs import files
from localgibbs.cli.command import Options, Section, option
from localgibbs.cli.flags.vertex_files import row_settings
from localgibbs.cli.progress import progress
from localgibbs.files.text.content import plain_suffix
from localgibbs_client.checks import shown
from localgibbs_client.errors import InvalidInputError, UnknownVertexError
from localgibbs_client.graphs import BaseGraph, Graph, Lattice
from localgibbs_client.models import Model

if TYPE_CHECKING:
    from localgibbs_client.client import RemoteObject

Vertices: TypeAlias = Sequence[Any] | NDArray[Any]

MAX_DEFAULT_VERTICES = 2**24

FILE_AND_VERTICES = click.argument("arguments", nargs=-1, metavar="[FILE] [VERTEX]...")
VERTICES = Section(
    "Query",
    option("--vertices", metavar="FILE", help='A file of vertices, or "-" for standard input.'),
)


class Names:
    """The vertices of a model here, or of a served object, whose graph is fetched only at need."""

    def __init__(self, owner: "Model | RemoteObject") -> None:
        self._owner = owner
        self.q = owner.q
        self.graph_at_hand = owner.graph if isinstance(owner, Model) else owner.implicit_graph

    @property
    def model(self) -> Model:
        return self._owner if isinstance(self._owner, Model) else self._owner.model

    @property
    def graph(self) -> BaseGraph:
        return self.graph_at_hand or self.model.graph

    def typed(self, texts: Sequence[str]) -> list[Any]:
        if self.graph_at_hand is None and not isinstance(self._owner, Model):
            try:
                return self._owner.resolve_labels(texts)
            except UnknownVertexError:
                pass  # with the graph here, more spellings are understood
        return [files.parse_vertex(self.graph, text) for text in texts]

    def chosen(self, texts: Sequence[str], options: Options) -> Vertices:
        """The arguments, then those of --vertices. With neither, all vertices."""
        path = options["vertices"]
        if path is None:
            return self.typed(texts) if texts else _all_vertices(self.graph)
        with row_settings(options) as settings, progress("reading vertices", hidden=path == "-"):
            saved = files.read_vertices(path, self.graph_at_hand, **settings)
        return self.typed(texts) + (saved if self.graph_at_hand else self.typed(saved))

    def fixed(
        self,
        pairs: Sequence[tuple[str, int]],
        path: str | None,
        options: Options,
        index: int | None = None,
    ) -> dict[Any, int]:
        """Pins or evidence, from flags and from a file. `index` is for UAI evidence."""
        states: dict[Any, int] = {}
        saved = [] if path is None else self._saved_states(path, options, index)
        for vertex, state in [*self._with_labels(pairs), *saved]:
            if states.setdefault(vertex, state) != state:
                raise InvalidInputError(
                    f"vertex {shown(vertex)} is fixed to both {states[vertex]} and {state}: "
                    "keep one"
                )
        return states

    def _with_labels(self, pairs: Sequence[tuple[str, int]]) -> Iterable[tuple[Any, int]]:
        labels = self.typed([text for text, _ in pairs])
        return zip(labels, [state for _, state in pairs], strict=True)

    def _has_variables(self) -> bool:
        """Whether the model is of the kind that UAI files hold. No other is fetched to tell."""
        may_be = isinstance(self._owner, Model) or self._owner._may_have_cardinalities
        return may_be and self.model.cardinalities is not None

    def _saved_states(
        self, path: str, options: Options, index: int | None
    ) -> Iterable[tuple[Any, int]]:
        with row_settings(options) as settings:
            if plain_suffix(path) == ".evid" or index is not None or self._has_variables():
                del settings["comments"]
                return files.read_evidence(path, self.model, index=index, **settings).items()
            saved = files.read_pins(path, self.graph_at_hand, **settings)
        return saved.items() if self.graph_at_hand else self._with_labels(list(saved.items()))


def _all_vertices(graph: BaseGraph) -> Vertices:
    if isinstance(graph, Graph):
        return graph.labels.values
    if graph.num_vertices > MAX_DEFAULT_VERTICES:
        raise click.UsageError(
            f"The graph has {graph.num_vertices} vertices, too many to take them all: "
            "name some as arguments or with --vertices."
        )
    ids = np.arange(graph.num_vertices)
    if isinstance(graph, Lattice):
        return np.column_stack(
            [ids // stride % side for stride, side in zip(graph.strides, graph.shape, strict=True)]
        )
    return ids

"""Read a graph file of any format."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any

from localgibbs.files.graphs.detect import detect_format
from localgibbs.files.graphs.edges import Edges, chosen_index
from localgibbs.files.models.uai import uai_model
from localgibbs.files.options import Options
from localgibbs.files.text.document import Text
from localgibbs.files.text.source import Source
from localgibbs_client.errors import FileFormatError
from localgibbs_client.graphs import Graph
from localgibbs_client.models import Model

# Each reader's module and function. Formats not listed are edge lists.
_READERS = {
    "dimacs": ("counted", "read_dimacs"),
    "gset": ("counted", "read_gset"),
    "mtx": ("counted", "read_matrix_market"),
    "metis": ("metis", "read_metis"),
    "graphml": ("graphml", "read_graphml"),
    "gml": ("gml", "read_gml"),
    "graph6": ("graph6", "read_graph6"),
    "uai": ("..models.uai", "read_primal_graph"),
}
_HOLD_SEVERAL = ("graph6", "graphml", "gml")
_KNOWN_BY_NUMBERS_ALONE = ("gset", "metis")


def read_graph(
    path: Source,
    *,
    format: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    index: int | None = None,
    columns: str | Sequence[str | int] | None = None,
    decimal: str | None = None,
    skip: int | None = None,
    comments: bool | None = None,
    text_labels: bool | None = None,
) -> Graph:
    """Read a graph from a path, "-" for standard input, or a binary file, plain or gzipped.

    Each option is detected unless given; `GRAPH_OPTIONS` describes them. Weights become the edge
    attribute "weight". Self-loops and repeated edges are dropped, with one `GraphFileWarning`.
    A file that is damaged or can be read in two ways raises `FileFormatError`.
    """
    options = Options(
        format, header, encoding, delimiter, index, columns, decimal, skip, comments, text_labels
    )
    text = _text(path, options)
    return _graph(text, options, options.format or detect_format(text, options))


def read_graph_or_model(path: Source, **options: Any) -> Graph | Model:
    """`read_uai` for a UAI file and `read_graph` for any other, reading a pipe only once."""
    settings = Options(**options)
    text = _text(path, settings)
    format = settings.format or detect_format(text, settings)
    return uai_model(text) if format == "uai" else _graph(text, settings, format)


def _text(path: Source, options: Options) -> Text:
    return Text(path, options.encoding, options.skip or 0).require_content()


def _graph(text: Text, options: Options, format: str) -> Graph:
    if format not in _HOLD_SEVERAL:
        chosen_index(text, 1, options.index)
    module, function = _READERS.get(format, ("edge_list.read", "read_edge_list"))
    reader = getattr(
        import_module(module if module[0] == "." else f".{module}", __package__), function
    )
    try:
        edges: Edges = reader(text, replace(options, format=format))
    except FileFormatError as error:
        if options.format or format not in _KNOWN_BY_NUMBERS_ALONE:
            raise
        raise FileFormatError(
            f"{error} (read as {format}; --format or format=... chooses another)"
        ) from None
    text.release()
    if options.text_labels and format in _READERS:
        edges = edges.with_text_labels()
    return edges.build(text.name)

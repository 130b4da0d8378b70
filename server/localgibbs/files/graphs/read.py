"""Read a graph file of any format."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any

from localgibbs.files.graphs.detect import detect_format
from localgibbs.files.graphs.edges import Edges, chosen_index
from localgibbs.files.graphs.npy import array_edges
from localgibbs.files.messages import option
from localgibbs.files.models.uai import uai_model
from localgibbs.files.options import Options
from localgibbs.files.text.content import unpacked
from localgibbs.files.text.document import Text
from localgibbs.files.text.source import Source, name_of
from localgibbs.files.typed.npy import npy_array
from localgibbs_client.errors import FileFormatError
from localgibbs_client.graphs import Graph
from localgibbs_client.models import Model

# Each reader's module, imported only at need, and function. The other formats are tables.
_READERS = {
    "dimacs": (".numbered.dimacs", "read_dimacs"),
    "gset": (".numbered.gset", "read_gset"),
    "mtx": (".numbered.matrix_market", "read_matrix_market"),
    "metis": (".numbered.metis", "read_metis"),
    "pajek": (".numbered.pajek", "read_pajek"),
    "graphml": (".markup.graphml", "read_graphml"),
    "gexf": (".markup.gexf", "read_gexf"),
    "gml": (".markup.gml", "read_gml"),
    "json": (".markup.node_link", "read_node_link"),
    "graph6": (".graph6", "read_graph6"),
    "adjlist": (".adjacency_list", "read_adjlist"),
    "multiline_adjlist": (".adjacency_list", "read_multiline_adjlist"),
    "lgl": (".lgl", "read_lgl"),
    "coo": (".coo", "read_coo"),
    "uai": ("..models.uai", "read_primal_graph"),
}
_HOLD_SEVERAL = ("graph6", "graphml", "gml")
_KNOWN_BY_NUMBERS_ALONE = ("gset", "metis")
_BINARY = ("npy", "xlsx", "parquet")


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
    """Read a graph from a file of any format in `FORMATS`, plain or compressed.

    Every option is detected unless it is given. Directions are ignored, and weights become the
    edge attribute "weight".

    Parameters
    ----------
    path : str, path or binary file
        "-" is standard input.
    format : str, optional
        One of `localgibbs.files.FORMATS`.
    header : bool, optional
        Whether the first row of a table is a header.
    encoding : str, optional
        The text encoding, such as "cp1251".
    delimiter : str, optional
        The sign between columns, or "tab" or "space".
    index : int, optional
        Which graph or sheet of a file with several, counted from 0.
    columns : str or sequence, optional
        The columns of an edge's two ends and perhaps its weight, by name or by number from 1:
        "from,to,km" or [1, 3].
    decimal : {".", ","}, optional
        The decimal mark of weights.
    skip : int, optional
        How many lines to ignore at the top.
    comments : bool, optional
        Whether a line such as "#a,b" is a comment.
    text_labels : bool, optional
        Keep every label as text, even those that are numbers.

    Returns
    -------
    Graph

    Raises
    ------
    FileFormatError
        If the file is unreadable or damaged, or can be read in two ways. The message names the
        line, and the option that decides.
    LimitError
        If the file passes a limit on size.

    Warns
    -----
    GraphFileWarning
        If self-loops or repeated edges were dropped, or something had to be assumed.

    Examples
    --------
    >>> import io, localgibbs as lg
    >>> graph = lg.read_graph(io.BytesIO(b"from,to,km\\nOslo,Bergen,463\\nOslo,Hamar,130\\n"))
    >>> graph.edges
    [('Oslo', 'Bergen'), ('Oslo', 'Hamar')]
    >>> graph.edge_attribute("weight")
    array([463., 130.])
    """
    options = Options(
        format, header, encoding, delimiter, index, columns, decimal, skip, comments, text_labels
    )
    found = _opened(path, options)
    return found if isinstance(found, Graph) else _graph(*found, options)


def read_graph_or_model(
    path: Source, *, table_order: str | None = None, **options: Any
) -> Graph | Model:
    """Read a file that may be a graph or a UAI model. A pipe is read only once.

    Parameters
    ----------
    path : str, path or binary file
        "-" is standard input.
    table_order : str, optional
        As for `read_uai`.
    **options
        The keywords of `read_graph`.

    Returns
    -------
    Graph or Model
        What `read_uai` returns for a UAI file, and what `read_graph` returns for any other.

    Raises
    ------
    FileFormatError, LimitError
        As those two do.
    """
    settings = Options(**options)
    found = _opened(path, settings)
    if not isinstance(found, Graph) and found[1] == "uai":
        return uai_model(found[0], table_order)
    if table_order is not None:
        raise FileFormatError(
            f"{name_of(path)} is no UAI model: leave out {option('table_order', table_order)}"
        )
    return found if isinstance(found, Graph) else _graph(*found, settings)


def _opened(path: Source, options: Options) -> Graph | tuple[Text, str]:
    """The file's text and format. An array of numbers needs no text, and is a graph at once."""
    with unpacked(path) as content:
        if options.format in _BINARY and options.format != content.kind:
            raise FileFormatError(f"{content.name} does not start as {options.format} files do")
        if content.kind == "npy" and (
            edges := array_edges(content.name, npy_array(content), options)
        ):
            return (edges.with_text_labels() if options.text_labels else edges).build(content.name)
        text = Text(content, options.encoding, options.skip or 0).require_content()
    return text, options.format or detect_format(text, options)


def _graph(text: Text, format: str, options: Options) -> Graph:
    if format not in _HOLD_SEVERAL and not text.typed:
        chosen_index(text, 1, options.index)
    module, function = _READERS.get(format, (".edge_list.read", "read_edge_list"))
    reader = getattr(import_module(module, __package__), function)
    try:
        edges: Edges | Graph = reader(text, replace(options, format=format))
    except FileFormatError as error:
        if options.format or format not in _KNOWN_BY_NUMBERS_ALONE:
            raise
        raise FileFormatError(
            f"{error} (read as {format}; --format or format=... chooses another)"
        ) from None
    text.release()
    if isinstance(edges, Graph):
        return edges
    if options.text_labels and format in _READERS:  # a table keeps its cells as they are
        edges = edges.with_text_labels()
    return edges.build(text.name)

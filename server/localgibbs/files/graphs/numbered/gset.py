"""Gset: 'VERTICES EDGES' above one edge a line."""

from localgibbs.files.graphs.edges import Edges, check_declared_edges
from localgibbs.files.graphs.numbered.rows import EdgeRows, header_counts
from localgibbs.files.options import Options
from localgibbs.files.text.document import Text


def read_gset(text: Text, options: Options) -> Edges:
    line, (vertices, declared) = header_counts(text, "VERTICES EDGES", (2,))
    edges = EdgeRows(text, options, line, vertices).read(widths=(2, 3))
    check_declared_edges(text, line, declared, len(edges.pairs))
    return edges

"""Read graphs, vertices, pins, UAI models and evidence, and write UAI's results."""

# mypy: implicit-reexport
# ruff: noqa: F401

from localgibbs.files.graphs.read import read_graph, read_graph_or_model
from localgibbs.files.messages import GraphFileWarning
from localgibbs.files.models.evidence import read_evidence, write_mar, write_pr
from localgibbs.files.models.pairwise import UaiModel
from localgibbs.files.models.uai import is_uai, read_uai
from localgibbs.files.names import parse_vertex
from localgibbs.files.options import FORMATS, GRAPH_OPTIONS, GraphOption
from localgibbs.files.vertex_tables import read_pins, read_vertices

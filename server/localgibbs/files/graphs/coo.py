"""dimod's COO: a row 'u v b' is a quadratic bias, and 'v v b' a linear one.

dimod's own reader silently skips a row whose bias has an exponent.
"""

import re
from dataclasses import replace

import numpy as np

from localgibbs.files.graphs.edge_list.read import read_edge_list
from localgibbs.files.messages import warn
from localgibbs.files.options import Options
from localgibbs.files.text.document import COMMENTS, Text
from localgibbs.files.text.numerals import is_count
from localgibbs_client.checks import shown
from localgibbs_client.graphs import Graph
from localgibbs_client.models import Ising

_HEADER = re.compile(r"#.{0,200}?vartype[:=]\s*+(?:Vartype\.)?(\w*+)", re.IGNORECASE)
_SAMPLE_LINES = 200


class BiasGraph(Graph):
    """The graph of an energy E = offset + Σ h_v s_v + Σ J_uv s_u s_v, over spins s = ±1.

    J is the edge attribute "weight". h is the vertex attribute "weight", and also "bias".
    """

    offset: float

    def boltzmann(self, beta: float = 1.0) -> Ising:
        """The model with weight exp(-beta · E), which is dimod's sign."""
        coupling, field = self.edge_attribute("weight"), self.vertex_attribute("weight")
        with np.errstate(all="ignore"):  # the model refuses what is not finite
            model = Ising(self, -beta * coupling, -beta * field)
        model.log_scale = -beta * self.offset
        return model


def is_coo(text: Text) -> bool:
    """Without its header it takes the suffix, and only the upper triangle, as dimod writes it."""
    if _vartype(text) is not None:
        return True
    rows = [row.split() for _, row in text.head(_SAMPLE_LINES * (text.suffix == ".coo"), COMMENTS)]
    return bool(rows) and all(
        len(row) == 3 and is_count(row[0]) and is_count(row[1]) and int(row[0]) <= int(row[1])
        for row in rows
    )


def read_coo(text: Text, options: Options) -> BiasGraph:
    vartype = None if text.typed else _vartype(text)
    if vartype is None:
        warn(
            f"{text.name} does not name its vartype, and was read as spins: "
            "start it with the line '# vartype=SPIN' or '# vartype=BINARY'"
        )
    elif vartype not in ("SPIN", "BINARY"):
        raise text.error(None, f"the vartype is {shown(vartype)}, but it must be SPIN or BINARY")
    header = text.typed is not None and text.typed.kind == "parquet"
    rows = read_edge_list(text, replace(options, header=header, comments=True, columns="1,2,3"))
    biases = rows.edge_data.get("weight")
    if biases is None or np.isnan(biases).any():
        raise text.error(None, "a row lacks its bias: each is two variables and a number")
    size, is_linear = len(rows.labels), rows.pairs[:, 0] == rows.pairs[:, 1]
    # As in dimod, repeated and reversed rows add up.
    linear = np.bincount(rows.pairs[is_linear, 0].astype(np.intp), biases[is_linear], size) + 0.0
    pairs, edge = np.unique(np.sort(rows.pairs[~is_linear], axis=1), axis=0, return_inverse=True)
    quadratic = np.bincount(edge.ravel(), biases[~is_linear], len(pairs)) + 0.0
    offset = 0.0
    if vartype == "BINARY":  # x = (s + 1) / 2
        linear, quadratic = linear / 2, quadratic / 4
        offset = float(linear.sum() + quadratic.sum())
        linear += np.bincount(pairs.ravel().astype(np.intp), quadratic.repeat(2), size)
    field, coupling = linear.astype(np.float64), quadratic.astype(np.float64)
    graph = BiasGraph(rows.labels, pairs, {"weight": coupling}, {"weight": field, "bias": field})
    graph.offset = offset
    return graph


def _vartype(text: Text) -> str | None:
    headers = (_HEADER.match(row.lstrip('"')) for _, row in text.head(10))
    return next((header[1].upper() for header in headers if header), None)

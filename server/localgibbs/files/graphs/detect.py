"""Tell a graph file's format from its content. A suffix only breaks a tie."""

import re

from localgibbs.files.graphs import adjacency_list, coo, graph6, lgl
from localgibbs.files.graphs.edge_list.dialects import KONECT_KIND
from localgibbs.files.graphs.numbered.bare_headers import SAMPLE_LINES, format_by_counts
from localgibbs.files.graphs.numbered.dimacs import DIMACS_COMMENTS, DIMACS_PROBLEM
from localgibbs.files.graphs.numbered.matrix_market import MATRIX_BANNER
from localgibbs.files.models.uai import starts_uai
from localgibbs.files.options import Options
from localgibbs.files.text.document import COMMENTS, Text
from localgibbs.files.text.foreign import refuse_foreign

_XML = re.compile(r"<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?(?:graphml|gexf|html)\b)", re.IGNORECASE)
_XML_ROOT = re.compile(r"<(?:\w{1,99}:)?(graphml|gexf)\b")
_GML = re.compile(r'(?:\w++\s++(?:"[^"]*+"|[^\s"\[]++)\s++)*?graph\s*+\[', re.IGNORECASE)
_DIMACS_LINE = re.compile(r"e(?:\s+[0-9]+){2}|c(?:\s.*)?")
_JSON = re.compile(r'(?://.*+\n)*+\{\s*["}]|\[\s*[\[{]')
_PAJEK = re.compile(r"\*(?:vertices|network)\b", re.IGNORECASE)


def detect_format(text: Text, options: Options) -> str:
    if text.typed:
        return "edgelist"
    refuse_foreign(text)
    head = [line[:2000] for _, line in text.head(SAMPLE_LINES, COMMENTS)]
    first = text.head(1)[0][1]
    start = "\n".join(head[:20])
    if MATRIX_BANNER.match(first):
        return "mtx"
    if KONECT_KIND.match(first):
        return "konect"
    if _XML.match(first):
        root = _XML_ROOT.search("".join(head))
        return root[1] if root else "graphml"
    if starts_uai(start):
        return "uai"
    if _GML.match(start):
        return "gml"
    if _is_dimacs(text, head):
        return "dimacs"
    if _is_graph6(text, first):
        return "graph6"
    if options.columns or options.header is False or not head:
        return "edgelist"
    if found := adjacency_list.detect(text, options):
        return found
    if options.delimiter:
        return "edgelist"
    if coo.is_coo(text):
        return "coo"
    if _JSON.match(start):
        return "json"
    if _PAJEK.match(start):
        return "pajek"
    if lgl.is_lgl(text):
        return "lgl"
    return format_by_counts(text, [line.split() for line in head], options.header) or "edgelist"


def _is_dimacs(text: Text, head: list[str]) -> bool:
    _, problem = next(text.content(DIMACS_COMMENTS), (0, ""))
    if DIMACS_PROBLEM.fullmatch(problem) or text.suffix in (".col", ".clq", ".dimacs"):
        return bool(re.match(r"[pe]\s|$", problem, re.IGNORECASE))
    if any(DIMACS_PROBLEM.fullmatch(line) for line in head):
        return head[-1].startswith("e ")
    # With its header cut off it must still not pass for weighted edges from a vertex "e".
    return problem.startswith("e") and all(map(_DIMACS_LINE.fullmatch, head)) and len(head) > 2


def _is_graph6(text: Text, first: str) -> bool:
    if first.startswith((graph6.PREFIX, ">>sparse6<<", ">>digraph6<<")):
        return True
    measured = graph6.measure(first.lstrip(":&"))
    if measured is None:
        return False
    if text.suffix in (".g6", ".s6", ".d6", ".graph6"):
        return True
    others = all(graph6.measure(line) for _, line in text.head(5))
    return others and (measured[2] == len(first) or first.startswith("~") or len(first) > 40)

"""Text formats that are not read, but are common enough to be named."""

import re

from localgibbs.files.text.document import COMMENTS, Text

_SAMPLE_LINES = 200
_C_COMMENTS = re.compile(r"(?:\s++|//.*+|/\*(?s:.*?)\*/)*+")
_TO_UAI = 'convert it to UAI, as pyAgrum does with saveBN(loadBN("net.{}"), "net.uai")'
# The lookahead passes over networkx's row for an edge from a vertex "graph", with its attributes.
_FORMATS = {
    r'(?:strict\s+)?(?:di)?graph\b\s*+(?:"[^"]*+"|[\w.]*+)\s*+\{(?!\}|["\'][^"\']*+["\']:\s)': (
        "Graphviz DOT",
        'convert it as networkx does with write_gml(nx_pydot.read_dot("g.dot"), "g.gml")',
    ),
    r"(?:network\b[^{]*+\{[^}]*+\}[^{]*?)?\bvariable\s[^{]++\{[^}]*?\btype\s+discrete": (
        "a Bayesian network in BIF",
        _TO_UAI.format("bif"),
    ),
    r"(?=<)(?s:.*?)<BIF\b": ("a Bayesian network in XMLBIF", _TO_UAI.format("bifxml")),
}


def refuse_foreign(text: Text) -> None:
    start = "\n".join(line[:2000] for _, line in text.head(_SAMPLE_LINES, COMMENTS))
    start = _C_COMMENTS.sub("", start, count=1)
    for sign, (name, advice) in _FORMATS.items():
        if re.match(sign, start, re.IGNORECASE):
            raise text.error(None, f"this is {name}, which is not read: {advice}")

"""GraphML, read as a stream. Nested graphs are flattened, and ports are ignored.

networkx 3.6 expands XML entities, silently drops nested graphs, and joins an edge that lacks a
target to a new node "None".
"""

from typing import Any, NamedTuple
from xml.parsers import expat

from defusedxml.ElementTree import DefusedXMLParser, ParseError

from localgibbs.files.graphs.edges import Edges, chosen_index
from localgibbs.files.graphs.markup import Elements
from localgibbs.files.options import Options
from localgibbs.files.text.document import Text
from localgibbs_client.checks import shown

MAX_DEPTH = 200


class _Open(NamedTuple):
    tag: str
    attributes: dict[str, str]
    line: int
    values: dict[str, str]


def read_graphml(text: Text, options: Options) -> Edges:
    reader = _Reader(text, options.index or 0)
    reader.parse()
    if not reader.graphs:
        raise text.error(None, "the file holds no <graph> element")
    chosen_index(text, reader.graphs, options.index)
    return reader.elements.edges(bool(options.text_labels))


class _Reader:
    """The target of an XML parser, which calls `start`, `data` and `end`."""

    def __init__(self, text: Text, index: int) -> None:
        self._text = text
        self._index = index
        self._open: list[_Open] = []
        self._characters: list[str] = []
        self._names: dict[str, str] = {}
        self._parser = DefusedXMLParser(target=self, encoding="utf-8")
        self._expat: Any = self._parser.parser
        self._expat.StartDoctypeDeclHandler = self._doctype
        self.elements = Elements(text)
        self.graphs = 0

    def parse(self) -> None:
        # XML allows nothing before its declaration, but editors leave blank lines there.
        self._skipped = next(self._text.content())[0] - 1
        finished = False
        try:
            for at, block in enumerate(self._text.blocks(self._skipped + 1)):
                self._parser.feed(block.data if at else block.data.lstrip())
            finished = True
            self._parser.close()
        except ParseError as error:
            problem = f"the XML is damaged ({expat.ErrorString(error.code)})"
            raise self._text.error(
                min(error.position[0] + self._skipped, self._text.line_count),
                "the file is truncated: its XML ends early" if finished else problem,
            ) from None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition("}")[2]
        if not self._open and tag != "graphml":
            raise self._error(f"the XML starts with {shown(tag)}, but only GraphML is read")
        if len(self._open) >= MAX_DEPTH:
            raise self._error(f"elements are nested more than {MAX_DEPTH} deep")
        if self._open and self._open[-1].tag in ("data", ""):
            tag = ""  # an editor's own markup, such as yEd's shapes
        if tag in ("hyperedge", "locator"):
            raise self._error(
                f"<{tag}> is not read: a graph needs plain <node> and <edge> elements"
            )
        self.graphs += tag == "graph" and len(self._open) == 1
        self._open.append(_Open(tag, attributes, self._line, {}))
        self._characters.clear()

    def data(self, characters: str) -> None:
        self._characters.append(characters)

    def end(self, _tag: str) -> None:
        tag, attributes, line, values = self._open.pop()
        if tag in ("data", "default"):
            key = attributes.get("key", "")
            self._open[-1].values[self._names.get(key, key)] = "".join(self._characters)
        elif tag == "key":
            self._declare(attributes, values.get("", ""))
        elif tag == "node" and self.graphs - 1 == self._index:
            self.elements.add_node(line, attributes.get("id"), values)
        elif tag == "edge" and self.graphs - 1 == self._index:
            self.elements.add_edge(line, attributes.get("source"), attributes.get("target"), values)

    def _declare(self, key: dict[str, str], default: str) -> None:
        name = self._names[key.get("id", "")] = key.get("attr.name", key.get("id", ""))
        if key.get("for", "all") in ("node", "all"):
            self.elements.node_attributes.set_default(name, default)
        if key.get("for", "all") in ("edge", "all"):
            self.elements.edge_attributes.set_default(name, default)

    def _doctype(self, _name: str, _system: Any, _public: Any, has_declarations: bool) -> None:
        if has_declarations:
            raise self._error(
                "the DOCTYPE declares XML entities or defaults, which can expand without limit: "
                "remove it"
            )

    @property
    def _line(self) -> int:
        return int(self._expat.CurrentLineNumber) + self._skipped

    def _error(self, problem: str) -> Exception:
        return self._text.error(self._line, problem)

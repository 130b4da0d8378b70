"""What GraphML and GEXF share: a stream of XML with <graph>, <node> and <edge> elements."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple
from xml.parsers import expat

from defusedxml.ElementTree import DefusedXMLParser, ParseError

from localgibbs.files.graphs.edges import Edges, chosen_index
from localgibbs.files.graphs.markup.elements import Elements
from localgibbs.files.options import Options
from localgibbs.files.text.content import MAX_DEPTH
from localgibbs.files.text.document import Text
from localgibbs_client.checks import shown


class Element(NamedTuple):
    tag: str
    attributes: dict[str, str]
    line: int
    values: dict[str, str]  # what its children said about it


class XmlReader(ABC):
    """The target of an XML parser, which calls `start`, `data` and `end`."""

    root: str
    opaque: tuple[str, ...] = ()
    refused: tuple[str, ...] = ()

    def __init__(self, text: Text, options: Options) -> None:
        self.open: list[Element] = []
        self.names: dict[str, str] = {}  # of the declared attributes, by their keys
        self.elements = Elements(text)
        self._text = text
        self._options = options
        self._graphs = 0
        self._characters: list[str] = []
        self._parser = DefusedXMLParser(target=self, encoding="utf-8")
        self._expat: Any = self._parser.parser
        self._expat.StartDoctypeDeclHandler = self._doctype

    @abstractmethod
    def closed(self, element: Element, characters: str) -> None:
        """Take what a finished element says about attributes. `open` holds its ancestors."""

    def read(self) -> Edges:
        self._parse()
        if not self._graphs:
            raise self._text.error(None, "the file holds no <graph> element")
        chosen_index(self._text, self._graphs, self._options.index)
        return self.elements.edges(bool(self._options.text_labels))

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition("}")[2]
        if not self.open and tag != self.root:
            raise self._error(
                f"the XML starts with {shown(tag)}, not {self.root!r}: "
                "only GraphML and GEXF are read"
            )
        if len(self.open) >= MAX_DEPTH:
            raise self._error(f"elements are nested more than {MAX_DEPTH} deep")
        if self.open and self.open[-1].tag in (*self.opaque, ""):
            tag = ""
        if tag in self.refused:
            raise self._error(
                f"<{tag}> is not read: a graph needs plain <node> and <edge> elements"
            )
        self._graphs += tag == "graph" and len(self.open) == 1
        self.open.append(Element(tag, attributes, self._line, {}))
        self._characters.clear()

    def data(self, characters: str) -> None:
        self._characters.append(characters)

    def end(self, _tag: str) -> None:
        tag, attributes, line, values = element = self.open.pop()
        self.closed(element, "".join(self._characters))
        self._characters.clear()
        if self._graphs - 1 != (self._options.index or 0):
            return
        if tag == "node":
            self.elements.add_node(line, attributes.get("id"), values)
        elif tag == "edge":
            self.elements.add_edge(line, attributes.get("source"), attributes.get("target"), values)

    def _parse(self) -> None:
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

"""GraphML, read as a stream. Nested graphs are flattened, and ports are ignored.

networkx 3.6 expands XML entities, silently drops nested graphs, and joins an edge that lacks a
target to a new node "None".
"""

from localgibbs.files.graphs.edges import Edges
from localgibbs.files.graphs.markup.xml_reader import Element, XmlReader
from localgibbs.files.options import Options
from localgibbs.files.text.document import Text


def read_graphml(text: Text, options: Options) -> Edges:
    return _Reader(text, options).read()


class _Reader(XmlReader):
    root = "graphml"
    opaque = ("data",)  # holds an editor's own markup, such as yEd's shapes
    refused = ("hyperedge", "locator")

    def closed(self, element: Element, characters: str) -> None:
        tag, attributes, _, values = element
        if tag in ("data", "default"):
            key = attributes.get("key", "")
            self.open[-1].values[self.names.get(key, key)] = characters
        elif tag == "key":
            self._declare(attributes, values.get("", ""))

    def _declare(self, key: dict[str, str], default: str) -> None:
        name = self.names[key.get("id", "")] = key.get("attr.name", key.get("id", ""))
        if key.get("for", "all") in ("node", "all"):
            self.elements.node_attributes.set_default(name, default)
        if key.get("for", "all") in ("edge", "all"):
            self.elements.edge_attributes.set_default(name, default)

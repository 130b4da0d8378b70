"""GEXF, as Gephi and networkx write it. Nested nodes are flattened, and time is ignored.

networkx 3.6 expands XML entities, invents the nodes that an edge names wrongly, and refuses a mix
of directed and undirected edges.
"""

from localgibbs.files.graphs.edges import Edges
from localgibbs.files.graphs.markup.xml_reader import Element, XmlReader
from localgibbs.files.options import Options
from localgibbs.files.text.document import Text


def read_gexf(text: Text, options: Options) -> Edges:
    return _Reader(text, options).read()


class _Reader(XmlReader):
    root = "gexf"

    def closed(self, element: Element, characters: str) -> None:
        tag, attributes, _, values = element
        if tag == "default":
            self.open[-1].values["default"] = characters
        elif tag == "attribute":
            owner, key = self.open[-1].attributes.get("class", "node"), attributes.get("id", "")
            name = self.names[f"{owner} {key}"] = attributes.get("title", key)
            columns = (
                self.elements.edge_attributes if owner == "edge" else self.elements.node_attributes
            )
            columns.set_default(name, values.get("default", ""))
        elif tag == "attvalue" and len(self.open) > 1:
            holder, key = self.open[-2], attributes.get("for", attributes.get("id", ""))
            holder.values[self.names.get(f"{holder.tag} {key}", key)] = attributes.get("value", "")
        elif tag == "edge" and "weight" in attributes:
            values["weight"] = attributes["weight"]
            # Gephi leaves out the weights that are 1.
            self.elements.edge_attributes.defaults.setdefault("weight", 1.0)

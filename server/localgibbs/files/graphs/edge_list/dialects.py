"""What the comments at the top of SNAP and KONECT edge lists declare."""

import re
from dataclasses import dataclass

import numpy as np

from localgibbs.files.graphs.edges import Edges, check_declared_edges, check_declared_vertices
from localgibbs.files.messages import counted, warn
from localgibbs.files.text.document import Text
from localgibbs_client.graphs.labels import Labels

KONECT_KIND = re.compile(r"%\s*(sym|asym|bip)\b")
_KONECT_COUNTS = re.compile(r"%\s*([0-9]{1,99})\s+([0-9]{1,99})\s+([0-9]{1,99})")
_SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*([0-9]{1,99}),?\s+Edges:\s*([0-9]{1,99})\b", re.IGNORECASE)
_SIDES = ("left", "right")
_MAX_UNLISTED_TUPLES = 10**5


@dataclass(frozen=True)
class Declared:
    """`vertices` has one count, or one for each side of a bipartite graph. 0 is undeclared."""

    text: Text
    line: int = 1
    edges: int = 0
    vertices: tuple[int, ...] = (0,)

    @classmethod
    def in_comments(cls, text: Text) -> "Declared":
        head = text.head(10)
        for line, content in head:
            if counts := _SNAP_COUNTS.match(content):
                check_declared_vertices(text, line, int(counts[1]))
                return cls(text, line, int(counts[2]), (int(counts[1]),))
        if not (kind := KONECT_KIND.match(head[0][1])):
            return cls(text)
        line, content = head[:2][-1]
        counts = _KONECT_COUNTS.fullmatch(content)
        edges, left, right = map(int, counts.groups()) if counts else (0, 0, 0)
        if kind[1] == "bip":
            check_declared_vertices(text, line, left + right, _MAX_UNLISTED_TUPLES)
            return cls(text, line, edges, (left, right))
        check_declared_vertices(text, line, left)
        return cls(text, line, edges, (left,))

    def check_listed(self, rows: int) -> None:
        # Some files count each edge once and list it in both directions, so more rows are fine.
        check_declared_edges(self.text, self.line, self.edges, min(self.edges, rows))

    def applied(self, edges: Edges) -> Edges:
        """Check the edges against the counts, and add the isolated vertices that those imply."""
        self.check_listed(len(edges.pairs))
        if len(self.vertices) == 2:
            return self._on_two_sides(edges)
        count, known = self.vertices[0], edges.labels.values
        if count <= len(known):
            return edges
        if isinstance(known, tuple) or not 0 <= known[0] <= known[-1] < count + (known[0] > 0):
            warn(
                f"{self.text.name}, line {self.line}: left out "
                f"{counted(count - len(known), 'declared vertex', 'declared vertices')} with no "
                "edge, since the file does not give labels for them"
            )
            return edges
        first = int(known[0] > 0)
        ids = (known - first).astype(np.uint32)
        return Edges.numbered(count, ids[edges.pairs], edges.edge_data.get("weight"), first)

    def _on_two_sides(self, edges: Edges) -> Edges:
        """KONECT numbers both sides from 1, so a label has to say which side it is on."""
        names = edges.labels.tolist()
        used = [np.unique(ends) for ends in edges.pairs.T]
        sides = [[(_SIDES[at], names[v]) for v in used[at].tolist()] for at in (0, 1)]
        numbered = not isinstance(edges.labels.values, tuple)
        rest = [(_SIDES[at], v + 1) for at in (0, 1) for v in range(self.vertices[at] * numbered)]
        labels = Labels(sides[0] + sides[1] + rest)
        ends = [labels.ids(sides[at])[used[at].searchsorted(edges.pairs[:, at])] for at in (0, 1)]
        return Edges(labels, np.column_stack(ends), edges.edge_data)

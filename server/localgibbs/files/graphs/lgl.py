"""LGL, as igraph writes it: '# vertex' above one neighbor a row, each perhaps with a weight."""

import re
from itertools import islice

from localgibbs.files.graphs.edges import Edges, NeighborLists
from localgibbs.files.messages import option, warn
from localgibbs.files.options import Options
from localgibbs.files.text.document import Text
from localgibbs.files.text.numerals import WeightReader, looks_numeric, whole_number
from localgibbs_client.checks import shown

_SAMPLE_LINES = 20_000
_HEAD = re.compile(r"#\s*+([^\s#]\S*+)")


def is_lgl(text: Text) -> bool:
    """Its rows also fit an edge list with comments, so it takes evidence to say yes."""
    if not (first := text.head(1)[0][1]).startswith("#"):
        return False
    sections = _sections(text)
    filled = [rows for rows in sections.values() if rows]
    if text.suffix == ".lgl" or not filled:
        return bool(sections) and text.suffix == ".lgl"
    weights = [weight for rows in filled for weight in rows.values()]
    if not any(weights):
        return len(sections) > 1
    if not all(map(looks_numeric, weights)):
        return False
    if any(whole_number(weight) is None for weight in weights):
        return True
    if len(filled) < 2:
        return False
    if any(name in sections for rows in filled for name in rows):
        return True
    warn(
        f"{text.name}: lines such as {shown(first)} were read as comments in an edge list: pass "
        f"{option('format', 'lgl')} if they are vertices, and {option('format', 'edgelist')} if not"
    )
    return False


def _sections(text: Text) -> dict[str, dict[str, str]]:
    """The first vertices, with their neighbors' weights. Empty if the rows do not fit LGL."""
    sections: dict[str, dict[str, str]] = {}
    vertex = ""
    lenient = text.suffix == ".lgl"  # allows self-loops and repeats
    for _, row in islice(text.content(), _SAMPLE_LINES):
        if head := _HEAD.fullmatch(row):
            sections.setdefault(vertex := head[1], {})
            continue
        neighbor, *weight = row.split()
        if not vertex or len(weight) > 1 or neighbor.startswith("#"):
            return {}
        is_edge = not weight and re.search("[,;|]", neighbor)
        is_label = not weight or whole_number(weight[0]) is not None
        is_repeat = neighbor == vertex or neighbor in sections[vertex]
        if not lenient and (is_edge or (is_repeat and is_label)):
            return {}
        sections[vertex][neighbor] = "".join(weight)
    return sections


def read_lgl(text: Text, options: Options) -> Edges:
    lists, weights = NeighborLists(), WeightReader(text, options.decimal)
    for line, row in text.content():
        neighbor, *weight = row.split()
        if head := _HEAD.fullmatch(row):
            lists.start(head[1])
        elif lists.places and len(weight) < 2 and not row.startswith("#"):
            lists.add(neighbor, weights.read("".join(weight), line))
        else:
            raise text.error(
                line,
                f"{shown(row)} does not fit LGL, in which '# vertex' stands above rows of a "
                "neighbor and perhaps a weight, and names have no spaces",
            )
    weights.finish()
    return lists.edges()

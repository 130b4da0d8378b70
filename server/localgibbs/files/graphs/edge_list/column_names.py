"""The names that people give to the columns of an edge list."""

import re

from localgibbs.files.text.table import column_name

_THING = "(?:node|vertex)?(?:id|name|label)?"
_DRESSED = f"({_THING})(?:{{}})({_THING})"
_END = "(?:node|vertex|id|end|endpoint)(?:id)?"
_TARGET = "target|tgt|dst|dest|destination|sink"
# Only names that belong together count, since "source" beside from and to is a row's provenance.
# The groups hold what a name has in common with its partner.
_PAIRS = [
    [re.compile(form.format(word)) for word in words]
    for form, *words in (
        (_DRESSED, "source|src|origin", _TARGET),
        (_DRESSED, "from", "to"),
        (_DRESSED, "start", "end"),
        (_DRESSED, "parent", "child"),
        (f"({_END}){{}}", "[1a]", "[2b]"),
        ("{}", "v1", "v2"),
        ("{}", "u", "v"),
        ("{}", "i", "j"),
        ("{}", "row", "col|column"),
    )
]
WEIGHT = re.compile("(?:edge)?weights?|w|wt|coupling")
ROW_NUMBER = re.compile("|id|edge|edgeid|index|row|no|nr|unnamed0")
_HEADING = re.compile(
    f"(?:{_TARGET}|source|src|origin|from|to|start|end|parent|child|head|tail|left|right|first"
    "|second|next|previous|id|name|label|node|vertex|neighbou?r|key|value|item|word|term|synonym"
    "|user|person|friend|follower|sender|receiver|recipient|author|employee|manager|city|town"
    "|station|gene|protein|page|link|category|type|group|member|subject|object)s?(?:id|name|[12ab])?"
)


def end_columns(cells: list[str]) -> list[tuple[int, int]]:
    """The pairs of columns that are named like an edge's two ends."""
    names = [column_name(cell) for cell in cells]
    if "source" in names and "target" in names:
        return [(names.index("source"), names.index("target"))]
    found = []
    for patterns in _PAIRS:
        sources, targets = (
            {at: match.groups() for at, name in enumerate(names) if (match := end.fullmatch(name))}
            for end in patterns
        )
        pairs = [(source, target) for source in sources for target in targets]
        found += sorted(pairs, key=lambda pair: sources[pair[0]] != targets[pair[1]])[:1]
    return found


def names_edges(cells: list[str]) -> bool:
    return bool(end_columns(cells))


def are_headings(cells: list[str]) -> bool:
    """Whether all cells are words that often head a column, though they may be labels too."""
    return all(_HEADING.fullmatch(column_name(cell)) for cell in cells)

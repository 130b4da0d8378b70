"""Tell apart the formats whose header is bare numbers, and so looks like an edge."""

from itertools import islice

from localgibbs.files.graphs.numbered.metis import Header, read_metis
from localgibbs.files.messages import option
from localgibbs.files.options import Options
from localgibbs.files.text.document import COMMENTS, Text
from localgibbs.files.text.numerals import is_count, looks_numeric
from localgibbs_client.checks import shown
from localgibbs_client.errors import Error

SAMPLE_LINES = 200


def format_by_counts(text: Text, rows: list[list[str]], header: bool | None) -> str | None:
    """The format of a file that starts with `rows`, or None for an edge list."""
    top, body = rows[0], rows[1:]
    if not 2 <= len(top) <= 4 or not all(map(is_count, top)):
        return None
    if text.suffix == ".mtx" and len(top) == 3 and top[0] == top[1]:
        return "mtx"
    if not all(looks_numeric(field) for row in body for field in row):
        return None
    counts = [int(field) for field in top]
    line = text.head(1, COMMENTS)[0][0]
    widths = {len(row) for row in body}
    like_edges = widths <= {len(top)}
    metis = Header.of(counts)
    named_metis = text.suffix in (".graph", ".metis")
    like_gset = len(top) == 2 and {len(row) for row in body[:-1] or body} == {3}
    if metis and _adds_up(text, line, metis, widths if like_edges or like_gset else set()):
        if named_metis or not (like_edges or like_gset) or len(top) == 4:
            return "metis"
        if body and _reads_as_metis(text):
            if like_gset:
                return "metis"
            raise _unclear(text, line, top, "METIS", option("format", "metis"))
    if like_gset and not named_metis:
        return "gset"
    if len(top) == 3 and counts[0] == counts[1] and widths in ({2}, {3}):
        if _count_rows(text, line, counts[2]) == counts[2] and widths == {2}:
            return "mtx"
        if _count_rows(text, line, counts[2]) == counts[2] and _largest(text, line) <= counts[0]:
            raise _unclear(text, line, top, "Matrix Market", option("format", "mtx"))
    if named_metis and metis and not (like_edges and len(top) == 2 and counts[0] != counts[1]):
        return "metis" if _count_rows(text, line, counts[0]) <= counts[0] else None
    if not like_edges:
        # Uneven rows are no edge list. With more rows than vertices they are no METIS file either.
        return "metis" if metis and _count_rows(text, line, counts[0]) <= counts[0] else None
    if len(top) == 2 and header is None and body and _fits_as_counts(text, line, counts, body):
        choice = f"{option('header', True)} or, to number the vertices from 1 and keep isolated "
        raise _unclear(text, line, top, "counts", f"{choice}ones, {option('format', 'gset')}")
    return None


def _adds_up(text: Text, line: int, header: Header, widths: set[int]) -> bool:
    """Whether the file holds as many numbers as a METIS header promises."""
    # Counting them would double the time for a long edge list, whose even rows tell as much.
    even = len(widths) == 1 and text.line_count > SAMPLE_LINES
    if header.numbers > text.size or (even and header.numbers != max(widths) * header.vertices):
        return False
    rows = islice(text.content(COMMENTS, line + 1), min(header.vertices, text.line_count) + 1)
    lengths = [len(content.split()) for _, content in rows]
    return len(lengths) <= header.vertices and sum(lengths) == header.numbers


def _reads_as_metis(text: Text) -> bool:
    try:
        read_metis(text, Options())
    except Error:
        return False
    return True


def _fits_as_counts(text: Text, line: int, counts: list[int], body: list[list[str]]) -> bool:
    """Whether a first row is as likely to count the vertices and edges as to be an edge."""
    vertices, edges = counts
    if any(not is_count(field) or int(field) > vertices for row in body for field in row):
        return False
    rows = _count_rows(text, line, edges)
    # With too few rows, the file may be truncated: then m is far above every label.
    return (rows == edges or (rows < edges and edges > vertices + 1)) and (
        _largest(text, line) <= vertices
    )


def _count_rows(text: Text, line: int, limit: int) -> int:
    """How many rows follow a line, or `limit + 1` if there are more."""
    if text.line_count > 2 * limit + line + SAMPLE_LINES:
        return limit + 1
    return sum(1 for _ in islice(text.content(COMMENTS, line + 1), min(limit, 2**62) + 1))


def _largest(text: Text, line: int) -> int:
    fields = (field for _, row in text.content(COMMENTS, line + 1) for field in row.split()[:2])
    return max(map(int, filter(is_count, fields)), default=0)


def _unclear(text: Text, line: int, top: list[str], kind: str, choice: str) -> Exception:
    return text.error(
        line,
        f"{shown(' '.join(top))} fits both as an edge and as a header of {kind}: if it is an edge "
        f"pass {option('header', False)}, else {choice}",
    )

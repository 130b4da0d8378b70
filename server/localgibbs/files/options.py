"""The settings of `read_graph`, from which the command line builds its flags."""

from collections.abc import Sequence
from dataclasses import dataclass

from localgibbs_client.checks import integer, shown
from localgibbs_client.errors import InvalidInputError

FORMATS = (
    "dimacs",
    "edgelist",
    "snap",
    "konect",
    "csv",
    "tsv",
    "mtx",
    "metis",
    "gset",
    "graphml",
    "gml",
    "graph6",
    "uai",
    "adjlist",
    "multiline_adjlist",
    "lgl",
    "coo",
    "matrix",
    "gexf",
    "pajek",
    "json",
    "npy",
    "xlsx",
    "parquet",
)


@dataclass(frozen=True)
class GraphOption:
    """A keyword of `read_graph`. Its default is None, and a bool has a --no- flag as well.

    Parameters
    ----------
    name : str
        The keyword.
    type : type
        str, int or bool.
    help : str
        What it settles, in one line.
    choices : tuple of str
        The values allowed, if they are few.
    """

    name: str
    type: type
    help: str
    choices: tuple[str, ...] = ()

    @property
    def flag(self) -> str:
        """The flag as click declares it: "--index", or "--header/--no-header"."""
        word = self.name.replace("_", "-")
        return f"--{word}/--no-{word}" if self.type is bool else f"--{word}"


GRAPH_OPTIONS = (
    GraphOption("format", str, "The file's format. Default: detected from its content.", FORMATS),
    GraphOption("header", bool, "Whether the first row is a header. Default: detected."),
    GraphOption("encoding", str, "The text encoding, such as cp1251. Default: detected."),
    GraphOption("delimiter", str, "The sign between columns, or tab or space. Default: detected."),
    GraphOption("index", int, "Which graph or sheet of a file with several, counted from 0."),
    GraphOption(
        "columns",
        str,
        "The columns of an edge's two ends and, optionally, its weight, "
        "by name or by number from 1: from,to,km or 1,3.",
    ),
    GraphOption("decimal", str, "The decimal mark of weights. Default: detected.", (".", ",")),
    GraphOption("skip", int, "How many lines to ignore at the top of the file."),
    GraphOption("comments", bool, "Whether a line such as #a,b is a comment. Default: detected."),
    GraphOption("text_labels", bool, "Keep every label as text, even those that are numbers."),
)


@dataclass(frozen=True)
class Options:
    """One call's settings. None means: detect it."""

    format: str | None = None
    header: bool | None = None
    encoding: str | None = None
    delimiter: str | None = None
    index: int | None = None
    columns: str | Sequence[str | int] | None = None
    decimal: str | None = None
    skip: int | None = None
    comments: bool | None = None
    text_labels: bool | None = None

    def __post_init__(self) -> None:
        for option in GRAPH_OPTIONS:
            value = getattr(self, option.name)
            allowed = (True, False) if option.type is bool else option.choices
            if value is None:
                continue
            if option.type is int:
                integer(value, option.name, 0, 2**62)
            elif allowed and not (isinstance(value, option.type) and value in allowed):
                raise InvalidInputError(
                    f"{option.name} is {shown(value)}, but it must be one of "
                    + ", ".join(map(repr, allowed))
                )

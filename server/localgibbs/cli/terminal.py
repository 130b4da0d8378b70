"""Messages for the person at the terminal."""

import re
import sys
from contextlib import suppress

_CLEAR_LINE = "\r\x1b[K"

# The library advises in terms of its arguments.
_AS_FLAGS = {
    "connect with token=...": "pass --token-file or set LOCALGIBBS_TOKEN",
    "tls=True or a CA file, or tls=False": "--tls or --tls-ca, or --no-tls",
    "tls must be True, False or a readable CA file": "cannot read --tls-ca",
    "raise max_work": "raise --max-work",
    "patient=True": "--patient",
    "it to max_work": "it to --max-work",
    "tolerance=": "--tolerance ",
    "method='fastest'": "--method fastest",
    "periodic=False": "--boundary open",
}
_EXAMPLE_POINT = re.compile(r"as in \[\([0, ]+\)\]")


def printable(text: str) -> str:
    """Spell out what a terminal would obey or hide: escapes, line breaks, direction marks."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def tell(kind: str, message: object) -> None:
    """One line on standard error, such as "localgibbs: warning: ...".

    On a terminal, the items of a list keep their own lines.
    """
    if sys.stderr is None:
        return
    with suppress(OSError):  # nobody is listening
        terminal = sys.stderr.isatty()
        text = in_flags(
            ("\n- " if terminal else " - ").join(map(printable, str(message).split("\n- ")))
        )
        print(f"{_CLEAR_LINE * terminal}localgibbs: {kind}: {text}", file=sys.stderr, flush=True)


def in_flags(text: str) -> str:
    """The library's advice, as it is typed on a command line."""
    for advice, flags in _AS_FLAGS.items():
        text = text.replace(advice, flags)
    return _EXAMPLE_POINT.sub(lambda match: f"as in {','.join('0' * match[0].count('0'))}", text)

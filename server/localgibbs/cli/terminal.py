"""Messages for the person at the terminal."""

import sys
from contextlib import suppress


def printable(text: str) -> str:
    """Spell out what a terminal would obey or hide: escapes, line breaks, direction marks."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def tell(kind: str, message: object) -> None:
    """One line on standard error, such as "localgibbs: warning: ..."."""
    with suppress(OSError):  # nobody is listening
        print(f"localgibbs: {kind}: {printable(str(message))}", file=sys.stderr, flush=True)

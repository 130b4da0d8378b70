from collections.abc import Iterable

def pack_commands(commands: Iterable[Iterable[str | bytes | int]]) -> bytes:
    """The commands one after another, as Redis reads them. Text is sent as UTF-8."""

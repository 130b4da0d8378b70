"""The names of keys in Redis."""

_ESCAPES = str.maketrans({"%": "%25", "{": "%7B", "}": "%7D"})

OBJECT_PATTERN = b"localgibbs:object:{*}"


def _tag(name: str) -> bytes:
    """Braces pick a key's cluster slot, so those in a name must not count."""
    return b"{%s}" % name.translate(_ESCAPES).encode()


def object_key(name: str) -> bytes:
    return b"localgibbs:object:" + _tag(name)


def name_in(key: bytes) -> str:
    escaped = key[len(OBJECT_PATTERN) - 2 : -1].decode(errors="replace")
    return escaped.replace("%7B", "{").replace("%7D", "}").replace("%25", "%")


def staging_key(name: str, uid: str) -> bytes:
    return b"localgibbs:staging:%s:%s" % (_tag(name), uid.encode())


def tile_key(slot: int) -> bytes:
    return b"localgibbs:{tiles}:%d" % slot


def probe_key(number: int) -> bytes:
    """A key that never exists. Asking about it shows whether its slot is served."""
    return b"localgibbs:probe:%d" % number

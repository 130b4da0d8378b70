"""The names of all objects in Redis, a page at a time."""

import base64
import heapq

from localgibbs.store.keys import OBJECT_PATTERN, name_in
from localgibbs.store.redis.link import Link
from localgibbs_client.errors import InvalidInputError

_KEYS_PER_SCAN = 5000


def page_of_names(link: Link, size: int, token: str) -> tuple[list[str], str]:
    """Names in order, and the next page's token. No index is kept, so none can go wrong."""
    try:
        after = base64.b64decode(token, altchars=b"-_", validate=True).decode()
    except ValueError:
        raise InvalidInputError(
            "the page token is not one that a list returned: leave it empty to start over"
        ) from None
    first: list[str] = []
    with link.primaries() as nodes:
        for node in nodes:
            cursor, wanted = None, ("MATCH", OBJECT_PATTERN, "COUNT", _KEYS_PER_SCAN)
            while cursor != b"0":
                cursor, keys = node.call("SCAN", cursor or 0, *wanted)
                later = (name for name in map(name_in, keys) if name > after)
                first = heapq.nsmallest(size + 1, {*first, *later})
    if len(first) <= size:
        return first, ""
    return first[:size], base64.urlsafe_b64encode(first[size - 1].encode()).decode()

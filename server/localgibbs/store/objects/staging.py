"""Write a new object all or nothing: in batches under a key that expires, then rename it."""

import contextlib
import time
from collections.abc import Iterable, Iterator
from itertools import chain

from localgibbs.budget import Budget
from localgibbs.store import scripts
from localgibbs.store.keys import object_key, staging_key
from localgibbs.store.objects.manifest import FORMAT, Manifest
from localgibbs.store.redis.link import Link, SlotMovingError
from localgibbs.store.state.versions import FIRST, Head
from localgibbs_client.checks import shown
from localgibbs_client.errors import Error, UnavailableError

CHUNK_BYTES = 2**20
_FIELDS_PER_BATCH = 2000
_STAGING_SECONDS = 120
_MOVING_SLOT_SECONDS = 30
_POLL_SECONDS = 0.02

_Fields = dict[str | int, bytes | str | int]


def description_fields(size: int) -> list[str]:
    return [f"description:{i}" for i in range(-(-size // CHUNK_BYTES))]


def write_object(
    link: Link,
    manifest: Manifest,
    description: bytes,
    budget: Budget,
    pages: Iterable[dict[int, bytes]] = (),
    pending: int | None = None,
    request: bytes = b"",
) -> bool:
    """Returns False, having changed nothing, if the name is taken."""
    name, uid = manifest.name, manifest.uid
    staging = staging_key(name, uid)
    outcome = b"incomplete"
    try:
        count = 0
        batches = _batches(manifest, description, pages, pending, request)
        for count, batch in enumerate(batches, 1):
            budget.charge()
            budget.redis_round_trips += 1
            arguments = [count, _STAGING_SECONDS, *chain.from_iterable(batch.items())]
            if not link.run(scripts.STAGE, [staging], arguments)[0]:
                break
        else:
            outcome = _publish(link, [object_key(name), staging], [uid, count], budget)
    finally:
        if outcome != b"published":
            with contextlib.suppress(Error):  # it expires anyway
                link.call("UNLINK", staging)
    if outcome == b"incomplete":
        raise UnavailableError(
            f"Redis lost or evicted part of {shown(name)} while it was being written: try again"
        )
    return outcome == b"published"


def _publish(link: Link, keys: list[bytes], arguments: list[str | int], budget: Budget) -> bytes:
    deadline = time.monotonic() + _MOVING_SLOT_SECONDS
    while True:
        budget.redis_round_trips += 1
        try:
            outcome: bytes = link.run(scripts.PUBLISH, keys, arguments)[0]
            return outcome
        except SlotMovingError:
            if time.monotonic() > deadline:
                raise
        time.sleep(_POLL_SECONDS)
        budget.charge()


def _batches(
    manifest: Manifest,
    description: bytes,
    pages: Iterable[dict[int, bytes]],
    pending: int | None,
    request: bytes,
) -> Iterator[_Fields]:
    head = Head(FIRST, pending).pack()
    yield {"format": FORMAT, "uid": manifest.uid, "manifest": manifest.pack(), "head": head}
    if request:
        yield {"request": request}
    for i, field in enumerate(description_fields(len(description))):
        yield {field: description[i * CHUNK_BYTES : (i + 1) * CHUNK_BYTES]}
    for group in pages:
        items = list(group.items())
        for first in range(0, len(items), _FIELDS_PER_BATCH):
            yield dict(items[first : first + _FIELDS_PER_BATCH])

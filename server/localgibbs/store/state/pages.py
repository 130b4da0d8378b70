"""Read and commit one object's pages of revealed state, through the cache."""

import contextlib
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

from localgibbs.budget import Budget
from localgibbs.store import scripts
from localgibbs.store.objects.record import Record, lease_lost, rolled_back
from localgibbs.store.state.lease import Lease
from localgibbs.store.state.page_cache import PageCache, Pages
from localgibbs.store.state.versions import Head, Version
from localgibbs_client.errors import Error

FEW_PAGES = 32
"""This many cost less to fetch again than to risk a second round trip for a stale cache."""

_PAGES_PER_SCAN = 2000
_MAX_LINEAGES = 4096


@dataclass(slots=True)
class PageView:
    """Some committed pages as of one head, and how far some lineages had come by then."""

    packed_head: bytes
    pages: Pages
    lease_outcome: bytes
    reached: dict[bytes, bytes | None]

    @property
    def head(self) -> Head:
        return Head.unpack(self.packed_head)

    def holds(self, version: Version) -> bool:
        return int(self.reached[version.field] or 0) >= version.number


class PageStore:
    def __init__(self, record: Record, cache: PageCache) -> None:
        self.record = record
        self._cache = cache

    def cached(self, pages: Iterable[int]) -> Pages:
        """Pages as they once were. They can suggest what to ask Redis, but not answer a query."""
        return self._cache.get(self.record.uid, pages)[1]

    def read(
        self,
        pages: Collection[int],
        versions: Iterable[Version],
        budget: Budget,
        lease: Lease | None = None,
        unless_stored: int | None = None,
    ) -> PageView:
        """Try for the lease if one is given, then fetch pages and trace versions.

        This is one round trip, or two if cached pages turn out to be stale. The lease is left alone
        if the page `unless_stored` exists.
        """
        marks = [b"horizon", *{version.field for version in versions}]
        uid = self.record.uid
        cached_head, found = self._cache.get(uid, pages) if len(pages) > FEW_PAGES else (b"", {})
        missing = [page for page in pages if page not in found] if found else pages
        if lease is None:
            outcome, (head, *values) = b"", self.record.read([*marks, *missing], budget)
        else:
            reading = self.record.reading([*marks, *missing])
            outcome, (reply,) = lease.acquire(budget, reading, unless_stored=unless_stored)
            head, *values = self.record.checked(reply)
        if found and head != cached_head:
            found, missing = {}, pages
            head, *values = self.record.read([*marks, *pages], budget)
        fetched = dict(zip(missing, values[len(marks) :], strict=True))
        self._cache.put(uid, head, fetched)
        return PageView(head, found | fetched, outcome, dict(zip(marks, values, strict=False)))

    def require(self, view: PageView, seen: Version) -> None:
        """Refuse a caller who has seen a version that is not in the view's history."""
        if not view.holds(seen):
            unrecorded = view.reached[seen.field] is None
            forgotten = unrecorded and seen.number <= int(view.reached[b"horizon"] or 0)
            raise rolled_back(self.record.name, seen, forgotten=forgotten)

    def more(self, view: PageView, page: int, budget: Budget) -> Pages:
        """One more page as of the same head, for the holder of the lease."""
        head, pages = self._cache.get(self.record.uid, [page])
        if pages and head == view.packed_head:
            return pages
        later = self.read([page], [], budget)
        if later.packed_head != view.packed_head:
            raise lease_lost(self.record.name)
        return later.pages

    def commit(
        self,
        view: PageView,
        head: Head,
        changes: dict[int, bytes],
        lease: Lease,
        afterwards: bytes,
        budget: Budget,
    ) -> None:
        """Make `head` follow the view's, if the lease is still held, and move the view on to it."""
        packed = head.pack()
        fixed = head.version.field, lease.token, view.packed_head, packed, afterwards
        fields: Iterator[int | bytes] = chain.from_iterable(changes.items())
        try:
            lineages = self.record.run(scripts.COMMIT, budget, *fixed, *fields)
        except BaseException:
            self._cache.drop(self.record.uid)
            raise
        self._cache.put(self.record.uid, packed, changes, parent=view.packed_head)
        view.packed_head, view.reached[head.version.field] = packed, b"%d" % head.version.number
        if lineages > _MAX_LINEAGES:
            with contextlib.suppress(Error):  # the next new lineage tries again
                self.record.run(scripts.PRUNE, budget, b"", _MAX_LINEAGES * 3 // 4)

    def scan(self, budget: Budget) -> Iterator[tuple[Head, dict[int, bytes]]]:
        """All pages, some perhaps twice, in batches. Each comes with the head it was read at."""
        cursor = b"0"
        while True:
            budget.charge()
            head, cursor, found = self.record.run(
                scripts.SCAN, budget, b"", cursor, _PAGES_PER_SCAN
            )
            yield Head.unpack(head), dict(zip(map(int, found[::2]), found[1::2], strict=True))
            if cursor == b"0":
                return

"""Read and commit one object's pages of M and L, through the cache."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

from localgibbs.budget import Budget
from localgibbs.store import scripts
from localgibbs.store.lease import Lease
from localgibbs.store.page_cache import PageCache, Pages
from localgibbs.store.record import Record, lease_lost, rolled_back
from localgibbs.store.versions import Head, Version

_PAGES_PER_SCAN = 2000


@dataclass(slots=True)
class View:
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
    ) -> View:
        """In one round trip: fetch pages, trace versions, and try for the lease if one is given.

        The lease is left alone if the page `unless_stored` exists.
        """
        uid = self.record.uid
        cached_head, found = self._cache.get(uid, pages)
        missing = [page for page in pages if page not in found] if found else pages
        marks = [b"horizon", *{version.field for version in versions}]
        head, outcome, *values = self.record.run(
            scripts.READ,
            budget,
            *((lease.token, lease.milliseconds) if lease else (b"", 0)),
            b"" if unless_stored is None else unless_stored,
            cached_head,
            len(found),
            *marks,
            *missing,
            *found,
        )
        # The cached pages come last, and only if they are out of date.
        fetched = dict(zip(chain(missing, found), values[len(marks) :], strict=False))
        if fetched:
            self._cache.put(uid, head, fetched)
        return View(head, found | fetched, outcome, dict(zip(marks, values, strict=False)))

    def require(self, view: View, seen: Version) -> None:
        """Refuse a caller who has seen a version that is not in the view's history."""
        if not view.holds(seen):
            unrecorded = view.reached[seen.field] is None
            forgotten = unrecorded and seen.number <= int(view.reached[b"horizon"] or 0)
            raise rolled_back(self.record.name, seen, forgotten=forgotten)

    def more(self, view: View, page: int, budget: Budget) -> Pages:
        """One more page as of the same head, for the holder of the lease."""
        head, pages = self._cache.get(self.record.uid, [page])
        if pages and head == view.packed_head:
            return pages
        later = self.read([page], [], budget)
        if later.packed_head != view.packed_head:
            raise lease_lost(self.record.name)
        return later.pages

    def commit(
        self, view: View, head: Head, changes: dict[int, bytes], lease: Lease, budget: Budget
    ) -> None:
        """Make `head` follow the view's, if the lease is still held, and release the lease."""
        packed = head.pack()
        fields: Iterator[int | bytes] = chain.from_iterable(changes.items())
        try:
            self.record.run(scripts.COMMIT, budget, lease.token, view.packed_head, packed, *fields)
        except BaseException:
            self._cache.drop(self.record.uid)
            raise
        self._cache.put(self.record.uid, packed, changes, parent=view.packed_head)

    def scan(self, budget: Budget) -> Iterator[tuple[Head, dict[int, bytes]]]:
        """All pages, some perhaps twice, in batches. Each comes with the head it was read at."""
        cursor = b"0"
        while True:
            budget.charge()
            head, cursor, found = self.record.run(scripts.SCAN, budget, cursor, _PAGES_PER_SCAN)
            yield Head.unpack(head), dict(zip(map(int, found[::2]), found[1::2], strict=True))
            if cursor == b"0":
                return

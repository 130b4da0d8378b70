from collections.abc import Callable, Mapping

from localgibbs_client.checks import Ids, States

PAGE_BITS: int

class Revealed:
    """M and L of one coloring, or the loaded pages of them. One thread at a time may use it.

    Page p holds every entry, of all rounds, of the vertices whose id >> PAGE_BITS is p.
    Without `fetch` this is the whole object. With it, `fetch(p)` is called when a query meets a
    page that is not loaded, and must `load` at least that page before it returns.
    """

    pending: int | None
    """A vertex whose query was cut short. The next extension finishes it first, so it is part of
    the state and must be stored along with the pages."""

    def __init__(self, fetch: Callable[[int], None] | None = None) -> None: ...
    def reserve(self, vertices: int) -> None:
        """Make room for a window of so many, which would otherwise move the cells many times."""
    def load(self, pages: Mapping[int, bytes | None]) -> None:
        """Add stored pages; None is an empty one. A page that is already loaded is left alone.

        A damaged page raises StoredFormatError, after which this state must be dropped.
        """
    def known(self, ids: Ids) -> States:
        """The colors at time 0 that the loaded pages hold, else -1. Draws and fetches nothing."""
    def take_changes(self) -> dict[int, bytes]:
        """Each page changed since the last call, whole and packed."""
    def pages(self) -> dict[int, bytes]:
        """Every loaded page that holds an entry, packed."""

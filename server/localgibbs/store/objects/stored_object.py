"""Objects as the store hands them out."""

from collections.abc import Callable
from dataclasses import dataclass, field

from localgibbs.budget import Budget
from localgibbs.methods.engine import Engine
from localgibbs.store.objects.arrays import Arrays
from localgibbs.store.objects.manifest import Manifest
from localgibbs.store.objects.record import Record
from localgibbs.store.state.versions import FIRST, Head, Version
from localgibbs_client.checks import Ids, States
from localgibbs_client.graphs import Box


@dataclass(eq=False, repr=False)
class StoredObject:
    """An object whose method has no state, and the base of the others. Threads may share one.

    Queries return a committed version that holds their answer. They fail if `seen`, the latest
    version that the caller was given, is no longer part of the object's history.
    """

    manifest: Manifest
    engine: Engine
    _description: bytes
    record: Record
    arrays: Arrays | None = field(default=None, kw_only=True)
    """Unless it reads none."""

    def description_bytes(self) -> bytes:
        """The canonical description, with its method resolved."""
        return self._description

    def sample(
        self, ids: Ids, budget: Budget, seen: Version | None = None
    ) -> tuple[States, Version]:
        return self.engine.sample(ids, budget), FIRST

    def window(
        self, box: Box, budget: Budget, seen: Version | None = None
    ) -> tuple[States, Version]:
        return self.engine.window(box, budget), FIRST

    def copy_state(
        self, keep: Callable[[dict[int, bytes]], None], restart: Callable[[], None], budget: Budget
    ) -> Head:
        """Hand `keep` every page as of one head. `restart` takes back those handed so far."""
        if self.arrays is not None:
            self.arrays.copy(keep, budget)
        return Head(FIRST)

"""The objects that this process has ready to answer, within limits on their number and size."""

import threading
import time
import weakref
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager

from localgibbs.budget import Budget
from localgibbs.store.objects.stored_object import StoredObject

MAX_OBJECTS = 1024
MAX_DESCRIPTION_BYTES = 2**28
TRUST_SECONDS = 1.0
_CHARGE_SECONDS = 0.02


class OpenObjects:
    """The least recently used go first. The latest one stays, however large it is."""

    def __init__(self) -> None:
        self._objects: OrderedDict[str, StoredObject] = OrderedDict()
        self._checked_at: dict[str, float] = {}
        self._nbytes = 0
        self._lock = threading.Lock()
        self._loading: weakref.WeakValueDictionary[str, threading.Semaphore] = (
            weakref.WeakValueDictionary()
        )

    def __len__(self) -> int:
        return len(self._objects)

    def get(self, name: str, uid: str) -> StoredObject | None:
        with self._lock:
            stored = self._objects.get(name)
            if stored is None or stored.manifest.uid != uid or stored.record.stale:
                return None
            self._objects.move_to_end(name)
            return stored

    def due_for_check(self, name: str) -> bool:
        """True for one caller a second, who then asks Redis whether the object still exists."""
        now = time.monotonic()
        with self._lock:
            due = name in self._checked_at and now - self._checked_at[name] > TRUST_SECONDS
            if due:
                self._checked_at[name] = now
        return due

    def add(self, stored: StoredObject) -> None:
        name = stored.manifest.name
        with self._lock:
            self._drop(name)
            self._objects[name] = stored
            self._checked_at[name] = time.monotonic()
            self._nbytes += stored.manifest.description_size
            while len(self._objects) > 1 and (
                len(self._objects) > MAX_OBJECTS or self._nbytes > MAX_DESCRIPTION_BYTES
            ):
                self._drop(next(iter(self._objects)))

    def drop(self, name: str, uid: str) -> None:
        with self._lock:
            if name in self._objects and self._objects[name].manifest.uid == uid:
                self._drop(name)

    @contextmanager
    def loading(self, name: str, budget: Budget) -> Iterator[None]:
        """Let one thread at a time load a name, so that a large graph is built only once."""
        with self._lock:
            turn = self._loading.setdefault(name, threading.Semaphore())
        while not turn.acquire(timeout=_CHARGE_SECONDS):
            budget.charge()
        try:
            yield
        finally:
            turn.release()

    def _drop(self, name: str) -> None:
        if stored := self._objects.pop(name, None):
            del self._checked_at[name]
            self._nbytes -= stored.manifest.description_size

"""One limit on the bytes of all eliminations in this process, both in use and kept for later.

A lack of room makes a query wait or fail. Neither of its errors is a refusal that `auto` or
`marginals` would answer by trying another way, so no value depends on memory.
"""

import math
import os
import threading
import time
import traceback
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from localgibbs.budget import Budget
from localgibbs.methods.elimination.machine import machine_bytes, return_free_memory
from localgibbs_client.errors import BusyError, OutOfMemoryError

PATIENCE_SECONDS = 30.0
_POLL_SECONDS = 0.02
_RETURNED_AT_ONCE = 2**24

_Value = TypeVar("_Value")
_Key = tuple[int, str]


@dataclass(eq=False)
class _Kept:
    """A value that is kept for later, with the `nbytes` that it had then."""

    value: Any
    nbytes: int
    used_at: float
    owner: weakref.ref[Any]


@dataclass(eq=False)
class _User:
    """What one thread holds."""

    taken: int = 0
    pinned: list[_Kept] = field(default_factory=list)
    making: set[_Key] = field(default_factory=set)
    needs_room: bool = False
    awaited: _Key | None = None

    @property
    def held(self) -> int:
        return self.taken + sum(kept.nbytes for kept in self.pinned)


class TableMemory:
    """What a thread takes is counted only within a `scope`."""

    def __init__(self) -> None:
        self.limit = machine_bytes()
        self._limit_name = "this machine or container has {} of memory"
        self._kept: dict[_Key, _Kept] = {}
        self._users: dict[int, _User] = {}
        self._kept_bytes = self._freed = 0
        self._lock = threading.RLock()  # reentrant, since an owner may die at any time

    def lower_limit(self, limit: int, flag: str) -> None:
        if limit < self.limit:
            self.limit, self._limit_name = limit, f"this server allows them {{}} ({flag})"

    @property
    def nbytes(self) -> int:
        with self._lock:
            return self._kept_bytes + sum(user.taken for user in self._users.values())

    def require(self, entries: float) -> None:
        """Refuse tables that no amount of waiting would make room for."""
        if 8 * entries > self.limit:
            raise OutOfMemoryError(
                f"the tables of this elimination need {shown_bytes(8 * entries)}, and "
                f"{self._limit_name.format(shown_bytes(self.limit))}: raise that, fix more "
                "vertices, or use fewer states"
            )

    @contextmanager
    def scope(self) -> Iterator[None]:
        """At its end, what was taken is free again and what was kept may be evicted.

        Put it around a whole function, whose variables are gone by then.
        """
        thread = threading.get_ident()
        with self._lock:
            outermost = thread not in self._users
            user = self._users.setdefault(thread, _User())
        taken, pinned = user.taken, len(user.pinned)
        try:
            yield
        except Exception as error:
            traceback.clear_frames(error.__traceback__)  # or the error would hold the tables
            raise
        finally:
            with self._lock:
                while len(user.pinned) > pinned:  # a plan must outlast its tables
                    user.pinned.pop().used_at = time.monotonic()
                self.give_back(user.taken - taken)
                if outermost:
                    del self._users[thread]
                self._evict(0)

    def take(self, nbytes: int, budget: Budget) -> None:
        """Wait for room. A thread that is alone always gets it, so `require` comes first."""
        user, give_up = self._user, time.monotonic() + PATIENCE_SECONDS

        def has_room() -> bool:
            others = {self._ahead_of(each) for each in self._users.values() if each.held} - {user}
            if self._evict(nbytes) or not others:
                user.taken += nbytes
                return True
            # If all who hold something wait for more, the one with the least to lose gives way.
            stuck = user.held and all(o.needs_room and o.held >= user.held for o in others)
            if stuck or time.monotonic() > give_up:
                raise BusyError(
                    "other calls are using the room for tables, and "
                    f"{self._limit_name.format(shown_bytes(self.limit))}: ask again shortly"
                )
            user.needs_room = True
            return False

        self._wait(has_room, budget)

    def give_back(self, nbytes: int) -> None:
        with self._lock:
            self._user.taken -= nbytes
            self._count_freed(nbytes)

    def peek(self, owner: object, name: str) -> Any:
        """What is kept under that name, or None. It is for a moment's use, and needs no scope."""
        if (kept := self._kept.get((id(owner), name))) is None:
            return None
        kept.used_at = time.monotonic()
        return kept.value

    def kept(self, owner: object, name: str, make: Callable[[], _Value], budget: Budget) -> _Value:
        """What is kept under that name. If nothing is, one thread makes it and others wait."""
        user, key = self._user, (id(owner), name)

        def is_settled() -> bool:
            if key in self._kept:
                user.pinned.append(self._kept[key])
                return True
            if any(key in each.making for each in self._users.values()):
                user.awaited = key
                return False
            user.making.add(key)
            return True

        self._wait(is_settled, budget)
        if key in user.making:
            before = user.taken
            try:
                value = make()
                with self._lock:
                    self.keep(owner, name, value)
                    user.pinned.append(self._kept[key])
                    self.give_back(user.taken - before)
            finally:
                user.making.discard(key)
        found: _Value = user.pinned[-1].value
        return found

    def keep(self, owner: object, name: str, value: Any) -> None:
        """Keep a value in the room taken for it, until that is needed or the owner is gone."""
        key = id(owner), name
        watch = weakref.ref(owner, lambda _: self._drop(key))
        with self._lock:
            self._drop(key)
            self._kept[key] = _Kept(value, value.nbytes, time.monotonic(), watch)
            self._kept_bytes += value.nbytes
            self._user.taken -= value.nbytes

    def forget_other_threads(self) -> None:
        """They do not exist in the child of a fork."""
        self._lock, thread = threading.RLock(), threading.get_ident()
        self._users = {thread: self._users[thread]} if thread in self._users else {}

    @property
    def _user(self) -> _User:
        return self._users.get(threading.get_ident()) or _User()

    def _wait(self, is_over: Callable[[], bool], budget: Budget) -> None:
        user = self._user
        while True:
            with self._lock:
                user.needs_room, user.awaited = False, None
                if is_over():
                    return
            budget.stand_by()
            time.sleep(_POLL_SECONDS)

    def _ahead_of(self, user: _User) -> _User:
        """The thread that must go on before this one can, which may be itself."""
        maker = next((each for each in self._users.values() if user.awaited in each.making), None)
        return user if maker is None else self._ahead_of(maker)

    def _evict(self, wanted: int) -> bool:
        """Drop the least recently used until `wanted` bytes fit, and say whether they do."""
        if self.nbytes + wanted > self.limit:
            pinned = {kept for user in self._users.values() for kept in user.pinned}
            # Small values go last, since a sample may have taken large tables to make.
            idle = sorted(
                (kept.nbytes < self.limit >> 10, kept.used_at, key)
                for key, kept in self._kept.copy().items()
                if kept not in pinned
            )
            for *_, key in idle:
                if self.nbytes + wanted > self.limit:
                    self._drop(key)
        return self.nbytes + wanted <= self.limit

    def _drop(self, key: _Key) -> None:
        with self._lock:
            if key in self._kept:
                nbytes = self._kept.pop(key).nbytes
                self._kept_bytes -= nbytes
                self._count_freed(nbytes)

    def _count_freed(self, nbytes: int) -> None:
        self._freed += max(0, nbytes)
        if self._freed >= _RETURNED_AT_ONCE:
            self._freed = 0
            return_free_memory()


def shown_bytes(size: float) -> str:
    size = min(size, 2.0**999)
    power = min(int(math.log2(max(size, 1))) // 10, 5)
    return f"{size / 1024**power:.4g} {['bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'][power]}"


MEMORY = TableMemory()
os.register_at_fork(after_in_child=MEMORY.forget_other_threads)

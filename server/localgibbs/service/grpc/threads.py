"""The threads that run calls."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from queue import SimpleQueue
from typing import Any

_Task = Callable[[], object]


class CallThreads(Executor):
    """A pool for gRPC's tasks, which report their own errors and have no result.

    `concurrent.futures.ThreadPoolExecutor` would not do, as it spends about as long on a task as
    a small query takes. This pool tracks no results, and wakes the thread that ran last, whose
    memory is still in the cache.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self._threads: list[threading.Thread] = []
        self._idle: list[SimpleQueue[_Task | None]] = []
        self._waiting: deque[_Task] = deque()
        self._lock = threading.Lock()
        self._closing = False
        self._untracked: Future[Any] = Future()
        self._untracked.set_result(None)

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        task = partial(function, *args, **kwargs)
        with self._lock:
            if self._idle:
                self._idle.pop().put(task)
            elif len(self._threads) < self._most:
                self._threads.append(threading.Thread(target=self._work, args=(task,)))
                self._threads[-1].start()
            else:
                self._waiting.append(task)
        return self._untracked

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with self._lock:
            self._closing = True
            while self._idle:
                self._idle.pop().put(None)
        for thread in self._threads if wait else ():
            thread.join()

    def _work(self, task: _Task | None) -> None:
        inbox: SimpleQueue[_Task | None] = SimpleQueue()
        while task is not None:
            task()
            with self._lock:
                task = self._waiting.popleft() if self._waiting else None
                if task is not None or self._closing:
                    continue
                self._idle.append(inbox)
            task = inbox.get()

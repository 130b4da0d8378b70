"""Spread the pieces of one query over threads. Kernels release the GIL, so they run at once."""

import os
import threading
from collections.abc import Callable, Iterable
from typing import TypeVar

from localgibbs.budget import AbandonedError, Budget

_Piece = TypeVar("_Piece")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_pieces(
    work: Callable[[_Piece], object], pieces: Iterable[_Piece], threads: int, budget: Budget
) -> None:
    """Call `work` on every piece. The first failure, or Ctrl-C, stops all threads.

    The calling thread takes part, and none outlives the call, so forking stays safe.
    """
    queue = list(pieces)[::-1]
    if threads == 1 or len(queue) <= 1:
        while queue:
            work(queue.pop())
        return
    failures: list[BaseException] = []

    def drain() -> None:
        try:
            while not failures:
                try:
                    piece = queue.pop()
                except IndexError:
                    return
                work(piece)
        except BaseException as error:
            failures.append(error)
            budget.abandon()

    helpers = [threading.Thread(target=drain) for _ in range(min(threads, len(queue)) - 1)]
    try:
        for helper in helpers:
            helper.start()
        drain()
        for helper in helpers:
            helper.join()
    except BaseException as error:
        failures.append(error)
        budget.abandon()
        for helper in filter(threading.Thread.is_alive, helpers):
            helper.join()
    if failures:
        try:
            raise min(failures, key=lambda failure: isinstance(failure, AbandonedError))
        finally:
            failures.clear()  # or a cycle through their tracebacks keeps the query's arrays alive

"""Progress on a terminal, and silence anywhere else."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from localgibbs.cli.terminal import printable

QUIET_SECONDS = 0.5
_REFRESH_SECONDS = 0.2

_work = [0, 0]  # done and foreseen, in the call that is running


def work_reporter() -> Callable[[int, int], None] | bool:
    """The `progress` of a local object, by which the display follows one long call."""

    def report(done: int, expected: int) -> None:
        _work[:] = done, expected

    return report if _has_terminal() else False


@contextmanager
def progress(
    doing: str, total: int | None = None, unit: str = "", hidden: bool = False
) -> Iterator[Callable[[int], None]]:
    """Show a bar, or without a total a clock, once the block takes long. Yields `advance(n)`."""
    done = 0
    _work[:] = 0, 0
    finished = threading.Event()

    def advance(count: int) -> None:
        nonlocal done
        done += count
        _work[:] = 0, 0

    # A thread of its own keeps the clock going through one long call.
    def show() -> None:
        if finished.wait(QUIET_SECONDS):
            return
        from tqdm import tqdm  # slow to import

        with tqdm(
            desc=printable(doing),
            total=total,
            initial=done,
            unit=f" {unit}",
            unit_scale=True,
            leave=False,
            dynamic_ncols=True,
            smoothing=0,
            bar_format=None if total else "{desc} [{elapsed}{postfix}]",
        ) as bar:
            while not finished.wait(_REFRESH_SECONDS):
                bar.n = done
                work, foreseen = map(tqdm.format_sizeof, _work)
                if _work[0] < _work[1]:
                    work += f" of about {foreseen}"
                bar.set_postfix_str(f"{work} updates" if _work[0] else "")

    if hidden or not _has_terminal():
        yield advance
        return
    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield advance
    finally:
        finished.set()
        thread.join()


def _has_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()

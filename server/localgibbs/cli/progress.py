"""Progress on a terminal, and silence anywhere else."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from localgibbs.cli.terminal import printable

QUIET_SECONDS = 0.5
_REFRESH_SECONDS = 0.2


@contextmanager
def progress(
    doing: str, total: int | None = None, unit: str = "", hidden: bool = False
) -> Iterator[Callable[[int], None]]:
    """Show a bar, or without a total a clock, once the block takes long. Yields `advance(n)`."""
    done = 0
    finished = threading.Event()

    def advance(count: int) -> None:
        nonlocal done
        done += count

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
            bar_format=None if total else "{desc} [{elapsed}]",
        ) as bar:
            while not finished.wait(_REFRESH_SECONDS):
                bar.n = done
                bar.refresh()

    if hidden or sys.stderr is None or not sys.stderr.isatty():
        yield advance
        return
    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield advance
    finally:
        finished.set()
        thread.join()

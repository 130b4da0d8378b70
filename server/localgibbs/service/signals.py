"""Waiting for the request to stop."""

import os
import select
import signal


class StopSignal:
    """Turns SIGTERM and SIGINT into a readable pipe, whichever thread they land on."""

    def __init__(self) -> None:
        self._readable, writable = os.pipe()
        os.set_blocking(writable, False)
        signal.set_wakeup_fd(writable)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: None)

    def wait(self, seconds: float | None = None, or_readable: int | None = None) -> bool:
        """Whether a signal has come, or the other descriptor became readable, in that time."""
        watched = [self._readable] if or_readable is None else [self._readable, or_readable]
        return bool(select.select(watched, [], [], seconds)[0])

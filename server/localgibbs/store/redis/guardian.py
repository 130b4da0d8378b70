"""Run a Redis server for as long as its owner lives: guardian.py OWNER_PID SOCKET COMMAND...

A killed owner cannot stop its children, so this small process stands between them. It runs as a
script and imports only the standard library.
"""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import time

_PR_SET_PDEATHSIG = 1
_WATCH_SECONDS = 0.05
_SHUTDOWN_SECONDS = 10
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def _die_with_parent() -> None:
    """Where the system can, have it kill the server if the guardian is killed too."""
    if _prctl is not None:
        _prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))


def guard(owner: int, socket: str, command: list[str]) -> None:
    stops: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _frame: stops.append(number))
    # The server inherits the lock on its directory, which so lasts exactly as long as it does.
    # It ignores SIGXFSZ as Python does, so that it reports a limit on file size and is not killed.
    server = subprocess.Popen(
        command, close_fds=False, preexec_fn=_die_with_parent, restore_signals=False
    )
    while not stops and os.getppid() == owner and server.poll() is None:
        time.sleep(_WATCH_SECONDS)
    server.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        server.wait(_SHUTDOWN_SECONDS)
    server.kill()
    server.wait()
    with contextlib.suppress(OSError):
        os.unlink(socket)
    if os.getppid() != owner:
        with contextlib.suppress(OSError):
            os.unlink(f"{socket}.note")
        with contextlib.suppress(OSError):
            os.rmdir(os.path.dirname(socket))


if __name__ == "__main__":
    guard(int(sys.argv[1]), sys.argv[2], sys.argv[3:])

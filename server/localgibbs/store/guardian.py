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

_PR_SET_PDEATHSIG = 1
_WATCH_SECONDS = 0.1
_SHUTDOWN_SECONDS = 10
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def die_with_parent() -> None:
    """Have this process killed when the thread that started it ends, where the system can."""
    if _prctl is not None:
        _prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))


def guard(owner: int, socket: str, command: list[str]) -> None:
    stops: list[int] = []
    # The server inherits the lock on its directory, which so lasts exactly as long as it does.
    server = subprocess.Popen(command, close_fds=False, preexec_fn=die_with_parent)

    def stop(number: int, _frame: object) -> None:
        stops.append(number)
        server.terminate()

    signal.signal(signal.SIGTERM, stop)
    while not stops and os.getppid() == owner and server.returncode is None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            server.wait(_WATCH_SECONDS)
    server.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        server.wait(_SHUTDOWN_SECONDS)
    server.kill()
    server.wait()
    with contextlib.suppress(OSError):
        os.unlink(socket)
    if os.getppid() != owner:
        with contextlib.suppress(OSError):
            os.rmdir(os.path.dirname(socket))


if __name__ == "__main__":
    guard(int(sys.argv[1]), sys.argv[2], sys.argv[3:])

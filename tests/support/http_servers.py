"""Real `localgibbs explore` processes on free loopback ports, and readers of HTTP answers."""

import io
import select
import signal
import subprocess
import sys
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from PIL import Image

from .grpc_servers import PATIENCE, StartError, clean_environment

EXPLORE = [sys.executable, "-m", "localgibbs", "explore", "--http", "127.0.0.1:0"]


class Explorer(NamedTuple):
    url: str
    pid: int


@contextmanager
def explorer(*flags, env=(), browser=False):
    """Run the command with these flags. Ctrl-C must then end it with status 0."""
    command = [*EXPLORE, *["--no-browser"] * (not browser), *map(str, flags)]
    environment = clean_environment(env)
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment, text=True) as process:
        try:
            spoke = select.select([process.stdout], [], [], PATIENCE)[0]
            line = process.stdout.readline() if spoke else ""
            if not line.startswith("explorer at "):
                raise StartError(f"the explorer printed {line!r}")
            yield Explorer(line.split()[-1], process.pid)
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == 0
        finally:
            process.kill()


def pixels_of(png, mode="RGB"):
    with Image.open(io.BytesIO(png)) as image:
        return np.asarray(image.convert(mode))

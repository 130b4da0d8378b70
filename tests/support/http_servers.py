"""Real `localgibbs explore` processes and nginx on free loopback ports, and readers of answers."""

import io
import os
import re
import select
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from .grpc_servers import PATIENCE, StartError, clean_environment
from .redis_servers import free_port, wait_until

EXPLORE = [sys.executable, "-m", "localgibbs", "explore", "--http", "127.0.0.1:0"]
NGINX = shutil.which("nginx", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
_NGINX_SETTINGS = """
daemon off; master_process off; pid pid; events {{}}
http {{
    access_log off;
    client_body_temp_path temp; proxy_temp_path temp;
    fastcgi_temp_path temp; scgi_temp_path temp; uwsgi_temp_path temp;
    server {{
        listen 127.0.0.1:{port} ssl; ssl_certificate {pem}; ssl_certificate_key {pem};
        {lines}
    }}
}}
"""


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


@contextmanager
def nginx(folder, upstream, certificate, more=""):
    """Ends TLS before the URL `upstream`, with the manual's lines and `more`. Gives its port."""
    manual = (Path(__file__).parents[2] / "docs/explorer.md").read_text(encoding="utf-8")
    lines = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1]
    lines = more + lines.replace("http://127.0.0.1:8080/", upstream)
    port, pem, settings = free_port(), folder / "pem", folder / "nginx.conf"
    certificate.private_key_and_cert_chain_pem.write_to_path(pem)
    settings.write_text(_NGINX_SETTINGS.format(port=port, pem=pem, lines=lines))
    with subprocess.Popen([NGINX, "-p", folder, "-c", settings, "-e", "stderr"]) as process:
        try:
            wait_until(lambda: process.poll() is not None or (folder / "pid").exists(), "nginx")
            assert process.poll() is None
            yield port
        finally:
            process.kill()


def pixels_of(png, mode="RGB"):
    with Image.open(io.BytesIO(png)) as image:
        return np.asarray(image.convert(mode))

import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

import localgibbs as lg
from localgibbs.cli.commands import demo
from support.grpc_servers import is_alive


@contextmanager
def running_demo():
    """Afterwards, checks that no file is left."""
    with tempfile.TemporaryDirectory() as scratch:
        # A user's own settings must not reach the demo's server.
        settings = {"TMPDIR": scratch, "LOCALGIBBS_ADMIN_TOKENS": "a" * 16}
        with subprocess.Popen(
            [sys.executable, "-m", "localgibbs", "demo"],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | settings,
        ) as process:
            yield process
        assert os.listdir(scratch) == []


@pytest.mark.slow
def test_the_demo_checks_and_cleans_up():
    with running_demo() as process:
        out, err = process.communicate()
    assert (process.returncode, err) == (0, "")
    assert len(re.findall(r"^ok  ([1-9][0-9,]*) of \1 ", out, re.MULTILINE)) == 3
    assert len(set(re.findall(r"^pid (\d+)", out, re.MULTILINE))) == 4
    assert all(line.isprintable() and len(line) <= 80 for line in out.splitlines())


@pytest.mark.slow
def test_an_interrupted_demo_leaves_nothing():
    with running_demo() as process:
        next(line for line in process.stdout if "client processes" in line)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        _, err = process.communicate()
    assert (process.returncode, err) == (130, "")
    assert len(children) >= 2
    assert not any(map(is_alive, children))


def test_the_checks_catch_planted_faults():
    proper = np.indices((demo.HEIGHT, demo.WIDTH), dtype=np.int32).sum(axis=0) % 2
    views = [demo.View(0, proper[:, :20]), demo.View(10, proper[:, 10:].copy())]
    demo.check_proper(demo.check_agreement(views))
    views[1].colors[7, 3] = 5
    with pytest.raises(lg.Error, match="only 1,999 of 2,000 shared"):
        demo.check_agreement(views)
    proper[0, 0] = 1
    with pytest.raises(lg.Error, match="edges"):
        demo.check_proper(proper)

import csv
import io
import json
import os
import shlex
import shutil
import socket
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from localgibbs.cli import main
from support.grpc_servers import GrpcServer

NETWORK = Path(__file__).parents[2] / "examples" / "network.csv"
SAMPLES = Path(__file__).parents[1] / "files" / "samples"
UAI = """MARKOV
3
2 3 2
2
2 0 1
2 1 2
6
1 1.1 1 1.1 1 1
6
1 1 1.2 1 1 1.1
"""


class Outcome(NamedTuple):
    status: int
    raw: bytes
    err: str

    @property
    def out(self):
        return self.raw.decode()


class Shell:
    """Runs command lines in this process."""

    def __init__(self, capture, monkeypatch):
        self._capture, self._monkeypatch = capture, monkeypatch

    def run(self, line, *more, stdin=b""):
        self._monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        status = main([*shlex.split(line), *map(str, more)])
        out, err = self._capture.readouterr()
        return Outcome(status, out, err.decode())

    def out(self, *line, **settings):
        outcome = self.run(*line, **settings)
        assert (outcome.status, outcome.err) == (0, ""), outcome.err
        return outcome.out

    def json(self, line, *more, **settings):
        return json.loads(self.out(line, "--json", *more, **settings))

    def csv(self, line, *more, **settings):
        return list(csv.reader(io.StringIO(self.out(line, "--to=csv", *more, **settings))))

    def refusal(self, *line, **settings):
        """The message of a mistake, which must be one line and the only output."""
        outcome = self.run(*line, **settings)
        assert outcome.status in (1, 2)
        assert outcome.out == ""
        assert outcome.err.startswith("localgibbs: error: ")
        assert outcome.err.removesuffix("\n").isprintable()
        return outcome.err

    def pretend_terminal(self, name):
        self._monkeypatch.setattr(getattr(sys, name), "isatty", lambda: True)


@pytest.fixture(autouse=True)
def _workplace(tmp_path, monkeypatch):
    """A directory with the files that the examples name, and a server address that is ours."""
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("LOCALGIBBS_")]:
        monkeypatch.delenv(name)
    for path in (NETWORK, *SAMPLES.glob("*.uai*"), SAMPLES / "biases.coo"):
        shutil.copy(path, tmp_path)
    Path("points.txt").write_text("0,0\n-5,3\n")
    Path("model.uai").write_text(UAI)
    Path("model.uai.evid").write_text("1 2 1\n")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("LOCALGIBBS_SERVER", f"127.0.0.1:{deaf.getsockname()[1]}")
        yield


@pytest.fixture
def shell(capsysbinary, monkeypatch):
    return Shell(capsysbinary, monkeypatch)


@pytest.fixture(scope="package")
def _running():
    with GrpcServer("--no-sync") as server:
        yield server


@pytest.fixture
def client(_running, _workplace, monkeypatch):
    """A client of an empty server, which the command line uses too."""
    monkeypatch.setenv("LOCALGIBBS_SERVER", _running.address)
    with _running.connect() as connected:
        for info in connected.list():
            connected.delete(info.name)
        yield connected

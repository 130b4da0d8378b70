"""proto/ is the contract, and the Python side keeps in step with it."""

import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from localgibbs_client import v1
from localgibbs_client.v1.errors_pb2 import ErrorReason
from localgibbs_client.wire.status import ERRORS, status_code

PROTO = Path(__file__).parents[3] / "proto"


@pytest.mark.parametrize("check", [["lint"], ["format", "--diff", "--exit-code"]])
def test_buf_is_content(check):
    buf = Path(sysconfig.get_path("scripts")) / "buf"
    done = subprocess.run([buf, *check], cwd=PROTO, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def meaning(stub):
    """A stub's serialized descriptor, which is the same whatever protoc made the stub."""
    return re.search(r"AddSerializedFile\((.*)\)", stub.read_text("utf-8"))[1]


def test_stubs_are_current(tmp_path):
    subprocess.run([sys.executable, PROTO / "generate.py", tmp_path], check=True)
    stubs = Path(v1.__file__).parent
    assert {s.name for s in tmp_path.iterdir()} == {s.name for s in stubs.glob("*_pb2.py*")}
    for fresh in tmp_path.glob("*.py"):
        assert meaning(fresh) == meaning(stubs / fresh.name), "run python proto/generate.py"


def test_every_error_has_its_reason_and_documented_code():
    assert set(ErrorReason.keys()) == {f"ERROR_REASON_{r}" for r in [*ERRORS, "UNSPECIFIED"]}
    source = (PROTO / "localgibbs/v1/errors.proto").read_text("utf-8")
    documented = {
        r: code for code, r in re.findall(r"// ([A-Z_]+)[.,].*\n +ERROR_REASON_(\w+)", source)
    }
    assert documented == {r: status_code(kind(), "Sample").name for r, kind in ERRORS.items()}

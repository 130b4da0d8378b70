"""Regenerate the Python stubs: `python proto/generate.py`, with Python 3.11 or 3.12.

A stub refuses any protobuf older than the compiler that made it. So the stubs come from an old
compiler, which this script installs under build/. Given a directory, it writes there instead, with
the compiler of the current environment: that is how the tests see that the stubs are current.
"""

import re
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

PROTO = Path(__file__).resolve().parent
STUBS = PROTO.parent / "client" / "localgibbs_client" / "v1"
OLD_TOOLS = ["grpcio-tools==1.62.3", "mypy-protobuf==3.6.0"]


def generate(target: Path) -> None:
    plugin = Path(sysconfig.get_path("scripts")) / "protoc-gen-mypy"
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "grpc_tools.protoc", f"--proto_path={PROTO}"]
        command += [f"--plugin={plugin}", f"--python_out={scratch}", f"--mypy_out=quiet:{scratch}"]
        subprocess.run(
            [*command, *map(str, sorted(PROTO.glob("localgibbs/v1/*.proto")))], check=True
        )
        for made in Path(scratch).glob("localgibbs/v1/*"):
            (target / made.name).write_text(relocated(made.read_text("utf-8")), "utf-8")


def relocated(source: str) -> str:
    """protoc names modules after the proto package, but they live in the client package."""
    source = source.replace("from localgibbs.v1 import", "from localgibbs_client.v1 import")
    return re.sub(r"\blocalgibbs(\.v1\.\w+_pb2)\b", r"localgibbs_client\1", source)


def python_with_old_tools() -> Path:
    environment = PROTO.parent / "build" / "protoc"
    python = environment / "bin" / "python"
    if not python.exists():
        if sys.version_info >= (3, 13):
            sys.exit(f"{OLD_TOOLS[0]} has no wheel for this Python: run this with 3.11 or 3.12")
        venv.create(environment, with_pip=True)
    install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*install, *OLD_TOOLS], check=True)
    return python


if __name__ == "__main__":
    if len(sys.argv) > 1:
        generate(Path(sys.argv[1]))
    else:
        subprocess.run([python_with_old_tools(), __file__, STUBS], check=True)

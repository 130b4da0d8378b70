"""Regenerate the Python stubs: `python proto/generate.py [DIRECTORY]`."""

import re
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

PROTO = Path(__file__).resolve().parent
STUBS = PROTO.parent / "client" / "localgibbs_client" / "v1"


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


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if len(sys.argv) > 1 else STUBS)

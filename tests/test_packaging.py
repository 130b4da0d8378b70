"""The two packages declare what they hold and need. `.ci/packages` builds and tries them."""

import re
import tomllib
from fnmatch import fnmatch
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parents[1]
WHOLE = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
CLIENT = tomllib.loads((ROOT / "client" / "pyproject.toml").read_text("utf-8"))


def floors(project):
    requirements = map(Requirement, project["project"]["dependencies"])
    return {each.name: Version(str(each.specifier).lstrip(">=")) for each in requirements}


def test_the_client_has_the_floors_that_the_whole_is_tested_on():
    assert floors(CLIENT).items() <= floors(WHOLE).items()
    assert CLIENT["project"]["requires-python"] == WHOLE["project"]["requires-python"]


def test_the_stubs_load_with_the_oldest_protobuf():
    stubs = (ROOT / "client").glob("localgibbs_client/v1/*_pb2.py")
    made_for = {
        Version(re.search(r"Protobuf Python Version: (\S+)", stub.read_text("utf-8"))[1])
        for stub in stubs
    }
    assert max(made_for) <= floors(WHOLE)["protobuf"], "run python proto/generate.py"


def test_every_kind_of_file_in_the_package_is_shipped():
    data = [Path(each).name for each in WHOLE["tool"]["setuptools"]["package-data"]["*"]]
    known = ["*.py", "*.pyx", "*.pxd", "*.pxi", "*.h", "*.so", ".*", *data]
    assert not [
        file
        for file in (ROOT / "server" / "localgibbs").rglob("*")
        if file.is_file()
        and "__pycache__" not in file.parts
        and not any(fnmatch(file.name, pattern) for pattern in known)
    ]

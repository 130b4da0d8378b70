"""The code in the README and the manual runs, and their links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from support.grpc_servers import GrpcServer, clean_environment

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL))


@pytest.fixture(scope="module")
def address():
    with GrpcServer() as server:
        yield server.address


def run_python(page, address):
    names = {}
    exec(blocks(page, "python").replace("127.0.0.1:50051", address), names)
    assert "plane" in names


def run_commands(page):
    for line in blocks(page, "sh").splitlines():
        if line.startswith("localgibbs ") and line != "localgibbs serve":
            command = [sys.executable, "-m", *shlex.split(line)]
            subprocess.run(command, env=clean_environment(), check=True)


def assert_is_published(picture):
    """Only the middle counts, as the lettering around it depends on the fonts at hand."""
    with Image.open(picture) as made, Image.open(ROOT / "docs/images" / picture) as kept:
        middle = 30, 90, kept.width - 30, kept.height - 60
        assert made.convert("RGB").crop(middle) == kept.convert("RGB").crop(middle)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


# These two have tests of their own, in tests/files and tests/service.
WITH_CODE = [p for p in PAGES if blocks(p, "python") and p.stem not in ("files", "clients")]


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_python_code_runs(page, address):
    Path("masts.csv").write_text(blocks(page, "csv"))
    run_python(page, address)
    if page.stem == "tutorial":
        run_commands(page)
        assert "Harbor" in Path("channels.csv").read_text(encoding="utf-8")
        assert_is_published("plane.png")
        assert_is_published("magnet.png")


@pytest.mark.slow
def test_the_readmes_commands_run_and_make_its_picture():
    Path("examples").mkdir()
    shutil.copy(ROOT / "examples" / "network.csv", "examples")
    run_commands("README.md")
    assert "Paris" in Path("channels.csv").read_text(encoding="utf-8")
    assert_is_published("ising.png")


@pytest.mark.slow
def test_the_commands_on_methods_run_and_make_their_picture():
    run_commands("docs/methods.md")
    assert_is_published("potts.png")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor

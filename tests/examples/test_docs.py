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
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL))


@pytest.fixture(scope="module")
def address():
    with GrpcServer() as server:
        yield server.address


@pytest.mark.parametrize(
    "page", ["README.md", "docs/library.md", "docs/heat-bath.md", "docs/clients.md"]
)
def test_python_code_runs(page, address):
    names = {}
    exec(blocks(page, "python").replace("127.0.0.1:50051", address), names)
    assert "plane" in names


def test_the_readmes_commands_run_and_make_its_picture(tmp_path):
    (tmp_path / "examples").mkdir()
    shutil.copy(ROOT / "examples" / "network.csv", tmp_path / "examples")
    for line in blocks("README.md", "sh").splitlines():
        if line.startswith("localgibbs "):
            command = [sys.executable, "-m", *shlex.split(line)]
            subprocess.run(command, cwd=tmp_path, env=clean_environment(), check=True)
    assert "Paris" in (tmp_path / "channels.csv").read_text(encoding="utf-8")
    spins = (30, 90, 770, 460)  # the lettering around them depends on the fonts at hand
    with (
        Image.open(tmp_path / "ising.png") as made,
        Image.open(ROOT / "docs/images/ising.png") as kept,
    ):
        assert made.convert("RGB").crop(spins) == kept.convert("RGB").crop(spins)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor

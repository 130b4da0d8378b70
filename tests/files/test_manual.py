"""The page on files runs, and names every format and option."""

import re
import shutil
from pathlib import Path

from localgibbs.files import FORMATS, GRAPH_OPTIONS

PAGE = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")


def test_the_snippets_run_on_the_files_shown(samples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    roads, _, biases = re.findall(r"```text\n(.*?)```", PAGE, re.DOTALL)
    Path("roads.csv").write_text(roads)
    Path("biases.coo").write_text(biases)
    shutil.copy(samples / "queue.uai", "model.uai")
    shutil.copy(samples / "queue.uai.evid", "model.uai.evid")
    exec("".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), {})
    assert Path("model.uai.PR").read_text().startswith("PR\n-0.53760")


def test_every_format_and_option_is_named():
    names = [*FORMATS, *(option.name for option in GRAPH_OPTIONS)]
    assert [name for name in names if f"`{name}`" not in PAGE] == []

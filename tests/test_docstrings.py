"""Every public name says what it takes, gives and raises, and the reference builds from that."""

import dataclasses
import inspect
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import localgibbs as lg
from localgibbs.ocean import LocalGibbsSampler

PUBLIC = {name: getattr(lg, name) for name in lg.__all__} | {"sampler": LocalGibbsSampler}
MAIN = ["RandomObject", "Lattice", "Graph", "Coloring", "Ising", "Potts", "FactorGraph", "connect"]


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("localgibbs")


def section(doc, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+$|\Z)", doc, re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


def undescribed(names, doc, title):
    heads = re.findall(r"^\S[^:\n]*", section(doc, title), re.MULTILINE)
    return sorted(set(names) - set(re.findall(r"\w+", " ".join(heads))))


def faults(label, function, doc):
    """What a docstring lacks. One that is marked @private is for the samplers, not for users."""
    if not doc:
        yield f"{label} has no docstring"
    elif "@private" not in doc:
        signature = inspect.signature(function)
        parameters = [name for name in signature.parameters if name != "self"]
        if missing := undescribed(parameters, doc, "Parameters"):
            yield f"{label} does not describe {missing}"
        if signature.return_annotation is not None and not section(doc, "Returns"):
            yield f"{label} has no Returns"
        if parameters and not section(doc, "Raises"):
            yield f"{label} has no Raises"


def faults_of_class(kind):
    name, doc = kind.__name__, inspect.cleandoc(vars(kind)["__doc__"] or "")
    if not doc:
        yield f"{name} has no docstring"
    elif dataclasses.is_dataclass(kind):
        if missing := undescribed([f.name for f in dataclasses.fields(kind)], doc, "Attributes"):
            yield f"{name} does not describe {missing}"
    elif is_ours(kind.__init__):
        yield from faults(name, kind.__init__, f"{doc}\n{kind.__init__.__doc__}")
    for attribute, member in inspect.getmembers(kind):
        if attribute.startswith("_"):
            continue
        if inspect.isroutine(member) and is_ours(member):
            yield from faults(f"{name}.{attribute}", member, inspect.getdoc(member))
        elif isinstance(member, property) and not inspect.getdoc(member):
            yield f"{name}.{attribute} has no docstring"


def test_every_public_name_is_described():
    found = []
    for name, thing in PUBLIC.items():
        is_class = inspect.isclass(thing)
        found += faults_of_class(thing) if is_class else faults(name, thing, inspect.getdoc(thing))
    assert not found, "\n".join(found)


def test_a_thin_docstring_is_caught():
    def thin(size, shape) -> int: ...

    doc = "Size.\n\nParameters\n----------\nsize : int\n    Not the shape.\n"
    assert list(faults("f", thin, doc)) == [
        "f does not describe ['shape']",
        "f has no Returns",
        "f has no Raises",
    ]


@pytest.mark.parametrize("name", MAIN)
def test_the_main_names_have_an_example(name):
    assert ">>> " in section(inspect.getdoc(PUBLIC[name]), "Examples")


@pytest.mark.slow
def test_the_documented_command_builds_the_reference(tmp_path):
    page = (Path(__file__).parents[1] / "docs" / "library.md").read_text(encoding="utf-8")
    command = shlex.split(re.search(r"^\.venv/bin/(pdoc .*)", page, re.MULTILINE)[1])
    done = subprocess.run([sys.executable, "-m", *command], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    html = (tmp_path / "build" / "reference" / "localgibbs.html").read_text(encoding="utf-8")
    for anchor in [*lg.__all__, "BaseObject.marginal", "Model.log_weight"]:
        assert f'id="{anchor}"' in html

"""Plant faults in a copy of a compiled module, to show that the statistical tests catch them."""

import importlib.util
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

SERVER = Path(__file__).parents[2] / "server"
PACKAGE = SERVER / "localgibbs"

_SWITCH = """

cdef int fault = 0


def plant(number):
    global fault
    fault = number
"""
_DIRECTIVES = (
    "boundscheck=False,wraparound=False,initializedcheck=False,cdivision=True,auto_pickle=False"
)


def faulty(module, faults):
    """A fixture that maps a fault's name to a copy of `module` with that fault switched on.

    `faults` maps each name to (old, new) source text, and `FAULT` in the new text is true while
    that fault is on. One build holds them all, and serves every test that uses the fixture.
    """

    @pytest.fixture(scope="session")
    def fixture(tmp_path_factory):
        edits = [
            (old, new.replace("FAULT", f"(fault == {number})"))
            for number, (old, new) in enumerate(faults.values(), start=1)
        ]
        mutant = build_mutant(module, edits, tmp_path_factory.mktemp("mutant"))

        def with_fault(name):
            mutant.plant(1 + list(faults).index(name))
            return mutant

        return with_fault

    return fixture


def build_mutant(module, edits, folder):
    """Compile `module` with each (old, new) edit made. New code may read the int `fault`.

    To build quickly, the copy is barely optimized, borrows Cython's utility code from the package,
    and runs the portable vector body on every path.
    """
    original = PACKAGE / f"{module}.pyx"
    source = original.read_text(encoding="utf-8")
    for old, new in edits:
        assert source.count(old) == 1, f"{module}.pyx no longer has exactly one {old!r}"
        source = source.replace(old, new)
    name = "faulty_" + module.replace("/", "_")
    pyx, library = folder / f"{name}.pyx", folder / f"{name}.so"
    pyx.write_text(source + _SWITCH, encoding="utf-8")
    if original.with_suffix(".pxd").exists():
        pyx.with_suffix(".pxd").write_bytes(original.with_suffix(".pxd").read_bytes())
    options = ["-3", "--shared=localgibbs.kernel._cython_shared", "-I", SERVER, "-X", _DIRECTIVES]
    subprocess.run([sys.executable, "-m", "cython", *options, pyx], check=True)
    link = shlex.split(sysconfig.get_config_var("LDSHARED"))
    folders = [each for each in original.parents if each.is_relative_to(PACKAGE)]
    includes = [
        f"-I{each}" for each in (*folders, PACKAGE / "kernel", sysconfig.get_path("include"))
    ]
    flags = ["-fPIC", "-Og", "-g0", "-w", "-ffp-contract=off", "-DLG_CHECKED=0", "-DLG_PORTABLE"]
    subprocess.run([*link, *flags, *includes, pyx.with_suffix(".c"), "-o", library], check=True)
    spec = importlib.util.spec_from_file_location(name, library)
    mutant = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(mutant)
    return mutant

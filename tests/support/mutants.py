"""Plant faults in a copy of a compiled module, to show that the statistical tests catch them.

A fault is a comment in the module itself, so it moves and is renamed with the code around it:

    # Fault "NAME": STATEMENT
    # Fault "NAME" if CONDITION: STATEMENT

A probe, in probes/, gives Python a way to functions of a module that only compiled code can call.
"""

import importlib.util
import re
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

SERVER = Path(__file__).parents[2] / "server"
PACKAGE = SERVER / "localgibbs"

_MARKER = re.compile(r'# Fault "(?P<name>[^"]+)"(?: if (?P<condition>[^:]+))?: (?P<action>.+)')
_SWITCH = """

cdef int fault = 0


def plant(number):
    global fault
    fault = number
"""
_DIRECTIVES = (
    "boundscheck=False,wraparound=False,initializedcheck=False,cdivision=True,auto_pickle=False"
)


def _probe(original):
    path = Path(__file__).with_name("probes") / f"{original.stem}.pxi"
    return path.read_text(encoding="utf-8") if path.exists() else ""


def probed(module):
    """A fixture for the module's probe, which calls the module as it is installed."""

    @pytest.fixture(scope="session")
    def fixture(tmp_path_factory):
        original = PACKAGE / f"{module}.pyx"
        source = f"from localgibbs.{module.replace('/', '.')} cimport *\n{_probe(original)}"
        stand_in = original.with_stem(f"{original.stem}_probe")
        return _build(stand_in, source, tmp_path_factory.mktemp("probe"))

    return fixture


def faulty(module):
    """A fixture that maps a fault's name, or None, to a copy of `module` with that fault on.

    One build holds all of the module's faults, and serves every test that uses the fixture.
    """

    @pytest.fixture(scope="session")
    def fixture(tmp_path_factory):
        numbers = {None: 0}

        def as_code(marker):
            number = numbers.setdefault(marker["name"], len(numbers))
            return f"if fault == {number} and ({marker['condition'] or True}): {marker['action']}"

        original = PACKAGE / f"{module}.pyx"
        source = _MARKER.sub(as_code, original.read_text(encoding="utf-8")) + _probe(original)
        mutant = _build(original, source + _SWITCH, tmp_path_factory.mktemp("mutant"))

        def with_fault(name):
            assert name in numbers, f"{module}.pyx marks no fault {name!r}"
            mutant.plant(numbers[name])
            return mutant

        return with_fault

    return fixture


def _build(original, source, folder):
    """Compile and import `source` as a copy of the module in the file `original`.

    To build quickly, the copy is barely optimized, borrows Cython's utility code from the package,
    and runs the portable vector body on every path.
    """
    name = "_".join(["faulty", *original.relative_to(PACKAGE).with_suffix("").parts])
    pyx, library = folder / f"{name}.pyx", folder / f"{name}.so"
    pyx.write_text(source, encoding="utf-8")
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

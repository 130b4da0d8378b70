"""Plant faults in a copy of a kernel module, to show that the statistical tests catch them."""

import importlib.util
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

SERVER = Path(__file__).parents[2] / "server"
PACKAGE = SERVER / "localgibbs"

_SWITCH = """

cdef int fault = 0


def plant(number):
    global fault
    fault = number
"""


def build_mutant(module, edits, folder):
    """Compile `module` with each (old, new) edit made. New code may read the int `fault`.

    One build holds several faults, and the module's `plant(number)` chooses among them.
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
    directives = "boundscheck=False,wraparound=False,initializedcheck=False,cdivision=True"
    cython = [sys.executable, "-m", "cython", "-3", "-I", SERVER, "-X", directives, pyx]
    subprocess.run(cython, check=True)
    link = shlex.split(sysconfig.get_config_var("LDSHARED"))
    headers = [*original.parents[:3], PACKAGE / "kernel", sysconfig.get_path("include")]
    includes = [f"-I{each}" for each in headers]
    compiler = [*link, "-fPIC", "-Og", "-w", *includes, pyx.with_suffix(".c"), "-o", library]
    subprocess.run(compiler, check=True)
    spec = importlib.util.spec_from_file_location(name, library)
    mutant = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(mutant)
    return mutant

"""Compile every .pyx file.

LOCALGIBBS_CHECKED=1 turns their bounds checks and assertions on. LOCALGIBBS_SANITIZE=1 builds them
with AddressSanitizer and UBSan, for .ci/sanitize.
"""

import os
import re
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("server/localgibbs")
KERNEL = PACKAGE / "kernel"
CHECKED = os.environ.get("LOCALGIBBS_CHECKED") == "1"
SANITIZE = os.environ.get("LOCALGIBBS_SANITIZE") == "1"
BUILD = f"build/{'sanitized' if SANITIZE else 'checked' if CHECKED else 'optimized'}"
# Python's own flags have -fwrapv, which would hide signed overflow from UBSan.
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-fno-wrapv", "-g1"]
CORES = os.cpu_count()
# Cython writes this module. It holds the memoryview code that every other module would repeat.
CYTHON_SHARED = KERNEL / "_cython_shared.c"


def module_name(source: Path) -> str:
    return ".".join(source.with_suffix("").parts[1:])


def extension(source: Path) -> Extension:
    no_assertions = [] if CHECKED else [("CYTHON_WITHOUT_ASSERTIONS", "1")]
    return Extension(
        module_name(source),
        [str(source)],
        include_dirs=[*map(str, source.parents[:-3]), str(KERNEL)],
        # A fused multiply-add rounds differently, and a seed must give the same bits everywhere.
        extra_compile_args=["-g0", "-ffp-contract=off", *SANITIZERS * SANITIZE],
        extra_link_args=SANITIZERS * SANITIZE,
        define_macros=[("LG_CHECKED", str(int(CHECKED))), *no_assertions],
    )


def headers_of(c_file: str, folders: list[str]) -> set[Path]:
    """The project's headers that a C file names, and those that they name in turn."""
    found, unread = set(), [Path(c_file)]
    while unread:
        source = unread.pop()
        for name in set(re.findall(r'"([\w/]+\.h)"', source.read_text("utf-8"))):
            new = {header for folder in folders if (header := Path(folder, name)).exists()} - found
            found |= new
            unread += new
    return found


class BuildWithCython(build_ext):
    """Runs Cython only when modules are built, and not for metadata or an sdist."""

    def build_extensions(self) -> None:
        translated = cythonize(
            self.extensions,
            nthreads=CORES,
            build_dir=BUILD,
            include_path=["server"],
            shared_utility_qualified_name=module_name(CYTHON_SHARED),
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "initializedcheck": CHECKED,
                "wraparound": False,
                "cdivision": True,
                "auto_pickle": False,
            },
        )
        for module, in_c in zip(self.extensions, translated, strict=True):
            module.sources = in_c.sources
            headers = headers_of(module.sources[0], module.include_dirs)
            module.depends = sorted(map(str, headers))
            # -O3 takes longer, so it is kept for the modules with vector code.
            level = "-O3" if KERNEL / "each_path.h" in headers else "-O2"
            # A build that only looks for faults need not be fast.
            module.extra_compile_args.append("-O1" if CHECKED or SANITIZE else level)
        # The slowest go first, so that no core is left to finish alone.
        self.extensions.sort(key=lambda module: "-O3" not in module.extra_compile_args)
        super().build_extensions()


if __name__ == "__main__":
    sources = [CYTHON_SHARED, *sorted(PACKAGE.rglob("*.pyx"))]
    setup(
        ext_modules=[extension(source) for source in sources],
        cmdclass={"build_ext": BuildWithCython},
        options={"build": {"build_base": BUILD}, "build_ext": {"parallel": CORES}},
    )

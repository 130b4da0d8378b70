"""Build the kernel. LOCALGIBBS_CHECKED=1 turns its bounds checks and assertions on."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGE = Path("server/localgibbs")
CHECKED = os.environ.get("LOCALGIBBS_CHECKED") == "1"
VARIANT = "checked" if CHECKED else "fast"
NO_ASSERTIONS = [] if CHECKED else [("CYTHON_WITHOUT_ASSERTIONS", "1")]

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts[1:]),
        [str(source)],
        include_dirs=[*map(str, source.parents[:-3]), str(PACKAGE / "kernel")],
        depends=[str(header) for header in PACKAGE.rglob("*.h")],
        # A fused multiply-add rounds differently, and a seed must give the same bits everywhere.
        extra_compile_args=["-O3", "-g0", "-ffp-contract=off"],
        define_macros=[("LG_CHECKED", str(int(CHECKED))), *NO_ASSERTIONS],
    )
    for source in sorted(PACKAGE.rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir=f"build/{VARIANT}",
        include_path=["server"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={
        "build": {"build_base": f"build/{VARIANT}"},
        "build_ext": {"parallel": os.cpu_count()},
    },
)

"""Imports point one way, as docs/architecture.md draws it, and tests lie where their code does."""

import re
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SERVER = ROOT / "server" / "localgibbs"
CLIENT = ROOT / "client" / "localgibbs_client"

# A part of localgibbs may import the client and the rows above its own.
LAYERS = [
    {"budget", "warning"},
    {"kernel", "parallel", "pieces"},
    {"methods"},
    {"inference"},
    {"dask_array"},
    {"random_object"},
    {"files", "ocean", "pictures", "store"},
    {"__init__"},
    {"service"},
    {"cli"},
    {"__main__"},
]
RANK = {part: rank for rank, row in enumerate(LAYERS) for part in row}

# Libraries that only some parts may know.
CONFINED = {
    "localgibbs.store": ("redis", "hiredis"),
    "localgibbs.service": ("grpc", "starlette", "uvicorn", "prometheus_client"),
    "localgibbs.cli": ("click",),
}

# Folders of methods/ that belong to no one method. The first is methods/ itself.
SHARED = ("", "backward", "forward", "forward.bounding")
# Only the modules that list and choose methods import from a method's folder, but for the below.
CHOOSERS = [
    f"localgibbs.methods.{name}"
    for name in ("__init__", "admit", "auto", "fastest", "table", "verdicts")
]
# Every engine's interface names the state that only the stateful methods fill.
REVEALED = "localgibbs.methods.backward.stateful.revealed"
BORROWED = {
    # The shared code checks pins and measures branching with rejection's rule.
    ("", "backward.rejection"),
    # It tests exactly whether pins are possible, where the graph is narrow.
    ("", "elimination"),
    # Pins and their ancestors are summed out.
    ("ancestral", "elimination"),
}
# Imports that close a circle, each only to name a type.
IMPORTED_BACK = {
    "localgibbs_client.graphs.lattice_edges": ["localgibbs_client.graphs.lattice"],
}

IMPORT = re.compile(
    r"^[ \t]*(?:from +(?P<origin>[\w.]+) +)?c?import +(?:\((?P<many>[^)]*)\)|(?P<few>.*))",
    re.MULTILINE,
)
BY_NAME = re.compile(r"\b(?:import_module|optional_module)\(\s*(?:\"([\w.]+)\")?")
OWN_MODULE = re.compile(r'"((?:localgibbs(?:_client)?)?(?:\.[a-z_0-9]+)+)"')


def imported_by_name(source, package):
    """What import_module or optional_module loads: a name in the call, or in a table beside it."""
    names = BY_NAME.findall(source)
    yield from filter(None, names)
    for name in OWN_MODULE.findall(source) if "" in names else ():
        if (name := package * name.startswith(".") + name) in MODULES:
            yield name


def imported_names(source, package=""):
    """The dotted name of all that Python or Cython source imports or cimports, wherever it does."""
    yield from imported_by_name(source, package)
    for found in IMPORT.finditer(re.sub(r"#.*", "", source)):
        prefix = f"{found['origin']}." if found["origin"] else ""
        for item in (found["many"] or found["few"]).split(","):
            if item.strip():
                yield prefix + item.split()[0]


def dotted(file, package):
    return ".".join(file.relative_to(package.parent).with_suffix("").parts)


def sources_of(package):
    suffixes = {".py", ".pyi", ".pyx", ".pxd", ".pxi"}
    files = sorted(file for file in package.rglob("*") if file.suffix in suffixes)
    return [(dotted(file, package), file) for file in files]


def imports_of(package):
    """Pairs of a module and a name that it imports."""
    return [
        (module, name)
        for module, file in sources_of(package)
        for name in imported_names(file.read_text("utf-8"), module.rpartition(".")[0])
    ]


MODULES = {
    module.removesuffix(".__init__") for top in (SERVER, CLIENT) for module, _ in sources_of(top)
}
SERVER_IMPORTS = imports_of(SERVER)


def circle_in(imports):
    """Some modules that import each other in a ring, or None."""
    order = TopologicalSorter()
    for module, name in imports:
        module = module.removesuffix(".__init__")
        while name and name not in MODULES:
            name = name.rpartition(".")[0]
        if name != module:
            order.add(module, name)
    try:
        order.prepare()
    except CycleError as error:
        return error.args[1]
    return None


def within(name, *packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def part_of(name):
    part = name.partition(".")[2].partition(".")[0]
    return part if part in RANK else "__init__"


def folder_in_methods(name):
    """The method's folder or the shared folder that holds `name`."""
    path = name.split(".")[2:]
    folder = path[: 2 if path[:1] in (["backward"], ["forward"]) else 1]
    return ".".join(folder if SERVER.joinpath("methods", *folder).is_dir() else folder[:-1])


def test_every_form_of_import_is_seen():
    source = """
import a.b as c, d
cimport e
from f.g cimport (
    h,  # a comment, with a comma
    i as j,
)
def late():
    from k import l
# import m
if TYPE_CHECKING:
    import n
optional_module("o.p", "a user")
TABLE = [".budget", "localgibbs.pieces", ".csv"]
import_module(TABLE[0], __package__)
"""
    assert list(imported_names(source, "localgibbs")) == [
        *("o.p", "localgibbs.budget", "localgibbs.pieces"),
        *("a.b", "d", "e", "f.g.h", "f.g.i", "k.l", "n"),
    ]
    assert ("localgibbs.cli.__init__", "localgibbs.cli.commands.serve") in SERVER_IMPORTS
    assert ("localgibbs.kernel.topology", "libc.stdint.uint64_t") in SERVER_IMPORTS


def test_no_module_is_named_by_a_computed_string():
    texts = {
        module: file.read_text("utf-8") for module, file in sources_of(SERVER) + sources_of(CLIENT)
    }
    assert not [module for module, text in texts.items() if re.search(r'_module\(\s*f"', text)]


def test_imports_make_no_circle():
    imports = [
        (module, name)
        for module, name in SERVER_IMPORTS + imports_of(CLIENT)
        if not within(name, *IMPORTED_BACK.get(module, ()))
    ]
    assert circle_in(imports) is None
    assert circle_in([*imports, ("localgibbs_client.base_object", "localgibbs.pictures.preview")])


def test_imports_are_absolute():
    assert not [pair for pair in SERVER_IMPORTS + imports_of(CLIENT) if pair[1].startswith(".")]


def test_every_part_has_its_layer():
    assert {module.split(".")[1] for module, _ in SERVER_IMPORTS} <= set(RANK)


def test_parts_import_only_the_layers_below_them():
    assert not [
        (module, name)
        for module, name in SERVER_IMPORTS
        if within(name, "localgibbs")
        and part_of(name) != part_of(module)
        and RANK[part_of(name)] >= RANK[part_of(module)]
    ]


@pytest.mark.parametrize("part", CONFINED)
def test_libraries_stay_in_their_part(part):
    users = {module for module, name in SERVER_IMPORTS if within(name, *CONFINED[part])}
    assert users
    assert not [module for module in users if not within(module, part)]


def test_samplers_know_nothing_of_remote_calls():
    remote = [f"localgibbs_client.{each}" for each in ("aio", "client", "remote", "v1", "wire")]
    assert not [
        (module, name)
        for module, name in SERVER_IMPORTS
        if RANK[part_of(module)] <= RANK["inference"] and within(name, *remote)
    ]


def test_methods_keep_to_their_own_folders():
    uses = {
        (folder_in_methods(module), folder_in_methods(name))
        for module, name in SERVER_IMPORTS
        if within(module, "localgibbs.methods")
        and within(name, "localgibbs.methods")
        and module not in CHOOSERS
        and not within(name, REVEALED)
    }
    assert {(user, used) for user, used in uses if used not in (user, *SHARED)} == BORROWED


def test_the_client_knows_no_server():
    assert not [pair for pair in imports_of(CLIENT) if within(pair[1], "localgibbs", "redis")]


def test_test_folders_mirror_source_folders():
    tests = ROOT / "tests"
    tested = {file.parent.relative_to(tests).as_posix() for file in tests.rglob("test_*.py")}
    sources = {
        Path(prefix, file.parent.relative_to(package)).as_posix()
        for prefix, package in [("", SERVER), ("client", CLIENT)]
        for file in package.rglob("__init__.py")
    }
    # Fault runs drive the whole store, and no one folder of it.
    assert tested - sources <= {"examples", "store/faults"}
    assert {folder.split("/")[0] for folder in sources} <= {each.split("/")[0] for each in tested}

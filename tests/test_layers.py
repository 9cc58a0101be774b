"""The layout shows the design: each folder uses only those before it, and nothing private."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE, CORE = ROOT / "python" / "hestoncore", ROOT / "cpp" / "src"
PYTHON_LAYERS = [
    *("_core", "_base", "_io", "_market", "_model", "_sampler", "_options", "_risk", "_fit"),
    *("_learn", "_book", "_morning", "_load", "", "_cli", "__main__"),
]
#: The model's public faces.
PUBLIC_MODULES = {"priors", "kernels", "reference"}
CPP_LAYERS = [
    *("hestoncore", "base", "model", "resampling", "regression", "filters/grid"),
    *("filters/particle", "filters/batch", "filters/lattice", "filters/assumed_density"),
    *("filters/guided", "filters/square_root", "estimators", "risk", "pricing", "book"),
    *("dispatch",),
]
#: The names of the modules and folders that write text, draw, or store.
VIEWS = {"text", "tables", "page", "feed", "plots", "quantlib", "saved"}
BASE_VIEWS = {f"hestoncore._base.{name}" for name in ("archive", "figures", "markup")}
#: A named tuple's methods are public.
NOT_PRIVATE = {"_asdict", "_fields", "_replace"}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


SOURCES = {module_name(path): path.read_text() for path in PACKAGE.rglob("*.py")}
MODULES = {*SOURCES, "hestoncore._core"}


def imports(source):
    """The package's modules that a source imports anywhere, lazily or for types too."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            whole = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in whole}
    return found & MODULES


def private_uses(source):
    """The private names that a source imports or reads, and does not define."""
    nodes = list(ast.walk(ast.parse(source)))
    names = [n for n in nodes if isinstance(n, ast.Name | ast.Attribute)]
    defined = {n.name for n in nodes if isinstance(n, ast.FunctionDef | ast.ClassDef)}
    defined |= {n.id for n in names if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    attributes = [n for n in names if isinstance(n, ast.Attribute)]
    own = [n for n in attributes if isinstance(n.value, ast.Name) and n.value.id == "self"]
    defined |= {n.attr for n in own if isinstance(n.ctx, ast.Store)}
    used = {n.attr for n in attributes} | {
        alias.name
        for n in nodes
        if isinstance(n, ast.ImportFrom)
        for alias in n.names
        if f"{n.module}.{alias.name}" not in MODULES
    }
    private = {name for name in used if name.startswith("_") and not name.endswith("__")}
    return private - defined - NOT_PRIVATE


def faults(uses, layer, order):
    """Describe each use of a later layer, and any circle."""
    found = [
        f"{user} uses {used}"
        for user, all_used in uses.items()
        for used in all_used
        if order.index(layer(used)) > order.index(layer(user))
    ]
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        found.append(f"a circle: {error.args[1]}")
    return found


def python_layer(module):
    folder = [*module.split("."), ""][1]
    return "_model" if folder in PUBLIC_MODULES else folder


def cpp_layer(path):
    return "/".join(path.split("/")[: 2 if path.startswith("filters/") else 1])


def is_view(module):
    subject, name = [*module.split("."), "", ""][1:3]
    return module in BASE_VIEWS or (name in VIEWS and subject != "_io")


def layers_used_by(layer):
    own = [source for name, source in SOURCES.items() if python_layer(name) == layer]
    return {python_layer(used) for source in own for used in imports(source)} - {layer}


def test_python_modules_import_only_earlier_layers():
    uses = {name: imports(source) for name, source in SOURCES.items()}
    assert faults(uses, python_layer, PYTHON_LAYERS) == []


def test_computation_imports_no_text_plots_or_storage():
    """Those are for the modules that define public names, for the command, and for each other."""
    public = re.findall(r"^from \.(_[\w.]+) import", (PACKAGE / "__init__.pyi").read_text(), re.M)
    fronts = {f"hestoncore.{name}" for name in public}
    computing = [x for x in SOURCES if not (x in fronts or is_view(x) or python_layer(x) == "_cli")]
    assert "hestoncore._fit.posterior" in computing
    assert [(x, y) for x in computing for y in imports(SOURCES[x]) if is_view(y)] == []


def test_the_sampler_knows_no_model_and_no_prices():
    assert layers_used_by("_sampler") == {"_core", "_base"}


def test_the_readers_know_no_model():
    assert layers_used_by("_io") <= {"_core", "_base"}
    positions = [x for x in SOURCES if x.startswith("hestoncore._book.positions.")]
    used = {python_layer(y) for x in positions for y in imports(SOURCES[x])}
    assert used == {"_core", "_base", "_io", "_market", "_book"}


def test_the_command_line_holds_no_logic():
    """It has no arrays to compute on, and cannot reach a book's state."""
    sources = [source for name, source in SOURCES.items() if python_layer(name) == "_cli"]
    assert not [x for x in sources if re.search(r"import (numpy|scipy|pandas)|lazy import pd", x)]
    assert not layers_used_by("_cli") & {"_book", "_sampler"}
    morning = {y for x in sources for y in imports(x) if python_layer(y) == "_morning"}
    assert {x for x in morning if not is_view(x)} == {"hestoncore._morning.result"}


def test_no_module_reads_a_private_name_of_another():
    assert {k: v for k, source in SOURCES.items() if (v := private_uses(source))} == {}


def test_cpp_files_include_only_earlier_layers():
    uses = {
        str(path.relative_to(CORE)): set(re.findall(r'#include "(\w+/[\w/.]+)"', path.read_text()))
        for path in CORE.rglob("*.?pp")
    }
    assert faults(uses, cpp_layer, CPP_LAYERS) == []


@pytest.mark.parametrize("root", [PACKAGE, CORE, ROOT / "tests"], ids=lambda path: path.name)
def test_a_root_has_few_loose_files(root):
    assert len([path for path in root.iterdir() if path.is_file() and path.suffix != ".so"]) <= 8


def test_the_checks_see_what_they_are_for():
    lazy = "def f():\n    from hestoncore._fit import fit\n"
    uses = {
        "hestoncore._base.files": imports(lazy),
        "hestoncore._fit.fit": {"hestoncore._base.files"},
    }
    upward, circle = faults(uses, python_layer, PYTHON_LAYERS)
    assert upward == "hestoncore._base.files uses hestoncore._fit.fit"
    assert circle.startswith("a circle")
    source = "from hestoncore._fit.fit import _a\nclass A:\n    _b = 1\nx._b, x._c"
    assert private_uses(source) == {"_a", "_c"}


def test_a_posterior_is_plain_data():
    used = imports(SOURCES["hestoncore._fit.posterior"])
    runs = {x for x in used if re.search(r"\.(filters|likelihoods|estimators)\.", x)}
    assert runs == {"hestoncore._fit.estimators.estimate"}

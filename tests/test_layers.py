"""The layout shows the design: each folder uses only those before it, and nothing private."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE, CORE = ROOT / "python" / "hestoncore", ROOT / "cpp" / "src"
PYTHON_LAYERS = [
    *("_core", "_base", "_data", "_models", "priors", "reference", "kernels", "_filters"),
    *("_sampling", "_estimators", "_results", "_storage", "_views", "_api", "", "_cli", "__main__"),
]
CPP_LAYERS = [
    *("hestoncore", "support", "simd", "model", "resampling", "regression", "grid", "particle"),
    *("lanes", "guided", "gibbs", "mean_path", "online", "risk", "continuous", "tracker", "book"),
    *("valuation", "dispatch"),
]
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
    return [*module.split("."), ""][1]


def test_python_modules_import_only_earlier_layers():
    uses = {name: imports(source) for name, source in SOURCES.items()}
    assert faults(uses, python_layer, PYTHON_LAYERS) == []


def test_no_module_reads_a_private_name_of_another():
    assert {k: v for k, source in SOURCES.items() if (v := private_uses(source))} == {}


def test_cpp_files_include_only_earlier_layers():
    uses = {
        str(path.relative_to(CORE)): set(re.findall(r'#include "(\w+/[\w/.]+)"', path.read_text()))
        for path in CORE.rglob("*.?pp")
    }
    assert faults(uses, lambda name: name.split("/")[0], CPP_LAYERS) == []


@pytest.mark.parametrize("root", [PACKAGE, CORE, ROOT / "tests"], ids=lambda path: path.name)
def test_a_root_has_few_loose_files(root):
    assert len([path for path in root.iterdir() if path.is_file()]) <= 8


def test_the_checks_see_what_they_are_for():
    lazy = "def f():\n    from hestoncore._api import fit\n"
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
    assert not {python_layer(module) for module in used} & {"_filters", "_estimators"}

"""Imports point down the layers, and each folder says what it holds."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import astropy_ppn

ROOT = Path(astropy_ppn.__file__).parent
FILES = [path for path in sorted(ROOT.rglob("*.py")) if path != ROOT / "__init__.py"]
FOLDERS = sorted({path.parent for path in FILES})

# From the top down. The names on one line may not import each other.
LAYERS = [
    ["plotting"],
    ["observables"],
    ["catalog", "formulas"],
    ["transforms"],
    ["pipeline"],
    ["frames"],
    ["model"],
    ["bodies"],
    ["positions"],
    ["config", "exceptions", "validation"],
    ["core.many_bodies", "core.papers", "core.integrator"],
    ["core.one_body"],
    ["core.numerics"],
    ["core"],
]


def module_name(path):
    return ".".join(path.relative_to(ROOT.parent).with_suffix("").parts)


def imports(path):
    """The full name of all that a file imports, inside its functions too."""
    package = module_name(path).rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def layer(name):
    """How far down a module of the package lies, and in which part."""
    for depth, parts in enumerate(LAYERS):
        for part in parts:
            if f"{name}.".startswith(f"astropy_ppn.{part}."):
                return depth, part
    raise AssertionError(f"{name} belongs to no layer")


@pytest.mark.parametrize("path", FILES, ids=module_name)
def test_imports_point_down(path):
    depth, part = layer(module_name(path))
    for name in imports(path):
        if name.startswith("astropy_ppn"):
            assert layer(name)[1] == part or layer(name)[0] > depth, name
        elif part.startswith("core"):
            assert name.split(".")[0] != "astropy", name


def test_no_modules_import_each_other_in_a_circle():
    modules = {module_name(path).removesuffix(".__init__"): path for path in FILES}
    graph = {
        module: {n if n in modules else n.rpartition(".")[0] for n in imports(path)}
        for module, path in modules.items()
    }
    assert "astropy_ppn.catalog.units" in graph["astropy_ppn.catalog.tables"]
    TopologicalSorter(graph).prepare()  # Its error names the circle.


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_folder_says_what_it_holds(folder):
    assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8")))

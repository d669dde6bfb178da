"""Imports point down the layers only."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import sympy_agcd

ROOT = Path(sympy_agcd.__file__).parent
LEVELS = {
    "_base": 0,
    "_arithmetic": 1,
    "_core": 2,
    "_numbers": 2,
    "_polynomials": 3,
    "_matrices": 3,
    "_reading": 4,
    "_results": 5,
    "_api": 6,
    "dropin": 7,
}


def imported(path):
    """Each name that a module imports, in parts: from a layer on, or from an outside package."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            for alias in node.names:
                yield (*base, *(node.module or alias.name).split("."))


@pytest.mark.parametrize("layer", LEVELS)
def test_a_layer_imports_only_lower_ones(layer):
    names = {name[0] for path in (ROOT / layer).rglob("*.py") for name in imported(path)}
    public = {path.stem for path in ROOT.glob("*.py")} | {"sympy_agcd"}
    assert not names & public
    assert all(LEVELS[name] < LEVELS[layer] for name in names & LEVELS.keys() - {layer})
    assert LEVELS[layer] > 1 or "sympy" not in names


@pytest.mark.parametrize("layer", LEVELS)
def test_the_folders_and_files_of_a_layer_import_each_other_without_a_cycle(layer):
    uses = {}
    for path in (ROOT / layer).rglob("*.py"):
        own = path.relative_to(ROOT / layer).with_suffix("").parts[0]
        others = {name[1] for name in imported(path) if name[0] == layer and name[1:]}
        uses.setdefault(own, set()).update(others - {own})
    assert set(TopologicalSorter(uses).static_order()) == uses.keys()


def test_every_folder_says_what_it_is_for():
    folders = {path.parent for path in ROOT.rglob("*.py")}
    assert all(
        ast.get_docstring(ast.parse((f / "__init__.py").read_text("utf-8"))) for f in folders
    )


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == LEVELS.keys()


def test_shared_code_asks_a_model_for_roles_and_not_for_its_type_or_a_place():
    guess = re.compile(r"isinstance\([^,]*, (Product|SparseProduct|Composition)\b|\bfactors\[-?\d")
    shared = ("search", "finishing", "certificates")
    folders = [ROOT / "_core", ROOT / "_api", ROOT / "_results" / "polynomials"]
    folders += [ROOT / "_polynomials" / name for name in shared]
    paths = [ROOT / "plots.py", *(path for each in folders for path in each.rglob("*.py"))]
    assert len(paths) > 100
    assert not [path.name for path in paths if guess.search(path.read_text("utf-8"))]

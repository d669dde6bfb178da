"""Imports point down the layers only."""

import ast
from pathlib import Path

import pytest

import sympy_agcd

ROOT = Path(sympy_agcd.__file__).parent
LEVELS = {
    "_base": 0,
    "_arithmetic": 1,
    "_structures": 2,
    "_solvers": 3,
    "_certificates": 3,
    "_search": 4,
    "_finishing": 5,
    "_operations": 6,
    "_reading": 7,
    "_results": 8,
    "_api": 9,
}


def imported(path):
    """The first part of each name that a module imports: a layer, or an outside package."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            for alias in node.names:
                yield (*base, *(node.module or alias.name).split("."))[0]


@pytest.mark.parametrize("layer", LEVELS)
def test_a_layer_imports_only_lower_ones(layer):
    names = {name for path in (ROOT / layer).rglob("*.py") for name in imported(path)}
    public = {path.stem for path in ROOT.glob("*.py")} | {"sympy_agcd"}
    assert not names & public
    assert all(LEVELS[name] < LEVELS[layer] for name in names & LEVELS.keys() - {layer})
    assert LEVELS[layer] > 3 or "sympy" not in names


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == LEVELS.keys()

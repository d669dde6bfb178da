"""Imports point down the layers only."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import sympy_agcd
from sympy_agcd._core.data.model import ConvolutionForm, Model
from sympy_agcd._core.data.scaling import Scaling
from sympy_agcd._core.data.weighted import WeightedData
from sympy_agcd._polynomials.structures.balancing import Balanced
from sympy_agcd._polynomials.structures.models import Composition, Product
from sympy_agcd._polynomials.structures.problem import Problem
from sympy_agcd._polynomials.structures.sparse_product import SparseProduct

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
FOLDERS = sorted(path.parent.relative_to(ROOT).parts for path in ROOT.glob("*/**/__init__.py"))


def members(kind):
    return {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}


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


@pytest.mark.parametrize(
    "folder, strangers",
    [
        ("_base", ["sympy"]),
        ("_arithmetic", ["sympy"]),
        ("_core", ["sympy", "_polynomials", "_matrices"]),
        ("_core/solvers", ["_core/proofs"]),
        ("_core/proofs", ["_core/solvers", "_core/descent"]),
        ("_polynomials/structures", ["sympy"]),
        ("_polynomials/certificates", ["sympy", "_core/solvers", "_core/descent"]),
    ],
)
def test_a_folder_does_without(folder, strangers):
    names = {name for path in (ROOT / folder).rglob("*.py") for name in imported(path)}
    assert names
    assert not {"/".join(name[:length]) for name in names for length in (1, 2)} & {*strangers}


def test_the_core_asks_its_data_and_models_nothing_about_polynomials():
    """Imports would not show that, since the core is handed objects of the subclasses."""
    subclasses = Problem, Balanced, Product, SparseProduct, Composition
    own = set().union(*map(members, subclasses))
    own -= set().union(*map(members, (WeightedData, Scaling, Model, ConvolutionForm)))
    assert {"basis", "space", "supports", "degrees", "shifts", "terms"} <= own
    asked = {
        f"{path.name}: {ast.unparse(node)}"
        for path in (ROOT / "_core").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute)
        and node.attr in own
        and ast.unparse(node.value).endswith(("problem", "balanced", "scaling", "model"))
    }
    assert not asked


@pytest.mark.parametrize("folder", FOLDERS, ids="/".join)
def test_the_parts_of_a_folder_import_each_other_without_a_cycle(folder):
    uses, depth = {}, len(folder)
    for path in ROOT.joinpath(*folder).rglob("*.py"):
        own = path.relative_to(ROOT).with_suffix("").parts[depth]
        others = {name[depth] for name in imported(path) if name[:depth] == folder and name[depth:]}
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
    folders = [ROOT / "_core", ROOT / "_api", ROOT / "_results"]
    folders += [ROOT / "_polynomials" / name for name in shared]
    paths = [ROOT / "plots.py", *(path for each in folders for path in each.rglob("*.py"))]
    assert len(paths) > 100
    assert not [path.name for path in paths if guess.search(path.read_text("utf-8"))]

"""Every certificate writes a file that says what it should, and that the checker accepts."""

import ast
import json
import pickle
import shutil
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.interpolate
from sympy import I, Rational, expand, pi, sqrt
from sympy.abc import x, y, z

import sympy_agcd.check
from sympy_agcd import approx_gcd, approx_jordan, approx_roots, nearest_singular
from sympy_agcd.check import check

from .. import cases
from . import examples

pytestmark = pytest.mark.filterwarnings("ignore::sympy_agcd.AgcdWarning")
TESTS, CHECKER = Path(__file__).parents[1], Path(sympy_agcd.check.__file__)


def accepted(result):
    text = result.certificate.to_json()
    assert any(line.lstrip().startswith("Proved") for line in check(text))
    return json.loads(text)


def exact(number):
    parts = number if isinstance(number, list) else [number, "0/1"]
    return Rational(parts[0]) + I * Rational(parts[1])


@pytest.mark.parametrize("name", examples.CALLS)
def test_a_file_states_the_certificates_bound_and_is_accepted(name):
    data, certificate = examples.proof(name), examples.result(name).certificate
    assert examples.refusal(data) is None
    assert data["format"] == 1 and data["inputs"]
    assert Rational(data["lower"]) <= Rational(data["upper"]) == certificate.upper


def test_the_checker_runs_alone_in_an_empty_folder(tmp_path):
    shutil.copy(CHECKER, tmp_path)
    false = examples.proof("gcd") | {"upper": "1/50"}
    (tmp_path / "true.json").write_text(examples.text("gcd"))
    (tmp_path / "false.json").write_text(json.dumps(false))

    def run(*arguments):
        command = [sys.executable, "-I", "-S", "check.py", *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert "Traceback" not in done.stderr
        return done.returncode, done.stdout, done.stderr

    status, said, _ = run("true.json")
    assert status == 0 and "input 0 = x**2 - 6*x + 5" in said and "nearer than 0.021594" in said
    assert run("false.json") == (
        1,
        "",
        "Not proved. The answer is farther from the inputs than 'upper'.\n",
    )
    assert run("missing.json")[:2] == (1, "")
    endless = examples.proof("gcd")
    endless["factors"].append([[[0], "123456789/7"]])
    endless["products"][0].append([3, 10**6])
    (tmp_path / "endless.json").write_text(json.dumps(endless))
    status, said, why = run("endless.json", "--seconds", "0.3")
    assert (status, said) == (1, "") and "raise --seconds" in why


def test_the_checker_imports_only_the_standard_library_and_evaluates_nothing():
    nodes = list(ast.walk(ast.parse(CHECKER.read_text(encoding="utf-8"))))
    modules = [alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names]
    modules += ["." * n.level + n.module for n in nodes if isinstance(n, ast.ImportFrom)]
    assert {name.split(".")[0] for name in modules} <= sys.stdlib_module_names
    names = {node.id for node in nodes if isinstance(node, ast.Name)}
    assert not names & {"eval", "exec", "compile", "__import__", "getattr"}
    assert not any(isinstance(node, ast.Assert) for node in nodes)  # python -O would skip it


@pytest.mark.parametrize(
    "k", [7, 9, *(pytest.param(k, marks=pytest.mark.slow) for k in (4, 5, 6, 8))]
)
def test_the_file_proves_the_minimum_for_zengs_clustered_pair(k):
    data = accepted(approx_gcd(*cases.zeng_tolerances(), degree=k, weights="relative"))
    assert Fraction(data["lower"]) > Fraction(data["upper"]) * Fraction(99999, 100000)
    assert Fraction(data["beyond"][0]["lower"]) > Fraction(data["upper"])


@pytest.mark.parametrize("name", ["roots", "chebyshev roots", "bernstein roots", "dropped term"])
def test_the_discs_are_those_of_enclosures(name):
    listed = examples.proof(name)["enclosures"]["discs"]
    found = [(exact(centre), Rational(radius), count) for centre, radius, count in listed]
    discs = examples.result(name).enclosures()
    parts = [[Rational(part) for part in disc.centre.as_real_imag()] for disc in discs]
    wanted = [
        (a + I * b, Rational(d.radius), d.count) for (a, b), d in zip(parts, discs, strict=True)
    ]
    assert found == wanted != []


def test_the_input_is_stated_as_it_was_written():
    (terms,) = examples.proof("dropped term")["inputs"]
    assert examples.result("dropped term").certificate.inputs[0].degree() == 1
    assert [exact(value) for _, value, _ in terms] == [
        Rational(-1, 4),
        Rational(1.04),
        Rational(1.04) - 1,
    ]
    data = examples.proof("constants")
    (_, value, weight) = data["inputs"][0][2]
    assert 0 < abs(exact(value) - pi) * Rational(weight) <= Rational(data["blur"])
    curve = scipy.interpolate.BPoly(
        [[0.1], [0.2], [0.3], [0.4]], [1, 3]
    )  # a line, of raised degree
    data = accepted(approx_roots(curve))
    assert [exact(value) for _, value, _ in data["inputs"][0]] == list(map(Rational, curve.c.flat))
    assert (data["basis"], data["interval"]) == ("bernstein", ["1/1", "3/1"])


def test_no_lower_bound_is_stated_that_holds_only_for_what_the_file_lists():
    rounded = approx_gcd(pi * x**2 - 2 * pi, x - sqrt(2), degree=1, fixed=[0], dps=5)
    h = x**20 * y - 1.1 * z
    sparse = approx_gcd(expand(h * (y**9 + 0.3)), expand(h * (x * z + 2)))
    for data in map(accepted, (rounded, sparse)):
        assert data["lower"] == "0/1" and "beyond" not in data


@pytest.mark.parametrize(
    "call",
    [
        lambda: approx_gcd(0, 0, gens=x),
        lambda: approx_gcd(examples.F, 1e-9 * x, tol=1e-3, weights="absolute"),
        lambda: approx_gcd((x**2 - 2) ** 2, (x - 1.41) ** 2 * (x + 1.42), degree=3, fixed=[0]),
        lambda: approx_gcd(x**3 - 2 * I, x - 1.1, degree=1, fixed=[0], basis="bernstein"),
        lambda: nearest_singular((x**2 - 2) ** 2, (x - 1.4) * (x - 1.43), fixed=[0]),
        lambda: approx_gcd((x + 1.04) * (x - 2.0) + x, x - 1.4, digits=2, degree=1, fixed=[0]),
        lambda: approx_gcd(examples.F, examples.G, degree=1, dps=5000),
        lambda: approx_roots(x**3 - 2),
        lambda: approx_jordan(np.triu(np.arange(1.5, 197).reshape(14, 14) ** 0.5)),
        lambda: examples.result("roots").exact(),
        lambda: pickle.loads(pickle.dumps(examples.result("hankel"))),
    ],
)
def test_the_files_of_unusual_answers_are_accepted(call):
    result = call()
    top, bottom = (int(Decimal(each)) for each in accepted(result)["upper"].split("/"))
    assert Rational(top, bottom) == result.certificate.upper


@pytest.mark.parametrize(
    "name",
    ["1_constraints", *(pytest.param(name, marks=pytest.mark.slow) for name in "123")],
)
def test_results_that_earlier_releases_stored_write_files(name):
    stored = pickle.loads((TESTS / f"format_{name}.pickle").read_bytes())
    files = {key: accepted(each) for key, each in stored.items() if hasattr(each, "certificate")}
    assert "enclosures" in files["roots"]


def test_files_of_format_1_are_still_accepted():
    """The fixture holds files of `examples` as they were first written. Never rewrite it."""
    stored = json.loads((TESTS / "format_1_proofs.json").read_text(encoding="utf-8"))
    said = {name: "\n".join(check(json.dumps(data))) for name, data in stored.items()}
    assert len(said) == 25 and all("Proved: within the distance" in each for each in said.values())
    assert "no neighbour nearer than 0.021594117 has a factor of degree 1" in said["gcd"]
    assert "disjoint discs" in said["roots"] and "sizes [2] at" in said["jordan"]
    assert "order is at most 1" in said["transfer matrix"]

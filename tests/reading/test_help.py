"""Signatures, help, warnings and advice say what the functions really take."""

import doctest
import inspect
import re
from pathlib import Path

import pytest
import sympy
from sympy.abc import a, s, x

import sympy_agcd as agcd
from sympy_agcd import AgcdWarning, InputError

PUBLIC = [
    f
    for module in (agcd, agcd.lowrank, agcd.plots)
    for name, f in inspect.getmembers(module, inspect.isfunction)
    if name[0] != "_" and name != "limits" and (module is agcd or f.__module__ == module.__name__)
]


@pytest.mark.parametrize("function", PUBLIC)
def test_no_signature_hides_its_options(function):
    assert "**" not in str(inspect.signature(function))


def test_each_function_shows_its_own_options():
    gcd, roots = (inspect.signature(f).parameters for f in (agcd.approx_gcd, agcd.approx_roots))
    assert {"degree", "tol", "fixed"} <= gcd.keys() and not {"degree", "fixed"} & roots.keys()
    assert "`fixed`:" in agcd.approx_gcd.__doc__ and "`fixed`:" not in agcd.approx_roots.__doc__
    assert agcd.approx_roots(x - 1, fixed=None) == agcd.approx_roots(x - 1, fixed=[])


def test_a_trailing_symbol_is_a_polynomial_with_a_warning():
    f, g = x**2 - 0.01 * a**2, x - 0.1 * a
    with pytest.warns(AgcdWarning, match="gens=x") as caught:
        assert agcd.approx_gcd(f, g, x).degree == 0
    assert caught[0].filename == __file__
    assert agcd.approx_gcd(f, g, gens=x).degree == 1
    assert agcd.approx_gcd(f, g, sympy.Poly(x)).degree == agcd.approx_gcd(f, x).degree == 0


@pytest.mark.parametrize("function", [agcd.approx_apart, agcd.approx_roots])
@pytest.mark.parametrize("f", [(s + a) / (s**2 + 0.1), (s * sympy.sin(s) + a) / (a + 0.1)])
def test_the_advice_on_parameters_works(function, f):
    with pytest.raises(InputError) as caught:
        function(f)
    name = re.search(r"\(f, (\w)\)", str(caught.value))[1]
    assert function(f, sympy.Symbol(name)).certificate.verify()


def test_no_long_fractions_are_printed():
    result = agcd.approx_gcd(x**2 - 6 * x + 5, x**2 - 6.3 * x + 5.72, degree=1)
    matrix = agcd.approx_apart(sympy.Matrix([[1 / (x**2 - 2)]]))
    for each in (result.exact(), result.certificate, matrix.exact(), matrix.certificate):
        assert not re.search(r"\d{13}", str(each) + sympy.latex(each))


def test_every_call_in_the_migration_table_runs():
    page = (Path(__file__).parents[2] / "docs" / "migrating.md").read_text(encoding="utf-8")
    setup, table = page.split("| From | There | Here |")
    rows = table.split("\n\n")[0].splitlines()[2:]
    calls = [call for row in rows for call in re.findall("`(.*?)`", row.split("|")[3])]
    source = setup + "".join(f">>> _ = {call}\n" for call in calls)
    examples = doctest.DocTestParser().get_doctest(source, {}, "migrating", None, 0)
    assert len(calls) >= len(rows) > 15 and not doctest.DocTestRunner().run(examples).failed

"""Printed results: what they say, and when they give advice."""

import numpy as np
import pytest
import sympy
from sympy import Matrix, expand
from sympy.abc import a, x, y

import sympy_agcd as agcd

from .. import cases, planted


def line(result, label):
    rows = (row.split(None, 1) for row in str(result).splitlines() if not row.startswith(" "))
    return dict(rows).get(label)


def test_a_notebook_shows_the_factorization_and_what_is_proved():
    latex = sympy.latex(agcd.approx_gcd(*cases.DUAN_1, tol=0.03, weights="absolute"))
    assert r"\left(x - 5.098904192\right)" in latex
    assert "0.0215941" in latex and "no answer is nearer" in latex


@pytest.mark.parametrize(
    "function, inputs",
    [
        (agcd.approx_gcd, cases.DUAN_1),
        (agcd.approx_lcm, cases.DUAN_1),
        (agcd.approx_roots, [x**2 - 2 * x + 1.001]),
        (agcd.approx_roots, [expand((x - 1) ** 3) + 1e-3]),
        (agcd.approx_factor, [expand((x - 1) ** 2 * (x + 2)) + 1e-3]),
        (agcd.approx_factor, [cases.BOTTING_FACTOR]),
        (agcd.approx_decompose, [cases.BOTTING_DECOMPOSITION]),
        (agcd.approx_cancel, [(x + 1.001) / (x**2 - 1)]),
        (agcd.approx_apart, [(x + 1.001) / (x**2 - 1)]),
        (agcd.approx_apart, [1 / (x**2 - 2 * x + 1.001)]),
    ],
)
def test_a_hint_names_a_tol_that_works(function, inputs):
    result = function(*inputs)
    tol = line(result, "hint").split("tol=")[1].split()[0]
    assert f"tol={tol} " in sympy.latex(result)
    assert function(*inputs, tol=float(tol), weights="scaled").distance > 1e-9
    assert function(*inputs, tol=float(tol) * 0.85, weights="scaled").distance < 1e-15


@pytest.mark.parametrize(
    "function, inputs",
    [
        (agcd.approx_roots, [x**3 - 0.3 * x + 1]),
        (agcd.approx_roots, [np.poly([1.1, 2.1, 3.1])]),
        (agcd.approx_roots, [np.poly(np.arange(1.5, 8))]),  # 4e-6 from a double root
        (agcd.approx_roots, [1000 * x**2 - 2000 * x + 1001]),  # exact input has no noise
        (agcd.approx_gcd, [x**2 + 1.5, x - 0.7]),
        (agcd.approx_factor, [x**2 + y**2 - 1.5]),
        (agcd.approx_decompose, [x**4 + 0.3 * x**3 + 2.5 * x + 1]),
        (agcd.approx_apart, [(x + 3.5) / (x**2 - 1)]),
    ],
)
def test_no_hint_where_noise_is_no_explanation(function, inputs):
    assert "tol=" not in str(function(*inputs))


def test_printed_digits_are_suggested_in_place_of_a_tol():
    text = str(agcd.approx_roots([1, -0.6667, 0.1111]))
    assert "digits=4" in text and "tol=" not in text


def test_an_uncertain_root_is_one_of_those_shown():
    text = " ".join(str(agcd.approx_roots(np.poly([1.0] * 7))).split())
    assert "one root of multiplicity 7 is the simplest fit" in text
    assert "7 separate roots within 0.0" in text and " of 1; see enclosures()" in text


def test_the_printed_radius_covers_the_disc():
    result = agcd.approx_roots(expand((x - 1.1) ** 7))
    ((centre, radius, _),) = result.enclosures()
    assert float(str(result).split("within ")[1].split()[0]) >= radius + abs(centre - 1.1)


@pytest.mark.parametrize(
    "call, label, text",
    [
        (lambda: agcd.approx_factor(-(x**3) + 0.6 * x**2 - 0.09 * x), "value", "-x*(x - 3/10)**2"),
        (lambda: agcd.approx_sqf(x**2 - 6.3 * x + 12.23), "value", "x**2 - 6.3*x + 12.23"),
        (lambda: agcd.approx_sqf(x**2 - 6.3 * x + 12.23), "found", "no repeated factor"),
        (
            lambda: agcd.approx_factor(x**2 + 0.3),
            "found",
            "no real factors; field='complex' splits it",
        ),
        (lambda: agcd.approx_gcd(x**2 - 0.09 * a**2, x + 0.3 * a), "gcd", "x + 3*a/10"),
        (lambda: agcd.approx_gcd(0, x + 0.5), "nearby[0]", "0"),
        (lambda: agcd.approx_gcd(x**2 - 2, x - sympy.sqrt(2)), "gcd", "x - sqrt(2)"),
        (lambda: agcd.approx_apart(1 / (x**2 + 0.2 * x + 0.01)), "value", "1/(x + 1/10)**2"),
        (lambda: agcd.approx_decompose(x**4 + 0.5 * x**2), "where", "f1(u) = u**2 + u/2"),
        (lambda: agcd.approx_cancel(Matrix([1 / x, 2])), "cancelled", "nothing"),
        (lambda: agcd.approx_roots(x**2 - 1.001 * a, x), "roots", "-1.000499875*sqrt(a)"),
    ],
)
def test_lines(call, label, text):
    assert line(call(), label) == text


def test_rounding_is_told_from_noise():
    assert "only rounding" in line(agcd.approx_gcd(x**2 - 0.01, x + 0.1), "distance")
    assert "only rounding" not in str(agcd.approx_gcd(x**2 - 0.01, x + 0.1 + 1e-13))


def test_a_root_at_infinity_is_explained():
    assert "infinity" in line(agcd.nearest_singular(x**2 - 2), "note")
    assert line(agcd.nearest_singular(x**2 - 2, keep="leading"), "note") is None


def test_the_rows_of_a_matrix_line_up():
    first, second, *_ = str(agcd.approx_cancel(Matrix([1 / x, 2]))).splitlines()
    assert first.index("[") == second.index("[")


def test_long_polynomials_print_briefly():
    assert len(str(agcd.approx_gcd(*planted.common_factor(0, [200, 200], 100, 0).polys))) < 1500


def test_noise_does_not_crowd_out_the_large_terms_in_several_variables():
    divisor = x - y + 1.1
    result = agcd.approx_div((x**5 + 0.3 * y) * divisor + 1e-9 * x, divisor, fixed=[1])
    text = line(result, "quotient")
    assert "more terms" in text and "x**5" in text and "0.3" in text

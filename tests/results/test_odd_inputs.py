"""Inputs at the edge of what an operation is for get a right answer or a quick error."""

import pytest
import sympy
from sympy import CRootOf, Function, Rational, Symbol, exp, log, sin, sqrt
from sympy.abc import s, t, w, x, y

from sympy_agcd import (
    InputError,
    LimitError,
    approx_apart,
    approx_cancel,
    approx_div,
    approx_factor,
    approx_gcd,
    approx_roots,
)


@pytest.mark.parametrize(
    "generator, latex",
    [
        (Symbol("a&b"), r"a\&b"),
        (Symbol("50%"), r"50\%"),
        (Symbol("n#$"), r"n\#\$"),
        (Symbol("a}"), r"a\}"),
        (Function("R&D")(t), r"\operatorname{R\&D}{\left(t \right)}"),
        (Symbol(r"\hat{x}_{1}"), r"\hat{x}_{1}"),
        (Symbol("alpha_1"), r"\alpha_{1}"),
    ],
)
def test_names_are_escaped_in_latex(generator, latex):
    printed = sympy.latex(approx_gcd(generator**2 - 0.01, generator - 0.1))
    assert rf"\displaystyle {latex} - \frac{{1}}{{10}}" in printed


def test_deep_leaves_the_polynomial_of_an_algebraic_number_alone():
    root = CRootOf(x**5 - x + 1, 0)
    assert approx_factor(y * root, deep=True).value == y * root
    inside = approx_factor(sin(y**2 - 0.01) + root, deep=True).value
    assert inside == sin((y - Rational(1, 10)) * (y + Rational(1, 10))) + root


def test_a_start_with_a_zero_factor_is_passed_over():
    result = approx_roots(0.0123456789012345 * y**3, x, dps=25, weights="absolute")
    assert str(result).splitlines()[1].split() == ["roots", "none"]


@pytest.mark.parametrize("operation", [approx_factor, approx_cancel, approx_roots, approx_apart])
def test_deep_nests_of_functions_get_an_answer_or_a_limit(operation):
    nest = x
    for depth in range(1, 241):
        nest = Function("f")(nest)
        if depth % 80 == 0:
            try:
                assert "f(f(x))" in str(operation(1.5 * nest - 0.3))
            except LimitError as error:
                assert depth > 80 and "nested" in str(error)


def test_a_content_that_would_be_a_long_fraction_is_a_float():
    for f in (1.38e-23 * t * log(x) + 6.626e-34 * w, 1.38e-23 * x**2 - 3.45e-24):
        result = approx_factor(f)
        assert result.value.args[0] == 1.38e-23 and not result.exact().value.has(sympy.Float)
    assert approx_factor(0.003 * x**2 - 0.003).value == (x - 1) * (x + 1) * Rational(3, 1000)
    assert not approx_factor((x**2 - 1) / 10**30).value.has(sympy.Float)


def test_a_quotient_says_when_it_is_not_that_of_division_with_remainder():
    assert "unlike div" in str(approx_div(x**3 + 2.5 * x + 1.0, x**2 - 0.1))
    assert "unlike div" not in str(approx_div(0.3 * x**2 + 0.7 * x + 0.2, 0.3 * x + 0.1))


@pytest.mark.parametrize(
    "work, limit",
    [
        (lambda: approx_cancel(sum(1 / (v + 1.5) for v in sympy.symbols("v:40"))), "max_terms"),
        (lambda: approx_cancel((1e300 * x + 1.1) ** 20000), "max_matrix_entries"),
        (lambda: approx_cancel(2 ** (x + 10**9) + 1.5 * x), "max_exponent"),
        (lambda: approx_cancel(2.5 ** (x - 10**9) + 1.5 * x), "max_exponent"),
        (lambda: approx_roots(x - sin(exp(10**9))), "max_exponent"),
        (lambda: approx_roots(x - sympy.Integer(2) ** 10**6), "max_exponent"),
        (lambda: approx_gcd(x**2 - 2.0, x - 1.5, constants=[exp(10**9)]), "max_exponent"),
    ],
)
def test_what_would_exhaust_the_memory_is_refused(work, limit):
    with pytest.raises(LimitError, match=limit):
        work()


def test_residues_are_those_of_a_rational_function():
    for f in (1 / (1 - 0.5 * exp(-s)), 1 / (1 - 0.5 * sqrt(s))):
        with pytest.raises(InputError, match="is rational in .* only"):
            approx_apart(f).residue()
    for result in (
        approx_apart(1 / (1 - 0.5 * exp(-s)), exp(-s)),
        approx_apart(1 / (1 - 0.5 * Function("q")(t))),
    ):
        assert [each.tolist() for each in result.residue()] == [[-2], [2], []]

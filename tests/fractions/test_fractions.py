"""Cancellation and partial fractions, on inputs that users brought to other libraries."""

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Add, Matrix, Poly, Rational, exp, expand, fraction
from sympy.abc import s, x, y
from sympy.physics.control import TransferFunction, TransferFunctionMatrix

from sympy_agcd import approx_apart, approx_cancel

t = sympy.Symbol("t", positive=True)
ODD = 0.3412987123412873  # near no simple rational


def coefficients(value, variable=s):
    return [[float(c) for c in Poly(part, variable).all_coeffs()] for part in fraction(value)]


def poles(result):
    """{pole: residue} for a sum of simple real poles."""
    pairs = (coefficients(term, *result.nearby[0].gens) for term in Add.make_args(result.value))
    return dict(sorted((-b / a, c / a) for (c,), (a, b) in pairs))


def test_a_fourth_order_cancellation():
    top = 5.3998 * s**4 + 10.7161216 * s**3 + 27.6062153 * s**2 + 8.4159075 * s
    bottom = (
        5.684 * s**6
        + 22.079728 * s**5
        + 55.8912172 * s**4
        + 74.7874022 * s**3
        + 44.4380303 * s**2
        + 8.4159075 * s
    )
    result = approx_cancel(top / bottom)
    assert result.value == Rational("0.95") / (s**2 + Rational("1.9") * s + Rational("0.95"))
    assert result.cancelled.degree() == result.degree == 4 and "cancelled" in str(result)


def test_a_polynomial_is_left():
    value = approx_cancel(
        (1.0000000000000002 - 0.6721560269293043 * s**2 - 0.32784397307069685 * s**4) / (s**2 - 1)
    ).value
    assert coefficients(value)[0] == pytest.approx([-0.32784397307069685, 0, -1], rel=1e-14, abs=0)


def test_small_coefficients_count():
    near, tiny = (
        (s**2 + 0.29999997 * s - 9e-9) / (s**3 + 5 * s**2 + 3.29999997 * s),
        (5e-9 * x + 3e-9) / (x + 1),
    )
    assert approx_cancel(near).value == near and approx_cancel(tiny).value == tiny
    top, bottom = coefficients(approx_cancel(near, tol=1e-7, weights="relative").value)
    assert [*top, *bottom] == pytest.approx([1, 0.3, 1, 5, 3.3], abs=1e-6)


def test_a_tiny_leading_term_stays():
    result = approx_cancel((1e-16 * s**15 + 15 * s**14) / (14 * s**14 + s))
    assert result.cancelled.as_expr() == s
    assert coefficients(result.value)[0][0] == pytest.approx(1e-16 / 14, rel=1e-15, abs=0)


@pytest.mark.parametrize("bottom", [(x - 0.9) ** 3, expand((x - 0.9) ** 3)])
def test_a_triple_pole(bottom):
    p = x - Rational("0.9")
    assert (
        approx_apart(x**2 / bottom).value
        == 1 / p + Rational("1.8") / p**2 + Rational("0.81") / p**3
    )


def test_near_integer_poles_stay_where_they_are():
    result = approx_apart((37 * s + 300) / ((s + 2) * (s**2 + 5.9999 * s + 5)))
    assert list(poles(result)) == pytest.approx([-4.999874999, -2, -1.000025001], abs=1e-9)


def test_widely_spread_poles():
    top = 6.43369157032015e-9 * x**3 + 1.35203404799555e-5 * x**2 + 0.00357538393743079 * x + 0.085
    bottom = (
        4.74334912634438e-11 * x**4
        + 4.09576274286244e-6 * x**3
        + 0.00334241812250921 * x**2
        + 0.15406018058983 * x
        + 1
    )
    found = poles(approx_apart(top / bottom))
    assert list(found) == pytest.approx([-85524.005, -774.886, -40.798, -7.797], abs=1e-3)
    assert list(found.values()) == pytest.approx(
        [133.5992, 1.07758, 0.395007, 0.564265], rel=1e-6, abs=0
    )


def test_nothing_cancels_beside_huge_poles():
    result = approx_apart(
        (s + 7037297.6777) / (s**4 + 3641240788.72 * s**3 + 1.569690910677932e18 * s**2)
    )
    bottoms = [coefficients(term)[1] for term in Add.make_args(result.value)]
    assert result.cancelled.degree() == 0 and sorted(map(len, bottoms)) == [2, 2, 2, 3]
    assert sorted(-b[1] / b[0] for b in bottoms) == pytest.approx(
        [-3.1415926536e9, -4.9964813512e8, 0, 0], rel=1e-10, abs=0
    )


def test_sympy_integrates_the_value():
    value = approx_apart(2.06 * (x + 0.2) / (x + 0.34) ** 2).value
    assert float(sympy.integrate(value, (x, 0, 1))) == pytest.approx(
        2.19223589366895, rel=1e-14, abs=0
    )


def test_sympy_inverts_the_value():
    f = (1.9 * s**3 + 19.886 * s**2 + 63.326 * s + 28.764) / (
        s**4 + 10.59 * s**3 + 21.974 * s**2 + 9.588 * s
    )
    expected = 3 - 2 * exp(-2 * t) + 2 * exp(-3 * t / 5) / 5 + exp(-799 * t / 100) / 2
    assert sympy.inverse_laplace_transform(approx_apart(f).value, s, t) == expected


@pytest.mark.parametrize(
    "bottom",
    [
        (s + ODD) ** 2 * (s + 1 / ODD) ** 3,
        (s**2 + ODD * s + 1 / ODD) * (s + 1 / ODD),
        (s**2 + ODD * s + 1 / ODD) ** 2,
        (s + ODD) * (s + 2 * ODD) * (s + 1 / ODD) * (s + ODD**2),
    ],
)
def test_irrational_poles_suit_sympy_too(bottom):
    f = expand(2.06 * (s + 0.2)) / expand(bottom)
    value, function = approx_apart(f).value, sympy.lambdify(s, f, "mpmath")
    assert complex(sympy.integrate(value, (s, 0, 1)).n(30)) == pytest.approx(
        complex(mpmath.quad(function, [0, 1])), rel=1e-12, abs=0
    )
    if bottom.is_Pow:  # SymPy 1.14 errs on any repeated quadratic
        value = approx_apart(f, field="complex").value
    response = sympy.inverse_laplace_transform(value, s, t).subs(t, 1).n(30)
    assert complex(response) == pytest.approx(
        complex(mpmath.invertlaplace(function, 1)), rel=1e-11, abs=0
    )


@pytest.mark.parametrize(
    "field, degrees", [("real", [0, 0, 1, 2, 4]), ("complex", [0, 0, 1, 1, 1, 2, 2])]
)
def test_the_field_decides_the_denominators(field, degrees):
    f = expand((s**6 + 2.5) * (s - ODD)) / expand((s**2 + ODD * s + 2) ** 2 * (s + 3.3) * (s - ODD))
    result = approx_apart(f, field=field)
    assert (
        sorted(sympy.degree(fraction(term)[1], s) for term in Add.make_args(result.value))
        == degrees
    )
    assert complex(result.value.subs(s, 0.77)) == pytest.approx(
        complex(f.subs(s, 0.77)), rel=1e-13, abs=0
    )
    assert result.cancelled.degree() == 1 and result.certificate.verify()
    exact = result.exact()
    assert (exact.value - exact.nearby[0].as_expr() / exact.nearby[1].as_expr()).subs(s, 2).expand(
        complex=True
    ) == 0


def test_close_poles_get_the_digits_that_their_large_terms_need():
    f = (s + 0.3) / Poly(np.poly([1.1, 1.1002, 1.1004 + ODD / 1e4]).tolist(), s).as_expr()
    result = approx_apart(f, tol=1e-15)
    assert (
        float(result.value.subs(s, 30)) == pytest.approx(float(f.subs(s, 30)), rel=1e-12, abs=0)
        and result.dps > 15
    )


def test_nested_sums_and_several_variables():
    assert approx_cancel(1 / (x - 0.1) - 0.2 / (x**2 - 0.01)).value == 1 / (x + Rational(1, 10))
    assert approx_cancel(1 / (1 + 0.3 / (x - 0.3)) / (x**2 - 0.09)).value == 1 / (x**2 + 3 * x / 10)
    assert approx_cancel((x**2 - 0.01 * y**2) / (x * y + 0.1 * y**2)).value == (x - y / 10) / y
    assert approx_cancel(sympy.S.Zero).value == 0


def test_values_have_the_kind_of_the_input():
    system, reduced = (
        TransferFunction(s + 0.1, s**2 + 0.3 * s + 0.02, s),
        TransferFunction(1, s + Rational(1, 5), s),
    )
    assert approx_cancel(system).value == reduced
    assert approx_cancel(
        TransferFunctionMatrix([[system, system]])
    ).value == TransferFunctionMatrix([[reduced, reduced]])
    result = approx_cancel(Matrix([[system.to_expr(), 2], [s / 3, 0]]))
    assert (
        result.value == Matrix([[reduced.to_expr(), 2], [s / 3, 0]])
        and type(result.value) is Matrix
    )
    assert (
        result.cancelled[0, 0] == s + Rational(1, 10)
        and result.certificate.verify()
        and len(result.nearby) == 8
    )
    assert result.distance <= result.certificate.upper < 1e-15
    assert (
        approx_apart(TransferFunction(1, s**2 - 0.25, s))
        .value.doit()
        .to_expr()
        .equals(4 / (4 * s**2 - 1))
    )

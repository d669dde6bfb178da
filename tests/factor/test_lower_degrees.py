"""Answers of lower degree than the inputs, in division, decomposition and the LCM."""

import pickle
from functools import reduce

import pytest
from sympy import Eq, Poly, Rational, expand, oo, sqrt
from sympy.abc import x, y

from sympy_agcd import (
    AmbiguousStructureWarning,
    ToleranceError,
    approx_decompose,
    approx_div,
    approx_lcm,
    coeff,
)

pytestmark = pytest.mark.filterwarnings("ignore::sympy_agcd.ScalingWarning")

DIVIDEND, DIVISOR = expand((x + 1) * (x**2 + 2)), x**2 / 1000 + x + 1
QUINTIC = x**5 / 10**9 + x**4 + x**2


def assert_sound(result):
    certificate = result.certificate
    assert certificate.verify() and certificate.lower <= certificate.upper
    assert result.tol is None or result.distance <= result.tol
    assert pickle.loads(pickle.dumps(result)) == result and str(result)
    assert result.condition_number < 1e3


@pytest.mark.parametrize(
    "p, q, divisor, distance",
    [
        (DIVIDEND, DIVISOR, x + 1, 1 / sqrt(2000001)),
        (x**2 + x + 1, x / 100 + 1, 1, 1 / sqrt(10001)),
        (expand((x + y) * (x - 2)), x * y / 1000 + x + y, x + y, 1 / sqrt(2000001)),
    ],
)
def test_a_divisor_loses_its_top_terms(p, q, divisor, distance):
    result = approx_div(p, q)
    assert result.nearby[1].as_expr() == divisor
    assert float(result.distance) == pytest.approx(float(distance), rel=1e-14, abs=0)
    assert result.quotient * result.nearby[1] == result.nearby[0]
    assert_sound(result)


@pytest.mark.parametrize(
    "options",
    [
        {"norm": 1},
        {"norm": oo},
        {"basis": "chebyshev"},
        {"basis": "bernstein"},
        {"method": "stln"},
        {"dps": 40},
        {"field": "complex"},
        {"fixed": [0]},
        {"constraints": [Eq(coeff(1, 1), 1), coeff(1, x**2) <= 1]},
    ],
    ids=str,
)
def test_a_lower_divisor_under_every_option(options):
    result = approx_div(expand((x + 1.0001) * (x**2 + 2)), DIVISOR, **options)
    assert result.nearby[1].degree() == 1 and result.distance < 1e-3
    exact = result.exact()
    assert "fixed" in options or exact.quotient * exact.nearby[1] == exact.nearby[0]
    assert not exact.certificate.violation
    assert_sound(result)


@pytest.mark.parametrize(
    "options",
    [{"keep": "leading"}, {"fixed": [1]}, {"constraints": [coeff(1, x**2) >= Rational(1, 2000)]}],
    ids=str,
)
def test_a_held_top_term_stays(options):
    assert approx_div(DIVIDEND, DIVISOR, **options).nearby[1].degree() == 2


def test_tol_counts_the_lost_terms():
    assert approx_div(DIVIDEND, DIVISOR, tol=7.1e-4).nearby[1].degree() == 1
    with pytest.raises(ToleranceError):
        approx_div(DIVIDEND, DIVISOR, tol=7e-4)


@pytest.mark.parametrize("options", [{"tol": 1e-6}, {"parts": 2}], ids=str)
def test_a_composition_of_lower_degree(options):
    result = approx_decompose(QUINTIC, **options)
    assert reduce(Poly.compose, result.components).as_expr() == x**4 + x**2
    assert len(result.components) == 2
    assert float(result.distance) == pytest.approx(1e-9 / 2**0.5, rel=1e-14, abs=0)
    assert_sound(result)


def test_a_lower_degree_wins_by_having_more_components():
    f = (x**2 + x).subs(x, x**2 - 2 * x).subs(x, x**2 + 3 * x) + x**9 / 10**7
    assert [p.degree() for p in approx_decompose(expand(f), tol=1e-6).components] == [2, 2, 2]


def test_the_default_weights_keep_small_top_terms():
    with pytest.warns(AmbiguousStructureWarning, match="approx_trim"):
        assert len(approx_decompose(x**5 / 1e30 + x**4 + x**2).components) == 1
    assert approx_lcm(x**2 / 1e30 + x + 1, x + 5).lcm.degree() == 3


@pytest.mark.parametrize(
    "polys, lcm",
    [
        ((DIVISOR, x + 5), (x + 1) * (x + 5)),
        ((DIVISOR, x + 5, x**3 / 2000 + x**2 - 1), (x**2 - 1) * (x + 5)),
    ],
)
def test_a_multiple_of_lower_degree(polys, lcm):
    result = approx_lcm(*polys, tol=0.01)
    assert result.lcm.as_expr() == expand(lcm)
    assert_sound(result)

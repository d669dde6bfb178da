"""Inputs on which a proof would be false without one of its steps."""

from dataclasses import replace

import numpy as np
import pytest
import sympy
from flint import fmpq
from sympy import Eq, Poly, Rational, oo
from sympy.abc import x

from sympy_agcd import approx_gcd, coeff
from sympy_agcd._arithmetic.arrays import objects
from sympy_agcd._arithmetic.exact import ONE, TWO
from sympy_agcd._core.data.affine import AffineStructure
from sympy_agcd._core.proofs import singular_value
from sympy_agcd._polynomials.certificates.distance.upper import prove_bounds
from sympy_agcd._polynomials.certificates.lower.claims import CommonFactor

from .. import cases


def one_entry(*values):
    """The 1 x 1 matrix whose entry combines the parameters with these values."""
    first = np.zeros(len(values), dtype=int)
    return AffineStructure(
        (1, 1), len(values), first, first, np.arange(len(values)), np.array(values)
    )


def test_the_rounding_of_the_entries_is_counted():
    """In doubles the two parameters round apart, and the entry is 2**27 times too large."""
    tie = 1 + TWO**-53
    c = objects([tie + TWO**-80, tie - TWO**-80])
    assert 0 < singular_value.smallest_singular_bound(one_entry(1.0, -1.0), c, 100) <= TWO**-79


def test_the_rounding_of_the_gain_is_counted():
    scale = 1 + TWO**-54
    assert singular_value.gain_bound(one_entry(1.0), objects([scale])) >= scale


def test_underflow_does_not_shrink_a_norm():
    assert singular_value._frobenius(np.array([3e-170, 4e-170])) >= 5e-170
    huge = singular_value.smallest_singular_bound(one_entry(2.0**399), objects([TWO**399]), 53)
    assert 0 < huge <= TWO**798  # the square of its inverse underflows


@pytest.mark.parametrize("scale", [1, 1 + 1j])
def test_the_maximum_norm_has_a_smaller_bound(scale):
    """The change for real input, times the scale, is a witness."""
    polys = [sympy.expand(scale * f) for f in cases.DUAN_1]
    result = approx_gcd(*polys, degree=1, weights="absolute", norm=oo)
    assert 0.005 < result.certificate.lower <= 0.01261255647
    assert float(CommonFactor(1).lower_bound(result._answer.problem, 53, ONE)) <= 0.01261255647


def restated(forged):
    """With the stored distance and radius of its own Polys, so that those are no objection."""
    answer = forged._statement.answer
    bounds = prove_bounds(answer.problem, answer.model, *forged._read(), answer.bits)
    return forged._with(answer=replace(answer, bounds=bounds or answer.bounds))


@pytest.mark.parametrize("sign, is_true", [(-1, True), (1, False)])
def test_a_real_divisor_takes_conjugate_roots_together(sign, is_true):
    """x is within rounding of a factor of f, which is real only if the two small roots are."""
    f = Poly((x**2 + sign * Rational(2, 10**40)) * (x - 5), x)
    certificate = approx_gcd(f, x - 5.001, degree=1, fixed=[0]).certificate
    factors = Poly(x, x), Poly(x * (x - 5), x), Poly(1, x)
    forged = replace(
        certificate, factors=factors, nearby=(f, factors[0]), upper=9, residuals=(9, 9)
    )
    assert restated(forged).verify() is is_true


@pytest.mark.parametrize("options", [{"keep": "leading"}, {"constraints": [Eq(coeff(0, 1), 5)]}])
def test_a_broken_constraint_must_be_stated(options):
    held, free = (approx_gcd(*cases.DUAN_1, degree=1, **each).certificate for each in (options, {}))
    forged = replace(held, factors=free.factors, nearby=free.nearby, upper=9, residuals=(9, 9))
    forged = restated(forged)
    assert not forged.verify() and replace(forged, violation=ONE).verify()


@pytest.mark.parametrize(
    "nonsense", [None, "1", float("nan"), sympy.nan, oo, -1, 1 + 1j, x, [1], object(), fmpq(-1)]
)
def test_a_nonsense_bound_is_false_and_no_error(nonsense):
    certificate = approx_gcd(*cases.DUAN_1, degree=1).certificate
    names = "upper", "violation", "residuals", "factors", "nearby"
    forgeries = [{name: nonsense} for name in names] + [{"residuals": (nonsense, 1)}]
    forgeries += [{"nearby": (nonsense, nonsense)}, {"factors": (nonsense,) * 3}]
    assert [replace(certificate, **each).verify() for each in forgeries] == [False] * 8

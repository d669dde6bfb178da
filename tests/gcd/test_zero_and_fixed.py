"""Zero among the inputs or the neighbours, and what stays exact beside a fixed input."""

from dataclasses import replace

import pytest
from sympy import Eq, I, Poly, Rational, oo, sqrt
from sympy.abc import x, y

from sympy_agcd import (
    ScalingWarning,
    approx_cancel,
    approx_div,
    approx_gcd,
    coeff,
    nearest_singular,
)

CUBIC = (x + 1.5) * (x**2 + 0.3) + 1e-12


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize(
    "options", [{"degree": 1}, {"tol": 1e-9}, {"degree": 1, "dps": 40}, {"degree": 1, "norm": 1}]
)
def test_a_zero_input_among_others(place, options):
    polys = [CUBIC.expand(), x + 1.5]
    polys.insert(place, 0)
    r = approx_gcd(*polys, **options)
    assert abs(r.gcd.TC() - 1.5) < 1e-11 and r.degree == 1
    assert r.cofactors[place].is_zero and r.certificate.verify()


def test_a_zero_input_beside_a_fixed_one_and_a_multiple_root():
    r = approx_gcd(0, CUBIC.expand(), x + Rational(3, 2), degree=1, fixed=[2])
    assert r.gcd == Poly(x + Rational(3, 2)) and r.certificate.verify()
    r = nearest_singular(x**3 - 3 * x + 2.01, 0)
    assert abs(r.distance - nearest_singular(x**3 - 3 * x + 2.01).distance) < 1e-15


@pytest.mark.parametrize(("norm", "size"), [(2, sqrt(2)), (1, 2), (oo, 1)])
def test_an_input_within_tol_of_zero_does_not_cap_the_degree(norm, size):
    f, options = x**3 + 2 * x + 1, {"weights": "absolute", "norm": norm}
    r = approx_gcd(f, (x + 1) / 10**6, tol=1e-3, **options)
    assert r.gcd == Poly(f, domain="QQ") and r.nearby[1].is_zero and r.certificate.verify()
    assert abs(r.distance * 10**6 / size - 1) < 1e-14
    assert approx_gcd(f, (x + 1) / 10**6, tol=1e-3, fixed=[1], **options).degree == 0


def test_the_other_inputs_share_what_zero_leaves_of_tol():
    h = x**2 + x * y + 3
    polys = h * (x + 1) + 1e-4, h * (y + 2), 3e-4 * y
    assert approx_gcd(*polys, tol=3.2e-4, weights="absolute").degree == 2
    assert approx_gcd(*polys, tol=3.0001e-4, weights="absolute").degree == 0


def test_a_denominator_never_vanishes():
    with pytest.warns(ScalingWarning, match="frequency response"):
        r = approx_cancel((x**3 + 2 * x + 1) / (1e-6 * x + 1e-6), tol=1e-3, weights="absolute")
    assert not r.nearby[1].is_zero


@pytest.mark.parametrize("dps", [None, 50])
@pytest.mark.parametrize("basis", ["power", "chebyshev", "bernstein"])
@pytest.mark.parametrize(
    ("p", "q"),
    [
        (0.3 * x**2 + 0.71 * x + 0.2, x / 3 + 1),
        (0.3 * x**3 + 0.71 * x + 0.2, 0.7 * x**2 + I / 7),
        (0.3 * x**2 + 0.71 * x * y + 0.2, x / 3 + y / 7),
    ],
)
def test_an_exact_quotient_times_a_fixed_divisor_is_the_dividend(p, q, basis, dps):
    e = approx_div(p, q, fixed=[1], basis=basis, dps=dps).exact()
    assert (e.quotient * e.nearby[1] - e.nearby[0]).is_zero
    assert e.nearby[1] == e.certificate.inputs[1] and e.certificate.verify()


@pytest.mark.parametrize(
    ("options", "nudge"),
    [
        ({"keep": "leading"}, x**2),
        ({"constraints": [Eq(coeff(0, 1), 5)]}, 1),
        ({"constraints": [coeff(0, 1) <= Rational(49, 10)]}, 1),
        ({}, I),
    ],
)
def test_verify_checks_the_constraints_and_the_field_on_the_neighbours(options, nudge):
    c = approx_gcd(x**2 - 6 * x + 5, x**2 - 6.3 * x + 5.72, degree=1, **options).exact().certificate
    loose = replace(c, upper=c.upper + 1, residuals=tuple(r + 1 for r in c.residuals))
    assert replace(loose, nearby=(c.nearby[0] + x / 10**6, c.nearby[1])).verify()
    assert not replace(
        loose, nearby=(c.nearby[0] + nudge * Rational(1, 10**6), c.nearby[1])
    ).verify()

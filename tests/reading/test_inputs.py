"""Every kind of input is read without losing a digit."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
from sympy import CC, QQ, RR, Float, I, Poly, Rational, RealField, S, expand, field, pi, ring, sqrt
from sympy.abc import x, y, z

from sympy_agcd import approx_cancel, approx_factor, approx_gcd, approx_roots
from sympy_agcd._arithmetic.exact import nearest_integer

P = np.polynomial
SAME_POLYNOMIAL = [  # (x - 1/2)(x + 2)
    x**2 + 1.5 * x - 1,
    (x - 0.5) * (x + 2),
    x**2.0 + 1.5 * x - 1,
    Poly(x**2 + 1.5 * x - 1),
    Poly(x**2 + 1.5 * x - 1, x, domain="EX"),
    Poly(x**2 + 1.5 * x - 1, domain=CC),
    ring("x", RR)[0](x**2 + 1.5 * x - 1),
    ring("x", QQ)[0](x**2 + 3 * x / 2 - 1),
    [0, 0.0, 1, 1.5, -1],
    (Fraction(1), Fraction(3, 2), Decimal("-1.0")),
    [mpmath.mpf(1), mpmath.mpc(1.5), Float(-1, 40)],
    *(
        np.array([1, 1.5, -1], dtype=kind)
        for kind in (np.float32, np.float64, np.longdouble, np.complex64)
    ),
    np.array([2, 3, -2], dtype=np.int8),
    [np.uint64(2), np.float16(3), flint.fmpq(-2)],
    np.poly1d([1, 1.5, -1]),
    P.Polynomial([-1, 1.5, 1]),
    P.Polynomial([-1, 1.5, 1]).convert(domain=[0, 4]),
    *(
        P.Polynomial([-1, 1.5, 1]).convert(kind=kind)
        for kind in (P.Chebyshev, P.Legendre, P.Hermite, P.HermiteE, P.Laguerre)
    ),
]


@pytest.mark.parametrize("f", SAME_POLYNOMIAL)
def test_kinds_of_input(f):
    result = approx_gcd(f, x**2 - Rational(1, 4))
    assert result.gcd == Poly(x - Rational(1, 2), x) and result.certificate.verify()


def test_generators_are_merged_in_the_callers_order():
    result = approx_gcd(Poly(y**2 - 0.01, y), Poly((y - 0.1) * (x + z), z, x, y))
    assert result.gcd == Poly(y - Rational(1, 10), y, z, x)
    assert approx_gcd(y * x - 0.1 * x, y - 0.1, gens=[y, x]).gcd.gens == (y, x)
    assert approx_gcd([1, -0.1], y**2 - 0.01).gcd.gens == (y,)


def test_a_ring_brings_its_term_order():
    R, a, b = ring("a, b", RR, "grlex")
    h = 0.5 * a + 2 * b**2
    assert approx_gcd(h * (a + 1), h * (b - 1)).gcd.LC("grlex") == 1
    _, s = field("s", QQ)
    assert approx_cancel((s + 1) / (s + 2)).value == (s.as_expr() + 1) / (s.as_expr() + 2)


def test_constants_are_not_generators():
    for f in (
        x**2 - (sqrt(2) + pi) * x + pi * sqrt(2),
        Poly(x**2 - (sqrt(2) + pi) * x + pi * sqrt(2)),
    ):
        result = approx_gcd(f, x**2 - 2, dps=40)
        assert result.gcd.gens == (x,) and abs(result.gcd.TC() + sqrt(2)) < 1e-39


def test_exact_coefficients_beside_floats_stay_exact():
    assert approx_gcd(x / 3 + 0.1, x).certificate.inputs[0] == Poly(x / 3 + Rational(0.1), x)


def test_a_wide_poly_keeps_its_digits():
    domain = RealField(dps=60)
    f = Poly([domain(1), domain.convert(-sqrt(2).evalf(60))], x, domain=domain)
    assert abs(approx_gcd(f, x**2 - 2).gcd.TC() + sqrt(2)) < 1e-59


@pytest.mark.parametrize(
    "value, tol",
    [
        (0.1, 1e-12),
        (S("0.8457170323029561"), 1e-12),
        (S("1e30"), 1e-12),
        (np.float32(0.1), 1e-5),
        (Float("0.1", 100), 1e-76),
    ],
)
def test_the_default_tolerance_follows_the_least_precise_float(value, tol):
    assert float(approx_gcd([1, value], [1, Float("0.3", 120)]).tol) == pytest.approx(
        tol, rel=1e-6, abs=0
    )


@pytest.mark.parametrize("weights", [None, "relative", "coefficientwise"])
@pytest.mark.parametrize("size", ["1e400", "1e-400"])
def test_beyond_the_range_of_doubles(size, weights):
    big = Float(size, 15)
    result = approx_gcd(
        expand(big * (x - 0.3) * (x + 7)), expand((x - 0.3) * (x - 1.7) / big), weights=weights
    )
    assert result.gcd == Poly(x - Rational(3, 10), x) and result.certificate.verify()


def test_roots_from_1e_minus_400_to_1e400():
    small, large = Float("1.5e-400", 15), Float("2.5e400", 15)
    f = expand((x - small) * (x - large) * (x + 0.7) ** 2)
    assert list(approx_roots(f).roots.items()) == [
        (Rational(-7, 10), 2),
        (Rational("1.5e-400"), 1),
        (Rational("2.5e400"), 1),
    ]
    assert approx_gcd(f, expand((x - small) * (x - 3 * large))).gcd.as_expr() == x - Rational(
        "1.5e-400"
    )
    assert len(approx_factor(expand((large * x + y) * (x - small * y + 1))).factors) == 2


def test_very_unequal_norms_under_absolute_weights():
    """The large input is as good as exact, so the answer is the one with it fixed."""
    result = approx_gcd(
        [10**40, -6 * 10**40, 5 * 10**40], [1, -6.3, 5.72], degree=1, weights="absolute"
    )
    assert float(result.distance**2) == pytest.approx(9.3456221198e-4, rel=1e-6, abs=0)


def test_the_callers_objects_and_precisions_are_left_alone():
    f, g, weights = np.array([1, -6.0, 5]), [1, -6.3, 5.72], [[1, 2, 3], 1]
    before = flint.ctx.prec, mpmath.mp.prec, np.geterr(), np.random.get_state()[1].tolist()
    approx_gcd(f, g, degree=1, weights=weights, dps=60, field="complex").certificate.lower  # noqa: B018
    assert (f.tolist(), g, weights) == ([1, -6, 5], [1, -6.3, 5.72], [[1, 2, 3], 1])
    assert before == (
        flint.ctx.prec,
        mpmath.mp.prec,
        np.geterr(),
        np.random.get_state()[1].tolist(),
    )


def test_threads_at_different_precisions():
    def work(dps):
        gcd = approx_gcd(
            x**3 - 6 * x + 5.1 * I,
            x**2 - 6.3 * x + 5.72,
            degree=1,
            dps=dps,
            method=["auto", "stln"][dps % 2],
        )
        return gcd, gcd.certificate.lower, approx_roots(x**5 - 0.3 * x + sqrt(2), dps=dps)

    precisions, interval = [15, 30, 101, 20, 200, 51], sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as pool:
            together = list(pool.map(work, precisions))
    finally:
        sys.setswitchinterval(interval)
    assert together == list(map(work, precisions))


@pytest.mark.parametrize("ground", ["python", "flint"])
def test_either_of_sympys_ground_types(ground):
    code = (
        "from sympy import *; from sympy.abc import x, y; from sympy_agcd import *\n"
        "rs = [approx_gcd(Poly(x**2/4 - 1), 0.1*x - 0.2), approx_gcd(x**2 + y**2, x + I*y),\n"
        "      approx_factor(Poly(x**2 - 2*y**2), dps=30)]\n"
        "print([r.exact().certificate.verify() for r in rs], rs[0].gcd, rs[1].gcd)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | {"SYMPY_GROUND_TYPES": ground},
        capture_output=True,
        text=True,
        check=True,
    )
    assert (
        done.stdout
        == "[True, True, True] Poly(x - 2, x, domain='QQ') Poly(x + I*y, x, y, domain='QQ_I')\n"
    )


def test_exact_rounding_takes_ties_to_the_even_integer():
    for q in (Fraction(a, b) for a in range(-20, 21) for b in range(1, 7)):
        assert nearest_integer(flint.fmpq(q.numerator, q.denominator)) == round(q)

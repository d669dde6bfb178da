"""Polynomials, equations and calculus with floats, against planted and textbook answers."""

import math

import mpmath
import pytest
import sympy
from sympy import Eq, Heaviside, I, Poly, Rational, S, cos, exp, expand, log, oo, pi, sin, sqrt
from sympy.abc import a, b, s, t, x, y

from sympy_agcd.dropin import (
    apart,
    cancel,
    cofactors,
    decompose,
    div,
    factor,
    factor_list,
    gcd,
    integrate,
    inverse_laplace_transform,
    lcm,
    limit,
    linsolve,
    quo,
    rem,
    roots,
    simplify,
    solve,
    sqf,
    sqf_list,
)

ODD, ROOT = 0.3412987123412873, 2**0.5
SQUARE = expand((x - ODD) ** 2)


def assert_close(got, wanted):
    point = {z: Rational(7 + 4 * k, 10) for k, z in enumerate([a, b, s, t, x, y])}
    values = (complex(S(each).subs(point).n(30)) for each in (got, wanted))
    assert next(values) == pytest.approx(next(values), rel=1e-12, abs=0)


def test_common_factors():
    f, g = expand((x - ODD * y) * (x + ROOT)), expand((x - ODD * y) * (2 * x - 1))
    assert_close(gcd(f, g), x - ODD * y)
    assert_close(lcm([f, g]), f * (x - S.Half))
    common, first, second = cofactors(Poly(f), g)
    assert common.gens == (x, y) and first.total_degree() == 1
    assert_close((common * second).as_expr(), g)


def test_division_has_a_remainder_but_no_dust():
    assert div(x**3 + 2.5 * x + 1.0, x**2 - 0.1) == (x, 13 * x / 5 + 1)
    g = x**2 - ROOT * x + ODD / 3
    f = expand(g * (x**2 + ODD * a))
    assert rem(f, g, x) == 0 and rem(f + 1.5, g, x).is_number
    assert not quo(f + 1.5, g, x).coeff(x, 1)
    assert_close(rem(f + 1e-9 * x**4, g, x) / 1e-9 + 1e6, sympy.rem(x**4, g) + 1e6)


def test_factors_and_fractions():
    f = expand(2.5 * (x - ODD) ** 2 * (x**2 + ROOT))
    for constant, factors in factor_list(f), sqf_list(f):
        assert sorted(m for _, m in factors) == [1, 2]
        assert_close(constant * sympy.prod(g**m for g, m in factors), f)
    assert len(factor(f).args) == len(sqf(f).args) == 3
    assert factor_list(x**2 * y - 0.25 * y, x)[0] == y
    assert sympy.degree(sympy.denom(cancel(SQUARE / f))) == 2
    assert_close(cancel(SQUARE / f), SQUARE / f)
    assert len(apart(1 / f).args) == 3
    assert_close(apart(1 / f), 1 / f)
    assert_close(decompose(expand(SQUARE**2 + ROOT * SQUARE))[1], x**2 - 2 * ODD * x)


def test_partial_fractions_keep_the_digits_that_cancel():
    f = 1 / (x * (x + ROOT) * (x + 1e-6 * ODD) * (x + 1e-6 * ROOT))
    assert_close(apart(f), f)


def test_roots_with_their_flags():
    f = expand(SQUARE * (x**2 + 0.25))
    assert sorted(roots(f).values()) == [1, 1, 2] and type(roots(f)) is dict
    assert roots(f, multiple=True, filter="R") == pytest.approx([ODD, ODD], rel=1e-6, abs=0)
    assert roots(f, predicate=lambda z: sympy.im(z) > 0) == {I / 2: 1}
    assert len(roots(x**5 - x + 0.5, cubics=False)) == 5  # which has no formula


def test_one_equation():
    assert (
        solve(SQUARE) == pytest.approx([ODD], rel=1e-6, abs=0) and solve(SQUARE / (x - ODD)) == []
    )
    assert solve([x**2 - 0.2 * x + 0.01], x) == [(Rational(1, 10),)]
    assert solve(Eq(x**2, 0.25), dict=True) == [{x: -S.Half}, {x: S.Half}]
    assert solve(sympy.Symbol("p", positive=True) ** 2 - ODD) == pytest.approx(
        [ODD**0.5], rel=1e-6, abs=0
    )
    (root,) = solve(expand((x - ROOT * a) ** 2), x)
    assert_close(root, ROOT * a)
    assert len(solve(SQUARE.subs(x, sin(x)))) == 2


@pytest.mark.slow
def test_equations_with_long_rates():
    p = sympy.Symbol("p", positive=True)
    assert solve(exp(-ODD * p) - 0.5) == pytest.approx([math.log(2) / ODD], rel=1e-14, abs=0)
    assert solve(exp(-ODD * p) - 2.0) == [] and solve(0.5 * sin(x) / x) == [pi]
    assert solve(((p + 1) * exp(-ODD * p)).diff(p)) == pytest.approx(
        [1 / ODD - 1], rel=1e-14, abs=0
    )
    assert len(solve(expand((exp(-ODD * p) - 1 / ROOT) ** 2, power_exp=False))) == 1
    assert solve(x**ODD - 2) == pytest.approx([2 ** (1 / ODD)], rel=1e-14, abs=0)
    assert solve(1 / (1 + exp(-ODD * p)) - 0.9) == pytest.approx(
        [math.log(9) / ODD], rel=1e-14, abs=0
    )
    peak = solve((exp(-ODD * p) - exp(-ROOT * p)).diff(p))
    assert peak == pytest.approx([math.log(ROOT / ODD) / (ROOT - ODD)], rel=1e-14, abs=0)


def test_linear_equations():
    assert linsolve([0.3 * x + 0.6 * y - 0.9, 0.1 * x + 0.2 * y - 0.3], x, y) == {(3 - 2 * y, y)}
    assert linsolve([0.5 * x - 0.5 * y], x, y) == {(y, y)}
    row = ODD * x + ROOT * y - a - 2j
    assert_close(solve([row, expand(row * ODD)], [x, y])[x], (a + 2j - ROOT * y) / ODD)
    assert solve([row, expand(row * ODD) + 1e-6], [x, y]) == []
    ((u, v),) = linsolve((sympy.Matrix([[1e-20, 1], [ODD, 0]]), sympy.Matrix([pi, ODD])))
    assert_close(u + I * v, 1 + I * pi)


@pytest.mark.parametrize(
    "f, low, high, wanted",
    [
        pytest.param((x - 1.2) ** 2 * sqrt(x), 0, 2, 64 * sqrt(2) / 175, marks=pytest.mark.slow),
        (2.06 * (x + 0.2) / (x + 0.34) ** 2, 0, 1, 2.19223589366895),
        (a / (x**2 + ODD), oo, -oo, -a * pi / ODD**0.5),
        (1 / (x - ODD), -1, 0, math.log(ODD / (1 + ODD))),
        (1 / (x - 4.5), 0, pi, math.log(1 - math.pi / 4.5)),
        (1 / ((x + ODD * I) * (x - I)), -oo, oo, 2 * pi / (1 + ODD)),
        (1 / (x + ODD), 0, t, log(t / ODD + 1)),
        (1 / (x + ODD * I), -1, 1, -2 * I * math.atan(1 / ODD)),
        ((exp(-ODD * x) * sin(ROOT * x)) ** 2, 0, oo, 1 / (2 * ODD * (ODD**2 + 2))),
    ],
)
def test_definite_integrals(f, low, high, wanted):
    assert_close(integrate(f, (x, low, high)), wanted)


def test_an_integral_far_from_the_poles_keeps_its_digits():
    f = 1 / expand((x + ODD) * (x + ROOT) * (x + 3) * (x + 4))
    with mpmath.workdps(30):
        wanted = mpmath.quad(sympy.lambdify(x, f, "mpmath"), [1e6, 2e6])
    assert_close(integrate(f, (x, 1e6, 2e6)), wanted)


@pytest.mark.parametrize(
    "f, low, high, wanted",
    [
        (1 / SQUARE, 0, 1, oo),
        (-exp(x) / SQUARE, 0, 1, -oo),
        (1 / (x - ODD), 0, 1, S.NaN),
        (1 / (x**2 - 2), 0, ROOT, -oo),
        (1 / (x**2 - 2), 2, ROOT, -oo),
        (x / (x**2 + ODD), -oo, 0, -oo),
    ],
)
def test_a_divergent_integral_has_no_finite_value(f, low, high, wanted):
    assert integrate(f, (x, low, high)) is wanted


def test_antiderivatives():
    area = integrate(1 / expand(SQUARE * (x + ROOT)))
    assert len(area.atoms(log)) == 2 and integrate(1.0 / x) == log(x)
    assert_close(area.diff(x), 1 / (SQUARE * (x + ROOT)))
    beats = integrate(cos(ROOT * t) * cos(math.nextafter(ROOT, 2) * t), t)
    assert_close(beats.coeff(t), S.Half)


def test_limits():
    assert_close(limit((sin(x) - math.sin(ODD)) / (x - ODD), x, ODD), math.cos(ODD))
    assert_close(limit((1 - cos(x - ODD)) / SQUARE, x, ODD), S.Half)
    assert limit(1 / (x**2 - 2), x, ROOT, "-") is -oo
    assert limit(a / 2 + ODD**t * cos(ROOT * t) - t * (-0.8091414260213) ** t, t, oo) == a / 2
    assert limit(sin(x) / (x - math.pi), x, math.pi) == -1
    assert limit(sympy.tan(ODD * x), x, math.pi / 2 / ODD) is -oo
    near = limit(1 / expand((x - 1 - 1e-3 * ODD) ** 4), x, 1)
    assert float(near) == pytest.approx((1e-3 * ODD) ** -4, rel=1e-9, abs=0)


def test_a_transform_starts_at_zero():
    wanted = t * exp(-t / 10) * Heaviside(t) + Heaviside(t - 2.5) + sympy.DiracDelta(t)
    f = 1 / (s**2 + 0.2 * s + 0.01) + exp(-2.5 * s) / s + 1
    assert inverse_laplace_transform(f, s, t) == wanted


def test_simplify():
    assert simplify(sin(ROOT * t) - sin(math.nextafter(ROOT, 2) * t)) == 0
    assert simplify(SQUARE - (x - ODD) ** 2) == 0
    assert simplify(ODD * sin(x) ** 2 + ODD * cos(x) ** 2) == ODD
    assert simplify(sin(SQUARE / (x - ODD))).args[0].is_polynomial(x)

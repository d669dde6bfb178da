"""Expressions with functions and parameters get the structure that SymPy finds in exact ones."""

import pickle

import pytest
import sympy
from sympy import Add, Eq, I, Matrix, Poly, Rational, exp, expand, fraction, sin, sqrt
from sympy.abc import a, b, s, x, y, z
from sympy.physics.control import Feedback, TransferFunction

from sympy_agcd import (
    InputError,
    approx_apart,
    approx_cancel,
    approx_factor,
    approx_gcd,
    approx_roots,
    approx_sqf,
)

from ..expressions import case, value_at

TENTH, ODD = Rational(1, 10), 0.3412987123412873


def in_s(f):
    return sympy.degree(f, s) if f.has(s) else 0


def powers(product):
    """The degrees in s of a product's factors, with their exponents."""
    pairs = (each.as_base_exp() for each in sympy.Mul.make_args(product))
    return sorted((in_s(f), m) for f, m in pairs if f.has(s))


def pole_orders(total):
    """SymPy may split one numerator in several terms."""
    bottoms = {
        sympy.denom(term).as_independent(s, as_Add=False)[1] for term in Add.make_args(total)
    }
    return sorted(map(powers, bottoms))


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(n, marks=pytest.mark.slow) for n in range(3, 60))]
)
def test_random_expressions(seed):
    given = case(seed)
    f, exact = given.floats(), sympy.cancel(given.top / given.bottom)
    cancelled, factored, parts = approx_cancel(f), approx_factor(f), approx_apart(f, s)
    expected = value_at(exact.xreplace(given.parameters))
    assert list(map(in_s, fraction(cancelled.value))) == list(map(in_s, fraction(exact)))
    assert powers(factored.value) == powers(sympy.factor(exact))
    assert pole_orders(parts.value) == pole_orders(sympy.apart(exact, s))
    for result in (cancelled, factored, parts):
        assert value_at(result.value) == pytest.approx(expected, rel=1e-9, abs=0)
        assert result.certificate.verify()


def test_d13_a_sum_of_fractions():
    f = 59 * (1 - (1 + x / 2) ** -16) / (x / 2) + 1000 * (1 + x / 2) ** -16 - 779.92
    result = approx_cancel(f)
    assert result.cancelled.as_expr() == x and result.nearby[1].degree() == 17
    assert float(result.value.subs(x, -4)) == pytest.approx(220.08, rel=1e-7, abs=0)


def test_d14_a_closed_loop_with_nine_parameters():
    k, j, c, v, i, m, h = sympy.symbols("k j c v i m h")
    plant = -(v**2) * (b * s / v + 1), 9.81 * (a + b) * ((i + m * h**2) * s**2 / (9.81 * m * h) - 1)
    loop = Feedback(TransferFunction(k * s, j * s**2 + c * s, s), TransferFunction(*plant, s))
    system = loop.doit().expand()
    point = {p: Rational(n + 3, 7) for n, p in enumerate((k, j, c, v, i, m, h, a, b, s))}
    for value in (approx_cancel(system).value.to_expr(), approx_cancel(system.to_expr()).value):
        assert list(map(in_s, fraction(value))) == [2, 3]
        assert float(value.subs(point)) == pytest.approx(
            float(system.to_expr().subs(point)), rel=1e-6, abs=0
        )


def test_d16_functions_delays_and_parameters():
    assert approx_cancel((sin(x) ** 2 - 0.01) / (sin(x) - 0.1)).value == sin(x) + TENTH
    assert approx_apart(a * s / (s**2 + 0.2 * s + 0.01), s).value == a / (s + TENTH) - a / (
        10 * (s + TENTH) ** 2
    )
    f = 5 * (1 + exp(-4 * s)) / (s * (s**2 + 620 * s + 4000))
    for result in (approx_apart(f, s), approx_apart(f)):
        poles = sorted(float(-p.TC()) for p in result.certificate.factors if p.degree(s) > 0)
        assert poles == pytest.approx(
            [-310 - 10 * 921**0.5, -310 + 10 * 921**0.5, 0], rel=1e-13, abs=0
        )
        assert value_at(result.value) == pytest.approx(value_at(f), rel=1e-13, abs=0)


@pytest.mark.parametrize(
    "top, bottom, generators, quotient",
    [
        (x - 0.01, sqrt(x) - 0.1, 1, sqrt(x) + TENTH),
        (x**1.5 - 0.01 * x**0.5, x - 0.01, 1, sqrt(x)),
        (
            x - 0.001,
            x ** Rational(1, 3) - 0.1,
            1,
            x ** Rational(2, 3) + sympy.cbrt(x) / 10 + TENTH**2,
        ),
        (exp(-0.1 * s - 0.2 * s) - 0.3 * exp(-0.1 * s), exp(-0.2 * s) - 0.3, 1, exp(-0.1 * s)),
        (exp(2 * x + y) - 0.01 * exp(y), exp(x) - 0.1, 2, exp(x + y) + exp(y) / 10),
        (exp(x) - 0.01 * exp(-x), 1 - 0.1 * exp(-x), 1, exp(x) + TENTH),
        (2 ** (2 * x) - 0.01, 2**x + 0.1, 1, 2**x - TENTH),
        (x ** (a + 1) - 0.1 * x, x**a - 0.1, 2, x),
        ((x + 1) ** 1.5 - 0.1 * x - 0.1, (x + 1) ** 0.5 - 0.1, 2, x + 1),
        (exp(2 * I * x) + 0.01, exp(I * x) + 0.1j, 1, exp(I * x) - I / 10),
    ],
)
def test_commensurable_powers_share_a_generator(top, bottom, generators, quotient):
    result = approx_cancel(top / bottom)
    assert len(result.cancelled.gens) == generators and expand(result.value - quotient) == 0


def test_no_identities_are_used_and_unrelated_delays_stay_apart():
    assert approx_cancel((1 - sympy.cos(x) ** 2) / (0.5 * sin(x))).degree == 0
    assert len(approx_cancel((exp(-ODD * s) + 0.1) / (exp(-s) + 1)).cancelled.gens) == 2


def test_generators_after_the_input():
    f = x**2 - 0.01 * y**2
    assert approx_factor(f, y, x) == approx_factor(f, [y, x]) == approx_factor(f, gens=(y, x))
    assert approx_factor(f, y) == approx_factor(Poly(f, y, x)) != approx_factor(f)
    g = x**2 + 0.01
    assert approx_factor(g, 2) == approx_factor(g, x, 2) == approx_factor(g, parts=2)
    assert approx_factor(g, 2) != approx_factor(g, None)
    assert approx_sqf(expand(f**2), y).factors[0][0].gens == (y, x)
    assert approx_apart(1 / (1 - 0.3 / z + 0.02 / z**2), 1 / z).value == 10 / (1 / z - 10) - 10 / (
        1 / z - 5
    )
    assert approx_gcd(f, x - 0.1 * y, gens=y).gcd == Poly(y - 10 * x, y, x, domain="QQ")


@pytest.mark.parametrize(
    "f", [x**2 / 4 - 1, 2 * x + 2, (3 - 3 * x**2) / (2 * x**3 + 2), x * y - y / 3, exp(2 * x) - 1]
)
def test_the_value_of_exact_input_is_sympys(f):
    assert approx_factor(f).value == sympy.factor(f)


def test_factored_fractions_and_matrices():
    f = expand(2.5 * (x**2 - 0.01) * (x - ODD)) / expand((x + 0.1) ** 3 * (x - ODD) * (x**2 + 1))
    result = approx_factor(f)
    assert sorted(m for _, m in result.factors) == [-2, -1, 1] and result.certificate.verify()
    assert float(result.value.subs(x, 2)) == pytest.approx(float(f.subs(x, 2)), rel=1e-14, abs=0)
    assert pickle.loads(pickle.dumps(result)).value == result.value
    assert approx_sqf((x**2 + 0.2 * x + 0.01) / (x**3 + x)).value == (x + TENTH) ** 2 / (x**3 + x)
    matrix = approx_factor(Matrix([[x**2 - 0.01, 0], [1 / (x**2 + 0.2 * x + 0.01), 3]]))
    assert matrix.value == Matrix([[(x - TENTH) * (x + TENTH), 0], [(x + TENTH) ** -2, 3]])
    assert matrix.certificate.verify() and "x - 1/10" in str(matrix)


def test_roots_of_equations_and_fractions():
    assert approx_roots(Eq(x**2, 0.2 * x - 0.01)).roots == {TENTH: 2}
    result = approx_roots((x**4 - 0.0001) / (x**2 + 0.3 * x + 0.02))
    assert result.roots == {-I / 10: 1, I / 10: 1, TENTH: 1} and result.certificate.verify()
    assert approx_roots(1 / (x + 0.1)).roots == {}
    assert "variable  sin(x)" in str(approx_roots(sin(x) ** 2 - 0.01))


def test_roots_with_parameters():
    assert approx_roots(expand((x + 0.1 * a) ** 2 * (b * x - 0.3)), x).roots == {
        -a / 10: 2,
        3 / (10 * b): 1,
    }
    assert approx_roots(x**2 - 2 * a**2, x).roots == sympy.roots(x**2 - 2 * a**2, x)
    assert approx_roots([1, a, 0.25 * a**2]).roots == {-a / 2: 2}
    for f in (a * x**2 + ODD * b * x + 1, x**3 + ODD * a * x + b, (x - a) * (x**5 - x - 1)):
        roots = approx_roots(f, x).roots
        assert sum(roots.values()) == sympy.degree(f, x)
        assert all(abs(value_at(f.subs(x, root))) < 1e-12 for root in roots)
    with pytest.raises(InputError, match=r"x\*\*5.*no closed form"):
        approx_roots(expand((x**5 + 0.2 * a * x + 1) * (x - a)), x)


def test_rounded_factors_leave_no_debris():
    p, q = s + ODD * a + 1 / ODD, s + ODD * a + b
    result = approx_apart(expand(q + p**2 * ODD) / expand(p**2 * q), s)
    assert pole_orders(result.value) == [[(1, 1)], [(1, 2)]]
    assert min(abs(c) for c in result.value.n().atoms(sympy.Float)) > 1e-3
    roots = approx_roots(expand((x + ODD * a) ** 2 + b / ODD), x).roots
    assert not any(power.has(a) for root in roots for power in root.atoms(sympy.Pow))

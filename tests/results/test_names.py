"""Constants come back by name, and a name seldom appears by chance."""

import pickle
import random

import pytest
import sympy
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st
from sympy import E, I, Matrix, Rational, exp, expand, pi, sin, sqrt
from sympy.abc import a, n, s, t, x, y, z

import sympy_agcd as agcd
from sympy_agcd._numbers.named_numbers import Names
from sympy_agcd._numbers.simple_numbers import simplest_fraction

ODD = 0.3412987123412873
R2, R3, R5 = sqrt(2), sqrt(3), sqrt(5)


@pytest.mark.parametrize(
    "function, inputs, value",
    [
        (agcd.approx_cancel, [(x**2 - 2) / (x - R2)], x + R2),
        (agcd.approx_cancel, [Matrix([(x**2 - 2) / (x - R2), 1])], Matrix([x + R2, 1])),
        (agcd.approx_roots, [x**2 - 2 * pi * x + pi**2], {pi: 2}),
        (
            agcd.approx_roots,
            [x**2 + R2 * x + 1],
            {-R2 / 2 - I * R2 / 2: 1, -R2 / 2 + I * R2 / 2: 1},
        ),
        (
            agcd.approx_roots,
            [expand((x - 2e9 * pi) * (x - 50 * pi))],
            {50 * pi: 1, 2 * 10**9 * pi: 1},
        ),
        (agcd.approx_roots, [expand((x - pi * a) ** 2), x], {pi * a: 2}),
        (agcd.approx_gcd, [x**2 - 3, expand((x - R3) * (x + ODD))], x - R3),
        (agcd.approx_lcm, [x**2 - 2, x**2 - 2 * R2 * x + 2], expand((x**2 - 2) * (x - R2))),
        (agcd.approx_div, [x**2 - 2, x - R2], x + R2),
        (agcd.nearest_singular, [expand((x - E) ** 2 * (x + 1))], x - E),
        (agcd.approx_factor, [pi * x**2 - pi**3], pi * (x - pi) * (x + pi)),
        (agcd.approx_factor, [expand((x + R2 * y) * (x - pi))], (x + R2 * y) * (x - pi)),
        (agcd.approx_sqf, [expand((x - E) ** 2 * (x + 1 - R3))], (x - E) ** 2 * (x + 1 - R3)),
        (agcd.approx_decompose, [expand((x**2 + pi * x) ** 2 + R2)], [x**2 + R2, x**2 + pi * x]),
        (agcd.approx_apart, [1 / (x**2 - pi * x)], 1 / (pi * (x - pi)) - 1 / (pi * x)),
    ],
)
def test_the_inputs_own_constants(function, inputs, value):
    result = function(*inputs)
    assert result.value == value == pickle.loads(pickle.dumps(result)).value
    assert result.certificate.verify()


@pytest.mark.parametrize("seed", range(12))
def test_planted_combinations(seed):
    rng = random.Random(seed)
    blocks = rng.sample([pi, R2, R3, E, sympy.log(2)], 2)
    p, q = (Rational(rng.randint(1, 9), rng.randint(1, 5)) * rng.choice((-1, 1)) for _ in "pq")
    u, v = blocks
    root = [p * u, p + q * u, p * u * v, p / u, u + q * v, p * u**2][seed % 6]
    f = expand((x - root) ** 2 * (x - 20 - ODD)).n()
    roots = agcd.approx_roots(f, constants=blocks).roots
    assert roots[root] == 2 and len(roots) == 2


def test_the_polys_and_the_certificate_stay_as_they_are():
    plain, named = (agcd.approx_roots(x**2 - x - 1.0, constants=c) for c in (None, [R5]))
    assert named.roots == {(1 - R5) / 2: 1, (1 + R5) / 2: 1}
    assert all(root.is_Float for root in plain.roots) and named.factors == plain.factors
    assert named.nearby == plain.nearby and named.certificate.upper == plain.certificate.upper
    assert all(root.is_Rational for root in named.exact().roots)
    assert all(r.is_Float for r in agcd.approx_roots(x**2 - pi * x + 1, snap=False).roots)


def test_a_name_may_cost_what_a_rational_may():
    noisy = x**2 - 6.283185 * x + 9.869604
    assert agcd.approx_roots(noisy, tol=1e-5, constants=[pi]).roots == {pi: 2}
    (root,) = agcd.approx_roots(expand((x - 3.141593) ** 2), tol=1e-5, constants=[pi]).roots
    assert not root.has(pi)


def test_a_name_is_found_beside_a_close_root():
    f = expand((x - R2) * (x - 1.4143 - ODD / 1e6) * (x + ODD)).n()
    result = agcd.approx_roots(f, constants=[R2])
    assert min(abs(p.TC() + R2) for p, _ in result.factors) > 1e-14 and R2 in result.roots


def test_names_in_closed_forms():
    assert agcd.approx_apart(1 / (s**2 + 4 * pi**2)).inverse_laplace(t) == sin(2 * pi * t) / (
        2 * pi
    )
    assert agcd.approx_apart(z / (z - exp(-Rational(1, 10)))).inverse_z(n) == exp(-n / 10)
    assert agcd.approx_apart(1 / (s + 2e7 * pi)).inverse_laplace(t) == exp(-2 * 10**7 * pi * t)
    fibonacci = agcd.approx_apart(z / (z**2 - z - 1), constants=[R5]).inverse_z(n)
    assert expand(fibonacci.subs(n, 90)) == sympy.fibonacci(90)
    value = agcd.approx_apart(1 / expand((x - pi) * (x - 1))).value
    assert sympy.simplify(value - 1 / ((x - pi) * (x - 1))) == 0


@pytest.mark.parametrize(
    "count, radius_bits",
    [(500, 25), *(pytest.param(10_000, bits, marks=pytest.mark.slow) for bits in (10, 25, 50))],
)
def test_random_floats_seldom_get_a_name(count, radius_bits):
    rng, hits = random.Random(radius_bits), 0
    for _ in range(count):
        value = fmpq(*(10 ** rng.uniform(-2, 2)).as_integer_ratio())
        hits += bool(Names([pi, R2], 53).find(value, value / 2**radius_bits, fmpq(1, 2**50)))
    assert hits < count / 1000


@given(st.fractions(-50, 50).filter(bool), st.integers(2, 2000))
def test_the_simplest_fraction_against_a_search(value, sharpness):
    value = fmpq(value.numerator, value.denominator)
    radius = abs(value) / sharpness
    found = simplest_fraction(value, radius)
    assert abs(found - value) <= radius
    shorter = (fmpq((value * q).round(), q) for q in range(1, min(int(found.q), 3000)))
    assert all(abs(each - value) > radius for each in shorter)


@pytest.mark.parametrize("root", [pi, -120 * pi, 2 - 3 * pi / 5, 1 / (1 + pi)])
def test_a_short_name_is_found_among_many_roots(root):
    rng = random.Random(0)
    rest = sympy.Poly([rng.gauss(0, 1) for _ in range(30)], x)
    roots = agcd.approx_roots(rest * sympy.Poly(x - root.n(), x), constants=[pi]).roots
    assert [each for each in roots if each.has(pi)] == [root]

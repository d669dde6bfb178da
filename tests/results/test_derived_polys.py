"""What is computed from an answer's factors: an LCM, what cancelled, and Bezout's multipliers."""

import subprocess
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
import sympy
from sympy import I, Poly, Rational, expand, sqrt
from sympy.abc import x, y, z

import sympy_agcd as agcd
from sympy_agcd._polynomials.operations.gcd import bezout_identity

ODD = 0.3412987123412873  # near no simple rational


def assert_same_terms(got, wanted):
    wanted = {m: c / wanted.LC() for m, c in wanted.terms()}
    assert set(got.monoms()) == set(wanted)
    for monomial, c in got.terms():
        assert float(c / wanted[monomial]) == pytest.approx(1, rel=1e-12, abs=0)


def in_other_units(seed):
    """Three factors in floats, whose variables differ in scale by up to 1e24."""
    random = np.random.default_rng(seed)
    units = [1, *(g * 10.0 ** random.integers(-12, 13) for g in (x, y, z))]
    return [sum(random.uniform(1, 2) * unit for unit in units) for _ in range(3)]


def test_an_lcm_keeps_a_term_that_is_tiny_beside_the_others():
    f, g = 7.3e-10 * x + y + 1, 7.3e-10 * x + 2 * y + 3
    assert_same_terms(agcd.approx_lcm(f, g).lcm, Poly(f * g))


@pytest.mark.parametrize("seed", range(4))
def test_no_term_depends_on_the_units(seed):
    h, u, v = in_other_units(seed)
    multiple = agcd.approx_lcm(expand(h * u), expand(h * v))
    assert_same_terms(multiple.lcm, Poly(h * u * v))
    assert_same_terms(Poly(multiple.value), Poly(h * u * v))
    fraction = agcd.approx_cancel(expand(h**2 * u) / expand(h**2 * v))
    assert_same_terms(fraction.cancelled, Poly(h**2))
    assert multiple.certificate.verify() and fraction.certificate.verify()


def test_terms_that_cancel_but_for_rounding_are_left_out():
    first = 3.3 * x - 3.3 * ODD * y
    result = agcd.approx_lcm(first, 1.7 * x + 1.7 * np.nextafter(ODD, 1) * y)
    assert sum(Rational(f.coeff_monomial(y)) for f in result.certificate.factors) != 0
    assert result.lcm.monoms() == [(2, 0), (0, 2)] and result.certificate.verify()


@pytest.mark.parametrize(
    "result",
    [
        lambda: agcd.approx_lcm(7.3e-10 * x + y + 1, ODD * 1e-9 * x + 2 * y + 3),
        lambda: agcd.approx_lcm(x + Rational(1, 3), x - 2),
        lambda: agcd.approx_cancel(expand((x + ODD * 1e-20) * (x + 2)) / (x + ODD * 1e-20)),
        lambda: agcd.approx_apart(expand((x + ODD) * (x + 2)) / expand((x + ODD) * x)),
    ],
)
def test_verify_refuses_a_product_with_any_term_changed(result):
    certificate = result().certificate
    product = certificate._product
    assert certificate.verify()
    for monomial, _ in product.terms():
        for factor in 0, 1 + Rational(1, 10**13):
            terms = {m: c * (factor if m == monomial else 1) for m, c in product.terms()}
            forged = replace(certificate)
            vars(forged)["_product"] = Poly.from_dict(terms, *product.gens)
            assert not forged.verify()


def planted_inputs(seed, count, unit=0):
    random = np.random.default_rng(seed)

    def factor(degree):
        return Poly(list(random.normal(size=degree + 1) + unit * random.normal(size=degree + 1)), x)

    h = factor(2)
    return [h * factor(int(random.integers(1, 5))) for _ in range(count)]


def combination(result):
    return sum((u * f for u, f in zip(result.bezout(), result.nearby, strict=True)), Poly(0, x))


@pytest.mark.parametrize("count, unit", [(2, 0), (2, 1j), (3, 0), (3, 1j), (5, 0)])
@pytest.mark.parametrize("seed", range(3))
def test_bezouts_identity(seed, count, unit):
    result = agcd.approx_gcd(*planted_inputs(seed, count, unit))
    exact = result.exact()
    assert result.degree == 2 and (combination(exact) - exact.gcd).is_zero
    assert max(abs(complex(c)) for c in (combination(result) - result.gcd).all_coeffs()) < 1e-11
    assert result.certificate.verify() and exact.certificate.verify()
    # Random cofactors need as many unknowns as equations, and no more.
    degrees, highest = [u.degree() for u in result.bezout()], max(result.cofactors, key=Poly.degree)
    if count == 2:
        assert degrees == [f.degree() - 1 for f in result.cofactors[::-1]]
    assert max(degrees) < highest.degree()


def test_bezouts_multipliers_are_sympys():
    f, g = (
        Poly((x - 1) * (x**3 + 2 * x + 5), domain="QQ"),
        Poly((x - 1) * (3 * x**2 - 7), domain="QQ"),
    )
    assert agcd.approx_gcd(f, g).bezout() == f.gcdex(g)[:2]


def test_a_third_input_lowers_the_multipliers_degrees():
    found = agcd.approx_gcd(x**5 + x + 1, x**5 + 2, Poly(x)).bezout()
    assert [u.as_expr() for u in found] == [-1, 1, 1]


def test_multipliers_do_not_rest_on_the_rounding_of_a_shared_factor():
    a, b, c = x + ODD, x - 1 / ODD, x + ODD**2
    result = agcd.approx_gcd(*(expand(f * (x + 3.3)) for f in (a * b, a * c, a * (x + 7), b**3)))
    assert max(abs(c) for u in result.bezout() for c in u.all_coeffs()) < 100


@pytest.mark.parametrize(
    "inputs", [(0, x + 0.5), (x + 0.5, 2.0), (x - I, x - I), (2 * x + 1,), (0, x, x + 1), (0, 0)]
)
def test_bezout_with_zeros_constants_and_equal_inputs(inputs):
    result = agcd.approx_gcd(*inputs, gens=x).exact()
    assert (combination(result) - result.gcd).is_zero and result.certificate.verify()


def test_the_check_on_multipliers_refuses_false_ones():
    result = agcd.approx_gcd(x**2 - 2, expand((x - sqrt(2)) * (x + ODD)))
    cofactors = [f.vector for f in result._answer.factors[1:]]
    u, v = bezout_identity.bezout_multipliers(cofactors, 53)
    assert bezout_identity._is_identity([u, v], cofactors, 53)
    assert not bezout_identity._is_identity([u, v + v / 10**13], cofactors, 53)


def test_bezout_needs_one_variable():
    with pytest.raises(agcd.InputError, match="one variable"):
        agcd.approx_gcd(x * y, x + y).bezout()


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("unit, dps", [(1e-9, None), (3.7, 40)])
def test_rounded_multipliers_hold_in_every_coefficient_in_any_units(count, unit, dps):
    random = np.random.default_rng(count)
    h, *cofactors = (np.poly(-unit * 10 ** random.uniform(-3, 3, 6)) for _ in range(count + 1))
    result = agcd.approx_gcd(*(np.convolve(h, c) for c in cofactors), dps=dps)
    pairs = list(zip(result.bezout(), result.cofactors, strict=True))
    exact = [[np.array(list(map(sympy.Rational, p.all_coeffs()))) for p in pair] for pair in pairs]
    total = reduce(np.polyadd, (np.convolve(u, c) for u, c in exact), [-1])
    sizes = reduce(np.polyadd, (np.convolve(abs(u), abs(c)) for u, c in exact))
    assert result.degree == 6 and all(abs(total) <= sizes / 10 ** (dps or 15) * 10)


def test_rounded_multipliers_keep_their_zeros_and_a_low_degree():
    even = agcd.approx_gcd(x**6 + ODD * x**2 + 1, x**4 - ODD).bezout()
    assert all(n % 2 == 0 for u in even for (n,) in u.monoms())
    low = agcd.approx_gcd(x**60 + ODD * x + 1, x**60 + 2 + ODD, ODD * x).bezout()
    assert [u.degree() for u in low] == [0, 0, 0]


def test_long_exact_arithmetic_runs_where_an_interrupt_can_end_it(monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    random = np.random.default_rng(0)
    result = agcd.approx_gcd(*random.standard_normal((2, 400))).exact()
    monkeypatch.setattr(subprocess, "run", interrupt)
    with pytest.raises(KeyboardInterrupt):
        result.bezout()


@pytest.mark.filterwarnings("ignore::sympy_agcd.ScalingWarning")
def test_the_neighbours_are_the_products_in_their_small_coefficients_too():
    u = 1e30 * x
    result = agcd.approx_gcd(u - 0.11, expand(2.32 * u**3 - ODD * u**2 - 3 * u - 1.2), degree=1)
    for near, cofactor in zip(result.nearby, result.cofactors, strict=True):
        assert_same_terms(near.monic(), result.gcd * cofactor)

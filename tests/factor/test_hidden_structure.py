"""Structure within a stated `tol` or `parts` that noise, order or scale would hide."""

from functools import reduce
from itertools import permutations
from math import prod

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from sympy import Float, I, Poly, Rational, expand
from sympy.abc import x, y, z

from sympy_agcd import (
    AmbiguousStructureWarning,
    approx_decompose,
    approx_div,
    approx_factor,
    approx_lcm,
    approx_sqf,
)

from .. import planted
from ..benchmarks.cubics import finds_cubics


def shape(result):
    return sorted((p.total_degree(), m) for p, m in result.factors)


def test_parts_with_repeated_factors_and_held_zeros():
    f = expand((x - 3 * y - 4 * z) * (x - y - 2 * z) ** 2 * (x + 2 * y + 4 * z) ** 2)
    result = approx_factor(f + 0.001 * x**5, parts=5, weights="coefficientwise")
    assert sum(m for _, m in result.factors) == 5 and result.distance <= 0.001
    assert result.certificate.verify()


@pytest.mark.parametrize("options", [{"parts": 4}, {"tol": 2e-5}, {"tol": "auto"}], ids=str)
def test_repeated_factors_under_noise(options):
    random = np.random.default_rng(1)
    p, q = (planted.random_array(random, n, 2) for n in (2, 1))
    problem = planted.with_noise(random, [planted.multiply(p, p, p, q)], [], 1e-5)
    result = approx_factor(*problem.polys, **options)
    assert sum(m for _, m in result.factors) == 4 and result.distance <= problem.relative


def test_parts_may_pull_a_repeated_factor_apart():
    """The nearest product with a square is 1e-4 away."""
    f = expand((x + y + 1.01) * (x + y + 0.99) * (x * y - 3)) + 1e-9 * x**4
    result = approx_factor(f, parts=3)
    assert shape(result) == [(1, 1), (1, 1), (2, 1)] and result.distance < 1e-9


def test_factors_that_doubles_cannot_tell_apart():
    f = expand((x + y + 1) * (x + y + 1 + y / 10**10) * (x - 3 * y))
    result = approx_factor(f.evalf(60), dps=60, tol=Float("1e-50"))
    assert shape(result) == [(1, 1)] * 3 and result.distance < 1e-55


@pytest.mark.parametrize("exponent", [12, 150])
def test_terms_that_no_scaling_levels(exponent):
    """At 150 the weights leave the range of doubles."""
    size = 10.0**exponent
    result = approx_factor(
        expand((x + 1.5 * y + 1 / size) * (x - 0.7 * y + 2.1 * size)), tol=1e-12, weights="scaled"
    )
    assert shape(result) == [(1, 1)] * 2 and result.distance < 1e-15


@pytest.mark.parametrize("seed, options", [(1, {"tol": 0.045}), (2, {"parts": 3})], ids=str)
def test_three_cubics_under_heavy_noise(seed, options):
    problem = planted.factored(seed, [3, 3, 3], 0.03, variables=2)
    result = approx_factor(*problem.polys, **options)
    assert shape(result) == [(3, 1)] * 3 and result.distance <= problem.relative


@pytest.mark.slow
def test_three_cubics_are_found_in_95_of_100_draws():
    assert sum(finds_cubics(seed, 0.03, "tol") for seed in range(100)) >= 95


def test_the_order_of_the_inputs_does_not_matter():
    polys = [1, -9, 26.4, -25.1], [1, -11.1, 38.7, -41.5], [1, -7.57, 11.6]
    results = [approx_lcm(*each, tol=0.006) for each in list(permutations(polys))[::2]]
    assert all(each.lcm.degree() == 4 and each.distance <= 0.006 for each in results)
    assert np.ptp([float(each.distance) for each in results]) < 1e-12


@pytest.mark.parametrize("tol", [1e-5, "auto"])
def test_lcm_of_a_ring_of_inputs(tol):
    random = np.random.default_rng(3)
    pieces = random.standard_normal((3, 3))
    arrays = [np.convolve(pieces[i], pieces[i - 1]) for i in range(3)]
    problem = planted.with_noise(random, arrays, [], 1e-6)
    result = approx_lcm(*problem.polys, tol=tol)
    assert planted.angle(result.lcm, planted.as_poly(planted.multiply(*pieces))) < 1e-4
    assert result.distance <= problem.relative


@pytest.mark.parametrize("number", [Rational, float], ids=["exact", "doubles"])
def test_lcm_with_repeated_and_monomial_factors(number):
    a, b, c = x + y / 3 + 1, x * y - Rational(1, 7), y + 2
    polys = [Poly(f, x, y) for f in (a**2 * x, a * b * x**2, b * c * y, a * c)]
    result = approx_lcm(*(sum(number(v) * x**i * y**j for (i, j), v in f.terms()) for f in polys))
    assert result.lcm == Poly(a**2 * b * c * x**2 * y, x, y, domain="QQ")


def test_a_composition_whose_roots_span_decades():
    outer, inner = [-3, -0.02, 0.5, 9, -40], [-12.75, -0.3, -0.06, -0.05, 2.7, 54.3]
    f = Polynomial.fromroots(outer)(Polynomial.fromroots(inner)).coef[::-1]
    noise = 1e-5 * np.random.default_rng(0).standard_normal(len(f))
    result = approx_decompose(f * (1 + noise), tol=1e-4, weights="coefficientwise")
    assert [p.degree() for p in result.components] == [5, 6]
    assert result.distance <= np.linalg.norm(noise)


@pytest.mark.parametrize("degrees", [(2, 50), (10, 10)])
def test_long_compositions(degrees):
    problem = planted.composed(0, degrees, 1e-8 if degrees[0] == 2 else 0)
    result = approx_decompose(*problem.polys, tol=1e-7 if degrees[0] == 2 else None)
    assert tuple(p.degree() for p in result.components) == degrees


@pytest.mark.parametrize("unit", [1, I])
def test_exact_components(unit):
    """SymPy 1.14 finds this polynomial indecomposable."""
    parts = [Poly(p, x) for p in (3 * x**2 + x + 7, x**4 + 2 * unit * x**3 + x**2 + 5 * x)]
    result = approx_decompose(reduce(Poly.compose, parts), tol=0)
    assert [p.as_expr() for p in result.components] == [p.as_expr() for p in parts]


@pytest.mark.parametrize("dps", [15, 50])
def test_a_fixed_divisor_gives_the_least_squares_quotient(dps):
    random = np.random.default_rng(0)
    p, q = random.standard_normal(9), random.standard_normal(4)
    matrix = np.column_stack([np.convolve(q, unit) for unit in np.eye(6)])
    result = approx_div(p, q, fixed=[1], dps=dps)
    expected = np.linalg.lstsq(matrix, p, rcond=None)[0]
    assert np.array(result.quotient.all_coeffs(), dtype=float) == pytest.approx(
        expected, rel=1e-12, abs=0
    )
    exact = result.exact()
    assert prod([exact.quotient, exact.nearby[1]]) == exact.nearby[0]


@pytest.mark.parametrize("method", ["stln", "risvd", "ctls"])
def test_a_named_method_finds_the_lcm_of_three(method):
    pieces = (random := np.random.default_rng(3)).standard_normal((3, 3))
    arrays = [np.convolve(pieces[i], pieces[i - 1]) for i in range(3)]
    polys = planted.with_noise(random, arrays, [], 1e-6).polys
    named, auto = (approx_lcm(*polys, tol=1e-5, method=each) for each in (method, "auto"))
    assert named.method == method and named.history[0] > named.history[-1] * 1.0001
    assert float(named.history[-1]) == pytest.approx(float(auto.distance), rel=1e-6, abs=0)


def composed(*components):
    """The correctly rounded coefficients of a composition of integer polynomials."""
    whole = reduce(Poly.compose, (Poly(each, x) for each in components))
    return [float(c / 7) for c in whole.all_coeffs()]


@pytest.mark.parametrize("inner", [[[1, -115, 6635, 10**6]], [[1, 195, 10**6], [1, -8, 0]]])
def test_a_component_that_the_data_barely_show_is_not_split(inner):
    outer = [1, 7, -31, 13, 101, -57, 3]
    with pytest.warns(AmbiguousStructureWarning):
        result = approx_decompose(composed(outer, *inner))
    assert [p.degree() for p in result.components] == [6, *(len(p) - 1 for p in inner)]


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize("power, count", [(4, 3), (6, 3), (12, 4)])
def test_a_rounded_power_still_splits(power, count, kind):
    f = Polynomial([0.3, 1.1, 1]) ** power + 0.7
    assert len(approx_decompose(f.coef[::-1].astype(kind)).components) == count


@pytest.mark.parametrize("seed", range(4))
def test_close_repeated_factors_in_two_variables(seed):
    f = np.poly([1.967] * 3 + [2.080] * 3)
    errors = np.random.default_rng(seed).normal(0, 1e-4, len(f))
    noisy = sum(z * x ** (6 - i) * y**i for i, z in enumerate(f * (1 + errors)))
    result = approx_sqf(noisy, tol=2 * np.linalg.norm(errors), weights="coefficientwise")
    assert sum(p.total_degree() for p, _ in result.factors) <= 2 and result.certificate.verify()


@pytest.mark.parametrize("seed", range(3))
def test_a_longer_chain_may_refine_any_shorter_one_within_tol(seed):
    parts = [3571, 118.7, 1], [0, 10.01, 1], [0, -109.8, 10210, 5826, -120.3, 1]
    f = reduce(lambda g, h: g(h), map(Polynomial, parts)).coef[::-1]
    errors = f * np.random.default_rng(seed).normal(0, 1e-7, len(f))
    tol = 2 * np.linalg.norm(errors) / np.linalg.norm(f)
    assert len(approx_decompose(f + errors, tol=tol).components) == 3

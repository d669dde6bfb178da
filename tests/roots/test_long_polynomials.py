"""Roots and factors of long polynomials, whose products are bounded in balls."""

from dataclasses import replace
from functools import reduce
from unittest import mock

import numpy as np
import pytest
from flint import fmpq, fmpz_poly
from sympy import Poly, Rational
from sympy.abc import x

from sympy_agcd import LimitError, approx_factor, approx_roots, limits
from sympy_agcd._arithmetic.arrays import objects
from sympy_agcd._arithmetic.exact import (
    Gaussian,
    norm_bound,
    squared_norm,
    squared_norm_bound,
    to_ball,
)
from sympy_agcd._arithmetic.precision import ball_precision
from sympy_agcd._core.descent import polish
from sympy_agcd._polynomials.certificates.distance import long_products, upper
from sympy_agcd._polynomials.certificates.distance.long_products import Values, close_values
from sympy_agcd._polynomials.finishing.simplest_answer import Snapper


def random_polynomial(degree, imaginary=0):
    re, im = np.random.default_rng(degree).standard_normal((2, degree + 1))
    return re + imaginary * im


def parts_of(result):
    answer = result._answer
    return answer.problem, answer.model, [f.vector for f in answer.factors]


@pytest.fixture(scope="module")
def result():
    return approx_roots(random_polynomial(90))


@pytest.mark.parametrize("imaginary", [0, 1j])
@pytest.mark.parametrize("operation", [approx_roots, approx_factor])
def test_the_proved_distance_is_that_of_the_exact_product(operation, imaginary):
    f = random_polynomial(140, imaginary)
    result = operation(f)
    problem, model, factors = parts_of(result)
    (exact,), close = model.values(factors), close_values(problem, model, factors)
    error = exact - close.vectors[0]
    assert 0 < problem.measure([error]) <= close.weighted_error
    assert norm_bound(error) <= close.plain_error
    distance = problem.measure([exact - problem.data[0]], 200)
    assert distance <= result._answer.bounds.distance <= distance * (1 + fmpq(1, 10**15))
    assert distance < fmpq(1, 10**12) and result.certificate.verify()
    if operation is approx_roots:
        found = np.array(list(result.roots), dtype=complex)
        assert np.abs(found[:, None] - np.roots(f)).min(axis=0).max() < 1e-12


@pytest.mark.parametrize("constant", [fmpq(1000), Gaussian(fmpq(1), fmpq(1000))])
def test_the_radii_of_a_coarse_product_cover_its_error(result, constant):
    _, model, factors = parts_of(result)
    (exact,) = model.values([*factors[:-1], objects([constant])])
    joined = long_products._with_pairs_joined(factors[:-1])
    middle, radii = long_products._enclosed(joined, objects([constant]), 200)
    for error, radius in zip(exact - middle, radii, strict=True):
        assert norm_bound(objects([error]), 1) <= norm_bound(objects([radius]), 1)


def test_the_error_of_the_product_enters_every_bound(result):
    problem, model, factors = parts_of(result)
    vague = Values(list(problem.data), fmpq(1, 8), fmpq(1, 4))
    bounds = upper.prove_bounds(problem, model, factors, problem.data, 53, vague)
    assert (bounds.distance, bounds.upper, *bounds.residuals) == (*[fmpq(1, 8)] * 2, fmpq(1, 4))


def test_a_forged_root_is_caught(result):
    first, *rest = result.certificate.factors
    assert not replace(result.certificate, factors=(first + 1e-13, *rest)).verify()


def test_a_product_that_is_not_provably_real_is_taken_exactly(result):
    problem, model, factors = parts_of(result)
    place = next(j for j, f in enumerate(factors) if isinstance(f[0], Gaussian))
    factors[place] = factors[place] + objects([fmpq(1, 2**200), 0])
    assert not close_values(problem, model, factors).weighted_error


def test_exact_gives_the_exact_identity_or_says_that_it_is_too_long(result):
    exact = result.exact()
    _, model, factors = parts_of(exact)
    assert exact._answer.nearby[0].vector.tolist() == model.values(factors)[0].tolist()
    assert exact.certificate.verify()
    with limits(max_matrix_entries=10_000), pytest.raises(LimitError):
        result.exact()


def test_simple_roots_and_held_coefficients_survive():
    f = np.polymul(random_polynomial(100), [3, -1, 0, 0])
    result = approx_roots(f, keep="leading")
    assert result.roots[Rational(1, 3)] == 1 and result.roots[0] == 2
    assert result.certificate.violation == 0 and result.certificate.verify()


def test_held_coefficients_are_never_left_to_a_ball(result):
    problem, model, factors = parts_of(result)
    held = replace(problem, held=(np.arange(91) == 40,))
    assert not close_values(held, model, factors).weighted_error


def test_many_rational_roots_are_exact():
    result = approx_roots(Poly(np.prod([Poly(3 * x - k) for k in range(1, 71)])))
    assert list(result.roots) == [Rational(k, 3) for k in range(1, 71)]
    assert result.certificate.upper == 0


def test_a_double_root_in_a_long_polynomial_is_still_found():
    result = approx_roots(np.polymul(random_polynomial(70), np.poly([0.3, 0.3])))
    assert result.roots[Rational(3, 10)] == 2 and len(result.roots) == 71


def test_roots_that_are_apart_need_no_dense_matrix():
    with limits(max_matrix_entries=20_000):
        result = approx_roots(random_polynomial(150))
        assert len(result.roots) == 150 and result.certificate.degree_is_maximal


def test_a_long_product_in_stable_order_is_accurate_in_doubles():
    problem, model, factors = parts_of(approx_roots(random_polynomial(200)))
    stable = long_products.in_stable_order(problem, model, factors)
    product = reduce(np.convolve, (factors[j].astype(complex) for j, _ in stable.terms[0]))
    assert product == pytest.approx(problem.data[0].astype(float), abs=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_the_norm_of_long_numbers_is_bounded_closely_from_above(seed):
    tops = np.random.default_rng(seed).integers(-(10**9), 10**9, (9, 2)).tolist()
    vector = objects(Gaussian(fmpq(a, 3**20) ** 41, fmpq(b, 7**11) ** 41) for a, b in tops)
    exact = squared_norm(vector)
    assert exact < squared_norm_bound(vector, 64) < exact * (1 + fmpq(1, 2**100))


@pytest.mark.parametrize("operation", [approx_roots, approx_factor])
def test_a_product_of_several_factors_is_exact(operation):
    """Roots on the imaginary axis share their real part, and one pair is double."""
    f = reduce(np.polymul, [random_polynomial(12), *([1, 0, k] for k in (2.1, 2.1, 3.3)), [1, 0]])
    result = operation(f)
    problem, model, factors = parts_of(result)
    product = Poly(1, x, domain="QQ_I")
    for factor, power in result.exact().factors:
        product *= factor**power
    product *= result.exact().certificate.factors[-1]
    (found,) = long_products.exact_values(problem, model, factors).vectors
    assert [Rational(int(q.p), int(q.q)) for q in found[::-1]] == product.all_coeffs()


def test_a_root_that_is_simple_by_chance_is_refused_without_a_product():
    """One root of this input is within 1e-9 of a simple number, which the data do not allow."""
    f = np.random.default_rng(6).standard_normal(51)
    verdicts, has_stray_root = [], Snapper._has_stray_root

    def recorded(*arguments):
        verdicts.append(has_stray_root(*arguments))
        return verdicts[-1]

    with mock.patch.object(Snapper, "_has_stray_root", recorded):
        result = approx_roots(f)
    with mock.patch.object(Snapper, "_has_stray_root", return_value=False):
        assert verdicts == [True] and approx_roots(f).roots == result.roots


@pytest.mark.parametrize(("noise", "tol"), [(0, None), (1e-11, 1e-9)])
def test_many_rational_roots_that_the_data_allow_are_kept(noise, tol):
    roots = {sign * Rational(3) ** k: 1 for sign in (1, -1) for k in range(-3, 4)}
    roots |= {Rational(1, 2): 2, Rational(-5): 2, Rational(5): 2}
    f = np.poly([float(z) for z, m in roots.items() for _ in range(m)])
    f *= 1 + noise * np.random.default_rng(0).standard_normal(len(f))
    assert approx_roots(f, tol=tol).roots == roots


@pytest.mark.parametrize("operation", [approx_roots, approx_factor])
def test_a_long_answer_is_refined_before_it_is_split(operation):
    """Newton's method on ninety single roots would take minutes."""
    f = np.polymul(random_polynomial(90), np.poly([0.4, 0.4 + 1e-5]))
    with mock.patch.object(polish, "_polished_in", wraps=polish._polished_in) as refined:
        result = operation(f, tol=1e-8)
    assert max(len(call.args[1].factors) for call in refined.call_args_list) == 3
    (double,) = [p for p, m in result.factors if m == 2]
    assert abs(double.TC() + 0.400005) < 1e-7 and result.certificate.verify()


@pytest.mark.parametrize("degree", [40, 90])
def test_every_digit_of_very_close_roots_is_right(degree):
    """Mignotte's polynomial has two roots about 100**(-degree/2) apart."""
    f = Poly(x**degree - 2 * (100 * x - 1) ** 2)
    answer = approx_roots(f)._answer
    with ball_precision(2 * answer.bits):
        truth = [z for z, _ in fmpz_poly(list(map(int, f.all_coeffs()[::-1]))).complex_roots()]
        found = [-to_ball(each.vector[0]) for each in answer.factors[:-1]]
        assert answer.bits > 200
        assert all(any(abs(z / t - 1) * 2**answer.bits < 2 for z in found) for t in truth)


def test_a_real_factor_may_be_held_in_complex_numbers(result):
    problem, model, factors = parts_of(result)
    (exact,) = model.values(factors)
    place = next(j for j, f in enumerate(factors) if not isinstance(f[0], Gaussian))
    factors[place] = factors[place] + objects([Gaussian(fmpq(0), fmpq(0)), 0])
    close = close_values(problem, model, factors)
    assert problem.measure([exact - close.vectors[0]]) <= close.weighted_error < fmpq(1, 10**30)

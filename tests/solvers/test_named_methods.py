"""STLN, RiSVD and CTLS reach the minimum by their own steps, or the result does not name them."""

from fractions import Fraction

import numpy as np
import pytest
from sympy import Eq, oo
from sympy.abc import x

from sympy_agcd import approx_decompose, approx_factor, approx_gcd, coeff, nearest_singular
from sympy_agcd._core.solvers import methods
from sympy_agcd._core.solvers.driver import Step
from sympy_agcd._core.solvers.linear.compensated import compensated_product

from .. import cases, planted
from ..own_work import NAMED, assert_own_work


def singular(seed, **options):
    """Small integer coefficients, far from a multiple root."""
    random = np.random.default_rng(seed)
    coefficients = random.integers(-5, 6, random.integers(4, 10))
    coefficients[0] = coefficients[0] or 1
    return nearest_singular(coefficients.tolist(), **options)


def real_rooted(seed, degree=12, **options):
    """Pairs with real roots, many of them close, under noise 1e-10."""
    random, k = np.random.default_rng(seed), degree // 2 + [0, -2, 2][seed % 3]
    roots = random.uniform(*[(-1, 1), (0, 1), (-3, 3)][seed // 3 % 3], 2 * degree - k)
    pair = np.poly(roots[:degree])[::-1], np.poly([*roots[:k], *roots[degree:]])[::-1]
    return approx_gcd(*planted.with_noise(random, pair, [], 1e-10).polys, degree=k, **options)


@pytest.mark.parametrize("method", NAMED)
def test_a_far_double_root_is_not_handed_over(method):
    result = nearest_singular([-1, -3, 5, -2, 2], method=method)
    assert_own_work(result, method)
    assert result.history[0] > 1.001 * result.distance


@pytest.mark.parametrize("method", NAMED)
def test_a_minimum_at_a_triple_root_is_read_from_a_double_null_space(method):
    result = singular(23, method=method)
    assert_own_work(result, method)
    assert abs(result.cofactors[0].eval(-result.factor.TC())) < 1e-3


@pytest.mark.parametrize("method", NAMED)
@pytest.mark.parametrize("seed", [1, 3])
def test_close_real_roots_under_little_noise(seed, method):
    assert_own_work(real_rooted(seed, method=method), method, rel=3e-4)


@pytest.mark.parametrize("seed", [0, 5, 8])
def test_inverse_iteration_keeps_its_pace_where_the_weight_matrix_is_singular(seed):
    polys = planted.common_factor(seed, [6, 6], 3, 1e-2, variables=2, largest=25).polys
    result = approx_gcd(*polys, degree=3, weights="absolute", method="risvd")
    assert_own_work(result, "risvd", rel=1e-10)
    assert len(result.history) < 15


@pytest.mark.parametrize("method", NAMED)
def test_noise_below_doubles_is_resolved_by_the_method_itself(method):
    f, g = (x - 1) * (3 * x + 1), (x - 1) * (x**2 + 7) + x / 10**25
    result = approx_gcd(f.expand(), g.expand(), degree=1, dps=40, snap=False, method=method)
    assert_own_work(result, method)


@pytest.mark.slow
@pytest.mark.parametrize("family", [singular, real_rooted])
def test_each_method_reaches_the_minimum_in_nine_calls_of_ten(family):
    nearest = {seed: family(seed) for seed in range(40)}
    seeds = [seed for seed, result in nearest.items() if result.method != "exact"]
    for method in NAMED:
        results = {seed: family(seed, method=method) for seed in seeds}
        assert all(r.distance <= nearest[seed].distance * 1.0001 for seed, r in results.items())
        own = [result for result in results.values() if result.method != "gauss-newton"]
        for result in own:
            assert_own_work(result, method, rel=3e-4)
        print(family.__name__, method, len(own), "of", len(seeds))
        assert len(own) >= 0.9 * len(seeds)


OTHER_NORMS = {
    "gcd": lambda **o: approx_gcd(*planted.common_factor(1, [5, 4], 2, 0.01).polys, degree=2, **o),
    "complex": lambda **o: approx_gcd(
        *planted.common_factor(2, [3, 3], 1, 0.01, is_complex=True).polys, degree=1, **o
    ),
    "equation": lambda **o: approx_gcd(
        *cases.DUAN_1, degree=1, constraints=[Eq(coeff(0, x) + coeff(1, 1), -0.25)], **o
    ),
    "singular": lambda **o: nearest_singular(x**3 - 3 * x + 2.01, **o),
    "factor": lambda **o: approx_factor(
        *planted.factored(1, [1, 2], 0.01, variables=2).polys, parts=2, **o
    ),
    "decompose": lambda **o: approx_decompose(
        *planted.composed(1, [2, 3], 0.001).polys, parts=2, **o
    ),
}


@pytest.mark.parametrize("norm", [1, oo])
@pytest.mark.parametrize("operation", OTHER_NORMS)
def test_stln_works_in_the_other_norms(operation, norm):
    assert_own_work(OTHER_NORMS[operation](norm=norm, method="stln"), "stln")


@pytest.mark.parametrize("name", ["risvd", "ctls"])
def test_a_method_for_the_two_norm_is_not_named_in_another(name):
    assert_own_work(OTHER_NORMS["gcd"](norm=oo, method=name), "auto")


@pytest.mark.parametrize("method", NAMED)
@pytest.mark.parametrize("bound, binds", [(5.73, True), (5, False)])
def test_an_inequality_is_met_by_the_method_itself(bound, binds, method):
    constraints = [coeff(1, 1) >= bound, coeff(0, x) <= 0]
    result = approx_gcd(*cases.DUAN_1, degree=1, constraints=constraints, method=method)
    assert_own_work(result, method)
    assert (float(result.nearby[1].TC()) == pytest.approx(bound, rel=1e-6, abs=0)) == binds


@pytest.mark.parametrize("operation", OTHER_NORMS)
def test_a_method_that_takes_no_step_gets_no_credit(operation, monkeypatch):
    monkeypatch.setitem(methods._SOLVERS, "stln", lambda: lambda point: Step(point.distance, ()))
    assert_own_work(OTHER_NORMS[operation](method="stln"), "auto")


@pytest.mark.parametrize("unit", [1, 1 + 2j])
def test_a_compensated_product_survives_cancellation(unit):
    matrix = np.random.default_rng(0).standard_normal((5, 6))
    v = np.linalg.svd(matrix)[2][-1]
    exact = [
        float(sum(Fraction(a) * Fraction(b) for a, b in zip(r, v, strict=True))) for r in matrix
    ]
    expected = pytest.approx(np.array(exact) * unit, rel=1e-12, abs=0)
    assert compensated_product(matrix, v * unit) == expected

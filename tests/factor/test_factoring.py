"""Division, factorization and decomposition."""

from functools import reduce
from math import prod

import pytest
from sympy import I, Poly, expand, sqrt
from sympy.abc import x, y, z

from sympy_agcd import approx_decompose, approx_div, approx_factor, approx_gcd

from .. import cases, planted

METHODS = ["auto", "stln", "risvd", "ctls"]
ABSOLUTE = {"weights": "absolute"}


def assert_own_work(result, method):
    assert result.method == method.replace("auto", "gauss-newton")
    assert float(result.history[-1]) == pytest.approx(float(result.distance), rel=1e-8, abs=0)
    assert result.certificate.verify()


@pytest.mark.parametrize("method", METHODS)
def test_bottings_division_is_the_nearest(method):
    result = approx_div(*cases.BOTTING_DIVISION, method=method, **ABSOLUTE)
    assert float(result.distance**2) == pytest.approx(5.4697222066e-4, rel=1e-10, abs=0)
    assert_own_work(result, method)
    exact = result.exact()
    assert exact.nearby[0] == exact.quotient * exact.nearby[1]
    held = approx_div(*cases.BOTTING_DIVISION, fixed=[1], method=method, **ABSOLUTE)
    assert float(held.distance) == pytest.approx(0.04717937964, rel=1e-9, abs=0)
    assert held.nearby[1].all_coeffs() == [2.78, 0.96]


@pytest.mark.parametrize("method", METHODS)
def test_bottings_two_factors_are_the_nearest(method):
    result = approx_factor(cases.BOTTING_FACTOR, parts=2, method=method, **ABSOLUTE)
    assert result.distance**2 <= 1.6110623e-6
    assert_own_work(result, method)
    exact = result.exact()
    assert exact.nearby[0] == prod(p**m for p, m in exact.factors) * exact.constant


@pytest.mark.parametrize("method", METHODS)
def test_bottings_two_components_are_the_nearest(method):
    result = approx_decompose(cases.BOTTING_DECOMPOSITION, parts=2, method=method, **ABSOLUTE)
    assert float(result.distance) == pytest.approx(3.3725208e-3, rel=2e-8, abs=0)
    assert_own_work(result, method)
    assert reduce(Poly.compose, result.exact().components) == result.exact().nearby[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_far_product(method):
    f = (x**2 + x * y + 2 * y - 1) * (x**3 + x * y**2 - y + 7) + 0.2 * x
    result = approx_factor(f, parts=2, method=method, **ABSOLUTE)
    assert result.distance <= 2.0339675e-2
    assert_own_work(result, method)


def assert_factors(result, expected, accuracy=1e-14):
    assert len(result.factors) == len(expected)
    for p, multiplicity in expected:
        gens = result.nearby[0].gens
        assert any(
            m == multiplicity
            and planted.angle(q, Poly(p, *gens)) < accuracy
            and len(q.terms()) == len(Poly(p).terms())
            for q, m in result.factors
        )


def test_irrational_factors_in_three_variables():
    f = 81 * x**4 + 16 * y**4 - 648 * z**4 + 72 * x**2 * y**2 - 648 * x**2 - 288 * y**2 + 1296
    root = float(18 * sqrt(2))
    assert_factors(
        approx_factor(f), [(9 * x**2 + 4 * y**2 - 36 + sign * root * z**2, 1) for sign in (1, -1)]
    )


def test_a_pair_of_circles():
    result = approx_factor(
        3.0 * x**4 + 6.0 * x**2 * y**2 + 3.0 * y**4 - 6.0 * x**2 - 10.0 * y**2 + 3.0
    )
    assert result.constant == 3
    assert_factors(result, [(x**2 + y**2 - 1 + sign * (4 / 3) ** 0.5 * y, 1) for sign in (1, -1)])


def test_a_tiny_leading_coefficient_stays():
    ((factor, multiplicity),) = approx_factor(1e-20 * x - 7.292115e-5).factors
    assert (factor.as_expr(), multiplicity) == (x - 7292115 * 10**9, 1)


def test_repeated_factors_and_factors_in_one_variable():
    expected = [(x + 0.3 * y - 1.1, 3), (x * y - 0.7, 2), (y - 0.6, 1), (y**2 + 0.2, 1), (x, 2)]
    assert_factors(approx_factor(expand(prod(p**m for p, m in expected))), expected)


def test_field_decides_about_complex_factors():
    f = expand((x**2 + 0.09 * y**2) * (x - y + 1.5))
    assert_factors(approx_factor(f), [(x**2 + 0.09 * y**2, 1), (x - y + 1.5, 1)])
    assert_factors(
        approx_factor(f, field="complex"),
        [(x + 0.3 * I * y, 1), (x - 0.3 * I * y, 1), (x - y + 1.5, 1)],
    )


def test_one_variable_gives_linear_and_quadratic_factors():
    f = expand((x**2 + 0.4 * x + 2.5) ** 2 * (x - 0.7) * (x**2 + 3.1))
    assert_factors(approx_factor(f), [(x**2 + 0.4 * x + 2.5, 2), (x - 0.7, 1), (x**2 + 3.1, 1)])
    assert sum(m for _, m in approx_factor(f, field="complex").factors) == 7
    assert sum(m for _, m in approx_factor(f, parts=5).factors) >= 5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("is_complex", [False, True])
def test_every_operation_at_forty_digits(method, is_complex):
    options, kind = {"dps": 40, "method": method, "tol": 1e-5}, {"is_complex": is_complex}
    problems = [
        (approx_div, planted.common_factor(1, [4, 2], 2, 1e-7, variables=2, **kind)),
        (approx_factor, planted.factored(1, [1, 2, 2], 1e-7, variables=2, **kind)),
        (approx_decompose, planted.composed(1, [3, 2], 1e-7, **kind)),
    ]
    for function, problem in problems:
        result, finer = (
            function(*problem.polys, **options),
            function(*problem.polys, tol=1e-5, dps=60),
        )
        assert (
            result.method == method.replace("auto", "gauss-newton")
            and result.distance <= problem.relative
        )
        for p, q in zip(result.certificate.factors, finer.certificate.factors, strict=True):
            assert planted.squared_norm(
                planted.exactly(p) - planted.exactly(q)
            ) < 1e-76 * planted.squared_norm(planted.exactly(q))


@pytest.mark.parametrize("basis", ["bernstein", "chebyshev"])
@pytest.mark.parametrize("method", METHODS[:2])
def test_other_bases(basis, method):
    options = {"tol": 1e-5, "basis": basis, "method": method}
    assert (
        len(approx_factor(*planted.factored(2, [2, 2], 1e-8, variables=2).polys, **options).factors)
        == 2
    )
    result = approx_decompose(*planted.composed(2, [2, 3], 1e-8).polys, **options)
    assert [p.degree() for p in result.components] == [2, 3] and result.certificate.lower > 0
    assert result.method == method.replace("auto", "gauss-newton")


@pytest.mark.parametrize("order", ["lex", "grlex", "grevlex"])
def test_division_in_any_term_order(order):
    q, r = x + 0.3 * y**2 - 1, 0.7 * x * y + y**3 + 2
    assert planted.angle(approx_div(expand(q * r), q, order=order).quotient, Poly(r)) < 1e-15


@pytest.mark.parametrize(
    "degrees", [(2, 2, 2), (3, 2, 2), (2, 5), (5, 2), (4, 4), (2, 3, 4), (6, 5)]
)
def test_chains_are_found(degrees):
    problem = planted.composed(sum(degrees), degrees, 1e-11)
    result = approx_decompose(*problem.polys, tol=1e-10)
    assert len(result.components) >= len(degrees) and result.distance <= 3 * problem.relative


def test_a_prime_degree_is_indecomposable():
    result = approx_decompose(x**7 + 0.5, tol=0.5)
    assert (
        len(result.components) == 1
        and result.distance == 0
        and result.certificate.degree_is_maximal
    )


THESIS = {  # Botting's tables 5.5, 5.9, 5.13 and 5.16
    "division": lambda seed, noise, **o: (
        p := planted.common_factor(seed, [6, 3], 3, noise, largest=10),
        approx_div(*p.polys, **o),
    ),
    "gcd": lambda seed, noise, **o: (
        p := planted.common_factor(seed, [5, 4], 2, noise, largest=10),
        approx_gcd(*p.polys, degree=2, **o),
    ),
    "factor": lambda seed, noise, **o: (
        p := planted.factored(seed, [2, 1 + seed % 2], noise, variables=2, largest=10),
        approx_factor(*p.polys, parts=2, **o),
    ),
    "decompose": lambda seed, noise, **o: (
        p := planted.composed(seed, [2 + seed % 2, 2 + seed % 3 // 2], noise, largest=10),
        approx_decompose(*p.polys, parts=2, **o),
    ),
}


@pytest.mark.filterwarnings("ignore::sympy_agcd.ConvergenceWarning")  # it counts as a miss
@pytest.mark.parametrize("count", [1, pytest.param(40, marks=pytest.mark.slow)])
@pytest.mark.parametrize("noise", [0.001, 0.05, 0.5, 1.0])
@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize("table", THESIS)
def test_never_farther_than_the_planted_answer(table, method, noise, count):
    pairs = [THESIS[table](seed, noise, weights="relative", method=method) for seed in range(count)]
    misses = sum(bool(r.distance > p.relative) or r.status != "converged" for p, r in pairs)
    assert misses <= (count // 20 if noise > 0.05 else 0)
    named = [r for _, r in pairs if r.method == method.replace("auto", "gauss-newton")]
    assert len(named) >= (0.9 * count if noise < 0.05 else 1)


@pytest.mark.parametrize("table, seed, noise", [("decompose", 16, 0.001), ("factor", 4, 0.05)])
def test_risvd_knows_when_it_is_at_the_minimum(table, seed, noise):
    result = THESIS[table](seed, noise, method="risvd")[1]
    assert result.status == "converged"
    assert_own_work(result, "risvd")


def test_a_named_method_never_ends_above_its_start():
    """Here the Ruppert matrix is singular nearby for another reason than a decomposition."""
    named, auto = (THESIS["decompose"](5, 1.0, method=method)[1] for method in ("stln", "auto"))
    assert named.distance <= auto.distance * 1.001

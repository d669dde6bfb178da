"""Kept coefficients, constraints, norms, exact inputs, multiple factors and bases."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BPoly
from sympy import Eq, I, Poly, Rational, oo, sqrt
from sympy.abc import x, y

from sympy_agcd import ConstraintError, approx_gcd, coeff, from_basis, nearest_singular, to_basis

from .. import cases, planted
from ..own_work import assert_own_work
from ..planted import exactly

METHODS = ["auto", "stln", "risvd"]
ABSOLUTE = {"weights": "absolute"}


@pytest.mark.parametrize("method", METHODS)
def test_leading_coefficients_kept(method):
    result = approx_gcd(*cases.DUAN_1, degree=1, keep="leading", method=method, **ABSOLUTE)
    assert float(result.distance**2) == pytest.approx(1.2136044159e-2, rel=1e-10, abs=0)
    assert float(result.history[-1]) == pytest.approx(float(result.distance), rel=1e-9, abs=0)
    assert [p.LC() for p in result.exact().nearby] == [1, 1]
    assert_own_work(result, method)


@pytest.mark.parametrize("method", [*METHODS, "companion"])
def test_first_input_exact(method):
    result = approx_gcd(*cases.DUAN_1, degree=1, fixed=[0], method=method, **ABSOLUTE)
    assert float(result.distance**2) == pytest.approx(9.3456221198e-4, rel=1e-10, abs=0)
    assert result.method == method.replace("auto", "divisors")
    assert result.gcd.as_expr() == x - 5 and result.nearby[0] == Poly(cases.DUAN_1[0])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("norm, distance", [(oo, 0.01261255647), (1, 0.03106508876)])
def test_the_minimum_in_other_norms(norm, distance, method):
    result = approx_gcd(*cases.DUAN_1, degree=1, norm=norm, method=method, **ABSOLUTE)
    assert float(result.distance) == pytest.approx(distance, rel=1e-9, abs=0)
    assert_own_work(result, "auto" if method == "risvd" else method)  # RiSVD needs the 2-norm


def test_the_max_norm_has_all_its_digits_at_high_precision():
    """At the optimum all six coefficients move equally, so |f(z)| = |g(z)| = d (1 + z + z**2)."""
    f, g = x**2 - 6 * x + 5, x**2 - Rational("6.3") * x + Rational("5.72")
    result = approx_gcd(f, g, degree=1, norm=oo, dps=40, **ABSOLUTE)
    z = max(Poly(f + g, x).nroots(60))
    assert abs(result.distance - f.subs(x, z) / (1 + z + z**2)) < 1e-39


@pytest.mark.parametrize("method", METHODS)
def test_common_double_root(method):
    result = nearest_singular(*cases.KALTOFEN_1, method=method, **ABSOLUTE)
    assert float(result.history[-1] ** 2) == pytest.approx(9.4666384014e-5, rel=1e-9, abs=0)
    exact = result.exact()
    assert all(
        (p - exact.factor**2 * u).is_zero
        for p, u in zip(exact.nearby, exact.cofactors, strict=True)
    )
    assert_own_work(result, method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("multiplicity, squared", [(2, 0.17632961200), (3, 0.62611274794)])
def test_nearest_monic_singular_polynomial(multiplicity, squared, method):
    options = {"keep": "leading", "field": "complex", "method": method, **ABSOLUTE}
    result = nearest_singular(x**5 - x, multiplicity=multiplicity, **options)
    assert float(result.distance**2) == pytest.approx(squared, rel=1e-10, abs=0)
    assert multiplicity == 2 or not result.factor.TC().is_real
    assert_own_work(result, method)


@pytest.mark.parametrize("method", METHODS)
def test_a_double_factor_in_two_variables(method):
    random = np.random.default_rng(0)
    h, u = (planted.random_array(random, 2, 2) for _ in range(2))
    problem = planted.with_noise(random, [planted.multiply(h, h, u)], [h], 1e-6)
    result = nearest_singular(*problem.polys, method=method)
    assert (
        result.distance <= problem.relative
        and planted.angle(result.factor, *problem.factors) < 1e-4
    )
    assert_own_work(result, method)


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(k, marks=pytest.mark.slow) for k in range(4, 20))]
)
def test_winkler_allan_in_the_bernstein_basis(seed):
    tenth, random = Rational(1, 10), np.random.default_rng(seed)
    f = cases.with_roots({6 * tenth: 8, 8 * tenth: 9, 9 * tenth: 10, Rational(95, 100): 5})
    g = cases.with_roots({6 * tenth: 12, 7 * tenth: 4, 9 * tenth: 5})
    problem = planted.with_noise(
        random, [np.array(to_basis(p, "bernstein"), dtype=float) for p in (f, g)], [], 1e-8
    )
    curves = [
        BPoly(np.array(p.all_coeffs()[::-1], dtype=float)[:, None], [0, 1]) for p in problem.polys
    ]
    result = approx_gcd(*curves, degree=13)
    assert result.gcd.degree() >= 13 and result.distance <= problem.relative
    assert result.certificate.verify()


BOITO_RUATTA = [(8, 7, 3, 1e-5), (15, 14, 5, 1e-5), (22, 22, 7, 1e-5), (36, 36, 11, 1e-5)]
BOITO_RUATTA += [(8, 7, 3, 1e-8), (28, 27, 13, 1e-8), (38, 37, 13, 1e-8), (58, 57, 23, 1e-8)]


@pytest.mark.parametrize("method", ["auto", "companion"])
@pytest.mark.parametrize("n, m, k, noise", BOITO_RUATTA)
def test_boito_and_ruattas_sizes_with_one_exact_input(n, m, k, noise, method):
    random = np.random.default_rng(n)
    h, u, v = (np.append(1, random.uniform(-1, 1, d)) for d in (k, n - k, m - k))
    f, added = np.convolve(h, u), random.uniform(-noise, noise, m + 1)
    size = np.linalg.norm(added)
    result = approx_gcd(
        f, np.convolve(h, v) + added, fixed=[0], tol=2 * size, method=method, **ABSOLUTE
    )
    assert result.degree == k and result.distance <= size
    assert result.method == method.replace("auto", "divisors")
    assert result.nearby[0].all_coeffs() == list(f) and result.residuals[0] == 0
    assert result.certificate.verify()


def test_an_irrational_divisor_is_enclosed():
    result = approx_gcd(x**2 - 2, x - 1.4, degree=1, fixed=[0], **ABSOLUTE)
    radius = result.certificate.divisor_radius
    assert 0 < abs(Rational(result.gcd.TC()) + sqrt(2)) <= radius < 1e-15
    assert (sqrt(2) - Rational(1.4)) / sqrt(3) <= result.certificate.upper


def test_an_exact_input_in_two_variables():
    f = (x**2 + y - 1) * (x - y + 3)
    result = approx_gcd(
        f.expand(), ((x**2 + 1.001 * y - 1) * (x + 2)).expand(), fixed=[0], tol=0.01
    )
    assert result.gcd.as_expr() == x**2 + y - 1 and result.nearby[0].as_expr() == f.expand()


@pytest.mark.parametrize("method", METHODS)
def test_a_constraint_far_from_the_input(method):
    constraints = [Eq(coeff(0, x**2) + 3 * coeff(1, 1), 100), coeff(1, x) >= 0]
    result = approx_gcd(*cases.DUAN_1, degree=1, constraints=constraints, method=method, **ABSOLUTE)
    f, g = result.exact().nearby
    assert (
        f.LC() + 3 * g.TC() == 100
        and g.coeff_monomial(x) >= 0
        and result.certificate.violation == 0
    )
    # SciPy's SLSQP, started from a grid of roots, ends here too.
    assert float(result.distance) == pytest.approx(28.01637714, rel=1e-7, abs=0)
    assert_own_work(result, method)


def test_support_is_kept():
    f, g = x**4 - 1.1 * x + 0.3, x**3 + 0.9 * x**2 - 0.2
    result = approx_gcd(f, g, degree=1, keep="support", **ABSOLUTE).exact()
    assert [p.monoms() for p in result.nearby] == [Poly(f).monoms(), Poly(g).monoms()]


def test_a_constraint_that_rationals_cannot_meet_is_bounded():
    result = approx_gcd(x**2 - 2, x - 1.4, degree=1, fixed=[0], constraints=[Eq(coeff(1, 1), -1.5)])
    assert 0 < result.certificate.violation < 1e-14 and "constraints hold to within" in str(result)


@pytest.mark.parametrize(
    "options",
    [
        {"constraints": [Eq(coeff(0, x), 1), Eq(coeff(0, x), 2)]},
        {"constraints": [coeff(0, x) >= 2, coeff(0, x) + coeff(1, 1) <= 0, coeff(1, 1) >= 0]},
        {"constraints": [Eq(coeff(0, x**2), 2)], "keep": "leading"},
        {"constraints": [coeff(0, 1) <= 4], "fixed": [0]},
        {"fixed": [0, 1]},
    ],
)
def test_contradictions_are_named(options):
    with pytest.raises(ConstraintError):
        approx_gcd(*cases.DUAN_1, degree=1, **options)


@pytest.mark.parametrize("basis", ["power", "bernstein", "chebyshev"])
def test_basis_conversions_are_exact_inverses(basis):
    p = Poly(Rational(3, 7) * x**5 - I * x**2 + 2, x)
    assert (from_basis(to_basis(p, basis), basis, x) - p).is_zero


def test_basis_conversions_agree_with_numpy_and_scipy():
    c = [0.5, -1.25, 2, 0.75]
    assert float(from_basis(c, "bernstein", x, interval=(1, 3)).eval(2.5)) == pytest.approx(
        BPoly(np.c_[c], [1, 3])(2.5), rel=1e-6, abs=0
    )
    assert float(from_basis(c, "chebyshev", x, interval=(1, 3)).eval(2.5)) == pytest.approx(
        np.polynomial.Chebyshev(c, [1, 3])(2.5), rel=1e-6, abs=0
    )


@pytest.mark.parametrize("method", METHODS)
def test_chebyshev_series_are_measured_in_their_own_coefficients(method):
    random = np.random.default_rng(1)
    h, u, v = (np.polynomial.Chebyshev(random.standard_normal(n), [2, 10]) for n in (16, 26, 25))
    noise = [np.polynomial.Chebyshev(1e-9 * random.standard_normal(n), [2, 10]) for n in (41, 40)]
    inputs = [h * u + noise[0], h * v + noise[1]]
    result = approx_gcd(*inputs, tol=1e-7, method=method, **ABSOLUTE)
    changes = [
        np.array(to_basis(p, "chebyshev", interval=(2, 10)), dtype=float) - f.coef
        for p, f in zip(result.exact().nearby, inputs, strict=True)
    ]
    assert result.degree == 15
    assert float(result.distance) == pytest.approx(
        np.linalg.norm(np.concatenate(changes)), rel=1e-5, abs=0
    )
    assert result.distance <= np.linalg.norm(np.concatenate([each.coef for each in noise]))
    assert_own_work(result, method, rel=1e-4)


@given(st.data())
def test_random_combinations_of_options(data):
    def draw(*choices):
        return data.draw(st.sampled_from(choices))

    variables, is_complex = draw(1, 1, 2), draw(False, False, True)
    degrees = draw([3, 2], [3, 3], [2, 2, 3])
    polys = planted.common_factor(
        data.draw(st.integers(0, 999)),
        degrees,
        1,
        draw(1e-6, 1e-2),
        variables=variables,
        is_complex=is_complex,
    ).polys
    options = {
        "degree": 1,
        "weights": draw("absolute", "relative", "scaled"),
        "method": draw(*METHODS),
        "norm": draw(2, 2, 1, oo),
        "basis": draw("power", "power", "bernstein", "chebyshev"),
        "dps": draw(None, 30),
    }
    free, inputs = approx_gcd(*polys, **options), list(map(exactly, polys))
    added = draw(
        "leading",
        "equation",
        "equation" if is_complex else "inequality",
        "fixed" if variables == 1 else "leading",
    )
    target = inputs[1].coeff_monomial(x) + Rational(1, 7)
    extra = {
        "leading": {"keep": "leading"},
        "equation": {
            "constraints": [
                Eq(coeff(1, x) + coeff(0, 1) / 3, target + inputs[0].coeff_monomial(1) / 3)
            ]
        },
        "inequality": {"constraints": [] if is_complex else [coeff(1, x) >= target]},
        "fixed": {"fixed": [0]},
    }[added]
    result = approx_gcd(*polys, **options, **extra)
    assert (
        free.certificate.verify()
        and result.certificate.verify()
        and result.certificate.violation == 0
    )
    assert result.distance >= free.distance * (1 - 1e-6)
    for nearby in (result.exact().nearby, list(map(exactly, result.nearby))):
        moved = nearby[1].coeff_monomial(x) - target
        constant = (nearby[0] - inputs[0]).coeff_monomial(1)
        if added == "leading":
            assert [p.LC() for p in nearby] == [f.LC() for f in inputs]
        elif added == "equation":
            assert (moved + constant / 3).expand() == 0
        else:
            assert moved >= 0 if added == "inequality" else (nearby[0] - inputs[0]).is_zero

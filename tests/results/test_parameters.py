"""Roots and poles with parameters: formulas that survive substitution, and what is proved."""

import pickle
import random

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Poly, Rational, expand
from sympy.abc import a, b, x

import sympy_agcd as agcd
from sympy_agcd._polynomials.certificates.lower.claims import FewPoles, Reducible

ODD = 0.3412987123412873


def assert_roots_survive(f, values):
    got = [complex(root.subs(values).n()) for root in agcd.approx_roots(f, x).roots]
    exact = f.xreplace({z: Rational(z) for z in f.atoms(sympy.Float)})
    exact = Poly(exact.subs({key: sympy.nsimplify(z, rational=True) for key, z in values.items()}))
    with mpmath.workdps(40):
        parts = (([c.n(40) for c in g.all_coeffs()], m) for g, m in exact.sqf_list()[1])
        wanted = [complex(z) for g, m in parts for z in mpmath.polyroots(g, 500, extraprec=300) * m]
    assert len(got) == len(wanted)
    assert all(min(abs(z - each) for each in got) <= 1e-12 * abs(z) for z in wanted)


@pytest.mark.parametrize("small", [1e-4, 1e-6, 1e-12])
def test_a_cubic_that_cardanos_formula_spoils(small):
    assert_roots_survive(x**3 + small * 2**0.5 * x - a, {a: 2.0})


@pytest.mark.parametrize(
    "f, value",
    [
        (x**3 + a * x + 1, 0.0),  # Cardano's formula divides by zero here
        (x**3 + a * x + 2, -3),  # a double root
        (x**4 + a * x + 1, 0),
        (x**4 + x**3 + a, 1 + 2j),
        (x**2 + 1e9 * ODD * x + a, 1.7),
        (x**2 - 1e9 * ODD * x + a, 1.7),
        (1e-12 * x**2 + a * x + ODD, -1.7),
        (1e-12 * x**2 + a * x + ODD, 0.0),
        (x**4 + 1e8 * ODD * x**2 + a, 1.7),
        (x**6 + 1e-7 * ODD * x**2 - a, 2.0),
        (expand((x + 1) ** 5 - a), 1.7),
        (expand((x**2 + x) ** 3 + (x**2 + x) / 10**7 - a), 2.0),
    ],
)
def test_roots_keep_their_digits(f, value):
    assert_roots_survive(f, {a: value})


@pytest.mark.parametrize("seed", range(10))
def test_random_cubics_and_quartics(seed):
    rng, degree = random.Random(seed), 3 + seed % 2
    terms = (rng.uniform(-2, 2) * 10.0 ** -rng.choice((0, 3, 9)) * x**k for k in range(degree))
    f = x**degree + sum(terms) - a * x ** rng.randint(0, 2)
    assert_roots_survive(f, {a: rng.randint(5, 30) / 8})


def test_radicals_stay_where_they_are_safe():
    assert sympy.cbrt(a) in agcd.approx_roots(x**3 - a, x).roots
    assert sympy.cbrt(a) - 1 in agcd.approx_roots(expand((x + 1) ** 3 - a), x).roots
    assert agcd.approx_roots(x**2 + a * x + b, x).roots == sympy.roots(x**2 + a * x + b, x)
    (root, _) = agcd.approx_roots(x**2 + 0.323 * a * x + 56.182, x).roots
    assert all(q.q <= 2 and abs(q) <= 2 for q in root.atoms(Rational))


def test_a_root_is_a_function_like_any_other():
    *_, root = agcd.approx_roots(a * x**3 + x - b, x).roots
    real = root.subs(a, 1)  # it is 1 at b = 2
    assert str(real) == "SortedRoot(x**3 + x - b, 2)" and "SortedRoot" in sympy.pretty(real)
    assert sympy.latex(real**2) == r"\operatorname{SortedRoot}\left(x^{3} + x - b, 2\right)^{2}"
    assert real.diff(b).subs(b, 2.0) == pytest.approx(0.25, rel=1e-15, abs=0)
    assert sympy.lambdify(b, real)(np.array([2.0, 10.0])) == pytest.approx([1, 2], rel=1e-15, abs=0)
    z = real.subs(b, 3).n(50)
    with mpmath.workdps(50):
        assert (
            abs(z**3 + z - 3) < 1e-48
            and abs(sympy.lambdify(b, real, "mpmath")(mpmath.mpf(3)) - z) < 1e-48
        )
    assert real.n(subs={b: 10}) == 2.0 and root.subs({a: 0, b: 2.0}) is sympy.zoo
    assert pickle.loads(pickle.dumps(root)) == root


CLOSE = (x - a) * (x - Rational(1001, 1000) * a)


def with_tol(result, tol):
    """The certificate, as if the search had given this answer under a wider `tol`."""
    return result.certificate._with(tol=agcd.approx_gcd(x, x, tol=tol).certificate._statement.tol)


def test_a_double_root_within_tol_is_found_and_is_never_denied():
    result = agcd.approx_roots(CLOSE, x, tol=1e-3)
    assert list(result.roots.values()) == [2] and result.certificate.degree_is_maximal
    simple = agcd.approx_roots(CLOSE, x, tol=1e-9)
    assert len(simple.roots) == 2 and simple.certificate.degree_is_maximal
    assert with_tol(simple, 1.3e-7).degree_is_maximal is None


def test_an_irreducible_polynomial_may_have_a_repeated_factor_nearby():
    f = expand((x**2 - a) ** 2 + a / 10**6)
    result = agcd.approx_roots(f, x, tol=1e-12, weights="absolute")
    assert len(result.roots) == 4 and with_tol(result, 1.1e-6).degree_is_maximal is None
    assert agcd.approx_roots(x**2 + a * x + 1.5, x).certificate.degree_is_maximal


def test_poles_are_counted_in_the_variable_alone():
    """Dropping the x**2 leaves one pole, though the total degree and the factors stay."""
    f = (x + 3) / (x**2 / 10**6 + x + a**2)
    result = agcd.approx_apart(f, x, tol=1e-9, weights="absolute")
    assert result.certificate.degree_is_maximal
    assert with_tol(result, 1.1e-6).degree_is_maximal is None
    assert with_tol(agcd.approx_apart(1 / CLOSE, x, tol=1e-9), 1.3e-7).degree_is_maximal is None
    assert len(agcd.approx_apart(1 / CLOSE, x, tol=1e-3).value.atoms(sympy.Add)) == 1


@pytest.mark.parametrize(
    "result, old",
    [
        (lambda: agcd.approx_roots(CLOSE, x, tol=1e-9), Reducible(2)),
        (lambda: agcd.approx_apart(1 / expand((x + a**2) ** 2), x), FewPoles(2)),
    ],
)
def test_stored_results_lose_the_claims_that_counted_parameters(result, old):
    new = result()
    stored = pickle.dumps(type(new)(new.certificate._with(claim=old), *new._state()[1:]))
    assert pickle.loads(stored).certificate._statement.claim == new.certificate._statement.claim


@pytest.mark.filterwarnings("ignore::sympy_agcd.AmbiguousStructureWarning")
@pytest.mark.parametrize("degree, small", [(2, 1e-30), (3, 1e-8), (3, 1e-20), (4, 1e-10)])
def test_a_truncated_series_for_a_root_is_no_factor(degree, small):
    """In units in which `a` is tiny, the large root is linear in it, to rounding."""
    f = x**degree + (2 + ODD) * x ** (degree - 1) + small * (x + ODD) - a
    assert len(agcd.approx_factor(f).factors) == 1
    assert_roots_survive(f, {a: 1.5})


@pytest.mark.parametrize("digits", [15, 30, 400])
def test_true_factors_with_missing_terms_are_no_truncated_series(digits):
    p, q = x**2 + sympy.sqrt(3) * x - a, x + sympy.sqrt(2)
    result = agcd.approx_factor(expand(p * q).n(digits))
    assert sorted(f.total_degree() for f, _ in result.factors) == [1, 2]


P = sympy.Symbol("p", positive=True)


@pytest.mark.parametrize(
    "f, values",
    [
        (x**2 + 1.1 * P * x + 1, {P: 1e9}),
        (x**2 - 3 * P * x + a, {P: 1e9, a: -0.3}),
        (x**2 + ODD * x + a, {a: 1e-14}),
        (a * x**2 - (P + 1) * x + 1, {a: 1e-14, P: 2.0}),
        (x**4 + ODD * P * x**2 + 1, {P: 1e12}),
        (x**2 + 1.1 * P * x + 1, {P: 0.1}),
    ],
)
def test_a_quadratic_whose_middle_coefficient_has_a_sign_does_not_cancel(f, values):
    assert_roots_survive(f, values)


def test_sympy_does_not_read_a_printed_root_as_another():
    for root in agcd.approx_roots(x**3 + 0.1 * x - a, x).roots:
        assert sympy.sympify(str(root.subs(a, 2))).atoms(sympy.core.function.AppliedUndef)

"""Many variables and few terms: the planted terms come back, in every operation."""

import pickle
import re

import numpy as np
import pytest
import sympy
from sympy import Eq, Poly, Rational, expand, oo, prod
from sympy.abc import a, b, s, w, x, y, z

from sympy_agcd import (
    ConvergenceWarning,
    LimitError,
    approx_apart,
    approx_cancel,
    approx_div,
    approx_factor,
    approx_gcd,
    approx_lcm,
    approx_sqf,
    coeff,
    limits,
    nearest_singular,
    sylvester_matrix,
)

from ..sparse_cases import SHAPES, noisy, planted, poly, times

SMALL = (6, 3, 4)
NOISES = [(0.0, {}), (1e-8, {"tol": 1e-6})]
V = sympy.symbols("v:5")


def terms_of(*polys):
    return sorted(sorted(p.monoms() if isinstance(p, Poly) else p) for p in polys)


def rescaled(expr, gens=None):
    """In doubles, with each variable scaled by a number that is no simple rational."""
    exact = Poly(expr, *(gens or sorted(expr.free_symbols, key=str)))
    scales = np.random.default_rng(1).uniform(0.8, 1.25, len(exact.gens))
    terms = {m: float(c) * float(np.prod(scales ** np.array(m))) for m, c in exact.terms()}
    return Poly.from_dict(terms, *exact.gens, domain="RR")


def vandermonde(count):
    return prod(V[i] - V[j] for i in range(count) for j in range(i))


@pytest.mark.parametrize(("noise", "options"), NOISES)
@pytest.mark.parametrize("shape", SHAPES)
def test_the_planted_terms_are_found(shape, noise, options):
    (h, u, v), (f, g) = planted(shape, 1000, noise)
    common, split = approx_gcd(f, g, **options), approx_factor(f, **options)
    assert terms_of(common.gcd, *common.cofactors) == terms_of(h, u, v)
    assert terms_of(*(p for p, _ in split.factors)) == terms_of(h, u)
    lead = h[max(h)]
    assert (
        max(abs(c - h[m] / lead) * abs(lead) for m, c in common.gcd.terms()) < 1e-12 + 1e3 * noise
    )
    assert common.distance <= 1e-14 + 2**0.5 * noise and split.distance <= 1e-14 + noise
    assert common.certificate.verify() and split.certificate.verify()


@pytest.mark.parametrize(
    "expr",
    [
        (x + y * z) ** 4 - (w + 2) ** 4,
        vandermonde(4) * (V[4] ** 3 + V[0]),
        (x**3 * y + z**4 + 3 * w**2 * x * a) * (x * a + y * z + 2 * w**2),
        x**2 * y * (x * y + z**3 * w + 3) ** 2 * (w - a) ** 3,
        (x * y + 3) * (z**5 * w + a + 7) * (x + 5),
        (x * a + y * b + z) * (x * a + y * b - z) * (x * a - y * b + z) * (y * b + z - x * a),
        x**8 * y**2 + z**6 + 3 * x**2 * z**4 + 1,
    ],
)
def test_products_whose_terms_cancel_factor_as_the_exact_ones_do(expr):
    f = rescaled(expr)
    found = approx_factor(f).factors
    exact = [(Poly(p, *f.gens), m) for p, m in sympy.factor_list(expr)[1]]
    assert sorted((p.monoms(), m) for p, m in found) == sorted((p.monoms(), m) for p, m in exact)


def test_a_difference_of_powers_has_a_factor_per_root_of_unity():
    f = rescaled(x**16 - y**16 * z**8 * w**8)
    assert [p.total_degree() for p, _ in approx_factor(f).factors] == [4, 4, 8, 8, 8]
    assert len(approx_factor(f, field="complex").factors) == 8


@pytest.mark.parametrize(
    ("f", "g"),
    [
        (x**30 * z**30 - y**30, x**18 * z**18 - y**18),
        ((x + y * z) ** 6 - (w + 2) ** 6, (x + y * z) ** 4 - (w + 2) ** 4),
        (vandermonde(4) * V[4], vandermonde(3) * (V[4] + V[0] * V[3] + 1)),
        (x**5 * y * (z + w**4), x**2 * y**3 * (z + 2 * w**4)),
        ((x * y + 3) * (z**5 * w + a + 7), (x * y + 3) * (b**4 + 2)),
    ],
)
def test_the_gcd_has_the_terms_of_the_exact_one(f, g):
    gens = sorted((f * g).free_symbols, key=str)
    exact = sympy.gcd(Poly(f, *gens), Poly(g, *gens))
    assert approx_gcd(rescaled(f, gens), rescaled(g, gens)).gcd.monoms() == exact.monoms()
    assert approx_gcd(expand(f), expand(g), gens=gens).gcd.monic() == exact.monic()


def test_a_root_that_seems_a_factor_on_one_curve_is_tried_on_another():
    (h, u, _), (f, _) = planted(SHAPES[2], 34, 1e-8)
    assert terms_of(*(p for p, _ in approx_factor(f, tol=1e-6).factors)) == terms_of(h, u)


def test_an_irreducible_sum_stays_whole():
    f = 1.05934 * x**3 * y + 1.35575 * x**2 + 1.44069 * x * y * z**2 + 0.78137 * x * y
    assert len(approx_factor(f + 1.8438 * z**2 + 1).factors) == 1


def test_powers_of_binomials_are_found_at_any_degree():
    r = approx_factor(expand((3 + 2 * x * y * z) ** 2 * (5 + x * y**3 * z**2) ** 3), tol=1e-10)
    assert [(p.as_expr(), m) for p, m in r.factors] == [
        (x * y * z + Rational(3, 2), 2),
        (x * y**3 * z**2 + 5, 3),
    ]
    r = approx_gcd(x**400 * y**600 - 1.21, x**200 * y**300 - 1.1)
    assert r.gcd.as_expr() == x**200 * y**300 - Rational(11, 10)


def test_complex_factors():
    (h, u, _), (f, g) = planted(SMALL, 0, is_complex=True)
    assert terms_of(approx_gcd(f, g).gcd) == terms_of(h)
    assert terms_of(*(p for p, _ in approx_factor(f).factors)) == terms_of(h, u)
    f = rescaled((x * a + y * z) ** 2 + (w * b + 2) ** 2)
    assert [len(approx_factor(f, field=field).factors) for field in ("real", "complex")] == [1, 2]


def test_the_other_operations():
    (h, u, v), (f, g) = planted(SMALL, 0, 1e-9)
    assert terms_of(approx_div(f, poly(h)).quotient) == terms_of(u)
    e = approx_div(f, poly(h), fixed=[1]).exact()
    assert (e.quotient * e.nearby[1] - e.nearby[0]).is_zero and e.nearby[1] == e.certificate.inputs[
        1
    ]
    r = approx_cancel(f.as_expr() / g.as_expr(), tol=1e-5, gens=f.gens)
    assert terms_of(r.cancelled) == terms_of(h)
    whole = times(times(h, u), v)
    assert terms_of(approx_lcm(f, g, tol=1e-6).lcm) == terms_of(whole)
    assert terms_of(approx_lcm(f, g, poly(times(u, v)), tol=1e-6).lcm) == terms_of(whole)
    square = poly(times(times(h, h), u))
    assert [(terms_of(p), m) for p, m in approx_sqf(square).factors] == [
        (terms_of(u), 1),
        (terms_of(h), 2),
    ]
    assert terms_of(nearest_singular(square).factor) == terms_of(h)


@pytest.mark.parametrize(
    "options",
    [
        {"degree": 3},
        {"tol": "auto"},
        {"tol": 1e-6, "keep": ["leading", "support"]},
        {"tol": 1e-6, "norm": oo},
        {"tol": 1e-6, "dps": 50, "order": "grevlex"},
        {"tol": 1e-6, "weights": [1, {sympy.Symbol("x0") ** 2: 3}]},
        {"tol": 1e-6, "constraints": [Eq(coeff(0, sympy.Symbol("x0") ** 5), 0)]},
    ],
)
def test_options(options):
    (h, _, _), polys = planted(SMALL, 1, 1e-8)
    r = approx_gcd(*polys, **options)
    assert terms_of(r.gcd) == terms_of(h) and r.certificate.verify() and not r.certificate.violation


@pytest.mark.parametrize("method", ["stln", "risvd"])
def test_named_methods_run_on_the_sparse_matrices(method):
    (h, u, _), (f, g) = planted(SMALL, 2, 1e-5)
    square = poly(noisy(np.random.default_rng(0), times(times(h, h), u), 1e-5))
    for function, polys in ((approx_gcd, (f, g)), (approx_factor, (f,)), (approx_sqf, (square,))):
        r, best = (
            function(*polys, tol=1e-3, weights="relative", method=m) for m in (method, "auto")
        )
        assert r.method == method and r.history[0] > r.history[-1] * (1 + 1e-6)
        assert abs(r.history[-1] / best.distance - 1) < 1e-7


def test_snap_false_gives_the_nearest_over_all_monomials():
    polys = planted((4, 3, 5), 0, 1e-5)[1]
    sparse, dense = (approx_gcd(*polys, tol=1e-3, snap=snap) for snap in (True, False))
    assert dense.distance < sparse.distance and dense.certificate.is_global_minimum
    assert sparse.certificate.lower <= dense.distance and not sparse.certificate.is_global_minimum


def test_results_stay_sparse():
    r = approx_gcd(*planted(SHAPES[1], 0, 1e-8)[1], tol=1e-6)
    stored = pickle.dumps(r)
    again = pickle.loads(stored).exact()
    assert len(stored) < 30_000 and again == r.exact() and again.certificate.verify()
    assert (again.gcd * again.cofactors[0] - again.nearby[0]).is_zero


def test_a_division_that_the_data_do_not_show_is_answered_with_a_warning():
    (h, u, _), (f, _) = planted(SHAPES[1], 0, 0.2)
    with pytest.warns(ConvergenceWarning, match="stands out"):
        r = approx_div(f, poly(h))
    assert r.distance <= 0.21 and r.certificate.verify()


def test_the_limits_count_the_terms_that_are_stored():
    polys = planted(SHAPES[1], 0)[1]
    with limits(max_terms=1000):
        assert approx_gcd(*polys).degree == 3
    with limits(max_terms=20), pytest.raises(LimitError, match="max_terms"):
        approx_gcd(*polys)


def test_the_arithmetic_of_a_refusal_adds_up():
    with limits(max_matrix_entries=100), pytest.raises(LimitError) as refusal:
        sylvester_matrix(x**4 + 1.5, x**3 + 0.5)
    rows, columns, words, size = map(
        int, re.findall(r"\d+", str(refusal.value).replace(",", ""))[:4]
    )
    assert rows * columns * words == size


def test_high_degrees_are_answered_or_refused_at_once():
    assert len(approx_factor(x**300 + y**300 + 0.5).factors) == 1
    with pytest.raises(LimitError, match="max_curve_degree"):
        approx_factor(x**401 + y**397 + 0.3 * x**7 * y**11 + 0.7 * x**300 * y**200 + 0.5)


def test_no_answer_has_dust():
    r = approx_apart(
        (s**5 + 0.37) / (s**2 + 0.6123123123123 * s + 25) ** 2 / (s - 2), field="complex"
    )
    assert (
        Poly(s - 2.0) in r.certificate.factors or Poly(s - 2, domain="QQ") in r.certificate.factors
    )
    h, u, v = 0.731 * x * y + 1.177, y**2 - 0.457 * x, x**2 + 0.913
    r = approx_gcd(expand(h * u) + 1e-9 * x**2, expand(h * v) - 1e-9 * y, tol=1e-7)
    assert [len(p.terms()) for p in (r.gcd, *r.cofactors, *r.nearby)] == [2, 2, 2, 4, 4]

"""From factors on one curve to their terms, without the searches around it."""

import numpy as np
import pytest

from sympy_agcd._arithmetic.arrays import accumulate
from sympy_agcd._polynomials.operations.factor import root_traces
from sympy_agcd._polynomials.search.sparse import lifting, stages
from sympy_agcd._polynomials.search.sparse.curves import Curve, Image, in_powers_of_t
from sympy_agcd._polynomials.search.sparse.pseudo_inverse import PseudoInverse
from sympy_agcd._polynomials.structures.support import Sparse

from ..circuits import Ladders
from ..sparse_cases import times

COMMON_FACTOR = (((0, 1), (1, 1)), ((0, 1), (2, 1)))


def polynomial(terms):
    return Sparse.collected(np.array(list(terms.values()), float), np.array(list(terms)))


def image(terms, angles, is_graded=False):
    """On the curve x = w * (t, 1, 1, ...), for a polynomial with a constant term."""
    f = polynomial(terms)
    errors = np.abs(f.vector) if is_graded else np.ones(len(f.vector))
    coordinates = np.column_stack([f.exponents[:, 0], f.exponents])
    return Image(f.vector * np.exp(1j * f.exponents @ angles), coordinates, f.exponents[0], errors)


def lift(factors, products=None, noise=1e-14, is_graded=False):
    """The factors (h, u, v) that come back from their own images, for inputs hu and hv."""
    variables = len(next(iter(factors[0])))
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, variables)
    products = products or [times(factors[0], other) for other in factors[1:]]
    curve = Curve([image(f, angles, is_graded) for f in products], angles, np.ones(variables, int))
    starts = [in_powers_of_t(image(f, angles).vector) for f in factors]
    return lifting.lifted(COMMON_FACTOR, curve, starts, noise)


def assert_lifted(found, factors, accuracy):
    for f, terms in zip(found, map(polynomial, factors), strict=True):
        assert f.support == terms.support
        assert f.vector == pytest.approx(terms.vector, rel=accuracy, abs=0)


def ladder_and_slope(seed, order):
    """A ladder's d, twice, and d + s d', in units in which the components are near 1."""
    ladders = Ladders(seed, 2)
    ladders.ohms, ladders.farads = ladders.ohms**0 / 30, ladders.farads**0 / 30
    d = ladders.denominator(order)
    return [{m: float(c) for m, c in f.terms()} for f in (d, d, d + d.ring.gens[0] * d.diff(0))]


@pytest.mark.parametrize(
    ("degree", "method"), [(0, None), (2, "_by_derivatives"), (9, "_by_fourier")]
)
def test_each_way_of_finding_exponents(monkeypatch, degree, method):
    """Lone terms are read off. Sums are split by derivatives or, at a high degree, by samples."""
    h = {(0, 0, 0): 1.0, (1, 0, 7): 0.7, (2, 0, 3): -1.3} | (
        {(1, degree, 7): 0.4} if degree else {}
    )
    factors = [h, {(0, 0, 0): 0.9, (1, 0, 1): 1.7}, {(0, 0, 0): -0.6, (2, 1, 40): 1.1}]
    used = set()
    for name in ("_by_derivatives", "_by_fourier"):
        function = getattr(lifting, name)
        monkeypatch.setattr(lifting, name, lambda *a, f=function: used.add(f.__name__) or f(*a))
    assert_lifted(lift(factors), factors, 1e-12)
    assert used == ({method} if method else set())


def test_terms_that_cancel_in_the_products_are_found():
    factors = [{(0, 0): 1.0, (1, 1): c, (1, 0): 0.5} for c in (2.0, -2.0)]
    factors.append({(0, 0): 1.0, (1, 1): -2.0, (2, 0): 3.0})
    products = [{m: c for m, c in times(factors[0], f).items() if c} for f in factors[1:]]
    assert all((1, 1) not in f for f in products)
    assert_lifted(lift(factors, products), factors, 1e-12)


def test_a_factor_that_exists_on_the_curve_alone_is_not_lifted():
    factors = [{(0, 0): 1.0, (1, 0): c} for c in (0.3, 0.7, 1.9)]
    products = [times(factors[0], f) for f in factors[1:]]
    y = np.exp(1j * np.random.default_rng(0).uniform(0, 2 * np.pi, 2)[1])
    for power, c in enumerate((1.0, -2 * y.real, 1.0)):  # this vanishes on the curve
        products[0][1, power] = products[0].get((1, power), 0) + 0.01 * c
    assert lift(factors, products) is None
    assert lift(factors, products, noise=0.1) is not None


def test_a_term_far_below_the_others_keeps_its_digits():
    h = {(0, 0): 1.0, (1, 0): 0.8, (1, 1): 0.5, (2, 0): 3e-20, (2, 1): 2e-20}
    factors = [h, {(0, 0): 1.0, (1, 0): 1.7}, {(0, 0): 1.0, (1, 1): 0.6}]
    assert_lifted(lift(factors, is_graded=True), factors, 1e-9)


def test_crowded_roots_need_the_linear_factors_solved_for_again(monkeypatch):
    factors = ladder_and_slope(1, 12)
    assert_lifted(lift(factors, is_graded=True), factors, 1e-4)
    monkeypatch.setattr(stages.Stage, "_linear", property(lambda stage: stage._free))
    monkeypatch.setattr(lifting, "by_null_vector", lambda stage, column: None)
    assert lift(factors, is_graded=True) is None


def test_a_start_that_loses_its_small_parts_is_fitted_with_all_of_them(monkeypatch):
    factors = ladder_and_slope(0, 4)
    monkeypatch.setattr(lifting, "_VISIBLE", 1e30)
    assert_lifted(lift(factors, is_graded=True), factors, 1e-10)


def test_least_squares_solutions_are_backward_stable():
    matrix = np.vander(np.linspace(0, 1, 30), 14).astype(complex)
    target = matrix @ np.ones(14)
    x = PseudoInverse(matrix, np.ones(14, dtype=bool)) @ target
    assert np.linalg.cond(matrix) > 1e9 and np.linalg.norm(matrix @ x - target) < 1e-13


def test_the_lattice_finds_sets_where_singular_values_have_no_gap():
    random = np.random.default_rng(0)
    labels = random.permutation(np.arange(18) % 2)
    rows = np.geomspace(1e10, 1e-3, 18)[:, None] * random.standard_normal((18, 18))
    rows -= (np.array([accumulate(labels, row, 2) for row in rows]) / 9)[:, labels]
    sets = next(root_traces._partitions(rows))
    assert sorted(sets.T.tolist()) == sorted([(labels == k).tolist() for k in (0, 1)])


def test_a_root_that_is_only_nearly_a_factor_joins_the_set_that_balances_it():
    rows, sets = np.array([[1e-9, 0.01, -0.01]]), np.eye(3, dtype=bool)
    sharp = root_traces._without_near_factors(rows, np.array([0.5, 0.5, 1e-12]), sets)
    assert sharp.T.tolist() == [[True, False, False], [False, True, True]]
    assert root_traces._without_near_factors(rows, np.ones(3) / 3, sets).shape == (3, 3)

"""The named weights against their definitions, recomputed by enumeration in mpmath."""

from fractions import Fraction
from functools import reduce
from itertools import combinations

import mpmath
import numpy as np
import pytest
import scipy.optimize
import sympy
from flint import fmpq
from sympy import Rational
from sympy.abc import x, y, z

from sympy_agcd import approx_factor, approx_gcd
from sympy_agcd._arithmetic.arrays import objects
from sympy_agcd._arithmetic.exact import Gaussian, exact_vector, log2_vector, squared_modulus
from sympy_agcd._polynomials.structures.bases import Basis
from sympy_agcd._polynomials.structures.weights import concave_hull, faces
from sympy_agcd._polynomials.structures.weights.named import named_weights

from .. import sparse_cases

mp = mpmath.mp.clone()
mp.dps = 120
BITS = 170


def real(q):
    return mp.mpf(int(q.p)) / int(q.q)


def log_modulus(c):
    return mp.log(real(squared_modulus(c))) / 2


def assert_rounded_up(weight, definition):
    assert -1e-110 < real(weight) / definition - 1 < mp.mpf(2) ** -(BITS + 60)


def hull_by_enumeration(points, heights, place, number=Fraction):
    """The highest value at a place over every simplex of the points; None if none holds it."""
    values = []
    for count in range(1, len(place) + 2):
        for cell in combinations(range(len(points)), count):
            rows = sympy.Matrix([[1, *points[j]] for j in cell] + [[1, *place]]).T
            echelon, pivots = rows.to_DM().rref()
            shares = echelon.to_Matrix()[:count, -1]
            if pivots == tuple(range(count)) and min(shares) >= 0:
                pairs = zip(shares, cell, strict=True)
                values.append(sum(number(heights[j]) * c.p / c.q for c, j in pairs))
    return max(values, default=None)


def scaled(basis, *data, supports=None):
    return named_weights("scaled", basis, data, 2, BITS, supports)[0]


def sparse_vector(rng, size, count):
    f = objects([fmpq(0)] * size)
    for j in rng.choice(size, count, replace=False):
        f[j] = fmpq(int(rng.integers(1, 999)), 7) * fmpq(10) ** int(rng.integers(-3, 3))
    return f


@pytest.mark.parametrize(("variables", "degree"), [(1, 9), (2, 4), (3, 2)])
def test_scaled_weights_are_the_hull_inside_and_the_plane_outside(variables, degree):
    exponents = Basis(variables).space.exponents(degree)
    f = sparse_vector(np.random.default_rng(variables), len(exponents), 6)
    f[-1] = Gaussian(fmpq(1, 3), fmpq(2))
    points, logs = exponents[f.astype(bool)].tolist(), [log_modulus(c) for c in f if c]
    table = mp.matrix([[1, *point] for point in points])
    plane = mp.lu_solve(table.T * table, table.T * mp.matrix(logs))
    for place, weight in zip(exponents.tolist(), scaled(Basis(variables), f)[0], strict=True):
        height = hull_by_enumeration(points, logs, place, mp.mpf)
        if height is not None or variables > 1:
            height = mp.fdot(plane, [1, *place]) if height is None else height
            assert_rounded_up(weight, mp.exp(-height))


def test_chebyshev_weights_follow_the_largest_coefficient_of_that_degree_or_more():
    f = objects(map(fmpq, [1, 0, 90, 1, 0, 10, 0, 0, 1]))

    envelope = [90, 90, 90, 90 / mp.cbrt(9), 90 / mp.cbrt(81), 10, mp.cbrt(100), mp.cbrt(10), 1]
    for weight, size in zip(scaled(Basis(1, "chebyshev"), f)[0], envelope, strict=True):
        assert_rounded_up(weight, mp.mpf(1) / size)


@pytest.mark.parametrize("norm", [1, 2, np.inf])
@pytest.mark.parametrize("name", ["relative", "coefficientwise"])
def test_the_other_weights_are_rounded_up(name, norm):
    for seed in range(10):
        f = sparse_vector(np.random.default_rng(seed), 4, 4)
        sizes = list(map(real, f))
        if name == "relative":
            sizes = [mp.norm(sizes, norm)] * 4
        (weights,), _ = named_weights(name, Basis(1), [f], norm, BITS)
        for weight, size in zip(weights, sizes, strict=True):
            assert_rounded_up(weight, 1 / size)


@pytest.mark.parametrize("counts", [(7, 5), (2, 6), (1, 3, 3)])
def test_scaled_weights_follow_the_units_even_where_an_input_has_no_extent(counts):
    basis, rng = Basis(3), np.random.default_rng(sum(counts))
    exponents = basis.space.exponents(4).tolist()
    data = [sparse_vector(rng, len(exponents), count) for count in counts]
    units = objects(fmpq(10**6) ** a * fmpq(1, 3) ** b * fmpq(7) ** c for a, b, c in exponents)
    gains = [units * fmpq(10) ** (500 * i) for i in range(len(data))]
    after = scaled(basis, *(f * gain for f, gain in zip(data, gains, strict=True)))
    for old, new, gain in zip(scaled(basis, *data), after, gains, strict=True):
        assert max(abs(real(ratio) - 1) for ratio in new * gain / old) < mp.mpf(2) ** -BITS


@pytest.mark.parametrize("guesses", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_the_hull_resolves_ties_that_doubles_cannot_see(seed, guesses, monkeypatch):
    if not guesses:
        monkeypatch.setattr(concave_hull, "_guessed_cells", lambda t, h, p, o: p * 0)
    rng = np.random.default_rng(seed)
    places = np.array([(i, j) for i in range(4) for j in range(4)])
    points = places[rng.choice(16, 7, replace=False)]
    heights = objects((min(i, 1) << 200) + int(rng.integers(1000)) for i, _ in points.tolist())
    expected = [hull_by_enumeration(points.tolist(), heights, p) for p in places.tolist()]
    floors = [None if value is None else value // 1 for value in expected]
    assert concave_hull.upper_hull(points, heights, places).tolist() == floors


@pytest.mark.parametrize(("variables", "degree"), [(4, 12), (8, 6), (20, 3)])
def test_sparse_supports_agree_with_linear_programming(variables, degree):
    rng = np.random.default_rng(variables)
    draws = rng.multinomial(degree, rng.dirichlet([20, *[1] * variables]), 150)[:, 1:]
    points = rng.permutation(np.unique(draws, axis=0))
    values = np.exp2(rng.normal(0, 3, len(points)))
    (weights,) = scaled(Basis(variables), exact_vector(values), supports=[points])
    rows = np.insert(points, 0, 1, axis=1).T
    hull = [scipy.optimize.linprog(-np.log2(values), A_eq=rows, b_eq=p).fun for p in rows.T]
    assert np.abs(hull + np.log2(values)).max() > 1
    assert log2_vector(weights) == pytest.approx(hull, abs=1e-7)


def test_the_terms_of_a_sparse_power_lie_on_the_hull_despite_their_ties():
    (h, u, _), _ = sparse_cases.planted((12, 3, 6), 0)
    points = np.array(list(reduce(sparse_cases.times, [h, h, h, u])))
    (weights,) = scaled(Basis(12), exact_vector(np.exp2(points[:, 0] / 1.0)), supports=[points])
    for weight, e in zip(weights, points[:, 0].tolist(), strict=True):
        assert_rounded_up(weight, mp.mpf(2) ** -e)


def test_separation_marks_the_vertices_that_no_small_face_holds():
    points = np.unique(np.random.default_rng(0).integers(0, 99, (300, 8)), axis=0)
    centre = points[:2].sum(axis=0) // 2
    points[1] = 2 * centre - points[0]
    is_vertex = concave_hull.evident_vertices(np.vstack([points, centre]), np.zeros(301))
    assert is_vertex.mean() > 0.8 and not is_vertex[-1]


@pytest.mark.parametrize(("variables", "degree"), [(3, 5), (6, 4), (12, 3), (12, 40)])
def test_small_faces_give_the_values_of_the_whole_program(variables, degree):
    rng = np.random.default_rng(variables)
    terms = np.array(sparse_cases.monomials(rng, variables, degree, 9))
    points = np.unique((terms[:, None] + terms).reshape(-1, variables), axis=0)  # of a square
    heights = objects((int(a) << 200) + int(b) for a, b in rng.integers(-3, 3, (len(points), 2)))
    every = np.arange(len(points))
    quick = faces.hull_on_small_faces(points, heights, every)
    whole = concave_hull._in_affine_span(points, heights, points, every)
    is_known = faces.is_known(quick)
    assert is_known.sum() >= 10 and (whole != heights)[is_known].any()
    assert quick[is_known].tolist() == whole[is_known].tolist()


def test_scaled_and_coefficientwise_agree_to_all_digits_on_a_concave_polygon():
    f, g = x**2 - 6 * x + 5, x**2 - Rational(63, 10) * x + Rational(143, 25)
    a, b = (approx_gcd(f, g, degree=1, dps=50, weights=w) for w in ("scaled", "coefficientwise"))
    assert abs(a.gcd.TC() - b.gcd.TC()) < 1e-48
    assert abs(a.distance / b.distance - 1) < 1e-48


def test_a_steep_facet_gives_no_wild_weight():
    f = 1.05934 * x**3 * y + 1.35575 * x**2 + 1.44069 * x * y * z**2 + 0.78137 * x * y
    assert [m for _, m in approx_factor(f + 1.8438 * z**2 + 1).factors] == [1]

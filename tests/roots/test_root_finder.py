"""Aberth's iteration and the proved balls around its roots, against planted roots and FLINT."""

from unittest import mock

import numpy as np
import pytest
from flint import acb, arb, fmpq, fmpq_poly, fmpz_poly

from sympy_agcd._arithmetic.arrays import objects
from sympy_agcd._arithmetic.exact import Gaussian, exact_vector
from sympy_agcd._arithmetic.multiprecision import balls
from sympy_agcd._arithmetic.precision import ball_precision
from sympy_agcd._arithmetic.roots import aberth, clusters
from sympy_agcd._arithmetic.roots.evaluation import evaluate
from sympy_agcd._arithmetic.roots.gaps import proved_gaps, proved_pulls
from sympy_agcd._arithmetic.roots.isolation import RootFinder, aberth_enclosures
from sympy_agcd._arithmetic.univariate import _enclose_simple_roots, enclose_roots, monic
from sympy_agcd._polynomials.structures.space import Space

ONE, TEN = fmpq(1), fmpq(10)


def product(roots):
    return Space(1).product([objects([-z, fmpq(1)]) for z in roots])


def assert_one_each(found, truth):
    assert len(found) == len(truth)
    with ball_precision(10_000):
        assert all(sum(ball.contains(z) for ball in found) == 1 for z in truth)


def planted_balls(roots):
    with ball_precision(10_000):
        return [acb(z) for z in balls(objects(roots))]


@pytest.mark.parametrize("size", [1, 2, 7, 50, 301])
def test_evaluation_agrees_with_horner(size):
    f, g, re, im = np.random.default_rng(size).uniform(-0.7, 0.7, (4, size))
    z = re + 1j * im
    expected = np.array([np.polyval(f[::-1], z), np.polyval(g[:1], z)])
    assert evaluate([f, g[:1]], z) == pytest.approx(expected, abs=1e-12)
    assert evaluate([balls(f)], balls(z[:9])).astype(complex) == pytest.approx(
        expected[:1, :9], abs=1e-12
    )


@pytest.mark.parametrize("imaginary", [0, 1j])
def test_aberth_agrees_with_eigenvalues(imaginary):
    re, im = np.random.default_rng(1).standard_normal((2, 121))
    f = re + imaginary * im
    _, found = aberth.approximate_roots(f)
    assert np.abs(found[:, None] - np.roots(f[::-1])).min(axis=0).max() < 1e-12
    assert imaginary or set(found.tolist()) == set(found.conj().tolist())


def test_aberth_does_not_pass_off_a_cluster():
    assert aberth.approximate_roots(np.poly([1.1] * 3 + [2, -3])[::-1])[1] is None


PLANTED = {
    "Wilkinson": [fmpq(k) for k in range(1, 61)],
    "graded": [fmpq(-3) ** k for k in range(-25, 25)],
    "huge": [fmpq(k * 10**400, 7) for k in range(1, 12)],
    "complex": [Gaussian(fmpq(k, 7), fmpq(k * k % 11, 3)) for k in range(1, 50)],
    "a close pair": [Gaussian(ONE, ONE), Gaussian(ONE + TEN**-150, ONE), Gaussian(-ONE, TEN)],
    "a tiny cluster": [Gaussian(TEN**-70, k * TEN**-170) for k in (1, 2, 3)] + [TEN**28],
    "nested clusters": [fmpq(-5), fmpq(2), *(2 + TEN**-k for k in (14, 16, 60, 150))],
    "one cluster": [1 + k * TEN**-30 for k in range(12)],
    "a real root between a close pair": [Gaussian(ONE / 3, k * TEN**-80) for k in (-1, 0, 1)],
    "roots beyond doubles": [Gaussian(TEN**k, TEN**k) for k in (-500, -3, 400)],
    "coefficients beyond doubles": [fmpq(-7) ** k for k in range(-30, 30)],
    "near the axis": [fmpq(2), *(Gaussian(fmpq(1, 3), fmpq(sign, 10**9)) for sign in (1, -1))],
}


@pytest.mark.parametrize("name", PLANTED)
def test_planted_roots_are_enclosed(name):
    found = RootFinder(product(PLANTED[name])).enclosures(300)
    assert_one_each(found, planted_balls(PLANTED[name]))
    assert min(z.rel_accuracy_bits() for z in found) >= 300


def test_a_restart_saves_the_steps_into_a_cluster():
    """Three roots of x**200 + (100 x + 1)**3 lie 4e-136 from -1/100: 300 plain steps away."""
    f = objects(map(fmpq, [1, 300, 30_000, 10**6, *[0] * 196, 1]))
    with mock.patch.object(clusters, "_SWEEPS", 8):
        found = RootFinder(f).enclosures(500)
    with ball_precision(1000):
        offsets = [abs(z + fmpq(1, 100)) / arb(10) ** fmpq(-406, 3) for z in found]
    assert len(found) == 200 and sum(abs(each - 1) < 1e-12 for each in offsets) == 3


def test_a_lone_crowded_point_is_restarted_with_its_neighbour():
    points = balls(np.array([5, 1 + 1e-9j, -3, 1]))
    reaches = balls(np.array([1e-20, 1e-8, 1e-20, 1e-20]))
    assert clusters._clusters(points, reaches) == [[1, 3]]


def test_coefficients_that_span_more_than_doubles_need_no_multiprecision():
    f = objects(map(fmpq, [1, *[0] * 13, 10**300, *[0] * 185, 1]))
    assert RootFinder(f).is_easy


def test_a_multiple_root_is_not_enclosed():
    assert RootFinder(product([fmpq(1, 3), fmpq(1, 3), fmpq(2)])).enclosures(60) is None


def test_short_complex_polynomials_that_flint_gives_up_on():
    for name in "a close pair", "a tiny cluster", "roots beyond doubles":
        found = [z for z, _ in enclose_roots(product(PLANTED[name]), 100)]
        assert_one_each(found, planted_balls(PLANTED[name]))


def test_real_roots_are_exactly_real_and_the_others_pair_up():
    f = fmpz_poly(np.random.default_rng(2).integers(1, 99, 80).tolist()) * fmpz_poly([-2, 0, 1])
    found = [z for z, _ in enclose_roots(objects(map(fmpq, f.coeffs())), 100)]
    with ball_precision(1000):
        truth = [z for z, _ in f.complex_roots()]
        assert {z.mid().conjugate().repr() for z in found} == {z.mid().repr() for z in found}
    assert_one_each(found, truth)
    assert sum(z.imag == 0 for z in found) == sum(z.imag == 0 for z in truth) >= 2


def test_long_polynomials_with_multiple_or_very_close_roots():
    ring = objects(map(fmpq, [-3, *[0] * 49, 1]))
    for roots, counts in ([0, 0, 2, 2], [1] * 50 + [2, 2]), ([2, 2 + fmpq(1, 10**30)], [1] * 52):
        found = enclose_roots(Space(1).multiply(ring, product(list(map(fmpq, roots)))), 64)
        assert sorted(count for _, count in found) == counts


@pytest.mark.parametrize("error", [1e-2, 1e-5])
def test_steps_from_poor_points_still_enclose(error):
    roots = [Gaussian(fmpq(k), fmpq(1)) for k in (3, 4, 5, 7)]
    with ball_precision(200):
        found = aberth_enclosures(product(roots), balls(objects(roots).astype(complex) + error))
    assert_one_each(found, planted_balls(roots))


def test_two_points_at_one_root_prove_nothing():
    f = product([fmpq(k) for k in (10, 11, 30)])
    assert aberth_enclosures(f, balls(np.array([10.001, 9.999, 30], dtype=complex))) is None
    assert aberth_enclosures(f, balls(np.array([10, 30], dtype=complex))) is None


def test_gaps_allow_for_the_radii():
    gaps = proved_gaps(objects([acb(arb(10, 0.1)), acb(arb(11, 0.1)), acb(0)]))
    assert 0.7 < gaps[0] <= 0.8 and 0.7 < gaps[1] <= 0.8 and 9 < gaps[2] <= 9.9
    assert not any(gap > 0 for gap in proved_gaps(objects([acb(arb(0, 2)), acb(1)])))
    with ball_precision(500):
        close = proved_gaps(objects([acb(1), acb(arb(1 + TEN**-100, TEN**-101)), acb(TEN**400)]))
        assert 0.89 < close[0] * TEN**100 < 0.9001 and close[2] > TEN**399


def test_gaps_allow_for_underflow():
    tiny = arb((5, -1077))  # the nearest double is 8/5 of it
    assert all(0 < gap <= tiny for gap in proved_gaps(objects([acb(0), acb(tiny)])))


def assert_pulls_hold(roots, points):
    """`points` are exact, one in each ball."""
    pulls = proved_pulls(roots, np.arange(len(roots)))
    with ball_precision(5000):
        points = balls(objects(points))
        for i, pull in enumerate(pulls):
            assert pull.is_finite() and pull.contains(
                (1 / (points[i] - np.delete(points, i))).sum()
            )
    return pulls


@pytest.mark.parametrize("direction", [acb(1), acb(0, 1)])
def test_pulls_allow_for_both_radii(direction):
    roots = objects([acb(arb(0, 0.25)), acb(arb(1, 0.125))]) * direction
    assert_pulls_hold(roots, [direction / 4, direction * 7 / 8])


def test_pulls_allow_for_the_rounding_to_doubles_and_are_sharp():
    points = [Gaussian(10**6 + fmpq(k, 3), fmpq(k * k, 7)) for k in range(30)]
    with ball_precision(300):
        pulls = assert_pulls_hold(balls(objects(points)), points)
    assert all(pull.rad() < 1e-6 for pull in pulls)


@pytest.mark.parametrize(
    "points", [[1, 1 + TEN**-100, 3], [1, 2, TEN**400], [TEN**-400, TEN**-399]]
)
def test_pulls_hold_where_doubles_fail(points):
    with ball_precision(500):
        assert_pulls_hold(balls(objects(points)), points)


def test_balls_that_meet_have_no_pulls():
    pulls = proved_pulls(objects([acb(arb(0, 2)), acb(1), acb(9)]), np.arange(3))
    assert [pull.is_finite() for pull in pulls] == [False, False, True]


def test_one_step_from_doubles_gives_twice_their_digits():
    f = np.random.default_rng(4).standard_normal(61)
    with ball_precision(200):
        found = aberth_enclosures(exact_vector(f), aberth.approximate_roots(f + 0j)[1])
    assert min(z.rel_accuracy_bits() for z in found) > 120
    with ball_precision(600):
        assert_one_each(found, [z for z, _ in fmpq_poly(exact_vector(f).tolist()).complex_roots()])


def test_random_complex_roots_agree_with_flint():
    re, im = np.random.default_rng(3).standard_normal((2, 61))
    f = monic(exact_vector(re + 1j * im))
    assert_one_each([z for z, _ in enclose_roots(f, 100)], _enclose_simple_roots(f, 600))

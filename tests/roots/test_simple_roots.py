"""The quick proof that no neighbour has a multiple root, against neighbours that have one."""

from dataclasses import replace

import numpy as np
import pytest
from flint import acb, arb, fmpq

from sympy_agcd._arithmetic.arrays import objects
from sympy_agcd._arithmetic.exact import powers_of_two, to_exact
from sympy_agcd._arithmetic.multiprecision import balls
from sympy_agcd._arithmetic.precision import ball_precision
from sympy_agcd._polynomials.certificates.roots.simple_roots import circles, roots_stay_apart

from .test_enclosures import functions, problem_of

RING = [1, *[0] * 59, -2]


def with_close_pair(middle, gap):
    pair = [middle - gap / 2, middle + gap / 2]
    return np.polymul(RING, np.poly([*pair, *(np.conj(pair) if np.imag(middle) else [])]))


@pytest.mark.parametrize("weights", ["scaled", "absolute"])
@pytest.mark.parametrize("scale", [1e-3, 1e3, 1j])
@pytest.mark.parametrize("middle", [1 / 6, -0.7, 0.3 + 0.5j, 1.3])
def test_the_proof_reaches_most_of_the_way_to_a_double_root(middle, scale, weights):
    problem = problem_of(scale * with_close_pair(middle, 1e-5), weights=weights)
    (reach,) = np.linalg.norm(functions(problem, middle), axis=1)
    saddle = abs(np.polyval(problem.inputs[0].astype(complex)[::-1], middle)) / reach
    assert roots_stay_apart(problem, to_exact(0.95 * saddle), 53)
    assert not roots_stay_apart(problem, to_exact(1.01 * saddle), 53)


@pytest.mark.parametrize("shift", [-2000, 40, 2000])
def test_the_unit_of_the_variable_does_not_matter(shift):
    problem = problem_of(with_close_pair(1 / 6, 1e-5), weights="absolute")
    units = powers_of_two(shift * np.arange(63))
    moved = replace(problem, data=(problem.data[0] * units,), weights=(1 / units,))
    for tol, holds in (fmpq(4, 10**11), True), (fmpq(6, 10**11), False):  # |f(1/6)| is 5e-11
        assert roots_stay_apart(problem, tol, 53) == roots_stay_apart(moved, tol, 53) == holds


def test_a_root_at_zero_may_be_simple_or_multiple():
    assert roots_stay_apart(problem_of([*RING, 0]), fmpq(1, 10**12), 53)
    assert not roots_stay_apart(problem_of([*RING, 0, 0]), fmpq(1, 10**12), 53)


def test_the_change_is_bounded_on_the_circle_and_not_at_the_root():
    """Only the leading term of x**60 - 1 may move, and it is larger by two fifths on the circle."""
    problem = problem_of([1, *[0] * 59, -1], weights="absolute")
    problem = replace(problem, held=(np.arange(61) < 60,))
    radius = 1 / np.sum(1 / np.sin(np.pi * np.arange(1, 60) / 60))
    largest_tol = 60 * radius / 2 / (1 + radius) ** 60
    assert roots_stay_apart(problem, to_exact(0.95 * largest_tol), 53)
    assert not roots_stay_apart(problem, to_exact(1.01 * largest_tol), 53)


@pytest.mark.parametrize(
    "points",
    [
        np.array([0, 1]),
        np.array([0, 1e-9, 1j, 5, 1e8]),
        np.exp(2j * np.pi * np.arange(2500) / 2500) * 3,  # their mantissas' product underflows
    ],
    ids=["two", "uneven", "many"],
)
def test_circles_are_disjoint_and_bound_the_product_closely(points):
    with ball_precision(200):
        roots, chosen = balls(points + 0j), np.arange(min(len(points), 5))
        found = list(circles(roots, chosen))
        for root, (radius, least) in zip(roots[chosen], found, strict=True):
            assert sum(abs(root - other) > 2 * radius for other in roots) == len(roots) - 1
            rim = [root + radius * acb(0, 1) ** k for k in range(4)]
            lowest = min(np.prod(np.abs(z - roots)).lower() for z in rim)
            assert lowest / 3 < least <= lowest


def test_circles_allow_for_the_radii_of_the_balls():
    (radius, least), _ = circles(objects([acb(arb(0, 0.25)), acb(arb(1, 0.25))]), np.arange(2))
    assert 0.24 < radius < 0.25 and 0.06 < least <= 1 / 16
    assert list(circles(objects([acb(arb(0, 2)), acb(1)]), np.arange(1))) == [(0, 0)]

"""The boxes that doubles clear never hold a root that is within reach."""

import numpy as np
import pytest
from flint import fmpq, fmpq_poly

from sympy_agcd import approx_gcd
from sympy_agcd._arithmetic.arrays import objects
from sympy_agcd._arithmetic.exact import exact_vector
from sympy_agcd._polynomials.certificates.roots import root_boxes
from sympy_agcd._polynomials.certificates.roots.common_root import no_common_root_within
from sympy_agcd._polynomials.structures.balancing import Balanced

from .. import planted


@pytest.fixture(autouse=True)
def never_give_up(monkeypatch):
    monkeypatch.setattr(root_boxes, "_MOST_LEFT", 10**9)
    monkeypatch.setattr(root_boxes, "_MOST_BOXES", 5000)


def left_over(polys, level, is_complex):
    chart = [(f, np.diag(objects([fmpq(1)] * len(f)))) for f in polys]
    return root_boxes.undecided_boxes(chart, level, is_complex)


def holds(boxes, z):
    return any(max(abs((z - c).real), abs((z - c).imag)) <= half for c, half in boxes)


@pytest.mark.parametrize("multiplicity", [1, 2])
def test_rounding_never_clears_an_exact_common_root(multiplicity):
    for root in (fmpq(1, 3), fmpq(-5, 7), fmpq(9, 11)):
        h = fmpq_poly([-root, 1]) ** multiplicity * fmpq_poly([1, 2, 1]) ** 3
        polys = [objects((h * fmpq_poly(u)).coeffs()) for u in ([7, 1, 3], [5, -2])]
        assert holds(left_over(polys, fmpq(1, 10**40), False), float(root))


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("degree", [2, 7, 25])
def test_every_point_within_the_threshold_is_left_and_most_others_are_not(degree, is_complex):
    random = np.random.default_rng(degree)
    polys = random.standard_normal((2, degree + 1))
    points = np.sqrt(random.random(3000)) * np.exp(1j * np.pi * random.random(3000))
    powers = np.vander(points, degree + 1, increasing=True)
    rows = powers[:, None] if is_complex else np.stack([powers.real, powers.imag], axis=1)
    distances = np.linalg.norm(np.linalg.pinv(rows) @ (rows @ polys.T), axis=(1, 2))
    level = np.sort(distances)[30]
    boxes = left_over(map(exact_vector, polys), exact_vector(level[None])[0], is_complex)
    assert all(holds(boxes, z) for z in points[distances < level])
    assert sum(4 * half**2 for _, half in boxes) < 0.5


def about_first_centre(power):
    """The coefficients of (z - (1 + i) / 2)**power, which is flat at the centre of a first box."""
    return np.poly([0.5 + 0.5j] * power)[::-1]


def test_a_root_that_only_the_later_taylor_terms_show_is_left():
    f = exact_vector(about_first_centre(5) - np.eye(6)[0] / 4**5)
    assert holds(left_over([f, f], fmpq(1, 10**9), True), 0.75 + 0.5j)


def test_a_root_that_only_the_bend_of_the_basis_allows_is_left():
    chart = [(exact_vector(np.eye(3)[0]), exact_vector(about_first_centre(2))[None])] * 2
    assert holds(root_boxes.undecided_boxes(chart, fmpq(23), True), 0.75 + 0.5j)


@pytest.mark.parametrize("seed", range(4))
def test_boxes_that_share_an_expansion_clear_up_to_the_minimum_and_no_farther(seed):
    polys = planted.common_factor(seed, [8, 8], 4, 1e-11).polys
    answer = approx_gcd(*polys, degree=1, dps=30)._answer
    balanced, distance = Balanced.of(answer.problem), answer.bounds.distance
    assert no_common_root_within(balanced, distance * fmpq(999_999, 10**6), 53)
    assert not no_common_root_within(balanced, distance * fmpq(1_000_001, 10**6), 53)

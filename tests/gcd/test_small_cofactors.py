"""A large common factor with small cofactors in several variables, as in blind deblurring."""

import numpy as np
import pytest
from sympy import Poly
from sympy.abc import x, y

from sympy_agcd import approx_gcd

from .. import pictures, planted

SHAPE = 18, 14


def restored(blurred, accuracy=1e-5, **options):
    result = approx_gcd(*blurred.polys, **options)
    assert blurred.error(result.gcd) < accuracy and result.status == "converged"
    return result


@pytest.mark.parametrize(
    "kind",
    [
        ((36, 26), (5, 4), "drawn", "random"),
        ((26, 22), (5, 5), "random", "bell"),
        ((26, 22), (5, 5), "drawn", "disc"),
        (SHAPE, (2, 3), "complex", "complex", 1e-8, 3),
        ((7, 6, 8), (2, 2, 3), "random", "random"),
    ],
    ids=["box", "bell", "disc", "three-complex", "three-variables"],
)
def test_the_picture_is_the_gcd(kind):
    blurred = pictures.blurred(0, *kind)
    result = restored(blurred, tol=1e-6)
    assert result.distance <= 2 * blurred.relative and result.certificate.verify()


@pytest.mark.parametrize("options", [{"degree": 30}, {"tol": "auto"}, {"tol": 1e-3}], ids=str)
def test_every_way_of_asking(options):
    assert restored(pictures.blurred(1, SHAPE, (4, 4), "random"), **options).degree == 30


def test_with_no_options_only_rounding_is_undone():
    restored(pictures.blurred(2, SHAPE, (3, 3), "random", noise=0), 1e-13)
    assert approx_gcd(*pictures.blurred(2, SHAPE, (3, 3), "random").polys).degree == 0


def test_a_tol_far_above_the_noise_does_not_hide_a_smooth_blur():
    """Smaller blurs fit within such a `tol` as well, until less noise is allowed."""
    blurred = pictures.blurred(4, (40, 34), (8, 8), "random", "bell")
    assert restored(blurred, 1e-3, tol=1e-2).degree == 72


def test_blurs_along_different_axes():
    random = np.random.default_rng(3)
    blurs = random.random((9, 1)), random.random((1, 7))
    restored(pictures.photographed(random, random.random(SHAPE), blurs, 1e-8), tol=1e-6)


def test_a_shared_monomial_belongs_to_the_factor():
    blurred = pictures.blurred(4, SHAPE, (3, 3), "random")
    f, g = (p * Poly(m, x, y) for p, m in zip(blurred.polys, [x**2 * y, x * y**3], strict=True))
    result = approx_gcd(f, g, tol=1e-6)
    assert result.gcd.terms_gcd()[0] == (1, 1) and result.degree == 32


def test_inputs_with_every_monomial_up_to_their_degrees():
    random = np.random.default_rng(5)
    h, u, v = (planted.random_array(random, n, 2) for n in (44, 3, 4))
    blurred = pictures.photographed(random, h, [u, v], 1e-8)
    result = restored(blurred, tol=1e-6)
    assert [p.total_degree() for p in (result.gcd, *result.cofactors)] == [44, 3, 4]
    assert result.distance <= blurred.relative and result.certificate.verify()


def test_a_factor_just_beyond_tol_is_not_returned():
    blurred = pictures.blurred(6, (30, 30), (3, 3), "random")
    nearest = restored(blurred, tol=1e-6).distance
    assert approx_gcd(*blurred.polys, tol=0.95 * nearest).degree == 0


@pytest.mark.slow
def test_a_picture_of_128_by_128():
    blurred = pictures.blurred(0, (128, 128), (7, 7))
    result = approx_gcd(*blurred.polys, tol=1e-6)
    assert blurred.error(result.gcd) < 1e-5 and result.distance <= blurred.relative
    assert result.certificate.verify()

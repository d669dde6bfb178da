"""The families from Zeng's paper on uvGCD, and clustered roots."""

import numpy as np
import pytest

from sympy_agcd import NoiseGapWarning, approx_gcd, degree_profile, nearest_singular

from .. import cases, planted

ZENG_TOLERANCES = {
    9: 3.9964e-3,
    8: 1.7288e-4,
    7: 7.0890e-6,
    6: 1.8293e-7,
    5: 4.4865e-9,
    4: 8.3987e-11,
    3: 1.5252e-12,
}


@pytest.mark.parametrize(
    "n, zeng", [(6, 1.5e-15), (10, 4.7e-13), (16, 6.5e-10), (18, 5.3e-6), (20, 9.9e-7)]
)
def test_roots_on_circles(n, zeng):
    polys, gcd = cases.zeng_circles(n)
    result = approx_gcd(*polys, degree=n)
    assert cases.monic_error(result.gcd, gcd) <= zeng
    assert result.certificate.upper < 1e-14 and result.certificate.verify()
    assert n < 20 or min(result.dps, result.working_dps) > 15


@pytest.mark.parametrize("degree", ZENG_TOLERANCES)
def test_ever_closer_roots(degree):
    result = approx_gcd(*cases.zeng_tolerances(), degree=degree, weights="relative")
    assert float(f"{result.distance:.4e}") <= ZENG_TOLERANCES[degree]


@pytest.mark.parametrize("degree", [50, 200, 1000, 2000])
@pytest.mark.parametrize("options", [{}, {"tol": 1e-12}, {"tol": 1e-12, "snap": False}])
def test_long_gcd(degree, options):
    polys, gcd = cases.zeng_long(degree, seed=degree)
    assert cases.monic_error(approx_gcd(*polys, **options).gcd, gcd) <= 1.8e-15


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("scale", [1, 0.1])  # a tenth of each is no longer exact in doubles
def test_graded_gcd(seed, scale):
    polys, gcd = cases.zeng_long(15, seed, largest_exponent=6)
    found = approx_gcd(*([c * scale for c in p] for p in polys)).gcd
    for a, b in zip(found.all_coeffs(), gcd.monic().all_coeffs(), strict=True):
        assert abs(a - b) <= 1e-10 * abs(b)


@pytest.mark.parametrize(
    "multiplicities, zeng",
    [
        ([9, 6, 4, 2], 3.5e-12),
        ([20, 14, 10, 5], 1.7e-12),
        ([80, 60, 40, 20], 3.5e-11),
        ([100, 60, 40, 20], 2.6e-11),
    ],
)
def test_multiple_roots(multiplicities, zeng):
    polys, gcd = cases.zeng_multiple(multiplicities)
    assert cases.monic_error(approx_gcd(*polys).gcd, gcd) <= zeng


@pytest.mark.parametrize("degree, slra", [(6, 2.7605e-8), (7, 3.2216e-2)])
def test_mignottes_polynomial_is_as_near_as_by_slra(degree, slra):
    assert approx_gcd(*cases.mignotte(), degree=degree, weights="relative").distance <= slra


def test_the_profile_brackets_each_degree():
    profile = degree_profile(*cases.zeng_tolerances(), degrees=range(3, 10))
    assert [entry.degree for entry in profile] == list(range(3, 10))
    for entry in profile:
        assert float(entry.distance) == pytest.approx(
            ZENG_TOLERANCES[entry.degree], rel=1e-4, abs=0
        )
        assert 0 < entry.lower <= entry.distance


def test_an_unclear_gap_is_warned_of():
    with pytest.warns(NoiseGapWarning):
        approx_gcd(*cases.zeng_tolerances(), tol="auto", weights="relative")


def test_a_clear_gap_sets_tol():
    problem = planted.common_factor(0, [12, 11], 5, 1e-7)
    result = approx_gcd(*problem.polys, tol="auto")
    assert result.degree == 5 and result.distance <= result.tol < 1e-6
    assert result.certificate.degree_is_maximal


@pytest.mark.parametrize("n", [6, 10, 16])
def test_the_condition_number_predicts_the_error(n):
    polys, gcd = cases.zeng_circles(n)
    noisy = [[c * (1 + 1e-14 * (-1) ** (i * i // 3)) for i, c in enumerate(p)] for p in polys]
    result = approx_gcd(*noisy, degree=n, weights="coefficientwise", snap=False)
    predicted = result.condition_number * 1e-14
    assert predicted / 1e3 < cases.monic_error(result.gcd, gcd) < 2 * predicted


def test_multiple_roots_whose_clusters_overlap():
    simple = [-1.8625, -1.6569, -0.936, -0.5166, -0.3, -0.2688, -0.259, 0.2516, 1.51, 1.562, 1.905]
    exact = np.poly([*simple, *[-1.848, -1.4378, 0.4867] * 4])
    rounded = exact.astype(np.float32).astype(float)
    result = nearest_singular(rounded, multiplicity=4, degree=3, weights="relative")
    assert result.distance <= np.linalg.norm(rounded - exact) / np.linalg.norm(rounded)

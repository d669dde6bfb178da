"""The profile, which searches all degrees together, against a search for each."""

import numpy as np
import pytest

from sympy_agcd import approx_gcd, degree_profile, limits

from .. import cases, planted


@pytest.fixture(autouse=True)
def cheap_proofs():
    with limits(max_proof_work=1):
        yield


@pytest.mark.parametrize(
    "degrees, noise, is_complex", [([8, 7], 1e-6, False), ([5, 6, 5], 1e-2, True)]
)
def test_it_is_as_near_as_a_search_for_each_degree(degrees, noise, is_complex):
    polys = planted.common_factor(0, degrees, 3, noise, is_complex=is_complex).polys
    for entry in degree_profile(*polys):
        alone = approx_gcd(*polys, degree=entry.degree, weights="relative")
        assert entry.lower <= entry.distance <= alone.distance * (1 + 1e-9)
        assert entry.result.degree >= entry.degree and entry.result.certificate.verify()


def test_it_reaches_the_best_known_distances_of_ill_conditioned_roots():
    known = [1.5252e-12, 8.3987e-11, 4.4865e-9, 1.8293e-7, 7.0890e-6, 1.7288e-4, 3.9964e-3]
    profile = degree_profile(*cases.zeng_tolerances(), degrees=range(3, 10))
    assert np.array([float(e.distance) for e in profile]) == pytest.approx(known, rel=1e-4, abs=0)


def test_an_entry_prints_in_decimals():
    entry = degree_profile([1, -3, 2], [1, -4.001, 3])[1]
    assert str(entry).startswith("degree 1") and "/" not in str(entry)

"""The proof of the minimum on clustered roots."""

import numpy as np
import pytest
from flint import arb_mat, fmpq

from sympy_agcd import approx_gcd, limits, nearest_singular
from sympy_agcd._arithmetic.precision import ball_precision
from sympy_agcd._core.proofs.multiplier_search import Iterate
from sympy_agcd._core.proofs.quadratic_forms import Cut, Multipliers, Pencil, covering_cuts
from sympy_agcd._polynomials.certificates.rank import semidefinite
from sympy_agcd._polynomials.structures.balancing import Balanced
from sympy_agcd._polynomials.structures.sylvester import Sylvester

from .. import cases, exhaustive
from .clustered import ROUNDING_LEVEL, timed_proof

pytestmark = pytest.mark.filterwarnings("ignore::sympy_agcd.ScalingWarning")


@pytest.mark.parametrize(
    "k", [3, 5, 7, 8, 9, *(pytest.param(k, marks=pytest.mark.slow) for k in (4, 6))]
)
def test_zengs_pair_is_proved_at_every_degree(k):
    assert timed_proof(*cases.zeng_tolerances(), k).is_minimum


@pytest.mark.parametrize(
    "seed", [5, 23, 44], ids=["at once", "a conjugate pair for an odd degree", "after cuts"]
)
def test_clustered_pairs_are_proved(seed):
    proof = timed_proof(*exhaustive.clustered_pair(seed))
    assert proof.is_minimum and proof.lower <= proof.distance


@pytest.mark.slow
def test_nine_clustered_pairs_in_ten_are_proved_and_none_falsely():
    ratios = []
    for f, g, k in map(exhaustive.clustered_pair, range(200)):
        proof = timed_proof(f, g, k)
        assert proof.lower <= exhaustive.nearest_distance(f, g, k) + ROUNDING_LEVEL
        ratios += [proof.ratio] if proof.distance > ROUNDING_LEVEL else []
    assert np.mean(np.array(ratios) >= 0.99) >= 0.9


CLUSTER = np.array([0.9, 0.97, 1.02, 1.1])
MOVED = CLUSTER + np.array([1e-2, -3e-3, 2e-3, -2e-2])


@pytest.mark.parametrize(
    "polys, options",
    [
        ([np.poly(CLUSTER), np.poly(MOVED)], {"field": "complex"}),
        ([np.poly(CLUSTER * 1j + 0.3), np.poly(MOVED * 1j + 0.301)], {}),
        ([np.poly(CLUSTER - 1.01)[::-1], np.poly(MOVED - 1.01)[::-1]], {}),  # around infinity
        ([np.poly(CLUSTER), np.poly(MOVED), np.poly(2 * CLUSTER - MOVED + 1e-3)], {}),
        ([np.poly(CLUSTER), np.poly(MOVED)], {"keep": "leading", "weights": "scaled"}),
        ([np.poly(CLUSTER), np.poly(MOVED)], {"basis": "chebyshev"}),
        ([np.poly(CLUSTER), np.poly(MOVED)], {"fixed": [0]}),
    ],
)
def test_the_proof_covers_fields_bases_and_more_inputs(polys, options):
    result = approx_gcd(*polys, degree=2, **options)
    with limits(max_proof_work=1):
        assert approx_gcd(*polys, degree=2, **options).certificate.is_global_minimum is None
    assert result.certificate.is_global_minimum and result.certificate.lower <= result.distance


@pytest.mark.parametrize("seed", range(6))
def test_a_double_root_in_a_cluster_is_proved(seed):
    roots = CLUSTER + np.random.default_rng(seed).normal(0, 1e-3 if seed else 0, 4)
    assert nearest_singular(np.poly(roots), snap=False).certificate.is_global_minimum


def test_printing_does_not_weaken_the_certificate():
    result = approx_gcd(np.poly(CLUSTER), np.poly(MOVED), degree=2)
    with limits(max_proof_work=1):
        assert "no answer is nearer" not in str(result)
    assert result.certificate.is_global_minimum


def overreach(f, g, k, **options):
    """The bound over the distance, when half as much again is wanted."""
    answer = approx_gcd(f, g, degree=k, weights="relative", **options)._answer
    balanced = Balanced.of(answer.problem)
    structure = Sylvester(balanced.space, answer.problem.degrees, k).structure
    distance = answer.bounds.distance / balanced.unit
    with limits(max_proof_work=1500):
        return (
            semidefinite.semidefinite_radius(balanced, structure, distance * fmpq(3, 2), 53)
            / distance
        )


@pytest.mark.parametrize("seed", [9, 44])
def test_no_share_of_the_null_vectors_is_forgotten(seed):
    assert 0.9 < float(overreach(*exhaustive.clustered_pair(seed))) <= 1


def test_the_shares_cover_every_vector(monkeypatch):
    found, search = [], semidefinite._shares
    monkeypatch.setattr(semidefinite, "_shares", lambda *a: found.extend(search(*a)) or found)
    assert timed_proof(*exhaustive.clustered_pair(44)).is_minimum and len(found) > 1

    def holds(cut, v):
        return (cut.plane @ v) @ cut.cap @ (cut.plane @ v) >= 0

    for v in np.random.default_rng(0).standard_normal((200, 4)):
        assert any(all(holds(cut, v) for cut in each.best.multipliers.cuts) for each in found)


def test_complex_changes_count():
    """For this pair they are nearer than real ones."""
    assert 0.9 < float(overreach(*cases.BOTTING_GCD, 1, field="complex")) <= 1


def test_the_search_for_multipliers_is_not_trusted(monkeypatch):
    monkeypatch.setattr(Iterate, "value", 2.0)
    assert 0 < overreach(*exhaustive.clustered_pair(5)) <= 1


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_cuts_cover_every_vector(is_complex):
    """The vectors include those farthest from the caps' centres."""
    corners = [0, np.pi / 3, 2 * np.pi / 3, np.arccos(3**-0.5) / 2, np.arccos(-(3**-0.5)) / 2]
    angles = np.append(np.linspace(0, np.pi, 200), corners)
    phases = np.exp(1j * np.pi / 20 * np.arange(40)) if is_complex else np.ones(1)
    v = np.array(np.broadcast_arrays(np.cos(angles)[:, None], np.outer(np.sin(angles), phases)))
    cuts = covering_cuts(np.eye(2), is_complex)
    values = [np.einsum("iab,ij,jab->ab", v.conj(), cut.cap, v).real for cut in cuts]
    assert np.max(values, axis=0).min() > 0 > max(np.trace(cut.cap).real for cut in cuts)


def squared_radius(first, rows, skew=0.0, weights=()):
    """The bound for the matrix `first` - z I, under cuts that exclude nothing."""
    identity = np.eye(len(first))
    cuts = (Cut(identity, identity),) * len(weights)
    weights = np.array(weights, dtype=float).reshape(-1, 2)
    chosen = Multipliers(identity, rows * identity, skew * identity[None], cuts, weights)
    with ball_precision(128):
        return Pencil([arb_mat(first), arb_mat((-identity).tolist())], False).squared_radius(chosen)


def test_the_best_multipliers_give_the_distance():
    assert squared_radius([[0.5]], 0.5) == fmpq(1, 4)
    assert squared_radius([[0.5]], 0.75, weights=[(0.25, 0.25)]) == 0


@pytest.mark.parametrize(
    "first, choices, squared_distance",
    [
        ([[0.5]], {"rows": 1.0, "skew": 1.0}, 0.25),  # G is not skew
        ([[0.5]], {"rows": 0.5, "weights": [(-1, 0)]}, 0.25),  # m is negative
        ([[0.5]], {"rows": 1.0, "weights": [(0, 1)]}, 0.25),  # m is below |a|
        ([[0.5]], {"rows": 1.0, "weights": [(1, 1)]}, 0.25),  # m is needed in K
        ([[2.0]], {"rows": 10.0, "weights": [(10, 10)]}, 4),  # a cut holds only for |z| <= 1
        ([[0.5, 0.25], [0.25, 0.5]], {"rows": 0.5}, 0.0625),  # K is not diagonal
    ],
)
def test_no_multipliers_give_more(first, choices, squared_distance):
    assert float(squared_radius(first, **choices)) <= squared_distance

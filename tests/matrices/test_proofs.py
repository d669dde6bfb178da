"""Each bound against exact witnesses, also where a poor guide makes each step of a proof count."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy import linalg
from sympy import Matrix, Rational

from sympy_agcd import approx_jordan, approx_rank
from sympy_agcd._arithmetic.exact import ONE
from sympy_agcd._matrices import proofs
from sympy_agcd._matrices.dense import as_objects
from tests.matrices.planted import exactly, hidden, low_rank


def squared(change, weights=1):
    return sum((abs(z) ** 2).expand() for z in (np.array(change) * weights).flat)


def statement(result):
    return result.certificate._statement


def noisy_case(seed, is_rank):
    """A matrix with a zero, its weights, and a result that holds the zero."""
    random = np.random.default_rng(seed)
    a = low_rank(random, 4, 4, 2) if is_rank else hidden(random, {1.0: [2], 0.5j: [1]})
    a = (a + 1e-3 * random.normal(size=a.shape)) * (1 + 1j * (seed % 2))
    a[3, 0], weights = 0, random.integers(1, 9, a.shape)
    function, question = (approx_rank, {"rank": 3}) if is_rank else (approx_jordan, {"tol": 0.1})
    return a, weights, function(a, weights=weights, keep="support", **question)


@pytest.mark.parametrize("is_rank", [True, False])
@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in (1, 2, 3))])
def test_the_upper_bounds_hold_for_exactly_what_is_returned(seed, is_rank):
    a, weights, result = noisy_case(seed, is_rank)
    certificate = result.certificate
    first, second = (exactly(m).to_DM().convert_to(sympy.QQ_I) for m in certificate.factors)
    product = (first * second if is_rank else first * second * first.inv()).to_Matrix()
    for neighbour in product, exactly(result.nearby[0]):
        change = neighbour - exactly(a)
        assert squared(change, weights) <= certificate.upper**2
        assert squared(change) <= certificate.residuals[0] ** 2
        assert squared([change[3, 0]]) <= certificate.violation**2 < 1e-24
    assert certificate.upper < result.distance + 1e-12
    assert certificate.verify() and result.exact().certificate.verify()
    assert (result.exact().nearby[0] - product).expand().is_zero_matrix
    for name in "upper", "violation":
        assert not replace(certificate, **{name: getattr(certificate, name) / 2}).verify()
    assert not replace(certificate, residuals=(certificate.residuals[0] / 2,)).verify()


@pytest.mark.parametrize("name", ["nearby", "factors"])
@pytest.mark.parametrize("is_rank", [True, False])
def test_verify_reads_what_was_handed_out(name, is_rank):
    certificate = noisy_case(0, is_rank)[2].certificate
    first, *rest = getattr(certificate, name)
    vars(certificate)[name] = (first + sympy.eye(*first.shape), *rest)
    assert not certificate.verify()


def test_a_poor_inverse_is_paid_for_and_a_singular_basis_refused(monkeypatch):
    problem = statement(approx_jordan([[1, 1], [0, 3]], weights="absolute")).problem
    j, unchanged = np.diag([1.0, 3.0]), proofs.rounded_change(problem, problem.entries, 53)
    inverse = proofs.inverse
    monkeypatch.setattr(proofs, "_SMALL", 0)
    monkeypatch.setattr(proofs, "SURE_BITS", 0)
    monkeypatch.setattr(proofs, "inverse", lambda *given: inverse(*given) * 0.75)
    bounds = proofs.bounds_of(
        problem, proofs.jordan_change(problem, np.eye(2), j, 53), unchanged, 53
    )
    assert bounds.distance < 1 <= min(bounds.upper, bounds.residual)  # the true distance is 1
    monkeypatch.setattr(proofs, "inverse", lambda arithmetic, p: arithmetic.identity(2))
    assert proofs.jordan_change(problem, np.array([[1.0, 1], [0, 0]]), np.eye(2), 53) is None


def test_the_change_of_each_entry_is_checked_at_its_own_scale():
    a = np.diag([np.pi, 1e-9 * np.pi])
    problem = statement(approx_jordan(a)).problem
    for moved, is_allowed in (np.diag([1e-15, 0]), True), (np.diag([0, 1e-15]), False):
        change = proofs.rounded_change(problem, a + moved, 53)
        assert (proofs.bounds_of(problem, change, change, 53).breach <= 1) == is_allowed


def test_the_error_of_evaluated_constants_counts_in_every_bound():
    result = approx_jordan([[1, 0], [0, 3]], weights="absolute")
    problem = replace(
        statement(result).problem, radii=np.eye(2) / 4
    )  # so diag(0.75, 2.75) may be meant
    factors = statement(result).answer.factors()
    change = proofs.jordan_change(problem, *factors, 53)
    assert proofs.bounds_of(problem, change, change, 53).upper ** 2 >= ONE / 8
    assert 0 < proofs.distances_to_ranks(problem, 53)[1] <= ONE * 3 / 4
    assert float(proofs.separation(problem, *factors, 53)) < result.certificate.separation - 0.35


@pytest.mark.parametrize(
    "spoiled",
    [
        lambda d, v: (d, v),
        lambda d, v: (d * 1.1, v),
        lambda d, v: (d * 1.1, v * 1.1),
        lambda d, v: (d[::-1], v[:, ::-1]),
    ],
)
def test_no_guide_lifts_the_bounds_above_the_singular_values(monkeypatch, spoiled):
    a, singular = np.random.default_rng(0).normal(size=(3, 4)), proofs.singular
    problem = statement(approx_rank(a, weights="absolute")).problem
    monkeypatch.setattr(proofs, "singular", lambda *given: spoiled(*singular(*given)))
    tails = np.sqrt(np.cumsum(linalg.svdvals(a)[::-1] ** 2))[::-1]
    shares = np.array(proofs.distances_to_ranks(problem, 53), float) / tails
    assert shares.min() > 0 and shares.max() < 1 + 1e-14


def test_weights_that_do_not_factor_lower_the_bound():
    result = approx_rank([[1, 1], [1, 2]], rank=1, weights=[[100, 100], [100, 1]])
    witness = Matrix([[1, 1], [1, 1]])  # of rank 1, and 1 away
    assert 0 < result.certificate.lower <= 1 and witness.rank() == 1
    assert result.certificate.separation <= sympy.sqrt(30004)  # where the zero matrix is


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_simple_eigenvalues_are_apart_only_short_of_a_matrix_where_they_meet(seed):
    random = np.random.default_rng(seed)
    a, options = random.normal(size=(3, 3)), {"weights": random.uniform(0.1, 0.3, (3, 3))}
    certificate = approx_jordan(a, **options).certificate
    witness = approx_jordan(a, multiplicity=2, **options).certificate.upper
    assert witness / 30 < certificate.separation <= witness and certificate.degree_is_maximal


def test_a_poor_basis_and_a_neighbouring_block_narrow_the_separation():
    problem = statement(approx_jordan([[1, 0], [0, 2]], weights="absolute")).problem
    too_wide = as_objects(np.diag([0.0, 3.0]))
    assert 0 < proofs.separation(problem, np.eye(2), too_wide, 53) <= ONE / 2  # the true distance
    a = Matrix([[0, 1, 0], [0, 0, 0], [0, 0, Rational(1, 10)]])
    witness = a + Matrix([[0, 0, 0], [Rational(1, 100), 0, 0], [0, 0, 0]])
    assert witness.eigenvals()[Rational(1, 10)] == 2
    assert 0 < approx_jordan(a, weights="absolute").certificate.separation <= Rational(1, 100)


def stored_results():
    a = [[0.7, -0.2, -0.4], [-0.6, 0.9, -0.3], [-0.1, -0.7, 0.7]]
    return [
        approx_rank(a),
        approx_rank(a, rank=1, weights="absolute", dps=30),
        approx_jordan([[0, 1], [-0.01, -0.2]]),
        approx_jordan([[1, 1], [1e-6, 1 + 1j]], multiplicity=2),
        approx_jordan([[sympy.pi, 1], [0, sympy.pi]]),
    ]


def test_results_pickle():
    for result in stored_results():
        copy = pickle.loads(pickle.dumps(result))
        assert copy == result and hash(copy) == hash(result) and str(copy) == str(result)
        assert copy.value == result.value and sympy.latex(copy) and str(copy.certificate)


def test_stored_results_still_open():
    stored = pickle.loads((Path(__file__).parents[1] / "format_4_matrices.pickle").read_bytes())
    assert all(each.certificate.verify() for each in stored)
    assert stored[0].nullspace() == [Matrix([Rational(14, 17), Rational(15, 17), 1])]
    assert stored[1].value == 1 and stored[1].dps == 30 and stored[1].certificate.is_global_minimum
    assert stored[2].power(2) == Matrix([[-10, -200], [2, 30]]) / 1000
    assert list(stored[3].blocks.values()) == [[2]] and stored[4].blocks == {sympy.pi: [2]}

"""Every claim against its scope, which includes neighbours of lower degree and zero."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from flint import fmpq
from sympy import Matrix, Poly, Rational, expand, oo
from sympy.abc import x

import sympy_agcd as agcd
from sympy_agcd._arithmetic.arrays import pad
from sympy_agcd._arithmetic.exact import zeros
from sympy_agcd._polynomials.certificates.lower import claims
from sympy_agcd._reading.inputs import read_polynomials

from .. import planted
from . import witnesses

pytestmark = pytest.mark.filterwarnings("ignore::sympy_agcd.AgcdWarning")


def restated(result, **changes):
    """The certificate, as if the search had been asked or had found something else."""
    certificate = result.certificate
    return replace(certificate, _statement=replace(certificate._statement, **changes))


def distance_to(result, members):
    problem, changes = result._answer.problem, []
    for f, member in zip(problem.inputs, members, strict=True):
        vector = read_polynomials([member], result._gens, 15).vectors[0] if member else zeros(1)
        changes.append(problem.basis.from_power(pad(vector, len(f)) - f))
    return problem.measure(changes)


def check_against_witness(operation, seed):
    random = np.random.default_rng([seed, *operation.__name__.encode()])
    variables = 1 + (operation in witnesses.IN_ANY_VARIABLES and random.random() < 0.25)
    planting = witnesses.Planting(
        random, witnesses.KINDS[seed % 3], variables, random.random() < 0.25
    )
    options = {
        "weights": str(random.choice(["absolute", "absolute", "relative", "scaled"])),
        "norm": [2, 2, 2, 1, oo][random.integers(5)],
        "basis": str(random.choice(["power", "power", "chebyshev", "bernstein"])),
        "tol": 10.0 ** random.integers(-9, -3),
    }
    result, claim = operation(planting, options)
    problem, statement = result._answer.problem, result.certificate._statement
    distance = distance_to(result, planting.members)
    as_rational = Rational(int(distance.p), int(distance.q))

    is_division = isinstance(claim, claims.Divides)
    if is_division or statement.claim == replace(claim, level=min(statement.level, claim.level)):
        assert result.certificate.lower <= as_rational
        if result.certificate.is_global_minimum:
            assert result.distance <= as_rational * (1 + 2e-6)
    # The search seldom misses a witness, so also put the questions that a miss would raise.
    start = claim.start(result._answer.model, [f.vector for f in result._answer.factors])
    assert claim.lower_bound(problem, 53, distance * fmpq(3, 2), start) <= distance
    missed = restated(result, level=claim.level - 1, tol=distance, is_exact_algebra=False)
    assert missed.degree_is_maximal is None


OPERATIONS = pytest.mark.parametrize(
    "operation", witnesses.IN_ANY_VARIABLES + witnesses.IN_ONE_VARIABLE, ids=lambda f: f.__name__
)


@OPERATIONS
@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 60), marks=pytest.mark.slow)])
def test_no_claim_contradicts_a_planted_witness(operation, seeds):
    with agcd.limits(max_proof_work=100):
        for seed in seeds:
            check_against_witness(operation, seed)


@pytest.mark.parametrize(
    "p, q, distance",
    [
        (expand((x + 1) * (x**2 + 2)), x**2 / 1000 + x + 1, (1 + 2 * 10**6) ** -0.5),
        (x**2 + x + 1, x / 100 + 1, (1 + 10**4) ** -0.5),
    ],
)
def test_a_divisor_of_lower_degree_is_proved_nearest(p, q, distance):
    certificate = agcd.approx_div(p, q).certificate
    assert float(certificate.lower) == pytest.approx(distance, rel=1e-6, abs=0)
    assert certificate.is_global_minimum is True


@pytest.mark.parametrize(
    "function, polys, tol, weights, level",
    [
        (agcd.approx_decompose, [x**5 / 10**9 + x**4 + x**2], 1e-6, None, 1),
        (agcd.approx_lcm, [x**2 / 1000 + x + 1, x + 5], 0.01, None, 0),
        (agcd.approx_gcd, [x**3 + 2 * x + 1, (x + 1) / 10**6], 1e-3, "absolute", 1),
    ],
)
def test_structure_of_lower_degree_counts(function, polys, tol, weights, level):
    result = function(*polys, tol=tol, weights=weights)
    assert restated(result, level=level).degree_is_maximal is None
    assert restated(result, level=level, tol=fmpq(1, 10**12)).degree_is_maximal is True
    assert result.certificate.degree_is_maximal is result.certificate.is_global_minimum is True


def test_a_held_leading_coefficient_cannot_be_given_up():
    f = x**5 / 10**9 + x**4 + x**2
    assert agcd.approx_decompose(f, tol=1e-6, keep="leading").certificate.degree_is_maximal


def test_degrees_beyond_the_budget_count_what_they_give_up():
    q = sum(x**k * Rational(1, 10**6) for k in range(1, 40)) + 1
    problem = agcd.approx_gcd(x**40 + 3 * x + 1, q, tol=0, weights="absolute")._answer.problem
    assert 0 < claims.Divides().lower_bound(problem, 53, fmpq(1, 10**4)) <= fmpq(625, 10**8)


@pytest.mark.parametrize(
    "function, polys, options",
    [
        (agcd.approx_div, [x**2 + x + 1, x / 100 + 1], {"keep": "leading"}),
        (agcd.approx_lcm, [x**2 / 1000 + x + 1, x + 5], {"keep": "leading", "tol": 0.01}),
    ],
)
def test_format_1_loses_its_false_claims(function, polys, options):
    """That release found the answer of full degree, and stored the GCD's claim with it."""
    result = function(*polys, **options)
    free = replace(
        result._answer.problem, held=tuple(0 * h > 0 for h in result._answer.problem.held)
    )
    claim = claims.CommonFactor(result.certificate._statement.level)
    old = restated(result, claim=claim, answer=replace(result._answer, problem=free))
    opened = pickle.loads(pickle.dumps(replace(result, certificate=old))).certificate
    if function is agcd.approx_div:
        assert opened.lower <= 0.01 < old.lower and opened.is_global_minimum is None
    else:
        assert (old.degree_is_maximal, opened.degree_is_maximal) == (True, None)


def test_a_matrix_claims_only_what_all_its_entries_do():
    entries = [(x + 1.001) / (x**2 - 1), (x + 2.001) / (x**2 - 4)]
    certificate = agcd.approx_cancel(Matrix([entries]), tol=0.01, snap=False).certificate
    first, second = certificate.entries
    assert certificate.is_global_minimum is certificate.degree_is_maximal is True
    assert certificate.lower**2 <= first.lower**2 + second.lower**2 <= certificate.upper**2
    wide = replace(second, _statement=replace(second._statement, tol=fmpq(10)))
    assert replace(certificate, entries=(first, wide)).degree_is_maximal is None


SHARED = [np.poly(roots) + 1e-6 for roots in ([1.1, 2], [1.1, -3], [2, -3])]


@pytest.mark.parametrize(
    "function, inputs, options",
    [
        (agcd.approx_lcm, SHARED, {"tol": 1e-4}),
        (agcd.approx_apart, [(x + 1.0001) / ((x + 1) * (x + 2) * (x + 3))], {"tol": 1e-3}),
        (agcd.approx_apart, [(x + 1) / (x**2 - 1.8 * x + 0.8101)], {"tol": 1e-3}),
        (agcd.approx_factor, [x**2 + 0.01], {"parts": 2}),
        (agcd.approx_factor, [expand((x - 1) ** 2 * (x**2 + 3)) + 1e-5], {"tol": 1e-4}),
        (agcd.approx_factor, [expand((x - 1) ** 2 * (x**2 + 3)) - 1e-5], {"tol": 1e-4}),
        (agcd.approx_roots, [np.poly([1.1] * 3 + [-0.37] * 2 + [3]) + 1e-9], {"tol": 1e-6}),
    ],
)
def test_multiples_poles_factors_and_multiplicities_are_proved(function, inputs, options):
    certificate = function(*inputs, snap=False, **options).certificate
    assert certificate.lower > 0
    assert certificate.is_global_minimum is certificate.degree_is_maximal is True


def test_three_inputs_in_two_variables_have_a_proved_multiple():
    polys = planted.common_factor(0, [2, 2, 2], 1, 1e-8, variables=2).polys
    certificate = agcd.approx_lcm(*polys, tol=1e-6).certificate
    assert certificate.is_global_minimum is certificate.degree_is_maximal is True


def test_discs_see_past_the_multiple_roots_that_an_input_has():
    partly_cancelled = (x + 1.0) / expand((x + 1) ** 2 * (x + 0.3))
    assert agcd.approx_apart(partly_cancelled).certificate.degree_is_maximal is True
    f = expand((x - 1) ** 2 * (x**2 + Rational(1, 100)))
    problem = agcd.approx_factor(f, weights="absolute")._answer.problem
    witness = fmpq(1, 40)  # above the distance to x**2 * (x - 1)**2
    assert witness / 20 < claims.Reducible(4).lower_bound(problem, 53, witness) < witness


@pytest.mark.parametrize(
    "fraction, tol",
    [
        ((x + 1.001) / ((x + 1) * (x + 5)), fmpq(1, 1000)),  # a zero's disc meets a pole's
        ((x / 1000 + 1) / ((x + 3) * (x + 5)), fmpq(1, 2)),  # the zero has no disc
        (Rational(1, 10**6) / ((x + 1) * (x + 5)), fmpq(1, 1000)),  # the numerator may vanish
    ],
)
def test_a_pole_that_may_cancel_is_not_counted(fraction, tol):
    result = agcd.approx_apart(fraction, tol=0, weights=[1, 10**4])
    assert claims.FewPoles(1).lower_bound(result._answer.problem, 53, tol) < tol
    assert restated(result, tol=tol, is_exact_algebra=False).degree_is_maximal is None


def test_a_pair_that_may_reach_the_real_axis_is_not_counted():
    result = agcd.approx_factor(x**2 + Rational(1, 10**6), parts=1, weights="absolute")
    assert restated(result, tol=fmpq(11, 10**7)).degree_is_maximal is None
    assert restated(result, tol=fmpq(9, 10**7)).degree_is_maximal is True


def test_a_lost_degree_is_a_lost_pole():
    result = agcd.approx_apart(1 / (x**2 / 10**6 + x + 1), tol=0, weights="absolute")
    assert restated(result, tol=fmpq(2, 10**6), is_exact_algebra=False).degree_is_maximal is None


def test_bernstein_coefficients_are_not_cut_off():
    """A lower degree changes them all, and the first ones are no polynomial of that degree."""
    result = agcd.approx_div((x + 3) * (x**2 + 2), x**2 / 1000 + x + 3, basis="bernstein")
    witness = [Poly((x + 3) * (x**2 + 2)), Poly(x + 3)]
    distance = distance_to(result, witness)
    assert 0 < claims.Divides().lower_bound(result._answer.problem, 53, 1000 * distance) <= distance

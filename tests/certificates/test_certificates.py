from dataclasses import replace

import mpmath
import numpy as np
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Poly, Rational
from sympy.abc import x

from sympy_agcd import (
    approx_decompose,
    approx_div,
    approx_factor,
    approx_gcd,
    approx_roots,
    limits,
    nearest_singular,
)
from sympy_agcd._arithmetic.exact import exact_vector, to_exact
from sympy_agcd._core.descent import multistart
from sympy_agcd._core.proofs.singular_value import gain_bound, smallest_singular_bound
from sympy_agcd._polynomials.certificates.lower.claims import CommonFactor
from sympy_agcd._polynomials.structures.space import Space
from sympy_agcd._polynomials.structures.sylvester import Sylvester

from .. import cases, planted

fewer = settings(max_examples=settings().max_examples // 2)  # each example runs a long proof

seeds, noises = st.integers(0, 10**6), st.integers(-12, -1).map(lambda e: 10.0**e)


@pytest.mark.parametrize(
    "options", [{}, {"fixed": [0]}, {"keep": "leading"}, {"basis": "chebyshev"}, {"norm": 1}]
)
def test_a_tampered_answer_fails(options):
    certificate = approx_gcd(x**2 - 2, x**2 - 0.4 * x - 1.4, degree=1, **options).certificate
    h, u, v = certificate.factors
    assert certificate.verify()
    forgeries = [
        {"factors": (h + Rational(1, 100), u, v)},
        {"factors": (h, u * Rational(101, 100), v)},
        {"factors": (h, u, v + 1)},
        {"factors": (Poly(1, x), *certificate.inputs)},
        {"factors": (h, u)},
        {"nearby": certificate.inputs},
        {"upper": certificate.upper * Rational(999999, 10**6)},
        {"residuals": (certificate.residuals[0], certificate.residuals[1] / 2)},
    ]
    assert not any(replace(certificate, **forgery).verify() for forgery in forgeries)


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("polys", [cases.DUAN_1, cases.KALTOFEN_2, cases.BOTTING_GCD, cases.DUAN_3])
def test_one_common_root_is_proved_global(polys, field):
    certificate = approx_gcd(*polys, degree=1, weights="absolute", field=field).certificate
    assert certificate.is_global_minimum is True
    assert certificate.upper * (1 - certificate.gap) <= certificate.lower <= certificate.upper


@pytest.mark.parametrize("weights", ["absolute", "relative", "scaled", "coefficientwise"])
@pytest.mark.parametrize(
    "degrees, kind", [([6, 5, 5], {}), ([4, 3], {"variables": 2}), ([6, 6], {"is_complex": True})]
)
def test_small_noise_is_proved_for_any_inputs_and_weights(degrees, kind, weights):
    polys = planted.common_factor(2, degrees, 2, 1e-10, **kind).polys
    certificate = approx_gcd(*polys, tol=1e-7, weights=weights).certificate
    assert certificate.degree_is_maximal is certificate.is_global_minimum is True


def test_a_double_root_is_proved_global():
    f = np.poly([0.37, 0.37, np.e, -np.pi]) + 1e-9
    assert nearest_singular(f).certificate.is_global_minimum is True


def test_proofs_reach_below_the_range_of_doubles():
    polys = planted.common_factor(5, [4, 4], 2, 0, largest=9).polys
    exact = [planted.exactly(p) + Rational(i + 1, 10**40) for i, p in enumerate(polys)]
    certificate = approx_gcd(*exact, tol=Rational(1, 10**60), dps=80).certificate
    assert certificate.factors[0].degree() == 0 and certificate.degree_is_maximal is True


def test_a_local_minimum_is_not_called_global(monkeypatch):
    def farthest(self, candidates):
        converged = [c for c in candidates if c and c.status == "converged"]
        return self._completed(max(converged, key=lambda c: c.distance))

    monkeypatch.setattr(multistart.Multistart, "finish", farthest)
    result = approx_gcd(*cases.KALTOFEN_2, degree=1, weights="absolute", field="complex")
    assert result.distance**2 > 0.043
    assert (
        result.certificate.is_global_minimum is None
        and result.certificate.lower**2 <= 4.2157866261e-2
    )


@pytest.fixture
def short_proofs():
    """A claim that is false uses up the whole budget of the semidefinite proof."""
    with limits(max_proof_work=600):
        yield


@pytest.mark.usefixtures("short_proofs")
@fewer
@given(seeds, noises, st.integers(1, 3), st.booleans(), st.sampled_from([1, 2]))
def test_no_lower_bound_passes_a_planted_answer(seed, noise, k, is_complex, variables):
    problem = planted.common_factor(
        seed, [4, 3], k, noise, variables=variables, is_complex=is_complex
    )
    result = approx_gcd(*problem.polys, degree=k, weights="absolute")
    assert result.certificate.lower <= min(problem.absolute, result.distance)
    # Asked to prove more than is true, from the answer or from nothing, every proof must refuse.
    answer = result._answer
    for factors in ([], [f.vector for f in answer.factors]):
        false_claim = answer.bounds.distance * fmpq(1001, 1000)
        assert (
            CommonFactor(k).lower_bound(answer.problem, 53, false_claim, factors)
            <= answer.bounds.distance
        )


@pytest.mark.usefixtures("short_proofs")
@settings(max_examples=settings().max_examples // 5)
@given(seeds, st.integers(-9, -3), st.integers(1, 3))
def test_a_second_planted_basin_refutes_no_proof(seed, exponent, gap):
    """Two root pairs nearly match. The bound from the farther one must not pass the nearer."""
    random = np.random.default_rng(seed)
    a, b, c, d = random.permutation([-2, -0.7, 0.5, 1.8]) + random.uniform(-0.1, 0.1, 4)
    f, g = np.poly([a, b, c]), np.poly([a + 10.0**exponent, b + 10.0 ** (exponent + gap / 2), d])
    best = approx_gcd(f, g, degree=1, weights="absolute", snap=False)._answer
    for root in (a, b):
        factors = [
            exact_vector(np.poly(each)[::-1])
            for each in ([root], [a + b - root, c], [a + b - root, d])
        ]
        assert (
            CommonFactor(1).lower_bound(best.problem, 53, to_exact(1.0), factors)
            <= best.bounds.distance
        )


@pytest.mark.usefixtures("short_proofs")
@fewer
@given(seeds, noises)
def test_maximality_is_never_claimed_below_a_planted_degree(seed, noise):
    problem = planted.common_factor(seed, [5, 5], 3, noise)
    certificate = approx_gcd(
        *problem.polys, degree=1, tol=problem.relative * 1.01, weights="relative"
    ).certificate
    assert certificate.factors[0].degree() >= 3 or certificate.degree_is_maximal is None


@pytest.mark.usefixtures("short_proofs")
@fewer
@given(seeds, noises)
def test_radii_of_irreducibility_and_indecomposability_hold(seed, noise):
    product = planted.factored(seed, [2, 2], noise, variables=2)
    composition = planted.composed(seed, [2, 3], noise)
    for function, problem in ((approx_factor, product), (approx_decompose, composition)):
        assert (
            0
            < function(*problem.polys, parts=2, weights="absolute").certificate.lower
            <= problem.absolute
        )
    pair = planted.common_factor(seed, [5, 2], 2, noise)
    assert 0 < approx_div(*pair.polys, weights="absolute").certificate.lower <= pair.absolute


def test_trivial_answers_prove_their_radius():
    f = planted.factored(0, [4], 0, variables=2).polys[0]
    assert approx_factor(f, tol=1e-6).certificate.degree_is_maximal is True
    assert (
        approx_decompose(
            planted.factored(0, [6], 0).polys[0], tol=1e-6
        ).certificate.degree_is_maximal
        is True
    )
    assert approx_roots([1, -3.1, 0.7], tol=1e-6).certificate.degree_is_maximal is True


@given(seeds, st.integers(-30, -1), st.booleans())
def test_the_singular_value_bound_is_below_and_near_the_true_value(seed, exponent, is_complex):
    random = np.random.default_rng(seed)
    h, u, v = (planted.random_array(random, 2, 1, is_complex, largest=9) for _ in range(3))
    c = exact_vector(np.concatenate([np.convolve(h, u), np.convolve(h, v)]))
    c = c + exact_vector(random.standard_normal(10)) * fmpq(10) ** exponent
    structure = Sylvester(Space(1), [4, 4], 2).structure
    with mpmath.workdps(90):
        entries = [
            mpmath.mpc(
                *(
                    mpmath.mpf(int(q.p)) / int(q.q)
                    for q in (getattr(z, "real", z), getattr(z, "imag", fmpq(0)))
                )
            )
            for z in c
        ]
        true = min(
            mpmath.svd_c(
                mpmath.matrix(structure.matrix(np.array(entries)).tolist()), compute_uv=False
            )
        )
        bound = smallest_singular_bound(structure, c, 120)
        assert (
            0.75 * true <= mpmath.mpf(int(bound.p)) / int(bound.q) <= true + mpmath.mpf(10) ** -85
        )


@given(seeds, st.booleans(), st.integers(1, 2))
def test_the_gain_bound_holds(seed, is_chebyshev, multiplicity):
    random = np.random.default_rng(seed)
    structure = Sylvester(Space(2, is_chebyshev), [3, 2], 1, multiplicity).structure
    scales, z = random.uniform(0.5, 2, structure.size), np.ones(structure.size)
    for _ in range(20):  # climb towards the worst z
        u, _, v = np.linalg.svd(structure.matrix(scales * z))
        z = scales * structure.parameter_gradient(u[:, 0], v[0])
    assert np.linalg.norm(structure.matrix(scales * z), 2) <= float(
        gain_bound(structure, exact_vector(scales))
    ) * np.linalg.norm(z)

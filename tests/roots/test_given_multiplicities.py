"""approx_roots with multiplicities=: the nearest polynomial that has them, however far."""

import pickle
from collections import Counter
from functools import reduce
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from scipy.optimize import least_squares
from sympy import Rational
from sympy.abc import a, x

from sympy_agcd import (
    AgcdWarning,
    OptionError,
    ToleranceError,
    approx_roots,
    nearest_singular,
)

TRUE_ROOTS = [10 / 11, 20 / 11, 30 / 11]
may_coincide = pytest.mark.filterwarnings("ignore:.*roots coincide")


def printed(digits, unit=1.0):
    return [float(f"{c:.{digits}g}") for c in np.poly(np.repeat(TRUE_ROOTS, 5) * unit)]


def multiplied_out(result):
    """At 60 digits, since the terms may cancel."""
    with mpmath.workdps(60):
        product = np.array([mpmath.mpmathify(result.constant)])
        for root, m in result.roots.items():
            factor = np.array([1, -mpmath.mpc(*root.as_real_imag())])
            product = reduce(np.convolve, [factor] * m, product)
        return product.astype(complex)


@pytest.mark.parametrize("digits, unit, error", [(4, 1, 2e-3), (3, 1, 1e-2), (4, 1e-6, 2e-3)])
def test_three_fivefold_roots_from_a_few_digits(digits, unit, error):
    result = approx_roots(printed(digits, unit), digits=digits, multiplicities=[5, 5, 5])
    assert list(result.roots.values()) == [5, 5, 5] and result.certificate.verify()
    assert [float(z) / unit for z in result.roots] == pytest.approx(TRUE_ROOTS, rel=error, abs=0)
    assert str(result).count("(5 times)") == 3


def planted(seed):
    """Real roots and conjugate pairs, in any unit, with noise of up to a thousandth."""
    random = np.random.default_rng(seed)
    places = random.permutation(np.linspace(-2, 2, 8))[: random.integers(2, 6)]
    roots, counts = [], []
    for place in places + random.uniform(-0.1, 0.1, len(places)):
        z, m = (
            place + 1j * random.uniform(0.4, 1.5) * (random.random() < 0.3),
            random.integers(1, 6),
        )
        roots += [z, z.conjugate()] if z.imag else [z]
        counts += [int(m)] * (2 if z.imag else 1)
    exact = np.poly(np.repeat(roots, counts)).real
    noise = 10 ** random.uniform(-10, -3) * random.standard_normal(len(exact))
    units = (10.0 ** random.integers(-3, 4)) ** np.arange(len(exact))
    return exact * (1 + noise) * units, exact * units, random.permutation(counts).tolist()


@pytest.mark.parametrize(
    "seeds", [range(5), pytest.param(range(6000, 6300), marks=pytest.mark.slow)]
)
def test_the_answer_is_as_near_as_the_planted_polynomial(seeds):
    for seed in seeds:
        f, exact, counts = planted(seed)
        result = approx_roots(f, multiplicities=counts, weights="coefficientwise", snap=False)
        assert Counter(result.roots.values()) == Counter(counts), seed
        distance = np.linalg.norm(multiplied_out(result) / f - 1)
        assert distance <= np.linalg.norm(exact / f - 1) * (1 + 1e-3) + 1e-11, seed


def far_distances(seed):
    """Ours for a random input, and the least that SciPy finds from random monic factors."""
    random, is_complex = np.random.default_rng(seed), seed % 2 == 0
    counts = [int(random.integers(2, 5)), *random.integers(1, 4, random.integers(1, 4)).tolist()]
    f = random.standard_normal(sum(counts) + 1)

    def residual(unknowns):
        entries = iter(unknowns[::2] + 1j * unknowns[1::2] if is_complex else unknowns)
        product = np.ones(1)
        for m, degree in Counter(counts).items():
            factor = [1, *(next(entries) for _ in range(degree))]
            product = reduce(np.convolve, [factor] * m, product)
        change = product * np.vdot(product, f) / np.vdot(product, product) - f
        return np.append(change.real, change.imag)

    starts = 1.5 * random.standard_normal((25, (1 + is_complex) * len(counts)))
    fits = (least_squares(residual, start, method="lm", max_nfev=400) for start in starts)
    field = "complex" if is_complex else "real"
    result = approx_roots(f, multiplicities=counts, weights="absolute", field=field)
    return float(result.distance), min(np.linalg.norm(fit.fun) for fit in fits)


@may_coincide
@pytest.mark.parametrize("seeds", [[24], pytest.param(range(6000, 6060), marks=pytest.mark.slow)])
def test_a_far_minimum_is_as_near_as_an_independent_search_finds(seeds):
    """Both searches are local, and these inputs have dozens of minima, so one in 20 may miss."""
    pairs = {seed: far_distances(seed) for seed in seeds}
    missed = [seed for seed, (ours, theirs) in pairs.items() if ours > theirs * (1 + 1e-6)]
    assert len(missed) <= len(seeds) // 20, missed
    print(f"missed {missed} of {len(seeds)}")


def test_one_multiple_root_is_the_nearest_singular_polynomial_and_is_proved_so():
    """Two double roots are nearer to this input than a triple one, so counting proves nothing."""
    f = sympy.expand((x - 1) ** 2 * (x - 1.5) ** 2 + 0.001 * x)
    result = approx_roots(f, multiplicities=[1, 3], weights="absolute")
    other = nearest_singular(f, multiplicity=3, weights="absolute")
    assert float(result.distance) == pytest.approx(float(other.distance), rel=1e-12, abs=0)
    assert result.certificate.lower <= result.certificate.upper
    assert result.certificate.is_global_minimum


def test_exact_structure_stays_exact():
    result = approx_roots((x - Rational(1, 3)) ** 2 * (x + 5), multiplicities=(1, 2))
    assert (result.roots, result.distance) == ({-5: 1, Rational(1, 3): 2}, 0)


def test_simple_roots_are_not_merged():
    assert len(approx_roots(sympy.expand((x - 0.1) ** 3), multiplicities=[1, 1, 1]).roots) == 3


@pytest.mark.parametrize(
    "f, counts, roots",
    [
        ((x - 1) ** 4, [2, 2], {1: 4}),
        (sympy.expand((x - 0.1) ** 4), [3, 1], {Rational(1, 10): 4}),
        (x**4 * (x - 1.5) ** 2, [2, 2, 2], {0: 4, Rational(3, 2): 2}),
    ],
)
def test_roots_that_coincide_are_returned_as_one(f, counts, roots):
    with pytest.warns(AgcdWarning, match="roots coincide"):
        result = approx_roots(f, multiplicities=counts)
    assert result.roots == roots and result.dps == 15


def test_a_root_at_zero_may_take_any_of_the_multiplicities():
    result = approx_roots(x * (x - 1e-3) * (x - 1.1) ** 3, multiplicities=[2, 3])
    assert result.roots[0] == 2 and result.certificate.verify()
    assert not result.certificate.violation


def test_the_other_options_apply():
    f = np.poly([1, 1, 1, 2, 2, 3]) + 1e-6
    named = approx_roots(f, multiplicities=[3, 2, 1], method="stln", dps=30, snap=False)
    assert (named.method, named.dps, list(named.roots.values())) == ("stln", 30, [3, 2, 1])
    kept = approx_roots(f, multiplicities=[3, 2, 1], keep="leading")
    assert float(kept.constant) == f[0]
    with pytest.raises(ToleranceError):
        approx_roots(f, multiplicities=[4, 2], tol=1e-5)


@pytest.mark.parametrize(
    "f, options, cause",
    [
        (x**3 - 1.5, {"multiplicities": [2]}, "add up to 2, but the degree is 3"),
        (x**3 - 1.5, {"multiplicities": []}, "add up to 0"),
        (x**3 - 1.5, {"multiplicities": 3}, "must be a list"),
        (x**3 - 1.5, {"multiplicities": {1: 3}}, "must be a list"),
        (x**3 - 1.5, {"multiplicities": [1.5, 1.5]}, "integer of at least 1"),
        (x**3 - 1.5, {"multiplicities": [4, -1]}, "integer of at least 1"),
        (x**3 - 1.5, {"multiplicities": [3], "tol": "auto"}, "contradicts"),
        (x**2 - a, {"multiplicities": [2], "gens": x}, "without parameters"),
        ((x**2 - 1.5) / (x + 1), {"multiplicities": [2]}, "numerator"),
    ],
)
def test_bad_requests_name_their_cause(f, options, cause):
    with pytest.raises(OptionError, match=cause):
        approx_roots(f, **options)


def test_a_stored_result_keeps_its_proof():
    stored = pickle.loads(
        (Path(__file__).parents[1] / "format_4_multiplicities.pickle").read_bytes()
    )
    assert sorted(stored.roots.values()) == [1, 3] and stored.certificate.verify()
    assert stored.certificate.is_global_minimum
    assert pickle.loads(pickle.dumps(stored)) == stored

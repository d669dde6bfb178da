"""Trimming drops what rounding left, and nothing that is small only through its units."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
import sympy
from scipy import signal
from sympy import Eq, Matrix, Poly, Rational, expand, fraction
from sympy.abc import C, R, a, s, x, y

from sympy_agcd import (
    AmbiguousStructureWarning,
    approx_cancel,
    approx_factor,
    approx_gcd,
    approx_roots,
    approx_trim,
)

DUSTY = (2.27e-13 * s**2 - 5.46e-11 * s + 1e7) / (s**3 + 1000 * s**2 + 1e4 * s)
FAST = (s + 1.5e9) / (s**2 + 3e9 * s + 2e18)


def test_leading_dust_goes_with_a_proof():
    result = approx_trim(DUSTY)
    assert float(fraction(result.value)[0]) == 1e7 and result.dropped == 2
    proof = result.certificate
    assert proof.verify() and proof.is_global_minimum and proof.degree_is_maximal
    assert not replace(proof, upper=proof.upper / 2).verify()
    assert pickle.loads(pickle.dumps(result)).value == result.value
    assert approx_trim(FAST).value == FAST


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1e3, 1e9])
def test_units_do_not_matter(unit):
    for f, dropped in ((DUSTY, 2), (FAST, 0)):
        top, bottom = (expand(part.subs(s, unit * s)) for part in fraction(f))
        assert approx_trim(top / bottom).dropped == dropped


@pytest.mark.parametrize(
    "f",
    [
        (s + 7037297.6777) / (s**4 + 3641240788.72 * s**3 + 1.569690910677932e18 * s**2),
        1 / (1e-15 * s + 1),
        (s + 1) ** 3 / (s + 1e-5) ** 3,
        np.poly(np.arange(1.1, 21)),
        signal.butter(8, 1e6, analog=True),
        signal.butter(10, 0.01),
        tuple(np.poly(-np.logspace(-7, 7, 8) * c) for c in (1.3, 1)),
        x**2 + x / 10**30,
    ],
)
def test_small_terms_that_are_real(f):
    assert approx_trim(f).dropped == 0


@pytest.mark.parametrize("seed", range(8))
def test_what_ss2tf_leaves(seed):
    random = np.random.default_rng(seed)
    poles = np.append(-(10 ** random.uniform(-1, 1, 2 + seed % 4)), [0] * (seed % 2))
    A, B, c, D = signal.tf2ss([1.7], np.poly(poles))
    Q = np.linalg.qr(random.normal(size=A.shape))[0]
    given = signal.ss2tf(Q.T @ A @ Q, Q.T @ B, c @ Q, D)
    top, bottom = approx_trim(given).value
    padding = [0] * len(poles) * (not given[0][0, :-1].any())  # exact zeros are no dropped terms
    assert top == pytest.approx(np.array([[*padding, 1.7]]), rel=1e-6, abs=0)
    assert (bottom[-1] == 0) == bool(seed % 2)


def test_what_cos_of_half_pi_leaves():
    c = np.cos(np.pi / 2)
    assert approx_trim(c * x**2 + x * y + 0.5).value == x * y + 0.5
    assert approx_trim(Matrix([[c, -x], [x + c * y, c * x]])).value == Matrix([[0, -x], [x, 0]])
    assert approx_trim(np.array([[c, -1], [1, c]])).value.tolist() == [[0, -1], [1, 0]]
    assert approx_trim((c, 1, c + 2j)).value == (1, 2j) and approx_trim((c, 2.5)).value == (2.5,)
    assert approx_trim(Poly(c * x + 0.5)).value == Poly(0.5, x)
    assert approx_trim(Eq(c * x**2 + x, 0.5)).value == Eq(x - 0.5, 0)
    assert approx_trim(a / (c * s**2 + s + a), s).value == a / (s + a)


@pytest.mark.parametrize("norm", [1, 2, np.inf])
def test_no_choice_of_terms_does_better(norm):
    f = np.random.default_rng(3).normal(size=7) * 10.0 ** np.array([0, -2, -3, -3, -2, -3, 0])
    for tol in (1e-4, 1e-3, 3e-3, 1e-2, 0.1):
        result = approx_trim(f, tol, weights="absolute", norm=norm)
        subsets = (c for n in range(1, 8) for c in itertools.combinations(f, n))
        best = max((len(c) for c in subsets if np.linalg.norm(c, norm) <= tol), default=0)
        assert result.dropped == best and result.certificate.degree_is_maximal
        assert result.certificate.lower <= result.distance <= tol
        assert result.certificate.is_global_minimum


def test_many_variables():
    f = sum(sympy.symbols("v:20")) ** 2 + 0.5
    result = approx_trim(f + 1e-17 * x**9)
    assert result.dropped == 1 and not result.value.has(x) and result.certificate.verify()


def test_held_terms_and_denominators_stay():
    assert approx_trim(1e-17 * x**2 + x + 1e-17, keep="leading").value == 1e-17 * x**2 + x
    assert not approx_trim((x + 0.5) / (x + 2), tol=100).nearby[1].is_zero
    assert approx_trim(sympy.S.Zero).value == 0
    assert approx_trim(x / 10**6 + Rational(1, 3), tol=1e-5).value == Rational(1, 3)


def test_printed_results_mention_it():
    dusty = fraction(DUSTY)[0]
    for result in (approx_cancel(DUSTY), approx_roots(dusty), approx_factor(dusty)):
        assert "approx_trim" in str(result)
    for result in (approx_cancel(FAST), approx_roots(fraction(FAST)[1]), approx_roots(x + 10**30)):
        assert "approx_trim" not in str(result)


@pytest.mark.parametrize("gens", [(), (s,)])
@pytest.mark.parametrize(
    "f",
    [
        1 / (R * C * s + 4.7e-13 * R * s + 1),
        4.7e-13 * s + 1,
        1 + 1e5 * C * s + R * C * s + 1e-7 * s + 1e-12 * R * s + 1e-19 * R * s**2,
        Matrix([[1 + 4.7e-13 * s, -4.7e-13 * s]]),
        -5e15 * s**2 - 0.2 * s + 0.5,
    ],
)
def test_picofarads_are_no_dust(f, gens):
    result = approx_trim(f, *gens)
    assert result.value == f and "approx_trim" not in str(approx_factor(f, *gens))


def test_a_term_is_dust_in_the_units_that_the_others_fix():
    model = 1 + 1e-9 * x + 1e6 * y + 1e-3 * x * y
    assert approx_trim(model + 1e-18 * x**2).dropped == 0
    assert approx_trim(model + 1e-34 * x**2).value == model
    assert approx_trim(x + 4.7e-13 * x * sympy.sin(y)).value == x  # a sine has no units
    assert approx_trim(x + 4.7e-13 * x * y).dropped == 0
    assert approx_trim(x + 4.7e-13 * x * y, tol=1e-12).value == x


def test_dust_that_hides_structure_is_named_with_its_remedy():
    arm = expand((a * sympy.cos(x) + 0.3) * (y * sympy.sin(x) + 0.7))
    dusty = arm + 6.1e-17 * a * y**2 * sympy.sin(x) ** 3
    with pytest.warns(AmbiguousStructureWarning, match="approx_trim"):
        assert len(approx_factor(dusty).factors) == 1
    assert len(approx_factor(approx_trim(dusty).value).factors) == 2
    with pytest.warns(AmbiguousStructureWarning, match="approx_trim"):
        approx_cancel((s**2 + 0.3 * s + 2e-17) / (s**3 + 2.1 * s**2 + s - 3e-17))
    with pytest.warns(AmbiguousStructureWarning, match="approx_trim"):
        approx_gcd(arm, dusty, expand(arm * (y + 2)))
    assert len(approx_factor(dusty + 0.4).factors) == 1  # no warning, as trimming shows nothing

"""Zeros and poles that were given keep their digits."""

import numpy as np
import pytest
from scipy import signal
from sympy import Rational, Symbol, lambdify

from sympy_agcd import (
    approx_apart,
    approx_cancel,
    approx_factor,
    approx_roots,
    approx_sqf,
    approx_trim,
)

n = Symbol("n", integer=True, nonnegative=True)
NARROW = signal.ellip(4, 1, 60, [49, 51], "bandpass", fs=8000, output="zpk")
FILTERS = {
    "narrow band": NARROW,
    "low cut-off": signal.ellip(10, 1, 60, 0.02, output="zpk"),
    "tenfold zero next to the poles": signal.butter(10, 0.004, "highpass", output="zpk"),
}


def listed(roots):
    return sorted((complex(z) for z, m in dict(roots).items() for _ in range(m)), key=parts)


def parts(z):
    return z.real, z.imag


def is_same(found, given):
    return sorted(map(complex, found), key=parts) == sorted(map(complex, given), key=parts)


@pytest.mark.parametrize("options", [{}, {"dps": 30}, {"snap": False}, {"digits": 9}, {"tol": 0}])
@pytest.mark.parametrize("name", FILTERS)
def test_roots_come_back_as_given(name, options):
    zeros, poles, gain = FILTERS[name]
    found = approx_roots(signal.dlti(zeros, poles, gain), **options)
    assert is_same(listed(found.roots), zeros) and found.certificate.verify()


@pytest.mark.parametrize("name", FILTERS)
def test_the_impulse_response_is_that_of_the_sections(name):
    zeros, poles, gain = FILTERS[name]
    result = approx_apart(signal.dlti(zeros, poles, gain))
    assert is_same(result.residue()[1], poles)
    wanted = signal.sosfilt(signal.zpk2sos(zeros, poles, gain), np.eye(1, 2000)[0])
    response = lambdify(n, result.inverse_z(n))
    for k in 0, 1, 7, 300, 1999:
        assert response(k) == pytest.approx(wanted[k], rel=0, abs=1e-10 * abs(wanted).max())


@pytest.mark.parametrize("operation", [approx_factor, approx_sqf])
@pytest.mark.parametrize("has_poles", [True, False])
def test_factors_have_the_given_roots(operation, has_poles):
    zeros, poles, gain = NARROW
    found = {1: [], -1: []}
    for f, m in operation(signal.dlti(zeros, poles[: 8 * has_poles], gain)).factors:
        found[m] += f.nroots(n=60, maxsteps=900)
    assert is_same(found[1], zeros) and is_same(found[-1], poles[: 8 * has_poles])


def test_a_narrow_filter_cancels_against_its_inverse():
    zeros, poles, gain = NARROW
    others = signal.ellip(4, 1, 60, [50, 52], "bandpass", fs=8000, output="zpk")[1]
    system = signal.dlti([*zeros, *others * (1 + 2e-16)], [*others, *poles], gain)
    reduced = approx_cancel(system).value
    assert is_same(reduced.zeros, zeros) and is_same(reduced.poles, poles)
    assert reduced.gain == gain


@pytest.mark.parametrize("unit", [1, 3.7e-9, 1.3e12])
def test_only_the_roots_own_errors_merge_them(unit):
    zeros = np.array([0.1 + 0.2, 0.3, 1, 1 + 1e-9]) * unit
    found = approx_roots(signal.lti(zeros, [-unit], 2.5)).roots
    assert list(found.values()) == [2, 1, 1] and is_same(list(found)[1:], zeros[2:])


def test_typed_roots_look_exact_and_digits_belong_to_them():
    assert approx_roots(signal.lti([-0.1, -0.1], [-3.5], 1)).roots == {Rational(-1, 10): 2}
    close = signal.lti([-1.234, -2.5], [-1.2341, -2.51, -7], 1.5)
    assert approx_cancel(close).degree == 0
    assert approx_cancel(close, digits=4).value.poles.tolist() == [-2.51, -7]


def test_a_stated_tol_still_measures_coefficients():
    poles = signal.lti([1], [1, 3, 3, 1]).to_zpk().poles
    assert len(approx_roots(signal.lti(poles, [2.5], 1)).roots) == 3
    assert approx_roots(signal.lti(poles, [2.5], 1), tol=1e-12).roots.popitem()[1] == 3


def test_trimming_a_huge_zero_keeps_the_others():
    zeros, poles, gain = NARROW
    trimmed = approx_trim(signal.dlti([*zeros, 3e17], poles, gain / 3e17)).value
    assert is_same(trimmed.zeros, zeros) and is_same(trimmed.poles, poles)

"""Filter pairs, Bezier curves, and lists that may have been meant otherwise."""

import warnings

import numpy as np
import pytest
from scipy import signal
from scipy.interpolate import BPoly
from sympy import Matrix, Rational, symbols
from sympy.physics.control import lti

from sympy_agcd import (
    AgcdWarning,
    InputError,
    approx_apart,
    approx_cancel,
    approx_factor,
    approx_gcd,
    approx_roots,
    approx_trim,
)

a, c, k, m, n, s, w, x, z = symbols("a c k m n s w x z")
IMPULSE = np.eye(8)[0]


@pytest.mark.parametrize("operation", [approx_cancel, approx_trim])
@pytest.mark.parametrize("kind", [list, tuple, np.array])
@pytest.mark.parametrize(
    "pair",
    [
        ([0, 1, -0.5], [1, -0.8, 0.15]),
        ([0, 0, 2.5], [1, -0.8, 0.15]),
        ([0, 1, -0.5, 0], [1, -0.8, 0.15, 0]),
        ([0, 0], [1, 0.5]),
    ],
)
def test_equal_lengths_stay_the_same_filter(operation, kind, pair):
    top, bottom = operation(tuple(map(kind, pair))).value
    assert len(top) == len(bottom) and type(top) is type(kind([]))
    assert signal.lfilter(top, bottom, IMPULSE) == pytest.approx(
        signal.lfilter(*pair, IMPULSE), rel=1e-6, abs=0
    )


def test_equal_lengths_in_other_pairs():
    assert approx_cancel(([1, -0.8, 0.15], [0, 1, -0.5])).value == ([1, -0.3], [0, 1])
    assert approx_cancel(([0, k, -k / 2], [1, -0.8, 0.15])).value[0] == [0, k]
    rows = approx_cancel((np.array([[0, 1, -0.5], [0, 0, 1]]), [1, -0.8, 0.15])).value
    assert [row[0][0].tolist() for row in rows] == [[0, 1], [0, 0, 1]]
    assert approx_cancel(([1, -0.5], [1, -0.8, 0.15])).value == ([1], [1, -0.3])


def test_trimming_says_when_it_shortens_a_pair():
    shortened = approx_trim(([1e-17, 1, 0.5], [1, -0.8, 0.15]))
    assert shortened.value[0] == [1, 0.5] and "differ in length" in str(shortened)
    kept = approx_trim(([0, 1, 0.5], [1, 1e-17, 0.15]))
    assert kept.value == ([0, 1, 0.5], [1, 0, 0.15]) and "differ in length" not in str(kept)


def elevated(roots, times, interval=(0, 1), scale=1.0):
    """Control points computed in floats, by the textbook's recurrence."""
    points = np.array([scale])
    for root in roots:
        share = np.arange(len(points) + 1) / len(points)
        left, right = (end - root for end in interval)
        points = (1 - share) * left * np.append(points, 0) + share * right * np.append(0, points)
    for _ in range(times):
        share = np.arange(len(points) + 1) / len(points)
        points = (1 - share) * np.append(points, 0) + share * np.append(0, points)
    return BPoly(points[:, None], interval)


def test_a_straight_bezier_curve_has_one_root():
    assert approx_roots(BPoly([[-0.3], [-0.1], [0.1], [0.3]], [0, 1])).roots == {Rational(1, 2): 1}


@pytest.mark.parametrize("seed", range(8))
def test_degree_elevation_adds_no_roots(seed):
    random = np.random.default_rng(seed)
    interval = (0, 1) if seed % 2 else (-2.5, 40)
    roots = np.sort([*random.uniform(*interval, seed % 4), *interval[: seed % 3]])
    curve = elevated(roots, 1 + 2 * seed, interval, 10 ** random.uniform(-9, 9))
    found = approx_roots(curve).roots
    assert [float(root) for root in found] == pytest.approx(roots, abs=1e-9)


def test_elevated_curves_share_no_root_at_infinity():
    common = approx_gcd(elevated([0.3, 0.7], 2), elevated([0.3, 0.1], 3))
    assert common.gcd.as_expr() == x - Rational(3, 10)


def test_a_slight_bend_is_no_rounding():
    assert len(approx_roots(BPoly([[-0.3], [1e-12], [0.3]], [0, 1])).roots) == 2
    (root,) = approx_roots(BPoly([[-1e-30], [0.1], [0.2], [0.3]], [0, 1])).roots
    assert float(root) == pytest.approx(1e-30 / 0.3, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "listed", [[s**2 - 0.01, s**2 - 0.04], [w**2 - 0.01, w - 0.1], [1, s + 0.5, 2], [z**2, z]]
)
def test_a_list_of_polynomials_keeps_its_reading_with_a_warning(listed):
    with pytest.warns(AgcdWarning, match="read as the coefficients"):
        value = approx_factor(listed).value
    assert (value - sum(f * x**i for i, f in enumerate(listed[::-1]))).expand().n(chop=1e-12) == 0
    approx_factor(listed, x)  # a named variable settles it


@pytest.mark.parametrize(
    "listed", [[m, c, k], [1, 2 * z * w, w**2], [m + a, c, k + 0.5], [a, a * k]]
)
def test_coefficients_with_symbols_need_no_warning(listed):
    with warnings.catch_warnings(action="error"):
        assert approx_roots(listed).roots
        assert approx_cancel(([k, k * (a + 1)], listed)).degree == 0


@pytest.mark.parametrize("operation", [approx_apart, approx_cancel, approx_roots, approx_factor])
def test_second_order_sections_are_pointed_to_sos2zpk(operation):
    for order in 2, 4, 6:
        sections = signal.butter(order, 0.2, output="sos")
        for given in [sections] if order == 4 else [sections, sections.tolist()]:
            with pytest.raises(InputError, match="sos2zpk"):
                operation(given)
    with pytest.warns(AgcdWarning, match="sos2zpk"):
        operation(signal.butter(4, 0.2, output="sos").tolist())
    with pytest.raises(InputError, match=r"lti\(z, p, k\)"):
        operation(signal.butter(4, 0.2, output="zpk"))


@pytest.mark.skipif(not hasattr(lti, "DiscreteStateSpace"), reason="new in SymPy 1.15")
def test_discrete_systems_of_sympy():
    def sampled(top, bottom):
        return lti.DiscreteTransferFunction(top, bottom, z, 0.1)

    system, reduced = sampled(z - 0.5, z**2 - 0.8 * z + 0.15), sampled(1, z - Rational(3, 10))
    matrices = map(Matrix, signal.tf2ss([1, -0.5], [1, -0.8, 0.15]))
    states = lti.DiscreteStateSpace(*matrices, 0.1)
    for given in system, states, lti.Series(system, sampled(1, 1)):
        assert approx_cancel(given).value == approx_apart(given).value == reduced
        assert approx_apart(given).inverse_z(n).subs(n, 3) == Rational(9, 100)
        with pytest.raises(InputError, match="discrete-time"):
            approx_apart(given).inverse_laplace(s)
    matrix = lti.TransferFunctionMatrix([[system, reduced]])
    assert approx_cancel(matrix).value == lti.TransferFunctionMatrix([[reduced, reduced]])

"""The minimal realization of a system that is given in state space."""

import control
import mpmath
import numpy as np
import pytest
import sympy
from scipy import linalg, signal
from sympy import Matrix, Rational, pi
from sympy.abc import s
from sympy.physics.control import lti

from sympy_agcd import (
    AmbiguousStructureWarning,
    InputError,
    OptionError,
    ScalingWarning,
    approx_minreal,
    approx_roots,
)

from .planted import (
    in_kalman_form,
    in_other_units,
    listed,
    mismatch,
    parts_of,
    response,
    rotated,
    with_repeated_modes,
)


def hiding(seed, *sizes, **options):
    random = np.random.default_rng(seed)
    return rotated(random, in_kalman_form(random, *(sizes or (4, 2, 2, 2, 2)), **options))


def pencil_zeros(A, B, C, D):
    found = linalg.eigvals(np.block([[A, B], [C, D]]), linalg.block_diag(np.eye(len(A)), 0 * D))
    return found[np.abs(found) < 1e6]


@pytest.mark.parametrize("seed", range(4))
def test_order_response_poles_and_zeros_in_any_units(seed):
    random = np.random.default_rng(seed)
    form = in_kalman_form(random, 5, seed, 3 - seed, 1 + seed % 3, 1 + seed % 3)
    core = slice(seed, seed + 5)
    wanted = form[0][core, core], form[1][core], form[2][:, core], form[3]
    given, rate, gains = in_other_units(random, rotated(random, form))
    result = approx_minreal(given)
    assert result.order == 5 and result.certificate.verify()
    assert result.certificate.upper < 1e-13
    for z in 0.1j, 2j, 30j:
        assert response(result.value, z * rate) / gains == pytest.approx(
            response(wanted, z), rel=1e-9, abs=0
        )
    assert mismatch(listed(result.poles) / rate, linalg.eigvals(wanted[0])) < 1e-10
    assert mismatch(listed(result.zeros) / rate, pencil_zeros(*wanted)) < 1e-9


def test_each_entry_moves_only_by_its_own_rounding():
    lead = signal.tf2ss([1, np.e], [1, 1e4 * np.pi, 7e7 / 3])
    lag = signal.tf2ss([1e-3], np.poly([-np.e, -1e-3 / 7, -0.3]))
    given = parts_of(control.ss(*lead) * control.ss(*lag))
    result = approx_minreal(given)
    assert result.order == 4
    for near, own in zip(result.nearby, given, strict=True):
        assert (np.abs(np.array(near, dtype=float) - own) <= 1e-14 * np.abs(own)).all()


def test_wide_spectra_repeated_poles_and_hidden_integrators():
    random = np.random.default_rng(0)
    assert approx_minreal(hiding(0, 24, 3, 3, 1, 2, spread=5)).order == 24
    assert approx_minreal(rotated(random, with_repeated_modes(random, 4, 3, 2, 1))).order == 4
    A, B, C, D = in_kalman_form(random, 4, 0, 3, 2, 2)
    A[4:, 4:] = np.eye(3, k=1)
    result = approx_minreal(rotated(random, (A, B, C, D)))
    assert result.order == 4 and "uncontrollable  0 (3 times, marginally stable)" in str(result)


def test_a_hidden_jordan_block_whose_last_mode_deflation_has_blurred():
    random = np.random.default_rng(124)
    _, B, C, D = in_kalman_form(random, 4, 0, 3, 1, 1)
    A = np.diag([-0.6, -0.6, 0, 1.8, 0.6, 0.6, 0.6]) + np.diag([1, 0, 0, 0, 1, 1], 1)
    A[:4, 4:] = 3 * random.normal(size=(4, 3))
    P = linalg.qr(random.normal(size=(7, 7)))[0] * 30 ** random.random(7)
    P = P @ linalg.qr(random.normal(size=(7, 7)))[0]
    assert approx_minreal((P @ A @ linalg.inv(P), P @ B, C @ linalg.inv(P), D)).order == 4


def test_slow_poles_beside_a_fast_one_are_no_dust():
    poles = np.pi * np.array([-1e6, -2e-9, -1e-9])
    for B in np.ones(3), -poles:
        result = approx_minreal((np.diag(poles), B, np.ones(3), 0))
        assert listed(result.poles) == pytest.approx(poles, rel=1e-14, abs=0)


def test_dust_is_told_from_units():
    A, B, C, D = hiding(1, 4, 2, 2, 1, 1, spread=2)
    V = linalg.eig(A)[1].real
    assert approx_minreal((linalg.solve(V, A @ V), linalg.solve(V, B), C @ V, D)).order == 4
    assert approx_minreal((np.diag([-1.5, -2]), [1, 1e-17], [1, 1], 0)).order == 1
    assert approx_minreal((np.diag([-1.5, -2]), [1, 1e-17 * np.e], [1, 1e17], 0)).order == 2


def test_a_mode_within_rounding_stays_if_the_response_needs_it():
    """Two resonances 1e-13 apart are damped as little, so each shows in the response."""
    first, second = ([[-1e-13, w], [-w, -1e-13]] for w in (np.e, np.e + 4e-13))
    given = linalg.block_diag(first, second), [1, 0, 1, 0], [1, 0, -1, 0], 0
    with pytest.warns(AmbiguousStructureWarning, match="frequency response"):
        assert approx_minreal(control.ss(*given)).order == 4


@pytest.mark.parametrize("shape", ["tall", "wide", "deficient"])
def test_zeros_of_systems_that_are_not_square_or_not_of_full_rank(shape):
    random = np.random.default_rng(5)
    core = in_kalman_form(random, 5, 0, 0, 2, 2)
    system = control.ss(*core)
    if shape != "wide":
        system = control.ss(*in_kalman_form(random, 3, 0, 0, 2, 4)) * system
    if shape != "tall":
        system = system * control.ss(*in_kalman_form(random, 2, 0, 0, 3, 2)[:3], np.eye(2, 3))
    result = approx_minreal(rotated(random, parts_of(system)))
    assert mismatch(listed(result.zeros), pencil_zeros(*core)) < 1e-9
    assert len(result.smith_mcmillan(s).values()) == 2


def test_multiple_and_distant_zeros():
    random = np.random.default_rng(0)
    plant = signal.tf2ss(np.poly([-0.7] * 3), np.poly([-1, -1, -3, -0.3, -7.5]))
    result = approx_minreal(rotated(random, plant))
    assert list(result.zeros.values()) == [3] and list(result.poles.values()) == [1, 1, 2, 1]
    plant = signal.tf2ss(1e-9 * np.poly([-1e9, -1.1, -1.2]), np.poly([-1.5, -3, -0.3]))
    found = listed(approx_minreal(rotated(random, plant)).zeros)
    assert found == pytest.approx([-1e9, -1.2, -1.1], rel=1e-9, abs=0)


def test_typed_decimals_give_rationals_and_the_printed_result_names_what_went():
    result = approx_minreal(
        lti.StateSpace(*map(Matrix, ([[4, 3], [-4.5, -3.5]], [1, -1.5], [[3, 1]], [0])))
    )
    assert result.value == lti.StateSpace(*(Matrix([Rational(k, 2)]) for k in (-1, 2, 3, 0)))
    assert "uncontrollable  1 (unstable)" in str(result) and "unstable" in sympy.latex(result)
    sampled = approx_minreal(control.ss(np.diag([0.5, -1.5, 0.2]), [1, 1, 0], [1, 0, 1], 0, 0.1))
    assert "unobservable    -3/2 (unstable)" in str(sampled) and "1/5 (" not in str(sampled)


def test_each_library_gets_its_own_system_back():
    given = hiding(0)
    names = {"inputs": ["a", "b"], "outputs": ["p", "q"], "states": list("abcdefgh")}
    found = approx_minreal(control.ss(*given, 0.25, name="plant", **names)).value
    assert (found.dt, found.name, found.input_labels, found.output_labels) == (
        0.25,
        "plant",
        ["a", "b"],
        ["p", "q"],
    )
    assert len(found.state_labels) == 4 and set(found.state_labels) < set("abcdefgh")
    found = approx_minreal(signal.StateSpace(*given, dt=0.5)).value
    assert isinstance(found, signal.dlti) and (found.dt, found.A.shape) == (0.5, (4, 4))
    assert isinstance(approx_minreal(signal.StateSpace(*given)).value, signal.lti)
    assert isinstance(approx_minreal(tuple(map(Matrix, given))).value[0], Matrix)
    gain = approx_minreal(signal.StateSpace([[-1.5]], [[0]], [[1]], [[2.5]])).value
    assert gain.A.size == 0 and gain.D == 2.5
    assert approx_minreal(control.ss([], [], [], [[1.5, 2]])).value.D.tolist() == [[1.5, 2]]


@pytest.mark.skipif(not hasattr(lti, "DiscreteStateSpace"), reason="new in SymPy 1.15")
def test_a_discrete_system_of_sympy_keeps_its_sampling_time():
    found = approx_minreal(lti.DiscreteStateSpace(*map(Matrix, hiding(0)), 0.1)).value
    assert (found.sampling_time, found.num_states) == (0.1, 4)


def test_a_minimal_system_comes_back_as_it_was():
    for given in hiding(0, 4, 0, 0, 2, 1), ([[0.1, 1], [0, 0.3]], [[0], [1.1]], [[1, 0]], [[0]]):
        result = approx_minreal(given)
        assert result.certificate.upper == 0
        assert all(np.array_equal(a, b) for a, b in zip(result.value, given, strict=True))


def test_complex_entries_constants_and_many_digits():
    assert approx_minreal((np.diag([1j, 1j, -1.3]) * np.pi, [1, 2j, 1], [1, 1, 1], 0)).order == 2
    result = approx_minreal((sympy.diag(-pi, -pi, -1), [1, sympy.sqrt(2), 1], [1, 1, 1], 0))
    assert result.poles == {-pi: 1, -1: 1} and result.certificate.verify()
    with mpmath.workdps(50):
        P = mpmath.matrix([[3, 1, 0], [1, 7, 2], [1, 0, 5]])
        A = P * mpmath.diag([-1, -mpmath.e, -3]) * P**-1
        found = [
            approx_minreal((A, P * mpmath.matrix([1, 1, b]), [1, 2, 3], 0)) for b in (0, 1e-25)
        ]
    assert [each.order for each in found] == [2, 3]
    assert abs(min(found[0].poles) + sympy.E) < 1e-45


@pytest.mark.parametrize(
    "options",
    [
        {"tol": 1e-5},
        pytest.param({"tol": "auto"}, marks=pytest.mark.slow),
        {"digits": 6},
        {"tol": 1e-5, "weights": "relative", "keep": "support"},
        {"tol": 1e-5, "weights": [1, 1, np.inf, 1]},
    ],
)
def test_noise_needs_an_option(options):
    random = np.random.default_rng(1)
    given = tuple(m + 1e-7 * random.normal(size=m.shape) * (m != 0) for m in hiding(1))
    assert approx_minreal(given).order == 8
    result = approx_minreal(given, **options)
    assert result.order == 4 and result.distance <= result.tol
    assert result.certificate.violation < 1e-20


def test_the_distance_is_the_least_singular_value_of_the_hautus_matrix():
    A, B = np.array([[-1, 0.4], [1e-3, -3]]), np.array([[1], [2e-3]])
    least = min(
        linalg.svdvals(np.hstack([A - z * np.eye(2), B]))[-1]
        for z in np.linspace(-3.01, -2.99, 801)
    )
    result = approx_minreal((A, B, [1, 1], 0), tol=0.01, weights="absolute")
    assert result.order == 1 and float(result.distance) == pytest.approx(least, rel=1e-4, abs=0)
    assert approx_minreal((A, B, [1, 1], 0), tol=0.99 * least, weights="absolute").order == 2


def test_a_stated_tol_that_spoils_the_response_warns():
    with pytest.warns(ScalingWarning, match="frequency response"):
        approx_minreal((np.diag([-1e-3, -2e-3, -1]), [1, 1, 1], [1, -1, 1], 0), tol=0.01)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ((np.eye(2), np.ones((3, 1)), np.ones((1, 2)), 0), "do not fit"),
        ((np.eye(2), [1, 1], [1, 1]), "four matrices"),
        ((Matrix([s]), 1, 1, 0), "Substitute"),
        ((np.nan, 1, 1, 0), "finite"),
        ((np.eye(1), np.ones((1, 0)), 1, np.ones((1, 0))), "no inputs"),
    ],
)
def test_bad_input_says_what_to_do(given, message):
    with pytest.raises(InputError, match=message):
        approx_minreal(given)


def test_bad_options_and_the_way_from_approx_roots():
    for options in (
        {"weights": [1, 1]},
        {"weights": [np.ones((2, 2)), 1, 1, 1]},
        {"keep": "leading"},
    ):
        with pytest.raises(OptionError):
            approx_minreal(hiding(0), **options)
    for given in control.ss(*hiding(0)), hiding(0):
        with pytest.raises(InputError, match="approx_minreal"):
            approx_roots(given)

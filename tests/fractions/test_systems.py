"""Systems of python-control, SciPy and SymPy, and pairs, against the real libraries."""

import pickle
import subprocess
import sys

import control
import numpy as np
import pytest
import sympy
from scipy import signal
from sympy import Matrix, Poly, Rational
from sympy.abc import k, s, x, z
from sympy.physics.control import Series, StateSpace, TransferFunction

from sympy_agcd import InputError, approx_apart, approx_cancel, approx_trim

from ..loops import closed_loop, response_error

TOP, BOTTOM, POINT = [2.0, 0.2], [1.0, 0.3, 0.02], 0.3 + 0.7j  # 2 / (s + 0.2)
TENTH = Rational(1, 10)


@pytest.mark.parametrize("dt, variable", [(0, s), (None, s), (0.05, z), (True, z)])
@pytest.mark.parametrize("convert", [control.tf, control.ss])
def test_control_keeps_its_time_base_and_names(convert, dt, variable):
    system = convert(control.tf(TOP, BOTTOM, dt), inputs="force", outputs="speed", name="cart")
    result = pickle.loads(pickle.dumps(approx_cancel(system)))
    assert result.value is not result.value and result.certificate.verify()
    assert (result.value.num[0][0].tolist(), result.value.den[0][0].tolist()) == ([2], [1, 0.2])
    for value in (result.value, result.exact().value, approx_trim(system).value):
        assert type(value) is control.TransferFunction and repr(value.dt) == repr(system.dt)
        assert (value.input_labels, value.output_labels, value.name) == (
            ["force"],
            ["speed"],
            "cart",
        )
    assert approx_apart(system).value == 2 / (variable + 2 * TENTH)


def test_control_with_several_inputs_and_outputs():
    A, B, C, D = np.diag([-0.1, -0.7]), [[1, 0, 0.3], [0, 1, 0.9]], [[1, 0], [0.6, 1]], np.eye(2, 3)
    system = control.ss(A, B, C, D, inputs=["a", "b", "c"], outputs=["p", "q"])
    for given in (system, control.tf(system)):
        value = approx_cancel(given).value
        assert [[len(den) - 1 for den in row] for row in value.den] == [[1, 0, 1], [1, 1, 2]]
        assert value(POINT) == pytest.approx(
            system(POINT), rel=1e-6, abs=0
        ) and value.input_labels == list("abc")
    parts = approx_apart(system)
    assert np.array(parts.value.subs(s, POINT), dtype=complex) == pytest.approx(
        system(POINT), rel=1e-6, abs=0
    )
    assert parts.inverse_laplace(x)[0, 2] == 3 * sympy.exp(-x / 10) / 10 and "proved" in str(parts)


def test_state_space_leaves_no_rounding_in_the_numerator():
    A = [[-0.3, 1, 0], [-2.1, -0.7, 1.3], [0.9, 0, -1.9]]
    system = control.ss(A, [[0], [0], [1.1]], [[1, 0, 0]], 0)
    assert approx_cancel(system).value.num[0][0] == pytest.approx([1.43], rel=1e-6, abs=0)
    assert approx_cancel(control.ss([], [], [], 2.5)).value(POINT) == 2.5


@pytest.mark.parametrize("timing", [{}, {"dt": 0.1}, {"dt": True}])
@pytest.mark.parametrize("form", ["to_tf", "to_zpk", "to_ss"])
def test_scipy_in_its_three_forms(form, timing):
    plain = signal.TransferFunction(TOP, BOTTOM, **timing)
    system = getattr(plain, form)()
    value = approx_cancel(system).value
    assert (
        type(value)
        is type(approx_trim(system).value)
        is type(system if form == "to_zpk" else plain)
    )
    assert value.dt == system.dt and value.poles == pytest.approx([-0.2], rel=1e-6, abs=0)
    assert value.to_tf().num == pytest.approx([2], rel=1e-6, abs=0)
    assert approx_apart(system).value == 2 / ((z if timing else s) + 2 * TENTH)


def test_scipy_keeps_tiny_gains_and_clustered_roots():
    zeros, poles, gain = signal.butter(10, 0.004, output="zpk")
    value = approx_cancel(signal.dlti([*zeros, 0.3], [*poles, 0.3], gain)).value
    assert value.poles.tolist() == poles.tolist() and value.zeros.tolist() == zeros.tolist()
    assert value.gain == pytest.approx(gain, rel=1e-13, abs=0)
    system = signal.lti([1], BOTTOM)
    system.num = np.array(TOP) * 1e-20
    assert approx_cancel(system).value.num == pytest.approx([2e-20], abs=0)


def test_roots_follow_a_stated_tolerance_and_outputs_come_as_rows():
    result = approx_cancel(signal.lti([-1.001], [-1, -3], 2), tol=1e-2)
    assert result.value.poles == pytest.approx(
        [-float(result.certificate.factors[2].TC())], rel=1e-6, abs=0
    )
    rows = approx_cancel(signal.lti([TOP, [1, 0.2]], BOTTOM)).value
    assert [each.den.tolist() for (each,) in rows] == [[1, 0.2], [1, 0.1]]


def test_pairs_come_back_as_they_came():
    assert approx_cancel((TOP, tuple(BOTTOM))).value == ([2], (1, 0.2))
    assert approx_cancel((3, BOTTOM)).value == ([3], BOTTOM)
    assert approx_cancel(([k, 0.1 * k], BOTTOM)).value == ([k], [1, 2 * TENTH])
    assert approx_cancel((x + 0.1, Poly(x**2 - 0.01))).value == (1, Poly(x - TENTH))
    assert approx_cancel((k * x + 0.1 * k, BOTTOM), x).value == (k, [1, 2 * TENTH])
    top, bottom = approx_cancel((np.array([TOP]), np.poly1d(BOTTOM))).value
    assert top.tolist() == [[2]] and bottom == np.poly1d([1, 0.2])
    assert approx_apart([TOP, BOTTOM], x).value == 2 / (x + 2 * TENTH)


def test_sympy_systems_with_parameters():
    lag = TransferFunction(k, s + 0.1, s)
    assert approx_cancel(Series(lag, TransferFunction(s + 0.1, s, s))).value == TransferFunction(
        k, s, s
    )
    system = StateSpace(sympy.diag(-0.1, -k), Matrix([1, 0]), Matrix([[1, 1]]), Matrix([0]))
    assert approx_cancel(system).value == TransferFunction(1, s + TENTH, s)
    parts = approx_apart(TransferFunction(k, s**2 + 0.1 * k * s, s)).value
    assert {each.to_expr() for each in parts.args} == {10 / s, -10 / (s + k / 10)}


def test_what_is_refused():
    with pytest.raises(InputError, match="finite"):
        approx_cancel(control.ss([[np.nan]], [[1]], [[1]], 0))
    with pytest.raises(InputError, match="python-control"):
        approx_cancel(control.frd([1, 2], [1, 2]))
    with pytest.raises(InputError, match="discrete"):
        approx_apart(control.tf(TOP, BOTTOM, 0.1)).inverse_laplace(x)


def test_no_library_is_imported_for_other_input():
    code = (
        "import sys, sympy_agcd; sympy_agcd.approx_cancel(([1, 0.1], [1, 0, -0.01])).value\n"
        "sys.exit(bool({'control', 'scipy.signal'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0


@pytest.mark.parametrize("seed", range(6))
def test_closed_loops(seed):
    system, order = closed_loop(seed)
    value = approx_cancel(system).value
    assert len(value.den[0][0]) - 1 == order and response_error(value, system) < 1e-8

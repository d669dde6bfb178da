"""Differential and difference equations, against textbook forms, SciPy and plain recursion."""

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from sympy import DiracDelta, Eq, Heaviside, I, KroneckerDelta, Piecewise, Rational, cos, exp, sin
from sympy.abc import a, n, t

from sympy_agcd.dropin import dsolve, options, rsolve

ODD, ROOT = 0.3412987123412873, 2**0.5
f, g = sympy.symbols("f g", cls=sympy.Function)
C0, C1, C2 = sympy.symbols("C:3")


def d(order, function=f):
    return function(t).diff(t, order)


def start(function, *values, time=0):
    return {d(k, function).subs(t, time): value for k, value in enumerate(values)}


def test_textbook_forms():
    w = Rational(7, 10)
    assert dsolve(d(2) + 0.2 * d(1) + 0.01 * f(t)) == Eq(f(t), (C1 + C2 * t) * exp(-t / 10))
    resonance = dsolve(Eq(d(2) + 0.49 * f(t), cos(0.7 * t))).rhs
    assert resonance == C1 * sin(w * t) + C2 * cos(w * t) + t * sin(w * t) / (2 * w)
    assert dsolve(Eq(2.5 * d(2), 1.0)).rhs == C1 + C2 * t + t**2 / 5
    assert dsolve([d(1) + 0.5j * f(t) - C1])[0].rhs == C2 * exp(-I * t / 2) - 2 * I * C1
    kicked = dsolve(d(2) + 0.25 * f(t) - DiracDelta(2 * t - 2), ics=start(f, a, 0)).rhs
    assert kicked == a * cos(t / 2) + sin((t - 1) / 2) * Heaviside(t - 1)
    growth = rsolve(f(n + 2) - 1.8 * f(n + 1) + 0.81 * f(n), f(n))
    assert growth == (C0 + C1 * n) * Rational(9, 10) ** n


@pytest.mark.parametrize(
    "force",
    [
        t * exp(-ODD * t) * cos(ROOT * t + 0.3),  # at resonance
        sin(sympy.pi * t) ** 2 + sympy.cosh(0.5 * t),
        t * Heaviside(t - 1.25) + 2 * Heaviside(ODD - t),
        Piecewise((1, t < 1), (exp(-t), t <= ROOT), (0, True)),
    ],
)
def test_forcing(force):
    equation = d(2) + 2 * ODD * d(1) + (ODD**2 + 2) * f(t) - force
    solution = dsolve(equation, ics=start(f, 1.5, -ODD, time=0.25)).rhs
    push = sympy.lambdify(t, force, "math")
    wanted = solve_ivp(
        lambda time, y: [y[1], push(time) - 2 * ODD * y[1] - (ODD**2 + 2) * y[0]],
        [0.25, 3],
        [1.5, -ODD],
        "DOP853",
        rtol=1e-11,
        atol=1e-11,
    )
    assert float(solution.subs(t, 3)) == pytest.approx(wanted.y[0, -1], abs=1e-7)
    assert not solution.has(I) and max(map(abs, solution.atoms(sympy.Float))) < 100


def test_conditions_at_two_times():
    solution = dsolve(d(2) + ODD * f(t), ics={f(0): 0, f(1): 1}).rhs
    assert float(solution.subs(t, 2)) == pytest.approx(2 * np.cos(ODD**0.5), rel=1e-14, abs=0)
    assert dsolve(d(2) + np.pi**2 * f(t), ics={f(1): 0, f(2): 0}).rhs.has(C1)


def test_a_mode_that_only_rounding_excites_is_absent():
    assert len(dsolve(d(2) - 2.0 * f(t), ics=start(f, 1, -ROOT)).atoms(exp)) == 1


def test_slow_modes_keep_their_digits_at_early_times():
    slow = 1e-6 * ODD
    equation = d(3) + (1 + 3 * slow) * d(2) + (3 * slow + 2 * slow**2) * d(1) + 2 * slow**2 * f(t)
    solution = dsolve(equation - 1, ics=start(f, 0, 0, 0)).rhs
    assert float(solution.subs(t, 1)) == pytest.approx(0.5 - np.exp(-1), rel=1e-5, abs=0)


def test_a_late_step_does_not_overflow_before_it():
    solution = dsolve(d(1) + 500.5 * f(t) - Heaviside(t - 2), ics={f(0): 0}).rhs
    assert sympy.lambdify(t, solution)(np.array([0.0, 3.0])) == pytest.approx(
        [0, 1 / 500.5], rel=1e-6, abs=0
    )


def test_printed_coefficients():
    with options(digits=4):
        assert len(dsolve(d(2) + 0.6826 * d(1) + 0.1165 * f(t)).atoms(exp)) == 1


def test_two_free_masses_on_a_spring():
    equations = [d(2) + ODD * (f(t) - g(t)) - 1, ROOT * d(2, g) + ODD * (g(t) - f(t))]
    first, second = (each.rhs for each in dsolve(equations, [f(t), g(t)]))
    assert len(first.free_symbols) == 5 and not first.has(exp, I) and len(first.atoms(cos)) == 1
    point = dict(zip(first.free_symbols, [0.3, 0.7, 1.1, 1.3, 1.7], strict=True))
    for equation in equations:
        assert abs(equation.subs({f(t): first, g(t): second}).doit().subs(point)) < 1e-13


@pytest.mark.parametrize(
    "force",
    [n * ODD**n, cos(0.7 * n) + (-1) ** n, Heaviside(n - 4) + KroneckerDelta(n, 6), a],
)
def test_recurrences(force):
    solution = rsolve(f(n) - 2 * ODD * f(n - 1) + ODD**2 * f(n - 2) - force, f(n), {1: 1, 2: 0.5})
    values = [1, 0.5]
    for k in range(3, 9):
        values.append(2 * ODD * values[-1] - ODD**2 * values[-2] + float(force.subs({n: k, a: 2})))
    got = [float(solution.subs({n: k, a: 2})) for k in range(1, 9)]
    assert got == pytest.approx(values, rel=1e-12, abs=0)


def test_a_system_of_recurrences():
    equations = [f(n + 1) - 0.9 * f(n) - 0.5 * g(n), g(n + 1) - 0.1 * f(n) - 0.5 * g(n)]
    decay = Rational(2, 5) ** n
    assert rsolve(equations, [f(n), g(n)], {f(0): 6, g(0): 0}) == [5 + decay, 1 - decay]

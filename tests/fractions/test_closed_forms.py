"""Residues, inverse Laplace transforms and integrals, against SciPy, mpmath and derivatives."""

import mpmath
import numpy as np
import pytest
import sympy
from scipy import linalg, signal
from sympy import DiracDelta, I, cos, exp, expand, sin
from sympy.abc import a, b, s, t

from sympy_agcd import InputError, approx_apart

ODD = 0.3412987123412873
FRACTIONS = [
    (s + 0.3) / expand((s**2 + ODD * s + 2) ** 3),
    (s**3 + 1) / expand((s**2 + s + 1) ** 2 * s**2),
    (s + ODD) / expand((s - 1 / ODD) ** 2 * (s**2 + 4.1)),
    (s + 1j) / expand((s + ODD + 2j) ** 2 * (s + 1)),
]


def inverted(f, time):
    with mpmath.workdps(30):
        return complex(mpmath.invertlaplace(sympy.lambdify(s, f, "mpmath"), time))


def test_repeated_complex_poles_and_spread_real_ones():
    response = approx_apart(768 / (s**2 + 6 * s + 25) ** 2).inverse_laplace(t)
    assert expand(response - 6 * exp(-3 * t) * (sin(4 * t) - 4 * t * cos(4 * t))) == 0
    f = 470 * s**2 / (s**4 + 18.7 * s**3 + 17.9 * s**2 + 4.68 * s + 0.131)
    response = approx_apart(f).inverse_laplace(t)
    rates = {
        float(e.exp / t): float(response.coeff(e))
        for e in response.atoms(exp)
        if response.coeff(e).is_number
    }
    assert min(rates.items()) == pytest.approx((-17.7038, -28.1058), abs=1e-4)
    assert all(q.q == 1 for q in response.atoms(sympy.Rational))


@pytest.mark.parametrize("field", [None, "complex"])
@pytest.mark.parametrize("f", FRACTIONS)
def test_transform_and_integral(f, field):
    result = approx_apart(f, field=field)
    response, area = result.inverse_laplace(t), result.integral()
    transform = mpmath.fp.quad(sympy.lambdify(t, response * exp(-6 * t)), [0, 1, 4, 16])
    assert transform == pytest.approx(complex(f.subs(s, 6)), rel=1e-9, abs=0)
    assert complex(area.diff(s).subs(s, 0.7)) == pytest.approx(
        complex(f.subs(s, 0.7)), rel=1e-10, abs=0
    )
    assert f.has(I) or not (response.has(I) or area.subs(s, -0.7).n().has(I))


@pytest.mark.parametrize(
    "top, bottom",
    [
        ([2, 1, 0.5, 0, 3], [2, 1.4, 0.2]),
        ([1, 0.3], np.poly([-1 + 2j, -1 - 2j] * 2 + [-0.7])),
        ([1], [1, 0, 0]),
        ([1, 3j], np.poly([-1j, 2])),
    ],
)
def test_residue_is_scipys(top, bottom):
    ours, theirs = approx_apart((top, bottom)).residue(), signal.residue(top, bottom)
    orders = [
        np.argsort(np.round(p.astype(complex), 4), kind="stable") for _, p, _ in (ours, theirs)
    ]
    for j in (0, 1):
        assert ours[j][orders[0]] == pytest.approx(theirs[j][orders[1]], abs=1e-6)
        assert np.iscomplexobj(ours[j]) == np.iscomplexobj(theirs[j])
    assert np.abs(ours[1]) == pytest.approx(np.abs(theirs[1]), rel=1e-6, abs=0) and ours[
        2
    ] == pytest.approx(theirs[2], rel=1e-6, abs=0)
    num, den = signal.invres(*ours)
    assert np.polyval(num, 0.4) / np.polyval(den, 0.4) == pytest.approx(
        np.polyval(top, 0.4) / np.polyval(bottom, 0.4), rel=1e-6, abs=0
    )


def test_a_polynomial_part():
    result = approx_apart((s**3 + 1) / (s + 2))
    impulses = DiracDelta(t, 2) - 2 * DiracDelta(t, 1) + 4 * DiracDelta(t)
    assert result.inverse_laplace(t) == impulses - 7 * exp(-2 * t)
    assert sympy.cancel(result.integral().diff(s) - (s**3 + 1) / (s + 2)) == 0


@pytest.mark.parametrize("values", [{a: 2, b: 0.5}, {a: 0.1, b: 30}])
def test_parameters(values):
    f = (s + a) / expand((a * s**2 + 0.1 * b * s + 1) ** 2 * (s + 0.3 * b))
    result, plain = approx_apart(f, s), f.subs(values)
    response = result.inverse_laplace(t).subs(values).subs(t, 0.4)
    assert complex(response.n()) == pytest.approx(inverted(plain, 0.4), rel=1e-8, abs=0)
    slope = result.integral().diff(s).subs(values).subs(s, 0.7)
    assert complex(slope.n()) == pytest.approx(complex(plain.subs(s, 0.7)), rel=1e-8, abs=0)


def test_delays():
    f = 5 / (s * (s**2 + 620 * s + 4000))
    delayed = approx_apart((1 + exp(-4 * s)) * f).inverse_laplace(t)
    values = sympy.lambdify(t, delayed)(np.array([0.1, 4.1]))
    assert values == pytest.approx(
        [inverted(f, 0.1), inverted(f, 4.1) + inverted(f, 0.1)], rel=1e-6, abs=0
    )
    step = approx_apart(exp(-a * s) / (s**2 + 0.5 * s), s).inverse_laplace(t)
    assert float(step.subs({a: 2, t: 3})) == pytest.approx(2 - 2 * np.exp(-0.5), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: approx_apart(a / (s + 1), s).residue(), "also depends"),
        (lambda: approx_apart(sin(s) / (s + 1), s).inverse_laplace(t), "not a delay"),
        (lambda: approx_apart(exp(s) / (s + 1), s).inverse_laplace(t), "not a delay"),
        (lambda: approx_apart(1 / (s + exp(-s)), s).inverse_laplace(t), "no closed form"),
        (lambda: approx_apart(exp(-s) / (s + 1), s).integral(), "no closed form"),
        (lambda: approx_apart(1 / (sin(s) + 1)).integral(), "no closed form"),
        (lambda: approx_apart(1 / (s**3 + a * s + 1), s).integral(), "degree 3"),
        (lambda: approx_apart(1 / s).inverse_laplace("t"), "symbol"),
    ],
)
def test_what_has_no_closed_form(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def digits(expr):
    return {mpmath.libmp.prec_to_dps(f._prec) for f in expr.atoms(sympy.Float)}


def test_long_radicals_and_fractions_become_floats():
    response = approx_apart(1 / (s**2 + 0.323 * s + 56.182)).inverse_laplace(t)
    assert str(response) == "0.133444978292545*exp(-0.1615*t)*sin(7.4937252251467*t)"
    stiff = approx_apart(1 / (1e-10 * s**2 + s + 1)).inverse_laplace(t)
    assert float(stiff.subs(t, 1)) == pytest.approx(np.exp(-1) * (1 + 1e-10), rel=1e-14, abs=0)
    for each in response, stiff, approx_apart(1 / (s**2 + 0.323 * s + 56.182)).integral():
        assert digits(each) == {15} and each.atoms(sympy.Rational) <= {-1, 2}


def test_short_ones_stay_and_exact_input_stays_exact():
    root = sympy.sqrt(3)
    wanted = 2 * root * exp(-t / 2) * sin(root * t / 2) / 3
    assert approx_apart(1 / (s**2 + s + 1.0)).inverse_laplace(t) == wanted
    assert approx_apart(1 / (s**2 + a**2), s).inverse_laplace(t) == sin(a * t) / a
    second_order = approx_apart(1 / (s**2 + 2 * a * b * s + a**2), s).inverse_laplace(t)
    assert second_order.has(sin(a * t * sympy.sqrt(1 - b**2)))
    assert approx_apart(1 / (s**2 + 1009)).inverse_laplace(t).has(sympy.sqrt(1009))
    assert not digits(approx_apart(1 / (s**2 + ODD)).exact().inverse_laplace(t))


def test_floats_have_the_digits_of_the_data_or_those_asked_for():
    single = np.float32([1]), np.float32([1, ODD, 1 / ODD])
    assert digits(approx_apart(single).inverse_laplace(t)) == {6}
    assert digits(approx_apart(1 / (s**2 + ODD * s + 2), dps=40).inverse_laplace(t)) == {40}


def test_terms_that_cancel_get_more_digits():
    """The poles are short decimals here, so the answer itself needs no more digits."""
    poles = [sympy.Rational(11_000 + k, 10_000) for k in range(3)]
    f = 1.0 / (s * sympy.prod(s + p for p in poles))
    result, exact = approx_apart(f, tol=0), f.xreplace({sympy.Float(1): 1})
    wanted = sum(sympy.residue(exact, s, -p) * exp(-p) for p in [0, *poles]).n(30)
    assert result.dps == 15 and abs(result.inverse_laplace(t).subs(t, 1).n(30) / wanted - 1) < 1e-14
    assert abs(result.value.subs(s, 3) / exact.subs(s, 3) - 1) < 1e-14


def test_rounding_leaves_no_term_where_none_belongs():
    assert len(approx_apart((s - 1) / expand((s**2 - 2 * s - 1) ** 2)).value.args) == 2
    damped = approx_apart((s + ODD) / expand((s + ODD) ** 2 + 1 / ODD) * 1.7).inverse_laplace(t)
    assert damped.has(cos) and not damped.has(sin)


def test_the_value_has_the_simplest_rationals():
    tenth = sympy.Rational(1, 10)
    for top, residue in (sympy.pi, 5 * sympy.pi), (3.14159, sympy.Rational("15.70795")):
        value = approx_apart(top / (s**2 - 0.01)).value
        assert value == residue / (s - tenth) - residue / (s + tenth)
    value = approx_apart(FRACTIONS[2]).value
    assert not digits(value) and max(q.q for q in value.atoms(sympy.Rational)) < 10**10
    point = sympy.Rational(7, 10)
    assert value.subs(s, point) / FRACTIONS[2].subs(s, point) == pytest.approx(1, abs=1e-14)


def test_a_coefficient_with_parameters_is_one_fraction():
    f = 1 / (s * (s**2 + (ODD * a + 1) * s + a + 3))
    response = approx_apart(f, s).inverse_laplace(t)
    (wave,) = response.atoms(sin)
    (sine,) = (each for each in response.atoms(sympy.Mul) if wave in each.args)
    assert sympy.numer(sine / wave).is_polynomial(a)
    got = complex(response.subs({a: 2, t: 1.5}))
    assert got == pytest.approx(inverted(f.subs(a, 2), 1.5), rel=1e-12, abs=0)


def test_a_matrix_has_one_variable():
    assert approx_apart(sympy.Matrix([1 / (s + 1), 2])).integral()[1] == 2 * s
    assert approx_apart(sympy.Matrix([1 / (s + 1), a]), s).integral()[1] == a * s
    with pytest.raises(InputError, match="[Nn]ame"):
        approx_apart(sympy.Matrix([1 / (s + 1), a])).integral()


def test_the_resolvent_gives_the_matrix_exponential():
    A = np.array([[-0.3, 1.1, 0], [-1.1, -0.3, 0.7], [0, 0, -ODD]])
    resolvent = (s * sympy.eye(3) - sympy.Matrix(A)).LUsolve(sympy.eye(3))
    got = np.array(approx_apart(resolvent).inverse_laplace(t).subs(t, 1.5), float)
    assert got == pytest.approx(linalg.expm(1.5 * A), abs=1e-13)


SLOW_POLES = [1.2345678, 1.2345678e-5, 1.246913478e-5, 1.259259156e-5]


def impulse_response(bottom, time):
    """Of 1 / bottom, from the exponential of its companion matrix."""
    with mpmath.workdps(120):
        size = len(bottom) - 1
        A = mpmath.matrix(np.eye(size, k=-1).tolist())
        A[0, :] = -mpmath.matrix([list(bottom[1:])]) / bottom[0]
        return float(mpmath.expm(A * time)[size - 1, 0] / bottom[0])


@pytest.mark.parametrize("unit", [1, 1e7])
@pytest.mark.parametrize(
    "poles",
    [
        [0, *SLOW_POLES],
        [ODD, 1e-4 * ODD, 1e-9 * ODD, 0, 0],
        [1e3 * ODD, *(1e-3 * ODD * (1 + 7j * k) for k in (-2, -1, 1, 2))],
    ],
)
def test_a_response_is_right_from_the_fastest_time_scale_to_the_slowest(poles, unit):
    bottom = np.poly(-unit * np.array(poles)).real
    result = approx_apart(([1], bottom))
    response, value, area = result.inverse_laplace(t), result.value, result.integral()
    for rate in {unit * abs(p) / k for p in poles if p for k in (1, 10)}:
        wanted = impulse_response(bottom, 1 / rate)
        assert float(response.subs(t, 1 / rate)) == pytest.approx(wanted, rel=1e-9, abs=0)
        point = sympy.Rational(rate)
        for f in value, area.diff(s):
            assert float(f.subs(s, point)) * np.polyval(bottom, rate) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("factor, delay", [(a, 0), (exp(-2 * s), 2), (1 + s**4 * exp(-20 * s), 0)])
def test_slow_terms_cancel_under_a_gain_or_a_delay_too(factor, delay):
    bottom = np.poly([0, *-np.array(SLOW_POLES)])
    f = factor / sum(c * s**k for k, c in enumerate(bottom[::-1]))
    response = approx_apart(f, s).inverse_laplace(t).subs(a, 1)
    for time in 1, 10:
        got = float(response.subs(t, time + delay))
        assert got == pytest.approx(impulse_response(bottom, time), rel=1e-9, abs=0)


def test_the_slow_pole_of_a_stiff_quadratic_with_a_parameter():
    bottom = [1e-10 * ODD, 1.5, ODD]
    response = approx_apart(1 / (bottom[0] * s**2 + a * s + ODD), s).inverse_laplace(t)
    got = response.subs({a: sympy.Rational(3, 2), t: 2})
    assert float(got) == pytest.approx(impulse_response(bottom, 2), rel=1e-11, abs=0)

"""Residues, inverse Laplace transforms and integrals, against SciPy, mpmath and derivatives."""

import mpmath
import numpy as np
import pytest
import sympy
from scipy import signal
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


def test_d18():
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
    assert transform == pytest.approx(complex(f.subs(s, 6)), rel=1e-9)
    assert complex(area.diff(s).subs(s, 0.7)) == pytest.approx(complex(f.subs(s, 0.7)), rel=1e-10)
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
    assert np.abs(ours[1]) == pytest.approx(np.abs(theirs[1])) and ours[2] == pytest.approx(
        theirs[2]
    )
    num, den = signal.invres(*ours)
    assert np.polyval(num, 0.4) / np.polyval(den, 0.4) == pytest.approx(
        np.polyval(top, 0.4) / np.polyval(bottom, 0.4)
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
    assert complex(response.n()) == pytest.approx(inverted(plain, 0.4), rel=1e-8)
    slope = result.integral().diff(s).subs(values).subs(s, 0.7)
    assert complex(slope.n()) == pytest.approx(complex(plain.subs(s, 0.7)), rel=1e-8)


def test_delays():
    f = 5 / (s * (s**2 + 620 * s + 4000))
    delayed = approx_apart((1 + exp(-4 * s)) * f).inverse_laplace(t)
    values = sympy.lambdify(t, delayed)(np.array([0.1, 4.1]))
    assert values == pytest.approx([inverted(f, 0.1), inverted(f, 4.1) + inverted(f, 0.1)])
    step = approx_apart(exp(-a * s) / (s**2 + 0.5 * s), s).inverse_laplace(t)
    assert float(step.subs({a: 2, t: 3})) == pytest.approx(2 - 2 * np.exp(-0.5))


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

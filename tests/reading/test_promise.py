"""With no options, what comes back is the input as it was written, coefficient by coefficient."""

import pickle
import random
import warnings

import control
import numpy as np
import pytest
import sympy
from scipy import signal
from sympy import Float, Matrix, Mul, Poly, Rational, sqrt
from sympy.abc import s, x, y

import sympy_agcd as agcd
from sympy_agcd import (
    AmbiguousStructureWarning,
    ScalingWarning,
    ToleranceError,
    approx_cancel,
    approx_gcd,
    approx_roots,
)
from sympy_agcd._api import searching
from sympy_agcd._reading import requests
from sympy_agcd._results.polynomials import promise

POINTS = 0.4 + 0.7j, -1.3 + 0.9j
BLURRED = (x + 0.1) * (x + 0.2) * (x + 0.3) * (x + 0.5) - 0.00300000000000001


def at(expr, z):
    """The value in complex doubles, with the expression's own sums and products."""
    if expr.is_Symbol:
        return z if expr != y else 0.6 - 0.3j
    if expr.is_number:
        return complex(expr)
    values = [at(each, z) for each in expr.args]
    return values[0] ** values[1] if expr.is_Pow else (sum if expr.is_Add else np.prod)(values)


def nearly(rng, value):
    """What is left of the difference may be dust, or have a digit or two."""
    return float(value) * (1 + rng.choice((1, -1)) * 10 ** rng.uniform(-16, -13))


def product(rng, least=2):
    return Mul(*(x + rng.uniform(0.2, 4) for _ in range(rng.randint(least, 4))))


def member(basis, k, n):
    if basis == "bernstein":
        return sympy.binomial(n, k) * x**k * (1 - x) ** (n - k)
    return sympy.chebyshevt(k, x) if basis == "chebyshev" else x**k


def in_basis(basis):
    """A product, less nearly all of one of its coefficients in the basis."""

    def write(rng):
        f = product(rng, 3)
        n = sympy.degree(f, x)
        columns = [Poly(member(basis, k, n), x).all_coeffs()[::-1] for k in range(n + 1)]
        matrix = np.array([each + [0] * (n + 1 - len(each)) for each in columns], float).T
        coefficients = np.linalg.solve(matrix, np.array(Poly(f).all_coeffs()[::-1], float))
        k = rng.choice((0, n, rng.randint(0, n)))
        f -= nearly(rng, coefficients[k]) * member(basis, k, n)
        return f, lambda z: at(f, z), {"basis": basis}

    return write


def with_constant(rng):
    f = [rng.uniform(1, 3) for _ in range(5)]
    f[rng.choice((0, 4, 2))] = sqrt(2) - nearly(rng, 2**0.5)
    return f, lambda z: np.polyval(np.array(f, complex), z), {}


def converted(kind, **options):
    """A series whose conversion to powers nearly cancels."""

    def write(rng):
        f = np.poly([-rng.uniform(0.2, 4) for _ in range(4)])[::-1]
        f[rng.choice((0, 0, 2))] *= 10 ** rng.uniform(-15, -13)
        series = np.polynomial.Polynomial(f).convert(kind=kind, **options)
        return series, series, {"basis": "power"}

    return write


def in_two_variables(rng):
    a, b, c = (rng.uniform(0.5, 2) for _ in range(3))
    f = (x + a * y + 1) * (x + b * y + c) + x * y - nearly(rng, a * b) * y**2
    return f, lambda z: at(f, z), {}


def sum_of_fractions(rng):
    poles, residues = ([rng.uniform(0.2, 4) for _ in range(4)] for _ in range(2))
    f = sum(r / (x + p) for r, p in zip(residues, poles, strict=True))
    f -= rng.choice((nearly(rng, f.subs(x, 0)), nearly(rng, sum(residues)) / (x + 5.5)))
    return f, lambda z: at(f, z), {}


def state_space(rng):
    A, b = np.diag([-rng.uniform(0.2, 4) for _ in range(4)]), np.ones((4, 1))
    c = np.array([[rng.uniform(0.5, 2) for _ in range(4)]])
    system = control.ss(A, b, c, nearly(rng, (c @ np.linalg.solve(A, b))[0, 0]))
    return system, system, {}


def zeros_and_poles(rng):
    zeros, poles = ([-rng.uniform(0.2, 4) for _ in range(count)] for count in (2, 4))
    zeros.append(-nearly(rng, sum(zeros)))
    return (
        signal.lti(zeros, poles, 1.0),
        lambda z: np.prod(z - np.array(zeros)) / np.prod(z - np.array(poles)),
        {},
    )


POLYNOMIALS = [
    *map(in_basis, ("power", "bernstein", "chebyshev")),
    with_constant,
    converted(np.polynomial.Legendre),
    converted(np.polynomial.Chebyshev),
    converted(np.polynomial.Polynomial, domain=[-3, 1]),
    in_two_variables,
]
WRITERS = [*POLYNOMIALS, sum_of_fractions, state_space, zeros_and_poles]


def handed_back(seed):
    """Pairs of functions: what a call returned, multiplied out, and its input as written."""
    rng, write = random.Random(seed), WRITERS[seed % len(WRITERS)]
    f, written, options = write(rng)
    if write not in POLYNOMIALS:
        function = rng.choice((agcd.approx_apart, agcd.approx_factor))
        return [(function(f).value, written)]
    name = rng.choice(("factor", "sqf", "gcd", "lcm", "cancel"))
    if name in ("factor", "sqf"):
        return [(getattr(agcd, f"approx_{name}")(f, **options).value, written)]
    g = product(rng)
    if name == "cancel":
        top, bottom = approx_cancel((f, g), **options).certificate.factors[1:]
        return [(top.as_expr() / bottom.as_expr(), lambda z: written(z) / at(g, z))]
    if name == "lcm":
        parts = [each.as_expr() for each in agcd.approx_lcm(f, g, **options).nearby]
    else:
        result = approx_gcd(f, g, **options)
        parts = [result.gcd.as_expr() * each.as_expr() for each in result.cofactors]
    return [(parts[0], written), (parts[1], lambda z: at(g, z))]


def is_wrong(seed):
    pairs = handed_back(seed)
    return any(abs(at(got, z) / written(z) - 1) > 1e-9 for got, written in pairs for z in POINTS)


@pytest.fixture
def pooled_weights(monkeypatch):
    monkeypatch.setattr(requests, "_widened", lambda problem, bars, tol: problem)
    with warnings.catch_warnings(action="ignore", category=AmbiguousStructureWarning):
        yield


@pytest.mark.parametrize("count", [44, pytest.param(1100, marks=pytest.mark.slow)])
def test_terms_that_nearly_cancel_move_no_other_coefficient(count):
    assert not list(filter(is_wrong, range(count)))


@pytest.mark.parametrize("count", [11, pytest.param(550, marks=pytest.mark.slow)])
def test_the_check_alone_keeps_the_promise(pooled_weights, count):
    assert not list(filter(is_wrong, range(count)))


def test_without_the_weights_and_the_check_an_answer_is_wrong(pooled_weights, monkeypatch):
    monkeypatch.setattr(promise, "_broken_promise", lambda *_: None)
    assert any(map(is_wrong, range(11)))


def test_an_uncertain_coefficient_buys_no_multiple_root():
    result = approx_roots(BLURRED)
    roots = sorted(map(complex, result.roots), key=lambda z: (z.real, z.imag))
    assert roots == pytest.approx([-0.56608, -0.26696 - 0.19103j, -0.26696 + 0.19103j, 0], abs=1e-5)
    assert result.weights == "widened" and result.tol < 2e-12
    assert approx_roots(BLURRED, tol=result.tol, weights="widened").roots == result.roots


def test_an_uncertain_coefficient_may_use_its_own_bar():
    f = (x + 0.1) ** 2 * (x + 0.7) + 1e6 * sqrt(2) - 1414213.562373095
    assert sorted(approx_roots(f).roots.values()) == [1, 2]


def test_weights_that_pool_the_bars_get_less_structure_and_a_warning():
    with pytest.warns(AmbiguousStructureWarning, match="coefficient of x.* rounding explains"):
        assert list(approx_roots(BLURRED, weights="scaled").roots.values()) == [1] * 4


def test_an_answer_to_another_problem_is_refused(monkeypatch):
    other = requests.read_request([x**2 - 0.25, x - 0.5], {}, requests.Defaults("approx_gcd"))
    searched = searching.searched
    monkeypatch.setattr(searching, "searched", lambda _, search: searched(other, search))
    monkeypatch.setattr("sympy_agcd._polynomials.finishing.answer.polish", lambda _, s, bits: s)
    with pytest.raises(ToleranceError, match="rounding explains"):
        approx_gcd(x**2 - 0.26, x - 0.5)


def test_a_root_at_the_end_of_the_interval_cancels_nothing():
    f = (x**2 - 1.1 * x + 0.1) / (x**2 - 0.9 * x + 0.2)
    assert approx_cancel(f, basis="bernstein").value == f


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_answers_only_rounding_away_that_of_every_coefficient_wins(order):
    f, g = [6e-18, 1.1e-11, 6e-6, 1][::order], [3.5e-17, 4.7e-11, 1.3e-5, 1][::order]
    assert approx_gcd(f, g, degree=1).gcd.all_coeffs() == [1, Rational(10) ** (6 * order)]
    with pytest.warns(ScalingWarning, match="coefficient is small"):
        assert approx_gcd(f, g, tol=1e-12).degree == 2


def test_a_dropped_term_is_shown_and_stored():
    result = approx_gcd((x + 1.04) * (x - 1.0), x**2 - 1.04, digits=2)
    assert result.degree == 2 and "0.04*x in input 0" in str(result)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@pytest.mark.parametrize("weights", ["absolute", "scaled"])
def test_a_term_beyond_a_stated_tol_is_not_dropped(weights):
    result = approx_gcd((x + 1.04) * (x - 1.0), x**2 - 1.04, digits=2, weights=weights, tol=1e-6)
    assert result.degree == 0 and result.nearby[0].coeff_monomial(x) == pytest.approx(
        0.04, abs=1e-15
    )


def test_inner_cancellations_keep_to_a_stated_tol():
    loop = (s - Float("1.4140", 3)) / ((s - Float("1.4142", 3)) * (s + 2))
    assert (
        sympy.degree(sympy.denom(approx_cancel(1 / (1 + 1 / (1 + loop)), tol=1e-10).value), s) == 2
    )
    assert "within the error bars" in str(approx_cancel(1 / (1 + 1 / (1 + loop))))


@pytest.mark.parametrize("whole", [lambda f: f, lambda f: Matrix([f, 1]), lambda f: sympy.Eq(f, y)])
def test_an_inner_cancellation_is_named(whole):
    loop = (s - 1.0) / ((s**2 - 1.0) * (s + 2))
    text = str(approx_cancel(whole(1 / (1 + 1 / (1 + loop)))))
    assert "s - 1 cancelled inside" in text and "nothing\n" not in text

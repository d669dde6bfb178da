"""Equations, Piecewise and the arguments of functions, as SymPy's own functions take them."""

import pickle
import random

import pytest
import sympy
from sympy import Eq, Matrix, Piecewise, Rational, cos, exp, log, nan, sin, sqrt
from sympy.abc import x, y

from sympy_agcd import (
    ExpressionResult,
    OptionError,
    approx_apart,
    approx_cancel,
    approx_factor,
    approx_sqf,
    approx_trim,
)

TENTH = Rational(1, 10)
FRACTION, REDUCED = (x**2 - 0.01) / (x - 0.1), x + TENTH
SQUARE = x**2 + 0.2 * x + 0.01


def test_an_equation_gives_an_equation():
    assert approx_cancel(Eq(0.3 * y, FRACTION)).value == Eq(0.3 * y, REDUCED)
    assert approx_factor(Eq(SQUARE, 0)).value == Eq(REDUCED**2, 0)
    assert approx_sqf(SQUARE < 0.3).value == (REDUCED**2 < 0.3)
    assert approx_apart(Eq(y, 1 / (x**2 - 0.01))).value == Eq(y, 5 / (x - TENTH) - 5 / REDUCED)
    assert approx_cancel(Eq(FRACTION, REDUCED)).value == Eq(REDUCED, REDUCED, evaluate=False)


def test_a_piecewise_is_done_piece_by_piece():
    def pieces(first):
        return Piecewise((first, x > 1), (0.3 * x, x > 0.1), (nan, True))

    assert approx_cancel(pieces(FRACTION)).value == pieces(REDUCED)
    assert approx_cancel(y * pieces(FRACTION) + 0.3).value == y * pieces(REDUCED) + 0.3
    trimmed = approx_trim(pieces(x + 1e-17))
    assert trimmed.value == pieces(x) and trimmed.dropped == 1


@pytest.mark.parametrize(
    "f", [exp(FRACTION), exp(x * (y + 0.3)), exp(x + 2) / (x + 3), 2**FRACTION]
)
def test_a_part_in_which_nothing_is_found_comes_back_as_it_was_written(f):
    assert approx_cancel(f).value == f


def test_a_function_stays_whole_beside_what_cancels():
    assert approx_cancel(exp(FRACTION) * FRACTION).value.atoms(exp) == {exp(FRACTION)}
    assert approx_factor(exp(FRACTION)).value == exp(FRACTION)


def test_inner_answers_can_reveal_outer_ones():
    f = (sin(FRACTION) ** 2 - 0.25) / (sin(REDUCED) - 0.5)
    assert approx_cancel(f).degree == 0
    assert approx_cancel(f, deep=True).value == sin(REDUCED) + Rational(1, 2)


@pytest.mark.parametrize("seed", range(6))
def test_deep_factors_are_those_of_sympy_on_exact_input(seed):
    rng = random.Random(seed)

    def product():
        return sympy.expand(
            (x + Rational(rng.randint(1, 9), 10)) * (x - Rational(rng.randint(1, 9), 10))
        )

    outer, inner = rng.sample([exp, log, sin, cos, sqrt, lambda e: y**e], 2)
    exact = outer(product()) + inner(y + sin(product()))
    rounded = exact.xreplace({q: float(q) for q in exact.atoms(Rational) if q.q > 2})
    r = approx_factor(rounded, deep=True)
    expected = exact.replace(lambda e: e.is_Add and e.is_polynomial(x, y), sympy.factor)
    point = {x: Rational(7, 3), y: Rational(5, 4)}
    assert abs((r.value - expected).subs(point).n(20)) < 1e-14 and not r.value.has(x**2)
    assert r.certificate.verify() and r.distance < 1e-15


def test_the_certificate_covers_every_part_and_is_stored():
    matrix = Matrix([log(SQUARE), x**2 - 0.04])
    r = approx_factor(matrix, deep=True)
    matrix[0] = 0
    expected = Matrix([log(REDUCED**2), (x - 2 * TENTH) * (x + 2 * TENTH)])
    assert isinstance(r, ExpressionResult) and len(r.entries) == 3 and "proved" in str(r)
    assert r.certificate.upper >= max(each.certificate.upper for each in r.entries) > 0
    assert r.value == r.exact().value == pickle.loads(pickle.dumps(r)).value == expected


def test_deep_changes_nothing_without_functions():
    assert approx_cancel(FRACTION, deep=True) == approx_cancel(FRACTION)
    with pytest.raises(OptionError, match="deep"):
        approx_cancel(FRACTION, deep="yes")

"""Long fractions keep their poles if they were written in lowest terms, and only then."""

import numpy as np
import pytest
import sympy
from sympy import Rational
from sympy.abc import x

from sympy_agcd import approx_cancel
from sympy_agcd._reading.inputs import read_fraction

from .long_fractions import continued_fraction, sum_of_fractions

GROWTH = (1 + x / 12.0) ** 60
SPREAD = sum(1.5 / (x + 3.1**k) for k in range(14))


def read(f):
    return read_fraction(f, sympy.S.One, None, None)


def exactly_at(f, point):
    return f.xreplace({z: Rational(z) for z in f.atoms(sympy.Float)} | {x: point})


@pytest.mark.parametrize(
    "f, cancelled",
    [
        (sum_of_fractions(40), 0),
        (sum_of_fractions(40, -10) * (x + 0.05) ** 2, 0),
        (continued_fraction(25), 0),
        ((1 - 1 / GROWTH) / (x / 12.0), 1),
        (x * GROWTH / (GROWTH - 1), 1),
    ],
)
def test_nothing_cancels_by_chance(f, cancelled):
    result, point = approx_cancel(f), Rational(3, 7)
    assert result.cancelled.monoms() == [(cancelled,)]
    assert abs(exactly_at(result.value, point) / exactly_at(f, point) - 1) < 1e-12


@pytest.mark.parametrize(
    "f",
    [
        SPREAD * (0.3 * x + 0.3 * 3.1),
        SPREAD + 1 / (x**2 + 3.2 * x + 0.31),
        SPREAD + (0.7 * x + 0.07) / (x**2 - 0.01),
        SPREAD * (1 / (x + 0.1) - 3 / (x + 0.7)) / (x - 0.2),
        1 / (1 + SPREAD * (x**2 + 0.2 * x + 0.01) / (x + 0.1)) * (x + 3.1) / SPREAD,
    ],
)
def test_a_root_that_two_written_parts_share_is_searched_for(f):
    assert read(SPREAD).is_reduced and not read(f).is_reduced


def test_a_shared_root_cancels_in_a_long_sum():
    assert approx_cancel(SPREAD * (0.3 * x + 0.3 * 3.1)).cancelled.as_expr() == x + Rational(31, 10)


def test_adding_by_halves_keeps_the_bars_sharp_where_the_terms_cancel():
    poles = np.linspace(0.5, 2, 50).tolist()
    inputs = read(sum(1.5 / (x - p) + 1.5 / (x + p) for p in poles))
    for terms, (_, bars) in zip(inputs.terms, inputs.bars, strict=True):
        assert len(terms) >= 50 and all(bars.get(m, 0) < abs(z) / 10**11 for m, z in terms.items())

"""The answer follows the numbers as they were written."""

import random

import control
import numpy as np
import pytest
import sympy
from scipy import signal
from sympy import Matrix, Poly, Rational, eye, pi, sqrt
from sympy.abc import s, x, y

import sympy_agcd as agcd
from sympy_agcd import OptionError, approx_apart, approx_cancel, approx_gcd, approx_roots
from sympy_agcd._reading.inputs import read_fraction, read_polynomials
from sympy_agcd._reading.kinds.table import take_apart
from sympy_agcd._reading.numbers import Accuracy

ROUNDOFF = 2.0**-53


def printed(roots, digits, gain=1.0):
    return [float(f"{c:.{digits - 1}e}") for c in gain * np.poly(roots)]


@pytest.mark.parametrize(
    "f, root",
    [
        ((0.1 * x + 1) ** 2 - 0.01 * x**2, -5),
        ((sqrt(2) * x + 1) ** 2 - 2 * x**2, -(2**0.5) / 4),
        ((pi * x + 0.3) ** 2 - pi**2 * x**2, -0.15 / np.pi),
        ((0.3j * x + 1) ** 2 + 0.09 * x**2, 1j / 0.6),
        ((sympy.exp(0.3) * x + 1) ** 2 - sympy.exp(0.6) * x**2, -np.exp(-0.3) / 2),
        ([(sqrt(2) + 1) * (sqrt(2) - 1) - 1, 2, 1], -0.5),
    ],
)
def test_terms_that_cancel_leave_no_root(f, root):
    ((found, count),) = approx_roots(f).roots.items()
    assert complex(found) == pytest.approx(root, rel=1e-14, abs=0) and count == 1


def test_constants_leave_no_term_in_a_product():
    value = approx_cancel(1 / (x**2 + sqrt(2) * x + 1) + 1 / (x**2 - sqrt(2) * x + 1)).value
    assert [Poly(f).monoms() for f in sympy.fraction(value)] == [[(2,), (0,)], [(4,), (0,)]]


def test_terms_that_cancel_are_not_handed_back():
    f = ((0.1 * x + 1) ** 2 - 0.01 * x**2) / (x + 0.3)
    for value in (approx_cancel(f).value, agcd.approx_trim(f).value):
        assert [sympy.degree(each) for each in sympy.fraction(value)] == [1, 1]


def test_exact_floats_keep_what_is_left():
    assert len(approx_roots((0.1 * x + 1) ** 2 - 0.01 * x**2, tol=0).roots) == 2
    assert len(approx_roots((sqrt(2) * x + 1) ** 2 - 2 * x**2, tol=0).roots) == 1
    whole = sympy.Float(2**27 + 1)
    assert approx_roots((x + whole) * (x + whole - 2) - (x + whole - 1) ** 2 + x).roots == {1: 1}


def test_exact_floats_still_have_enclosures_that_cover_their_rounding():
    assert all(disc.radius > 1e-17 for disc in approx_roots(x**2 - 0.3, tol=0).enclosures())


def test_a_small_term_that_is_written_stays():
    assert (
        len(approx_roots(1e-30 * x**2 + (0.1 * x + 1) * (y + 1) - y * (0.1 * x + 1), x).roots) == 2
    )


def test_long_products_keep_their_coefficients():
    (terms,) = read_polynomials([(x + 0.7) ** 100 * (x - 0.7) ** 100], None, None).terms
    assert sorted(terms) == [(n,) for n in range(0, 201, 2)]


def test_the_default_tolerance_covers_what_cancellation_lost():
    f = (x + 1000.1) ** 2 - 2000 * x - 1000200
    assert list(approx_roots(f).roots.values()) == [2]


def expression(c):
    return ((c[0] * x + c[1] * y) ** 3 - c[2] * x * y**2) * (c[3] * x - c[4]) ** 2 / c[5] + c[6] * x


@pytest.mark.parametrize("seed", range(3))
def test_bars_cover_the_errors_of_the_written_numbers_and_little_more(seed):
    rng = random.Random(seed)
    numbers = [rng.uniform(1, 9) for _ in range(7)]
    inputs = read_polynomials([expression(numbers)], None, None, accuracy=Accuracy(8))
    (terms,), ((_, bars),) = inputs.terms, inputs.bars
    most = dict.fromkeys(terms, 0.0)
    written = expression(numbers)
    for _ in range(12):
        moved = {
            c: Rational(c)
            + rng.choice((-1, 1))
            * Rational(499, 1000)
            * Rational(10) ** (int(np.floor(np.log10(abs(float(c))))) - 7)
            for c in sorted(written.atoms(sympy.Float))
        }
        for m, c in Poly(written.xreplace(moved), x, y).terms():
            most[m] = max(most[m], abs(float(c) - float(terms[m])))
    assert all(float(bars[m]) / 5 < most[m] <= float(bars[m]) for m in terms)


@pytest.mark.parametrize("seed", range(3))
def test_the_bars_of_a_state_space_system_are_its_first_order_errors(seed):
    entries = np.random.default_rng(seed).normal(size=(4, 4))

    def read(m):
        system = control.ss(m[:3, :3], m[:3, 3:], m[3:, :3], m[3:, 3:])
        return take_apart(system, None).read({"gens": None, "dps": None})

    def vector(halves):
        return np.array([float(f.get((n,), 0)) for f in halves for n in range(4)])

    inputs, total = read(entries), 0
    for change in np.eye(16).reshape(16, 4, 4):
        moved = read(entries * (1 + 1e-6 * change))
        total += np.abs(vector(moved.terms) - vector(inputs.terms)) * 1e6 * ROUNDOFF
    assert vector(bars for _, bars in inputs.bars) == pytest.approx(total, rel=1e-5, abs=0)


def test_products_that_cancel_in_a_state_space_system_leave_no_zero():
    system = signal.lti(np.diag([-1.0, -2, -3]), [[0.1], [0.2], [-0.3]], [[1.0, 1, 1]], 0)
    assert len(approx_roots(system).roots) == 1


def test_an_enclosure_covers_one_rounding_of_each_written_number():
    _, disc = approx_roots((x + 0.1) ** 2 - 0.01000001).enclosures()
    assert 0.1 * ROUNDOFF < disc.radius < 1e-16
    for sign in (-1, 1):
        root = sqrt(Rational(0.01000001)) - Rational(0.1) * (1 + sign * Rational(ROUNDOFF))
        assert abs((root - Rational(disc.centre)).n(30)) <= disc.radius


@pytest.mark.parametrize(
    "series, moved",
    [
        (np.polynomial.Legendre([0.35000001, 0.2, 0.7]), 0.35 * ROUNDOFF / 0.2),
        (np.polynomial.Polynomial([0, 1.0], domain=[-0.1, 0.1000001]), 0.1 * ROUNDOFF),
        (np.polynomial.Polynomial([0.3, 0.30000001], domain=[0, 2]), ROUNDOFF),
    ],
)
def test_an_enclosure_covers_the_rounding_of_a_series(series, moved):
    disc = min(approx_roots(series).enclosures(), key=lambda disc: abs(disc.centre))
    assert moved <= disc.radius < 20 * moved


@pytest.mark.parametrize("digits", [4, 5, 6])
@pytest.mark.parametrize("kind", [list, lambda f: Poly(f, x), lambda f: Poly(f, x).as_expr()])
def test_printed_coefficients_get_their_multiplicities(kind, digits):
    f = kind(printed([-0.31623, -0.31623, -0.31623, -1.7783, -5.6234], digits, 3.1416))
    assert set(approx_roots(f).roots.values()) == {1}
    r = approx_roots(f, digits=digits)
    assert list(r.roots.values()) == [1, 1, 3] and r.weights == "bars" and r.dps == 15
    assert float(r.tol) == pytest.approx(6**0.5, rel=1e-9, abs=0) and r.certificate.verify()


def test_printed_fractions_cancel_and_keep_their_poles():
    top, bottom = printed([-1.2345, -7.7], 4), printed([-1.2345, -0.23571, -0.23571], 4)
    assert approx_cancel((top, bottom), digits=4).degree == 1
    assert len(set(approx_apart(([1], bottom), digits=4).residue()[1])) == 2


def test_exact_coefficients_beside_printed_ones_do_not_move():
    r = approx_gcd(x**2 - 2, x**2 - 0.4142 * x - 1.414, digits=4)
    assert r.degree == 1 and r.nearby[1].LC() == pytest.approx(1, rel=0, abs=0)
    assert float(r.gcd.TC()) == pytest.approx(-(2**0.5), rel=1e-15, abs=0)


def test_digits_keep_the_meaning_of_stated_weights_and_tolerances():
    f = printed([-0.31623, -0.31623, -1.7783], 4)
    assert max(approx_roots(f, digits=4, weights="absolute").roots.values()) == 2
    assert max(approx_roots(f, digits=4, tol=1e-3).roots.values()) == 1
    assert approx_roots(f, digits=17) == approx_roots(f)
    assert approx_roots(x**2 - 2 * x + 1, digits=2).distance == 0


def test_the_printed_result_suggests_digits_only_where_they_would_help():
    assert "digits=4" in str(approx_roots(printed([-0.31623, -0.31623, -1.7783], 4)))
    assert "digits=5" in str(
        approx_cancel((printed([-1.23456, -7], 5), printed([-1.23456, -0.3], 5)))
    )
    for f in (printed([-0.31623, -0.7, -1.7783], 4), np.poly([-0.31623, -0.3163, -1.7783])):
        assert "digits=" not in str(approx_roots(f))


@pytest.mark.parametrize(
    "options", [{"digits": 0}, {"digits": 2.5}, {"constants": [3.14]}, {"constants": "pi"}]
)
def test_bad_digits_and_constants_are_refused(options):
    with pytest.raises(OptionError, match=next(iter(options))):
        approx_roots(x - 0.5, **options)


def test_every_operation_takes_digits_and_constants():
    for name in (name for name in agcd.__all__ if name.startswith(("approx_", "nearest_"))):
        assert (
            "`digits`" in getattr(agcd, name).__doc__
            and "`constants`" in getattr(agcd, name).__doc__
        )


@pytest.mark.parametrize("variable", [s, sympy.Symbol("s", positive=True)])
@pytest.mark.parametrize("entry", [0, 2])
def test_elimination_is_cancelled_as_it_is_formed(variable, entry):
    """For a positive variable SymPy pivots on the diagonal, and rounds what should cancel."""
    M = np.random.default_rng(entry).normal(size=(6, 6))
    np.fill_diagonal(M, -np.abs(M.diagonal()))
    solved = (variable * eye(6) - Matrix(M)).LUsolve(eye(6)[:, 0])[entry]
    assert max(read_fraction(solved, 1, None, None).terms[1]) == (6,)
    value = approx_cancel(solved).value
    assert [sympy.degree(f) for f in sympy.fraction(value)] == [4 if entry else 5, 6]
    expected = np.linalg.inv(2.5 * np.eye(6) - M)[entry, 0]
    assert float(value.subs(variable, 2.5)) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    "number", [Rational(13, 10), 1.3, 1.3 * sympy.I, Rational(13, 10) * sympy.I]
)
def test_a_block_diagram_costs_what_its_reduced_form_costs(number):
    loop, response = 1 / (s + number), 1 / (2 + complex(number))
    for k in range(2, 14):
        loop, response = loop / (k * s + loop), response / (2 * k + response)
    assert max(read_fraction(loop, 1, None, None).terms[1]) == (13,)
    top, bottom = approx_cancel(loop).nearby
    assert complex(top(2) / bottom(2)) == pytest.approx(response, rel=1e-12, abs=0)

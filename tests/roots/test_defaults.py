"""With no options, only the structure that the data determine is reported."""

import re
import warnings

import mpmath
import numpy as np
import pytest
import scipy.signal
import sympy
from sympy import Float, Poly, Rational, expand
from sympy.abc import x, y

from sympy_agcd import (
    AmbiguousStructureWarning,
    approx_apart,
    approx_cancel,
    approx_gcd,
    approx_lcm,
    approx_roots,
    approx_sqf,
)

from ..trials import fraction_of

LOW_PASS = scipy.signal.butter(8, 0.02)[1]
FILTERS = [scipy.signal.ellip(6, 1, 40, 0.005), scipy.signal.butter(4, [1, 2], "band", fs=200)]


def ambiguous(function, *inputs):
    with pytest.warns(AmbiguousStructureWarning):
        return function(*inputs)


def multiple(result):
    return {complex(root): m for root, m in result.roots.items() if m > 1}


def exact_value(expr, point):
    return expr.xreplace({c: Rational(c) for c in expr.atoms(Float)}).subs(x, point).n(30)


@pytest.mark.parametrize("function", [approx_cancel, approx_apart])
@pytest.mark.parametrize("b, a", FILTERS)
def test_a_filter_keeps_its_poles_and_its_response(function, b, a):
    result = ambiguous(function, fraction_of(b, a))
    assert result.cancelled.degree() == 0
    for t in (Rational(1, 200), Rational(1, 63), Rational(1, 40)):
        point = expand((1 + sympy.I * t) ** 2 / (1 + t**2))  # on the unit circle
        given = exact_value(fraction_of(b, a), point)
        assert abs(exact_value(result.value, point) - given) < 1e-9 * abs(given)


@pytest.mark.parametrize(
    "f",
    [
        LOW_PASS,
        [float(c) for c in sympy.legendre_poly(40, x, polys=True).all_coeffs()],
        np.poly(range(1, 21)),
        np.poly([2, 2.001, 2.002, 2.003]),
        np.poly([5, 5.001, 5.002]),
        np.poly([1, 1.00005, 1.0001]),  # a triple root lies only 5e-10 away
    ],
)
def test_clusters_stay_simple(f):
    assert not multiple(ambiguous(approx_roots, f))


def test_the_square_of_a_filter_has_double_roots():
    a = scipy.signal.butter(4, 0.02)[1]
    assert list(approx_roots(np.convolve(a, a)).roots.values()) == [2] * 4


@pytest.mark.parametrize("roots", [[2, 2, 2.001], [2, 2, 2.002, 2.002]])
def test_close_multiple_roots_are_found(roots):
    found = multiple(approx_roots(np.poly(roots)))
    assert list(found) == pytest.approx(
        sorted({r for r in roots if roots.count(r) > 1}), rel=1e-6, abs=0
    )


@pytest.mark.parametrize("m", [12, 16])
def test_structure_is_found_a_few_digits_farther(m):
    result = approx_roots(np.poly([-0.2] * m + [0.39] * m + [0.4] * m))
    assert list(result.roots.values()) == [m] * 3 and result.certificate.verify()
    assert list(multiple(result)) == pytest.approx([-0.2, 0.39, 0.4], rel=1e-6, abs=0)
    assert 1e-12 < result.distance <= result.tol and float(result.tol) == pytest.approx(
        1e-9, rel=1e-6, abs=0
    )


def test_nothing_is_sought_farther_without_a_cause():
    result = approx_roots([1, -2, 1 + 1e-10])
    assert not multiple(result) and result.tol < 2e-12


def test_determined_roots_are_kept_beside_a_cluster():
    f = np.convolve(LOW_PASS, np.poly([-0.5] * 2 + [0.2] * 3))
    found = multiple(ambiguous(approx_roots, f))
    assert list(found) == pytest.approx([-0.5, 0.2], rel=1e-6, abs=0) and list(found.values()) == [
        2,
        3,
    ]


@pytest.mark.parametrize("b, a", FILTERS)
def test_a_true_factor_cancels_beside_a_cluster(b, a):
    result = ambiguous(approx_cancel, fraction_of(*(np.convolve(p, [1, -0.3]) for p in (b, a))))
    assert result.cancelled.as_expr() == x - Rational(3, 10)


def test_a_pole_and_a_zero_that_only_nearly_match_do_not_cancel():
    """Both roots are well conditioned, but cancelling the second changes the response."""
    top = np.poly([0.951055, 0.996346, 0.9418 + 0.0459j, 0.9418 - 0.0459j])
    pairs = [0.9705 + 0.0295j, 0.9705 - 0.0295j, 0.9958 + 0.0024j, 0.9958 - 0.0024j]
    bottom = np.poly([0.951055, 0.996409, *pairs])
    assert approx_gcd(top, bottom, tol=1e-12, weights="scaled").degree == 2
    cancelled = ambiguous(approx_cancel, fraction_of(top, bottom)).cancelled
    assert cancelled.degree() == 1 and float(cancelled.TC()) == pytest.approx(
        -0.951055, rel=1e-6, abs=0
    )


def test_a_zero_in_a_blur_of_poles_does_not_cancel():
    fraction = fraction_of([1, -0.987], scipy.signal.butter(12, 0.005)[1])
    assert ambiguous(approx_cancel, fraction).degree == 0


@pytest.mark.parametrize(
    "function, inputs, level",
    [
        (approx_roots, [LOW_PASS], lambda result: len(multiple(result))),
        (approx_gcd, FILTERS[0], lambda result: result.degree),
    ],
)
def test_the_warning_names_the_options_that_give_the_structure(function, inputs, level):
    with pytest.warns(AmbiguousStructureWarning) as caught:
        assert level(function(*inputs)) == 0
    tol, weights = re.search(r"tol=(\S+), weights='(\w+)'", str(caught[0].message)).groups()
    assert level(function(*inputs, tol=float(tol), weights=weights)) > 0


@pytest.mark.parametrize(
    "flat, sharp, shared",
    [
        ({1: 25, 2: 25, 3: 1}, [1, 2, 4], [1, 2]),
        ({1: 30, 2: 22, 3: 1}, [1, 3, 4], [1, 3]),
        ({0.7: 20, 1.9: 12, 3.1: 1}, [0.7, 0.7, 1.9, 1.3, -1], [0.7, 0.7, 1.9]),
        ({0.7: 20, 1.9: 18}, [1.5, 1.3, -1], []),
    ],
)
def test_a_flat_input_shares_only_its_own_roots(flat, sharp, shared):
    f, g = np.poly(np.repeat(list(flat), list(flat.values()))), np.poly(sharp)
    found = [float(c) for c in ambiguous(approx_gcd, f, g).gcd.all_coeffs()]
    assert found == pytest.approx(np.atleast_1d(np.poly(shared)), rel=1e-9, abs=0)


def test_a_flat_input_gives_no_chance_root_to_a_common_multiple():
    f, g, h = np.poly([0.7] * 20 + [1.9] * 18), np.poly([1.3, -1]), np.poly([-1, -2])
    assert ambiguous(approx_lcm, f, g, h).lcm.degree() >= 41


@pytest.mark.parametrize("options", [{"weights": "relative"}, {"basis": "chebyshev"}])
def test_a_multiple_root_at_zero_is_shared_under_even_weights(options):
    assert approx_gcd(np.poly([0, 0, 0.3, 1.7]), np.poly([0, 0.7, 1.7]), **options).degree == 2


def test_a_shared_multiple_root_survives_many_roundings():
    f, g = (np.poly([1.3] * 6 + own) for own in ([0.2, -0.7], [2.9, -1.4]))
    errors = 1e-14 * np.random.default_rng(0).standard_normal((2, len(f)))
    assert approx_gcd(*([f, g] * (1 + errors))).degree == 6


def test_a_polynomial_and_its_derivative_share_their_blurred_roots():
    f = np.poly(np.repeat([1.1, 2.1, 3.1, 4.1], [9, 6, 4, 2]))
    assert approx_gcd(f, np.polyder(f)).degree == 17


def test_the_rule_holds_in_several_variables():
    cluster = sympy.prod(x + 0.7 * y - 2 - 0.001 * i for i in range(4))
    assert [m for _, m in ambiguous(approx_sqf, expand(cluster)).factors] == [1]
    twins = (x + 0.7 * y - 2) ** 2 * (x + 0.7 * y - 2.01) ** 2
    assert [m for _, m in approx_sqf(expand(twins)).factors] == [2]


@pytest.mark.parametrize("digits, spacing", [(7, "7e-2"), (40, "2e-9")])
def test_the_rule_follows_the_precision(digits, spacing):
    def rounded(roots):
        f = Poly(sympy.prod(x - 2 - Rational(spacing) * r for r in roots) / 3, x)
        return Poly([Float(c, digits) for c in f.all_coeffs()], x).as_expr()

    before = mpmath.mp.prec
    assert not multiple(ambiguous(approx_roots, rounded([0, 1, 2, 3])))
    assert list(approx_roots(rounded([0, 0, 30, 30])).roots.values()) == [2, 2]
    assert mpmath.mp.prec == before


def test_more_digits_settle_the_question():
    f = sympy.prod(x - 2 - Rational(i, 1000) for i in range(4))
    assert len(approx_roots(expand(f).n(30)).roots) == 4


def single(roots):
    """The polynomial, correctly rounded to single precision."""
    return np.poly([z for z, m in roots.items() for _ in range(m)]).astype(np.float32)


@pytest.mark.parametrize("gap", [0.04, 0.045, 0.05, 0.055, 0.06])
def test_close_multiple_roots_do_not_trade_multiplicity_in_silence(gap):
    planted = {0.78543: 4, 1.8544: 3, 1.8544 + gap: 2}
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = approx_roots(single(planted)).roots
    if caught and gap < 0.06:
        assert [(round(float(z), 3), m) for z, m in found.items() if m > 1] == [(0.785, 4)]
    else:
        assert [found[z] for z in sorted(found)] == list(planted.values())


def test_a_merger_that_costs_far_more_than_rounding_did_is_withheld():
    f = single({0.46256: 5, 0.46387: 2, 15.108 + 7.943j: 5, 15.108 - 7.943j: 5})
    with pytest.warns(AmbiguousStructureWarning):
        assert 7 not in approx_roots(f).roots.values()

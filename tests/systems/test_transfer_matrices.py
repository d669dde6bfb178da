"""The minimal realization of a matrix of fractions, and the poles that its entries share."""

import control
import numpy as np
import pytest
import sympy
from scipy import linalg, signal
from sympy import Matrix, Rational, exp
from sympy.abc import K, s, t
from sympy.physics.control import lti

from sympy_agcd import (
    AmbiguousStructureWarning,
    InputError,
    approx_apart,
    approx_minreal,
    approx_trim,
)

from .planted import as_fractions, in_kalman_form, listed, mismatch, parts_of, response, rotated

# With their Smith-McMillan forms, from the tests of A. Varga's MatrixPencils.jl.
PUBLISHED = [
    (
        [[s / (s + 1), 2 / ((s + 1) * (s + 3))], [1 / (s + 4), s / ((s + 2) * (s + 4))]],
        [1 / ((s + 1) * (s + 2) * (s + 3) * (s + 4)), (s + 1) * (s**2 + 2 * s - 4)],
    ),
    ([[(s**2 + 1) / s**2, (s + 1) / s**3]], [1 / s**3]),
    ([[2 / (s + 1), 1], [1 / s, 0]], [1 / (s * (s + 1)), s + 1]),
]
# With a double pole whose second power only one entry has, and a zero on top of it.
JORDAN = [[1 / (s + 1) ** 2, 1 / (s + 1), 0], [1 / (s + 1), 0, (s + 1) / (s + 2)]]


def expanded(rows, rate):
    """G(s / rate), with its coefficients rounded."""

    def entry(f):
        halves = sympy.fraction(sympy.cancel(f))
        top, bottom = (sympy.expand(half.subs(s, s / rate) * np.e) for half in halves)
        return top / bottom

    return Matrix(rows).applyfunc(entry)


@pytest.mark.parametrize(("rows", "diagonal"), PUBLISHED)
def test_published_smith_mcmillan_forms(rows, diagonal):
    result = approx_minreal(Matrix(rows))
    assert list(result.smith_mcmillan(s).diagonal()) == diagonal and result.certificate.upper == 0
    A, B, C, D = parts_of(result.value)
    assert (
        (C * (s * sympy.eye(A.rows) - A).inv() * B + D - Matrix(rows))
        .applyfunc(sympy.cancel)
        .is_zero_matrix
    )


@pytest.mark.parametrize("rows", [*(rows for rows, _ in PUBLISHED), JORDAN])
def test_rounded_coefficients_give_the_same_form_in_any_unit_of_time(rows):
    wanted, rate = approx_minreal(Matrix(rows)), 1e5 * np.pi
    result = approx_minreal(expanded(rows, rate))
    assert result.order == wanted.order and result.certificate.verify()
    pairs = zip(*(each.smith_mcmillan(s).diagonal() for each in (result, wanted)), strict=True)
    for found, own in pairs:
        ratios = [complex(found.subs(s, z * rate) / own.subs(s, z)) for z in (0.3, 7j)]
        assert ratios[0] == pytest.approx(ratios[1], rel=1e-9, abs=0)
    given = np.array(Matrix(rows).subs(s, 2j), dtype=complex)
    assert response(parts_of(result.value), 2j * rate) == pytest.approx(given, abs=1e-12)


@pytest.mark.slow
def test_products_sums_and_conversions_of_python_control():
    """Their denominators have up to fourfold roots, of which two lie 1% apart."""
    parts = in_kalman_form(np.random.default_rng(0), 3, 1, 1, 2, 2)
    plant = control.ss2tf(control.ss(*parts), inputs=["a", "b"])
    for system, order in (plant, 3), (plant + 0.37 * plant, 3), (plant * plant, 6):
        result = approx_minreal(system)
        assert result.order == order == sum(result.poles.values())
        assert result.value(1.3j) == pytest.approx(system(1.3j), rel=1e-9, abs=0)
    assert list(result.poles.values()) == [2, 2, 2] and list(result.zeros.values()) == [2]
    assert approx_minreal(plant).value.input_labels == ["a", "b"]
    assert approx_minreal(control.tf([1, -0.5], [1, -0.8, 0.15], 0.1)).value.dt == 0.1


def test_one_long_jordan_block_behind_many_entries():
    random = np.random.default_rng(0)
    for _ in range(6):
        B, C = random.normal(size=(4, 3)), random.normal(size=(3, 4))
        terms = [C @ np.eye(4, k=k) @ B for k in range(4)]
        powers = [np.pad(np.atleast_1d(np.poly([-np.e] * (3 - k))), (k, 0)) for k in range(4)]
        tops = np.einsum("kij,kl->ijl", terms, powers)
        system = control.tf(tops.tolist(), [[np.poly([-np.e] * 4)] * 3] * 3)
        assert list(approx_minreal(system).poles.values()) == [4]


@pytest.mark.slow
def test_entries_together_tell_apart_what_one_denominator_does_not():
    """Two of the poles are 0.0014 apart, and some denominators of degree 12 have both."""
    random = np.random.default_rng(1000)
    B, C = (random.normal(size=k) * (random.random(k) < 0.4) for k in ((30, 10), (10, 30)))
    B[np.arange(30), np.arange(30) % 10] = C[np.arange(30) % 10, np.arange(30)] = 1
    poles = -random.uniform(0.1, 10, 30)
    result = approx_minreal(control.tf(*as_fractions(poles, B, C)))
    assert mismatch(listed(result.poles), poles) < 1e-9


def test_dust_in_place_of_integrators_is_pointed_out():
    random = np.random.default_rng(0)
    A, B, C, D = in_kalman_form(random, 4, 0, 0, 2, 2)
    A[:, :2] = 0
    system = control.ss2tf(control.ss(*rotated(random, (A, B, C, D))))
    with pytest.warns(AmbiguousStructureWarning, match="order is 4.*approx_trim"):
        approx_minreal(system)
    assert approx_minreal(approx_trim(system).value).poles[0] == 2


@pytest.mark.slow
def test_a_denominator_whose_roots_are_lost_in_rounding():
    random = np.random.default_rng(0)
    poles = -np.linspace(4, 7, 16)
    tops, bottoms = as_fractions(poles, random.normal(size=(16, 4)), random.normal(size=(4, 16)))
    assert mismatch(np.roots(bottoms[0][0]), poles) > 1e-2
    assert mismatch(listed(approx_minreal(control.tf(tops, bottoms)).poles), poles) < 1e-6


@pytest.mark.parametrize("options", [{"tol": 1e-5}, {"digits": 6}])
def test_noisy_coefficients(options):
    random = np.random.default_rng(1)
    halves = as_fractions(
        np.array([-0.5, -1.3, -4]), random.normal(size=(3, 2)), random.normal(size=(2, 3))
    )
    noisy = control.tf(
        *(np.array(f) * (1 + 1e-7 * random.normal(size=np.shape(f))) for f in halves)
    )
    assert approx_minreal(noisy).order == 12
    result = approx_minreal(noisy, **options)
    assert result.order == 3 and result.certificate.upper <= result.tol


@pytest.mark.slow
def test_a_high_relative_degree_gives_no_zeros():
    result = approx_minreal(signal.lti([1], np.poly(-np.arange(1, 13) * np.pi)))
    assert (len(result.poles), result.zeros, result.certificate.upper) == (12, {}, 0)


def test_given_zeros_and_poles_keep_their_digits():
    zeros, poles, gain = signal.ellip(4, 1, 60, [49, 51], "bandpass", fs=8000, output="zpk")
    result = approx_minreal(signal.dlti([*zeros, 1.5], [*poles, 1.5, 0.3], gain))
    assert set(listed(result.zeros)) == set(zeros) and set(listed(result.poles)) == {*poles, 0.3}
    assert "cancelled  3/2 (unstable)" in str(result)
    z = np.exp(2j * np.pi * 50 / 8000)
    wanted = gain * np.prod(z - zeros) / np.prod(z - poles) / (z - 0.3)
    assert response(parts_of(result.value), z)[0, 0] == pytest.approx(wanted, rel=1e-9, abs=0)


def test_other_kinds_of_fraction():
    system = lti.TransferFunction(s + 0.5, s**2 + 0.8 * s + 0.15, s)
    for given in system, lti.TransferFunctionMatrix([[system, system]]), system.to_expr():
        assert Matrix([Rational(-3, 10)]) == approx_minreal(given).value.A
    assert approx_minreal(([1, 0.5], [1, 0.8, 0.15])).value[0].tolist() == [[-0.3]]
    assert approx_minreal(Matrix([[0, 1.5]])).order == 0
    assert approx_minreal(Matrix([[1, 2j], [3, 6j]]) / (s - np.pi * 1j)).order == 1


@pytest.mark.parametrize(
    ("entry", "message"),
    [(s**2 / (s + 0.5), r"\(0, 1\) is improper"), (exp(-s) / s, "Padé"), (K / (s + 1), "holds K")],
)
def test_what_has_no_realization_says_what_to_do(entry, message):
    with pytest.raises(InputError, match=message):
        approx_minreal(Matrix([[1 / s, entry]]))


@pytest.mark.parametrize("coupling", [0.77123, -0.77123 * np.pi])
def test_partial_fractions_share_their_poles(coupling):
    A = np.array([[-0.3137, 1.234567891], [coupling, -2.1]])
    adjugate, determinant = (
        (s * sympy.eye(2) - Matrix(A)).adjugate(),
        sympy.Poly(np.poly(A), s).as_expr(),
    )
    extras = [(s + k + 0.37) * np.pi for k in range(4)]
    entries = [
        sympy.expand(f * h) / sympy.expand(determinant * h)
        for f, h in zip(adjugate, extras, strict=True)
    ]

    def rates(flow):
        return {each.args[0] for each in flow.atoms(exp, sympy.sin, sympy.cos)}

    assert len(rates(Matrix([approx_apart(f).inverse_laplace(t) for f in entries]))) > 2
    result = approx_apart(Matrix(2, 2, entries))
    flow = result.inverse_laplace(t)
    assert len(rates(flow)) == 2 and result.certificate.verify()
    assert np.array(flow.subs(t, 0.7), dtype=float) == pytest.approx(
        linalg.expm(0.7 * A), rel=1e-12, abs=0
    )


def test_poles_that_differ_stay_apart():
    near = [1 / sympy.expand((s + np.pi * (1 + k)) * (s + np.e)) for k in (0, 1e-9)]
    assert len(approx_apart(Matrix(near)).inverse_laplace(t).atoms(exp)) == 3
    assert len(approx_apart(Matrix(near), tol=1e-8).inverse_laplace(t).atoms(exp)) == 2

"""Inverse z-transforms and their residues, against SciPy's filters and plain recurrences."""

import pickle
from dataclasses import replace

import control
import numpy as np
import pytest
import sympy
from scipy import signal
from sympy import Heaviside, I, Matrix, Rational, cos, eye, pi, sin
from sympy.abc import a, b, n, w, z
from sympy.physics.control import TransferFunction

from sympy_agcd import InputError, approx_apart, approx_cancel

SAMPLES = 50


def samples(sequence, count=SAMPLES):
    """As a user would take them, though with the quicker xreplace for subs."""
    return np.array([complex(sequence.xreplace({n: sympy.Integer(k)})) for k in range(count)])


def assert_is_response(sequence, top, bottom, share=1e-10):
    wanted = signal.lfilter(top, bottom, signal.unit_impulse(SAMPLES))
    assert np.abs(samples(sequence) - wanted).max() <= share * np.abs(wanted).max()
    assert np.iscomplexobj(wanted) or not sequence.has(I)


def random_filter(seed):
    """Of order up to 8, with repeated poles for every third seed, and any delay and length."""
    random, poles = np.random.default_rng(seed), []
    order = random.integers(2 if seed % 3 == 0 else 1, 9)
    while len(poles) < order:
        count = random.integers(2, 4) if seed % 3 == 0 and not poles else 1
        pole = random.uniform(0.05, 0.99) * np.exp(1j * random.uniform(0.05, 3.1))
        group = [pole, pole.conjugate()] if random.random() < 0.5 else [pole.real]
        poles += group * count if len(poles) + len(group) * count <= order else []
    top = np.append(
        np.zeros(random.choice([0, 0, 1, 3])), random.normal(size=random.integers(1, 11))
    )
    return top, np.poly(poles).real * random.uniform(0.5, 2)


@pytest.mark.filterwarnings("ignore::sympy_agcd.AmbiguousStructureWarning")
@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 206), marks=pytest.mark.slow)])
def test_random_filters(seeds):
    for seed in seeds:
        top, bottom = random_filter(seed)
        assert_is_response(approx_apart((top, bottom)).inverse_z(n), top, bottom, 1e-8)


FILTERS = [
    ([1], [1, -0.5]),
    ([0, 1], [1, -0.5]),
    ([0, 0, 0, 2.5], [2, -1]),
    ([1, 0, 0], [1, -0.5]),
    ([1], [1, -0.5, 0, 0]),
    ([1, 2, 3, 4, 5, 6], [1, 0.3, 0.7]),
    ([1, 0.3], np.poly([0.3 + 0.6j, 0.3 - 0.6j] * 2 + [-0.7] * 3)),
    ([1, 2j], np.poly([0.5j, 0.5j, -0.3])),
    ([0.2, 0.5, 0.2], [1]),
    ([1], [1, -2, 1]),
    ([1, -0.5], [1, -2.1, 0.8]),
    signal.butter(6, 0.3),
]


@pytest.mark.parametrize("field", [None, "complex"])
@pytest.mark.parametrize("top, bottom", FILTERS)
def test_a_pair_is_read_as_lfilter_reads_it(top, bottom, field):
    result = approx_apart((top, bottom), field=field)
    assert_is_response(result.inverse_z(n), top, bottom)
    r, p, k = result.residuez()
    num, den = signal.invresz(r, p, k) if len(p) else (k, [1])  # SciPy needs a pole
    point = 0.4 + 0.3j
    wanted = np.polyval(top[::-1], point) / np.polyval(bottom[::-1], point)
    assert np.polyval(num[::-1], point) / np.polyval(den[::-1], point) == pytest.approx(
        wanted, rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    "top, bottom", [([1, 2, 3, 4], [2, 0.6, 1.4]), ([1, -1], np.poly([0.5, 0.5, -0.25]))]
)
def test_residuez_is_scipys(top, bottom):
    for ours, theirs in zip(
        approx_apart((top, bottom)).residuez(), signal.residuez(top, bottom), strict=True
    ):
        mirrored = np.iscomplexobj(ours) and ours[0].imag * theirs[0].imag < 0
        assert ours == pytest.approx(theirs.conj() if mirrored else theirs, abs=1e-6)


def test_systems_and_expressions_are_functions_of_z():
    same = [
        1 / (z - 0.5),
        1 / (z * (1 - 0.5 / z)),
        (sympy.S.One, z - 0.5),
        control.tf([1], [1, -0.5], 0.1),
        signal.dlti([1], [1, -0.5]),
        TransferFunction(1, z - 0.5, z),
    ]
    for each in same:
        assert_is_response(approx_apart(each).inverse_z(n), [0, 1], [1, -0.5])


def test_the_forms_that_a_table_gives():
    assert approx_apart(z / (z - 1) ** 2).inverse_z(n) == n
    assert approx_apart(z / (z**2 + 1)).inverse_z(n) == sin(pi * n / 2)
    assert approx_apart(z / (z - a) ** 2, z).inverse_z(n) == n * a ** (n - 1)
    assert approx_apart(z**-5 / (z - 3)).inverse_z(n) == 3 ** (n - 6) * Heaviside(n - 6, 1)
    damped = z * a * sin(w) / (z**2 - 2 * a * cos(w) * z + a**2)
    assert approx_apart(damped, z).inverse_z(n) == a**n * sin(n * w)
    assert approx_apart(([0.0], [1, 0.5])).inverse_z(n) == 0


def test_a_long_numerator_over_a_small_pole_does_not_cancel():
    top, bottom = np.random.default_rng(0).normal(size=30), [1, -0.0123]
    sequence = approx_apart((top, bottom)).inverse_z(n)
    assert_is_response(sequence, top, bottom, 1e-13)
    assert max(map(abs, sequence.atoms(sympy.Float))) < 10


def test_close_poles_get_the_digits_that_cancel():
    bottom = np.poly([0.5, 0.5001, 0.5002, 0.5003])
    exact = [Rational(c) for c in bottom]
    wanted = [0] * 4
    for k in range(20):
        wanted.append(
            int(k == 0) - sum(c * h for c, h in zip(exact[1:], wanted[::-1], strict=False))
        )
    sequence = approx_apart(([1], bottom), tol=0).inverse_z(n)
    assert samples(sequence, 20) == pytest.approx(np.array(wanted[4:], float), rel=1e-12, abs=0)


@pytest.mark.parametrize("values", [{a: 0.3, b: 0.8}, {a: 1.5, b: 0.2}, {a: -0.4, b: -0.3}])
@pytest.mark.parametrize(
    "top, bottom",
    [
        ([1, b, 0.3], [1, -a]),
        ([0, 1], [1, a, b]),
        ([1], [1, 0, -a]),
        ([1, 0.5], [1, 2 * a, a**2 + 2 * b, 2 * a * b, b**2]),
        ([b], [a, 0.37, 0.11]),
    ],
)
def test_parameters(top, bottom, values):
    sequence = approx_apart((top, bottom)).inverse_z(n).subs(values)
    numbers = [np.array(Matrix(each).subs(values), float).ravel() for each in (top, bottom)]
    wanted = signal.lfilter(*numbers, signal.unit_impulse(8))
    assert samples(sequence, 8) == pytest.approx(wanted, abs=1e-11 * np.abs(wanted).max())


def test_real_poles_that_depend_on_a_parameter():
    k = sympy.Symbol("k", positive=True)
    sequence = approx_apart((z**2 + z) / (z**2 - 2 * z + 1 - k) ** 2, z).inverse_z(n)
    assert_is_response(sequence.subs(k, 0.09), [0, 0, 1, 1], np.poly([0.7, 0.7, 1.3, 1.3]))


def test_the_powers_of_a_matrix():
    A = Matrix([[0.5, 1, 0], [0, 0.5, 0.2], [0, 0, 0]])
    result = approx_apart(z * (z * eye(3) - A).inv())
    powers = result.inverse_z(n)
    for k in 0, 1, 5:
        assert (powers.subs(n, k) - A**k).norm() < 1e-14
    assert result.residuez()[0][0][1].tolist() == result.residue()[0][0][1].tolist() == [0.5]


def test_each_row_of_a_pair_has_the_same_delay():
    tops, bottom = np.array([[0, 1.0, 0.3], [2.0, 0, 0]]), [1, -0.4]
    for sequence, top in zip(approx_apart((tops, bottom)).inverse_z(n), tops, strict=True):
        assert_is_response(sequence, top, bottom)


def test_a_stored_pair_keeps_its_delay():
    result = approx_apart(([0, 1], [1, -0.5]))
    assert pickle.loads(pickle.dumps(result)).inverse_z(n) == result.exact().inverse_z(n)
    with pytest.raises(InputError, match="stored without the lengths"):
        replace(result, _like=replace(result._like, lengths=None)).inverse_z(n)


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: approx_apart(z**2 / (z - 0.5)).inverse_z(n), "causal"),
        (lambda: approx_apart(([1], [0, 1, 0.5])).residuez(), "causal"),
        (lambda: approx_apart(control.tf([1], [1, 2])).inverse_z(n), "continuous-time"),
        (lambda: approx_apart(signal.lti([1], [1, 2])).residuez(), "continuous-time"),
        (lambda: approx_apart(a / (z + 1), z).residuez(), "also depends"),
        (lambda: approx_apart(sympy.exp(-z) / (z + 1), z).inverse_z(n), "no closed form"),
        (lambda: approx_apart(1 / z).inverse_z("n"), "symbol"),
        (lambda: approx_cancel(Matrix([1 / z])).inverse_z(n), "approx_apart"),
    ],
)
def test_what_is_no_sequence(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_filter_stored_without_its_lengths_is_read_if_they_are_evident():
    result = approx_apart(([1, 0.3], [1, -0.5]))
    stored = replace(result, _like=replace(result._like, lengths=None))
    assert stored.inverse_z(n) == result.inverse_z(n)


@pytest.mark.parametrize(
    "top, bottom, delay",
    [(*signal.butter(5, 0.5), 20), ([1], [1, -0.5], 1100), ([1], [1, -1e-3, 1e-6], 120)],
)
def test_a_late_sequence_does_not_overflow_before_its_start(top, bottom, delay):
    top = np.append(np.zeros(delay), top)
    sample = sympy.lambdify(n, approx_apart((top, bottom)).inverse_z(n))
    wanted = signal.lfilter(top, bottom, signal.unit_impulse(delay + 5))
    assert [sample(k) for k in range(delay + 5)] == pytest.approx(wanted, abs=1e-14)


def test_the_first_samples_of_a_slow_filter_keep_their_digits():
    bottom = np.poly(1 - 0.01 * np.sqrt([1, 2, 3, 5, 7, 11]))
    wanted = signal.lfilter([1], bottom, signal.unit_impulse(8))
    sequence = approx_apart(([1], bottom), tol=0).inverse_z(n)
    assert samples(sequence, 8) == pytest.approx(wanted, rel=1e-12, abs=0)


@pytest.mark.parametrize("bottom", [[1], [1, -0.9, 0.4123456789]])
def test_every_tap_of_a_long_filter_is_right(bottom):
    top = np.random.default_rng(1).normal(size=150)
    sample = sympy.lambdify(n, approx_apart((top, bottom)).inverse_z(n))
    wanted = signal.lfilter(top, bottom, signal.unit_impulse(160))
    assert [sample(k) for k in range(160)] == pytest.approx(wanted, abs=1e-12)

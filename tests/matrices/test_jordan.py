"""Jordan forms against planted blocks, exact algebra and published distances."""

import numpy as np
import pytest
import sympy
from scipy import linalg
from sympy import I, Matrix, Rational, exp, pi, sqrt

from sympy_agcd import AmbiguousStructureWarning, InputError, approx_jordan
from sympy_agcd.plots import plot_roots
from tests.matrices.planted import (
    frank,
    grcar,
    has_blocks,
    hidden,
    jordan_matrix,
    kahan,
    numbers,
    printed,
    random_basis,
    random_blocks,
)

t, n, x = sympy.Symbol("t", real=True), sympy.Symbol("n", integer=True), sympy.Symbol("x")
TYPED = [[-13.5, 30.4, -36.8], [-12.6, 28.5, -34.8], [-5.8, 13.2, -16.3]]
MIXED = {0.0: [2], -0.5 + 1j: [2], np.e: [1]}
seeds = [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 200))]


def test_typed_decimals_get_what_sympy_gives_for_their_rationals():
    result, exact = approx_jordan(TYPED), Matrix(TYPED).applyfunc(sympy.nsimplify)
    P, J = result.value
    assert result.blocks == {Rational(-3, 2): [1], Rational(1, 10): [2]}
    assert P * J * P.inv() == exact == result.nearby[0] and not result.is_diagonalizable()
    assert result.eigenvals() == exact.eigenvals() and result.eigenvects() == exact.eigenvects()
    assert result.minimal_polynomial(x) == (x + Rational(3, 2)) * (x - Rational(1, 10)) ** 2
    assert result.power(3) == exact**3 and result.power(-1) == exact.inv()


def test_a_typed_flow_has_only_its_own_rates():
    flow = approx_jordan([[6.6, 17.4, -56.4], [5.4, 12.2, -41.8], [2.7, 6.4, -21.5]]).exp(t)
    assert flow.atoms(exp) == {exp(-3 * t / 5), exp(-3 * t / 2)} and not flow.has(sympy.Float)


def test_a_generator_has_the_eigenvalue_zero():
    typed = approx_jordan([[-0.3, 0.1, 0.2], [0.1, -0.3, 0.2], [0.2, 0.2, -0.4]])
    assert list(typed.blocks) == [Rational(-3, 5), Rational(-2, 5), 0]
    rates = np.random.default_rng(0).random((5, 5))
    stationary = approx_jordan(rates - np.diag(rates.sum(axis=1))).eigenvects()[-1]
    assert stationary == (0, 1, [sympy.ones(5, 1)])


def test_a_symmetric_matrix_has_real_eigenvalues():
    values = list(approx_jordan(linalg.toeplitz([-0.2, 0.1, *[0] * 28])).blocks)
    wanted = -0.2 + 0.2 * np.cos(np.arange(30, 0, -1) * np.pi / 31)
    assert np.allclose(np.array(values, float), wanted, 0, 1e-15)


def test_exact_input_gets_its_exact_structure():
    assert list(approx_jordan([[1, 1], [0, 1 + Rational(1, 10**40)]]).blocks.values()) == [[1], [1]]
    assert approx_jordan([[I, 1, 0], [0, I, 0], [0, 0, -I]]).blocks == {-I: [1], I: [2]}
    irrational = approx_jordan([[0, 2, 1, 0], [1, 0, 0, 1], [0, 0, 0, 2], [0, 0, 1, 0]])
    assert has_blocks(irrational, {2**0.5: [2], -(2**0.5): [2]}, close=1e-15)
    P = Matrix([[1, 2], [3, 4]])
    assert approx_jordan(P * Matrix([[pi, 1], [0, pi]]) * P.inv()).blocks == {pi: [2]}
    least = min(approx_jordan([[1, 1], [1, 1 + Rational(1, 10**40)]]).blocks)
    assert least.is_Float and float(least) == pytest.approx(5e-41, rel=1e-14, abs=0)


@pytest.mark.parametrize("seed", seeds)
def test_computed_blocks_are_found_in_any_units(seed):
    random = np.random.default_rng(seed)
    blocks = random_blocks(random, 3)
    a = hidden(random, blocks)
    d, scale = 10 ** random.uniform(-4, 4, len(a)), 10 ** random.uniform(-30, 30)
    result = approx_jordan(scale * a * d[:, None] / d)
    assert has_blocks(result, blocks, scale)
    assert abs(numbers(result.nearby[0]) / d[:, None] * d / scale - a).max() < 1e-12 * abs(a).max()


@pytest.mark.parametrize("seed", seeds)
def test_noisy_blocks_are_found_no_farther_than_the_noise(seed):
    random = np.random.default_rng(seed)
    blocks = random_blocks(random, 3)
    a, noise = hidden(random, blocks), 10 ** random.uniform(-10, -6)
    error = random.normal(size=a.shape)
    a += noise * error / linalg.norm(error)
    result = approx_jordan(a, tol=3 * noise, weights="absolute", snap=False)
    assert has_blocks(result, blocks, close=1e3 * noise) and result.distance < noise


def test_digits_and_the_widest_gap_find_the_blocks():
    a = printed(hidden(np.random.default_rng(1), {2.0: [2, 1], -1.0: [1]}), 6)
    assert len(approx_jordan(a).blocks) == 4
    assert has_blocks(approx_jordan(a, digits=6), {2.0: [2, 1], -1.0: [1]}, close=1e-4)
    assert has_blocks(approx_jordan(a, tol="auto"), {2.0: [2, 1], -1.0: [1]}, close=1e-3)


def test_long_floats_are_judged_by_their_own_digits():
    P = Matrix([[pi, 1, 2], [0, sqrt(2), 1], [1, 1, sqrt(3)]]).n(70)
    for gap, sizes in (0, [[1], [2]]), (Rational(1, 10**15), [[1], [1], [1]]):
        a = (P * Matrix([[2, 1, 0], [0, 2 + gap, 0], [0, 0, 1]]) * P.inv()).n(50)
        assert list(approx_jordan(a).blocks.values()) == sizes


def test_an_eigenvalue_of_high_multiplicity_is_found():
    u, v = np.random.default_rng(2).normal(size=(2, 30))
    assert approx_jordan(np.outer(u, v)).blocks[0] == [1] * 29


def test_slow_rates_are_judged_at_their_own_scale():
    rates = np.pi * np.array([1e-9, 1e-9, 1e6, 2e-9, 1e-12])
    a = np.diag(rates[:-1], -1) - np.diag(rates)
    result = approx_jordan(a)
    assert list(result.blocks.values()) == [[1], [1], [2], [1]]
    assert np.allclose(np.array(list(result.blocks), float), -rates[[2, 3, 0, 4]], 1e-14, 0)
    assert not numbers(result.nearby[0])[a == 0].any()
    for slow in 1e-9 * np.pi, 1e-11 * np.pi:
        assert float(max(approx_jordan([[-slow, 0], [slow, -1e6]]).blocks)) == -slow
    assert len(approx_jordan([[np.pi, 1], [0, np.pi + 1e-10]]).blocks) == 2


def test_a_triangular_matrix_stays_so_and_its_diagonal_meets():
    a = [[1, 1, 1], [0, 1.001, 1], [0, 0, 1.005]]
    for options in {"tol": 0.01}, {"multiplicity": 3}:
        result = approx_jordan(a, weights="absolute", keep="support", snap=False, **options)
        assert list(result.blocks.values()) == [[3]]
        assert np.allclose(numbers(result.nearby[0]), np.triu(a, 1) + 1.002 * np.eye(3), 0, 1e-14)


def test_what_rounding_left_of_the_zeros_is_dust():
    blocks, q = {0.0: [3], 1.0: [1]}, linalg.qr(np.random.default_rng(3).normal(size=(4, 4)))[0]
    assert has_blocks(approx_jordan(q.T @ (q @ jordan_matrix(blocks) @ q.T) @ q), blocks)
    assert approx_jordan([[1, 1], [1e-16, 1]]).blocks == {1: [2]}
    assert approx_jordan([[1, 1e-17], [0, 1]]).blocks == {1: [1, 1]}
    assert approx_jordan([[1, 1e-13], [0, 1]]).blocks == {1: [2]}


def test_a_stated_tolerance_takes_small_entries_for_noisy_zeros():
    noise = 1e-8 * np.random.default_rng(6).normal(size=(3, 3))
    for z in 0, 1:
        assert approx_jordan(z * np.eye(3) + np.eye(3, k=1) + noise, tol=1e-6).blocks == {z: [3]}


def test_eigenvalues_that_could_meet_by_chance_give_a_warning_and_more_digits():
    with pytest.warns(AmbiguousStructureWarning):
        result = approx_jordan(np.pi * frank(16))
    assert len(result.blocks) == 16 and result.dps > 15 and result.distance < 1e-12


@pytest.mark.parametrize(
    ("a", "options", "distance", "where"),
    [
        (kahan(6), {"multiplicity": 2}, 4.704927e-4, 0.1276279),
        (grcar(6), {"multiplicity": 2, "field": "complex"}, 0.2151858, 0.7533165 + 1.5911549j),
        (frank(12), {"multiplicity": 2}, 1.849890e-10, None),
        (frank(12), {"multiplicity": 3}, 2.267029e-8, None),
        (np.diag([1.0, 2.0, 4.0]), {"multiplicity": 2}, 0.5, 1.5),  # half the gap, if it is normal
    ],
)
def test_the_nearest_multiple_eigenvalue_is_the_best_known(a, options, distance, where):
    result = approx_jordan(a, weights="absolute", **options)
    (z,) = (complex(z) for z, k in result.eigenvals().items() if k == options["multiplicity"])
    assert float(result.distance) == pytest.approx(distance, rel=3e-7, abs=0)
    assert where is None or complex(z.real, abs(z.imag)) == pytest.approx(where, abs=1e-7)


def test_closed_forms_are_real_and_share_one_spectrum():
    a = hidden(np.random.default_rng(4), MIXED)
    result = approx_jordan(a)
    flow, power = result.exp(t), result.power(n)
    assert not flow.has(I) and not power.has(I) and len(flow.atoms(exp)) == 2
    assert np.allclose(numbers(flow.xreplace({t: 0.7})), linalg.expm(0.7 * a), 0, 1e-11)
    for k in 0, 1, 4:
        assert np.allclose(numbers(power.xreplace({n: k})), np.linalg.matrix_power(a, k), 0, 1e-10)
    with pytest.raises(InputError, match="singular"):
        result.power(-1)
    with pytest.raises(InputError, match="symbol"):
        result.exp("t")


def test_closed_forms_keep_their_digits_beside_a_near_block():
    p = random_basis(np.random.default_rng(5), 2) * (1 + 1j)
    a = p @ np.array([[1j, 1], [0, 1j + 1e-4]]) @ linalg.inv(p)
    assert np.allclose(numbers(approx_jordan(a).exp(2)), linalg.expm(2 * a), 0, 1e-10)


def test_the_picture_has_the_eigenvalues_before_and_after():
    result = approx_jordan([[1, 1, 0], [1e-6, 1, 0], [0, 0, 3]], tol=1e-5, weights="absolute")
    lines = {line.get_label(): sorted(line.get_xdata()) for line in plot_roots(result).lines}
    assert lines["input 0"] == pytest.approx([0.999, 1.001, 3], rel=1e-6, abs=0)
    assert lines["nearby[0]"] == [1, 1, 3] and lines["multiple"] == [1]

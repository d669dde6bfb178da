"""The rank, and what follows from it, against exact algebra and the singular values."""

import mpmath
import numpy as np
import pytest
import sympy
from scipy import linalg, sparse
from sympy import Float, I, Matrix, Rational, pi, sqrt

from sympy_agcd import (
    AmbiguousStructureWarning,
    InputError,
    LimitError,
    OptionError,
    ToleranceError,
    approx_jordan,
    approx_rank,
)
from tests.lowrank.test_weighted_fit import fitted, noisy_low_rank
from tests.matrices.planted import exactly, low_rank, numbers, printed

LEONTIEF = [[0.7, -0.2, -0.4], [-0.6, 0.9, -0.3], [-0.1, -0.7, 0.7]]


@pytest.mark.parametrize("kind", [list, np.array, Matrix, mpmath.matrix, sparse.csr_array])
def test_typed_decimals_get_what_sympy_gives_for_their_rationals(kind):
    result, exact = approx_rank(kind(LEONTIEF)), Matrix(LEONTIEF).applyfunc(sympy.nsimplify)
    assert result.value == 2 and result.nearby == (exact,)
    assert result.nullspace() == exact.nullspace() and result.columnspace() == exact.columnspace()
    assert result.rref() == exact.rref() and result.pinv() == exact.pinv()


def test_exact_input_gets_its_exact_rank():
    assert approx_rank([[1, 1], [1, 1 + Rational(1, 10**40)]]).value == 2
    assert approx_rank([[1, I], [I, -1]]).nullspace() == [Matrix([-I, 1])]
    assert approx_rank([[sqrt(2), 2], [1, sqrt(2)]]).nullspace() == [Matrix([-sqrt(2), 1])]
    assert approx_rank([[pi, 1], [pi, 1 + Rational(1, 10**15)]]).value == 2
    assert approx_rank([[0.1, 0.3], [0.3, 0.9]], tol=0).value == 2
    assert approx_rank(np.zeros((2, 3))).pinv() == sympy.zeros(3, 2)


@pytest.mark.parametrize("seed", range(6))
def test_computed_entries_in_any_units_keep_their_echelon_form(seed):
    random = np.random.default_rng(seed)
    shapes = (random.integers(3, 7), 3), (3, random.integers(4, 8))
    left, right = (random.integers(-9, 10, s) * (random.random(s) < 0.7) for s in shapes)
    right[:, 1] = 2 * right[:, 0]
    form, pivots = Matrix(left @ right).rref()
    rows, columns = (10 ** random.uniform(-6, 6, k) for k in (len(left), right.shape[1]))
    m = np.pi * (left @ right)
    assert approx_rank(m).rref() == (form, pivots)
    found, own = approx_rank(m * rows[:, None] * columns * 1e-200).rref()
    unscaled = numbers(found)[: len(own)] / columns * columns[list(own), None]
    assert own == pivots and np.allclose(unscaled, numbers(form)[: len(own)], 1e-11, 1e-11)


def test_the_default_distance_does_not_depend_on_units():
    random = np.random.default_rng(0)
    m = random.normal(size=(5, 4))
    scaled = m * 10 ** random.uniform(-9, 9, (5, 1)) * 10 ** random.uniform(-9, 9, 4)
    assert float(approx_rank(scaled, rank=2).distance) == pytest.approx(
        float(approx_rank(m, rank=2).distance), rel=1e-9, abs=0
    )


def test_by_default_no_entry_moves_beyond_rounding_and_zeros_stay():
    m = low_rank(np.random.default_rng(1), 5, 5, 2) * np.logspace(0, -9, 5)
    m = linalg.block_diag(m, 1e-12 * np.pi)
    result = approx_rank(m)
    assert result.value == 3 and (abs(numbers(result.nearby[0]) - m) <= 1e-12 * abs(m)).all()
    triangle = np.pi * (2 * np.eye(50) - np.triu(np.ones((50, 50))))
    assert approx_rank(triangle).value == 50
    assert approx_rank(triangle, tol=1e-10, weights="absolute").value == 49
    assert approx_rank(triangle, tol=1e-10, weights="absolute", keep="support").value == 50


def test_one_uncertain_entry_does_not_pay_for_moving_the_others():
    m = Matrix([[Float("1.414", 4), 0, 0], [0, np.pi, 1.0], [0, np.pi, 1.0001]])
    assert approx_rank(m).value == 3
    assert len(approx_jordan(sympy.diag(m[0], np.pi, np.pi + 1e-4)).blocks) == 3
    assert approx_rank([[Float("0.3333", 4), 1.0], [np.e, 3.0003 * np.e]]).value == 1


def test_an_entry_in_which_a_constant_cancels_keeps_its_value():
    result = approx_jordan([[1.4142135623731 - sqrt(2), 1], [0, 0]])
    assert (
        float(max(result.blocks)) == pytest.approx(4.98e-15, rel=0.01, abs=0) and result.dps == 15
    )


def test_what_rounding_left_of_a_zero_is_dust_but_a_small_unit_is_not():
    assert approx_rank([[np.sin(np.pi), 2 * np.sin(np.pi)], [1.0, 3.0]]).value == 1
    noisy = np.diag([1, 1, 0]) + 1e-8 * np.random.default_rng(0).normal(size=(3, 3))
    assert approx_rank(noisy, tol=1e-6).value == 2
    assert approx_rank([[1e-8, 2e-8], [1.0, 3.0]], tol=1e-6).value == 2
    assert approx_rank([[1.6e-19, 3.2e-19], [1.0, 3.0]]).value == 2


def test_singular_values_that_fade_away_give_a_warning_and_no_rank():
    with pytest.warns(AmbiguousStructureWarning, match="tol=1.0e-12"):
        assert approx_rank(np.pi * linalg.hilbert(14)).value == 14
    assert approx_rank(np.pi * linalg.hilbert(14), tol=1e-12).value < 12


@pytest.mark.parametrize("shape", [(6, 4), (3, 5)])
def test_a_given_rank_is_the_truncated_decomposition(shape):
    re, im = np.random.default_rng(2).normal(size=(2, *shape))
    result = approx_rank(re + 1j * im, rank=2, weights="absolute")
    u, values, v = linalg.svd(re + 1j * im)
    nearest = u[:, :2] * values[:2] @ v[:2]
    assert float(result.distance) == pytest.approx(linalg.norm(values[2:]), rel=1e-13, abs=0)
    assert np.allclose(numbers(result.nearby[0]), nearest, 0, 1e-13)
    assert np.allclose(numbers(result.pinv()), np.linalg.pinv(nearest, 1e-10), 0, 1e-12)
    assert result.certificate.is_global_minimum
    assert result.exact().nearby[0].to_DM().rank() == 2


def test_other_weights_reach_the_minimum_of_a_fit_of_the_factors():
    random = np.random.default_rng(3)
    m = noisy_low_rank(random)
    weights = 10 ** random.uniform(0, 2, m.shape)
    distance = fitted(m, weights, held=[0, 7])[1]
    weights.flat[[0, 7]] = np.inf
    result = approx_rank(m, rank=2, weights=weights)
    assert float(result.distance) == pytest.approx(distance, rel=1e-10, abs=0)
    assert exactly(result.nearby[0])[7] == Rational(m.flat[7])


def test_more_digits_are_right():
    result = approx_rank([[2, 1], [1, 1]], rank=1, weights="absolute", dps=50)
    assert abs(result.distance - (3 - sqrt(5)).n(60) / 2) < 1e-49
    assert abs(result.nullspace()[0][0] + (sqrt(5).n(60) - 1) / 2) < 1e-49
    long = Matrix([[pi, 1], [pi**2, pi]]).n(50)
    assert approx_rank(long).value == 1
    assert approx_rank(long + sympy.diag(0, Float("1e-30", 50))).value == 2


def test_stated_errors_find_the_rank_under_noise():
    random = np.random.default_rng(4)
    m = low_rank(random, 7, 6, 3)
    noisy = m + 1e-6 * random.normal(size=m.shape)
    assert approx_rank(noisy).value == 6
    assert approx_rank(noisy, tol=1e-5, weights="absolute").value == 3
    assert approx_rank(noisy, tol="auto").value == 3
    assert approx_rank(printed(m, 5), digits=5).value == 3
    assert approx_rank(m.astype(np.float32)).value == 3
    with pytest.raises(ToleranceError, match="farther than"):
        approx_rank(noisy, rank=2, tol=1e-5)


@pytest.mark.parametrize("function", [approx_rank, approx_jordan])
@pytest.mark.parametrize(
    ("matrix", "options", "error", "words"),
    [
        ([], {}, InputError, "empty"),
        (sympy.zeros(0, 3), {}, InputError, "empty"),
        ([1.0, 2.0], {}, InputError, "rows"),
        ([[1.0, 2.0], [3.0]], {}, InputError, "equally long"),
        ([[1.0, np.nan], [0, 1]], {}, InputError, "finite"),
        (np.diag([1, np.inf]), {}, InputError, "finite"),
        ([["1"]], {}, InputError, "not a number"),
        (Matrix([[sympy.Symbol("a")]]), {}, InputError, "Substitute"),
        (np.broadcast_to(1.0, (10**5, 10**5)), {}, LimitError, "max_matrix_entries"),
        ([[1.0]], {"weights": "absolut"}, OptionError, "absolute"),
        ([[1.0]], {"weights": [[1, 2]]}, OptionError, "1 x 1"),
        ([[1.0]], {"weights": [[-1]]}, OptionError, "positive"),
        ([[1.0]], {"keep": "leading"}, OptionError, "support"),
        ([[1.0]], {"tol": -1}, OptionError, "not negative"),
        ([[1j]], {"field": "real"}, OptionError, "real input"),
    ],
)
def test_bad_input_names_its_cause(function, matrix, options, error, words):
    with pytest.raises(error, match=words):
        function(matrix, **options)


def test_structure_that_the_shape_rules_out_is_refused():
    with pytest.raises(InputError, match="square"):
        approx_jordan(np.ones((2, 3)))
    with pytest.raises(OptionError, match="at most 2"):
        approx_rank(np.ones((2, 3)), rank=3)
    with pytest.raises(OptionError, match="order, 2"):
        approx_jordan(np.eye(2), multiplicity=3)

"""The quadratic-time route against the dense one, and its kernels against LAPACK."""

import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from sympy_agcd import approx_gcd
from sympy_agcd._core.solvers.fit import Fit
from sympy_agcd._core.solvers.linear import toeplitz
from sympy_agcd._core.solvers.linear.displacement import ToeplitzLike
from sympy_agcd._core.solvers.linear.toeplitz import ConvolutionBlocks, NormalEquations
from sympy_agcd._polynomials.operations.gcd import fast_search
from sympy_agcd._polynomials.operations.gcd.degree_search import DegreeLevels
from sympy_agcd._polynomials.search.starts import root_starts
from sympy_agcd._polynomials.search.starts.spectrum import Spectrum

from .. import cases, planted

seeds = st.integers(0, 10**6)


def without_dense_search(polys, weights="relative", **options):
    refusal = mock.Mock(side_effect=AssertionError("the fast search gave up"))
    with (
        mock.patch.object(fast_search, "MIN_DEGREE", 1),
        mock.patch.multiple(
            DegreeLevels, highest_possible=refusal, quick=refusal, thorough=refusal
        ),
    ):
        return approx_gcd(*polys, weights=weights, **options)


def both_paths(polys, weights="relative", **options):
    fast = without_dense_search(polys, weights, **options)
    with mock.patch.object(fast_search, "MIN_DEGREE", 10**9):
        dense = approx_gcd(*polys, weights=weights, **options)
    assert fast.gcd.degree() == dense.gcd.degree() and fast.certificate.verify()
    assert float(fast.distance) == pytest.approx(float(dense.distance), rel=1e-6, abs=2e-14)
    return fast


@given(
    seeds,
    st.lists(st.integers(10, 70), min_size=2, max_size=3),
    st.integers(1, 10),
    st.integers(-14, -7),
    st.booleans(),
    st.booleans(),
)
def test_random_inputs(seed, degrees, k, exponent, is_complex, by_degree):
    polys = planted.common_factor(seed, degrees, k, 10.0**exponent, is_complex=is_complex).polys
    both_paths(polys, **({"degree": k} if by_degree else {"tol": 10.0 ** (exponent + 1)}))


# Each with the exponents of the tolerances at which the fast search decides it.
HARD = [
    (cases.zeng_circles(6)[0], range(-13, -4)),
    (cases.zeng_circles(10)[0], range(-13, -5)),
    (cases.zeng_tolerances(), [-5]),
    (cases.zeng_long(120, 0)[0], range(-13, -4)),
    (cases.zeng_long(15, 1, 6)[0], range(-13, -4)),
    (cases.zeng_multiple([9, 6, 4, 2])[0], range(-13, -9)),
    (cases.mignotte(), range(-7, -4)),
]


@pytest.mark.parametrize("polys, exponents", HARD)
def test_hard_families(polys, exponents):
    for exponent in {exponents[0], exponents[-1]}:
        both_paths(polys, tol=10.0**exponent)


@pytest.mark.parametrize(
    "polys, tol",
    [
        (cases.zeng_tolerances(), 1e-9),
        (cases.zeng_multiple([9, 6, 4, 2])[0], 1e-8),
        (cases.mignotte(), 1e-11),
    ],
)
def test_the_fast_search_leaves_crowded_roots_to_the_dense_one(polys, tol):
    with pytest.raises(AssertionError, match="gave up"):
        without_dense_search(polys, tol=tol)


@pytest.mark.parametrize("degrees, is_complex", [([400, 380], False), ([300, 300, 290], True)])
def test_long_inputs_take_the_fast_path(degrees, is_complex):
    polys = planted.common_factor(0, degrees, 170, 1e-9, is_complex=is_complex).polys
    assert both_paths(polys, tol=1e-7).method == "gko"


def test_long_inputs_with_no_options():
    result = approx_gcd(*planted.common_factor(1, [500, 500], 200, 0).polys)
    assert (result.degree, result.method) == (200, "gko") and result.distance < 1e-13


@pytest.fixture
def no_dense_search(monkeypatch):
    monkeypatch.setattr(Spectrum, "bound", None)


@pytest.mark.parametrize("digits", [None, 12])
def test_uneven_default_weights_need_one_null_vector_and_no_dense_matrix(digits, monkeypatch):
    """A small last coefficient, or error bars in four decades, make the weights uneven."""
    random = np.random.default_rng(0)
    h, u, v = random.standard_normal((3, 131))
    h[0] = u[0] = 3e-3
    monkeypatch.setattr(Spectrum, "bound", None)
    monkeypatch.setattr(Fit, "linearized", None)
    monkeypatch.setattr(fast_search.FastSearch, "_at_steepest_fall", None)
    result = approx_gcd(np.convolve(h, u), np.convolve(h, v), digits=digits)
    assert (result.degree, result.method) == (130, "gko") and result.certificate.verify()
    assert planted.rounded(result.gcd) == pytest.approx(h / h[0], rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_mildly_graded_inputs_get_the_dense_answer(seed):
    random = np.random.default_rng(seed)
    h, u, v = random.standard_normal((3, 21)) * 2 ** (-7 * np.linspace(-1, 1, 21) ** 2)
    polys = [np.convolve(h, w) * (1 + 1e-9 * random.standard_normal(41)) for w in (u, v)]
    assert both_paths(polys, tol=1e-7, weights="scaled").degree == 20


@pytest.mark.parametrize("degrees, k", [([270, 260], 100), ([520, 260], 258), ([520, 260], 260)])
def test_the_jump_is_read_from_the_pivots(degrees, k, no_dense_search):
    problem = planted.common_factor(2, degrees, k, 1e-9)
    result = approx_gcd(*problem.polys, tol="auto")
    assert result.degree == k and result.distance < problem.relative


@pytest.mark.parametrize("degrees, is_complex", [([260, 270], False), ([260, 260, 260], True)])
def test_a_tolerance_just_under_the_noise_costs_a_few_roots(degrees, is_complex, no_dense_search):
    polys = planted.common_factor(3, degrees, 120, 1e-8, is_complex=is_complex).polys
    whole = approx_gcd(*polys, degree=120)
    part = approx_gcd(*polys, tol=0.9 * whole.distance)
    # With equal costs, 81% of the roots would fit. The dearest ones go first.
    assert 105 < part.degree < 120 and part.distance <= part.tol and part.certificate.verify()
    assert approx_gcd(*polys).degree == 0


@pytest.mark.parametrize("size", [200, 500])
def test_a_degree_below_the_true_one_is_a_divisor_of_it(size):
    random = np.random.default_rng(0)
    h = random.choice([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5], size + 1)
    products = np.convolve(h, [1, 1, 1, 1]), np.convolve(h, [-1, 1, -1, 1])
    polys = [f / np.linalg.norm(f) + 1e-4 * random.standard_normal(len(f)) for f in products]
    lower, true = (approx_gcd(*polys, degree=k, weights="absolute") for k in (size, size + 2))
    assert lower.degree >= size and 0.9 * true.distance < lower.distance <= true.distance


@pytest.mark.parametrize("is_complex", [False, True])
def test_selected_roots_are_as_near_as_the_beam_finds(is_complex):
    polys = planted.common_factor(4, [24, 22], 14, 1e-7, is_complex=is_complex).polys
    by_beam = approx_gcd(*polys, degree=11)
    with mock.patch.object(root_starts, "_BEAM_WORK", 0):
        selected = approx_gcd(*polys, degree=11)
    assert selected.distance <= by_beam.distance * (1 + 1e-6)


def test_selection_finds_chance_matches_next_to_either_inputs_roots():
    polys = np.random.default_rng(0).standard_normal((2, 101))
    by_beam = approx_gcd(*polys, degree=4)
    with mock.patch.object(root_starts, "_BEAM_WORK", 0):
        assert approx_gcd(*polys, degree=4).distance <= by_beam.distance * (1 + 1e-6)


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_companion_method_eliminates_on_generators_too(is_complex):
    f, g = planted.common_factor(1, [100, 98], 50, 1e-10, is_complex=is_complex).polys
    with (
        mock.patch.object(fast_search, "MIN_DEGREE", 1),
        mock.patch.object(ToeplitzLike, "from_dense", wraps=ToeplitzLike.from_dense) as spy,
    ):
        result = approx_gcd(f, g, fixed=[0], tol=1e-8, method="companion")
    assert (result.degree, result.method) == (50, "companion") and spy.call_count >= 2


@given(seeds, st.integers(1, 20), st.integers(1, 20), st.integers(1, 10))
def test_elimination_finds_the_rank_and_the_null_vector(seed, m, n, k):
    h, u, v = (
        np.random.default_rng([seed, i]).standard_normal(d + 1) for i, d in enumerate((k, m, n))
    )
    pair = [np.convolve(h, u), np.convolve(h, v)]
    assert (
        np.count_nonzero(
            ToeplitzLike.from_convolutions(pair, m + n + 2 * k).pivot_sizes(1e-10) > 1e-10
        )
        == m + n + k
    )
    found, expected = (
        ToeplitzLike.from_convolutions(pair, m + n + k + 1).null_vector(),
        np.append(v, -u),
    )
    assert abs(found @ expected) == pytest.approx(np.linalg.norm(expected), rel=1e-12, abs=0)


@given(seeds, st.sampled_from([0, 100]))
def test_toeplitz_normal_equations(seed, dense_unknowns):
    random = np.random.default_rng(seed)
    a, b, c, weights = (
        random.standard_normal(n) + 1j * random.standard_normal(n) for n in (16, 12, 9, 33)
    )
    weights = 1 + np.abs(weights)
    matrix = ConvolutionBlocks({(0, 0): a, (0, 1): b, (1, 0): c}, [5, 9])
    dense = np.block(
        [
            [scipy.linalg.convolution_matrix(a, 5), scipy.linalg.convolution_matrix(b, 9)],
            [scipy.linalg.convolution_matrix(c, 5), np.zeros((13, 9))],
        ]
    )
    dense, x = dense * weights[:, None], random.standard_normal(14) + 0j
    with mock.patch.object(toeplitz, "_DENSE_UNKNOWNS", dense_unknowns):
        normal = NormalEquations(matrix, [weights[:20], weights[20:]])
    solved = normal.solve(dense.conj().T @ dense @ x, 1e-13)
    gram = matrix.lower_gram([weights[:20], weights[20:]])
    assert np.tril(gram) == pytest.approx(np.tril(dense.conj().T @ dense), rel=1e-6, abs=0)
    assert solved == pytest.approx(x, abs=1e-9)


def test_importing_loads_nothing_heavy():
    code = "import sys, sympy_agcd; print([*{'matplotlib', 'scipy.optimize'} & {*sys.modules}])"
    assert (
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, check=True
        ).stdout
        == "[]\n"
    )


@pytest.mark.parametrize("is_complex", [False, True])
def test_kept_coefficients_stay_on_the_fast_path(is_complex):
    polys = planted.common_factor(5, [40, 45], 20, 1e-7, is_complex=is_complex).polys
    result = both_paths(polys, tol=1e-5, keep="leading")
    assert result.method == "gko" and result.certificate.violation == 0


def test_one_small_pivot_before_the_jump_does_not_end_the_elimination(monkeypatch, no_dense_search):
    """Among thousands of pivots, the last before the rank is sometimes small by chance."""
    true_pivots = fast_search._pivots

    def with_a_dip(pair, level):
        pivots, size = true_pivots(pair, level)
        if size == 600:
            pivots[449] = 50 * level
        return pivots, size

    monkeypatch.setattr(fast_search, "_pivots", with_a_dip)
    monkeypatch.setattr(fast_search, "RootSelection", None)
    problem = planted.common_factor(0, [300, 300], 150, 1e-10)
    assert approx_gcd(*problem.polys, tol=1e-8).degree == 150


@pytest.mark.parametrize(
    "seed, degrees, k, step, without",
    [
        (98, [270, 259], 8, "_at_steepest_fall", lambda self, tol: None),
        (146, [258, 258], 45, "_at_steepest_fall", lambda self, tol: None),
        (102, [294, 290], 289, "_raised", lambda self, found, tol: found),
    ],
)
def test_pivots_blurred_by_noise_do_not_lower_the_degree(
    seed, degrees, k, step, without, monkeypatch, no_dense_search
):
    polys = planted.common_factor(seed, degrees, k, 1e-4).polys
    assert approx_gcd(*polys, tol=1e-3, weights="relative").degree == k
    monkeypatch.setattr(fast_search.FastSearch, step, without)
    assert approx_gcd(*polys, tol=1e-3, weights="relative").degree < k


@pytest.mark.parametrize(
    "seed, degrees, k, noise, options",
    [
        pytest.param(194, [328, 259], 257, 1e-4, {"tol": "auto"}, id="late-jump"),
        pytest.param(26, [299, 279], 279, 1e-4, {"tol": "auto"}, id="left-in-the-cofactors"),
        pytest.param(75, [279, 305], 14, 1e-4, {"tol": 3e-4}, id="uneven-product"),
        pytest.param(146, [280, 321], 18, 1e-12, {"tol": "auto"}, id="larger-ridge"),
    ],
)
def test_a_second_look_finds_the_whole_factor(seed, degrees, k, noise, options, no_dense_search):
    """Each case ends lower, or in the dense search, without the step that names it."""
    problem = planted.common_factor(seed, degrees, k, noise)
    result = approx_gcd(*problem.polys, weights="relative", **options)
    assert result.degree == k and result.distance <= problem.relative + 1e-15


def test_a_higher_degree_that_costs_nothing_is_read_from_the_cofactors(monkeypatch):
    """Which pairs need this depends on rounding, so several are tried."""
    pairs = [planted.common_factor(seed, [270, 260], 120, 0).polys for seed in (3, 4, 7, 11)]

    def whole_factors():
        return sum(approx_gcd(*p, degree=116, weights="relative").degree == 120 for p in pairs)

    found = whole_factors()
    monkeypatch.setattr(fast_search, "_missed_degree", lambda cofactors: 0)
    assert found > whole_factors()


def test_a_long_product_of_roots_with_a_gap_is_accurate_enough_to_start_from():
    random = np.random.default_rng(0)
    h = random.integers(-5, 6, 501)
    products = np.convolve(h, [1, 1, 1, 1]), np.convolve(h, [-1, 1, -1, 1])
    noisy = [f / np.linalg.norm(f) + 1e-4 * random.standard_normal(len(f)) for f in products]
    result = approx_gcd(*map(planted.as_poly, noisy), degree=500, weights="absolute")
    assert result.degree == 500 and result.history[0] < 2 * result.distance

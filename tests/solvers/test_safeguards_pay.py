"""Each retry of the structured solvers, on a problem that ends worse without it."""

import numpy as np
import scipy.linalg
from sympy.abc import x, y

from sympy_agcd import approx_div, approx_factor
from sympy_agcd._core.descent import named_methods
from sympy_agcd._core.solvers import ctls, tangents
from sympy_agcd._core.solvers.fit import Fit
from sympy_agcd._matrices import rank_deficient
from sympy_agcd.lowrank import nearest_rank_deficient

from .. import planted
from .test_named_methods import real_rooted, singular


def hankel(seed, rows, columns):
    random = np.random.default_rng(seed)
    matrix = scipy.linalg.hankel(random.normal(size=rows), random.normal(size=columns))
    return nearest_rank_deficient(matrix.tolist(), structure="hankel")


def test_mixed_starts_find_a_nearer_matrix(monkeypatch):
    found = hankel(7005, 7, 4)
    monkeypatch.setattr(rank_deficient, "_EXTRA_STARTS", 0)
    assert found.distance < 0.99 * hankel(7005, 7, 4).distance


def test_conjugate_directions_save_steps(monkeypatch):
    steps = sum(len(hankel(seed, 7, 4).history) for seed in range(3, 9))
    monkeypatch.setattr(tangents, "_PLAIN_STEPS", 10**9)
    assert steps < 0.9 * sum(len(hankel(seed, 7, 4).history) for seed in range(3, 9))


def test_ctls_drops_stale_curvature(monkeypatch):
    restarts, restarted = [], ctls.QuasiNewton._restarted

    def watched(self, plain):
        restarts.append(plain)
        yield from restarted(self, plain)

    monkeypatch.setattr(ctls.QuasiNewton, "_restarted", watched)
    assert {singular(seed, method="ctls").method for seed in (7001, 7009, 7013)} == {"ctls"}
    assert restarts


def test_a_run_that_rounding_swamps_is_repeated_with_more_digits(monkeypatch):
    assert real_rooted(13, method="risvd").method == "risvd"
    monkeypatch.setattr(named_methods, "_MOST_REPEATS", 0)
    assert real_rooted(13, method="risvd").method == "gauss-newton"


def test_damping_separates_factors_that_almost_coincide():
    """Shortened steps alone stop at 3.3e-6."""
    random = np.random.default_rng(0)
    p = planted.random_array(random, 1, 2)
    (cube,) = planted.with_noise(random, [planted.multiply(p, p, p)], [], 1e-5).polys
    result = approx_factor(cube, parts=3, weights="absolute", snap=False)
    assert result.distance < 2.5e-6 and result.certificate.verify()


def test_all_factors_move_where_the_linear_ones_keep_the_zeros_only_at_great_cost():
    """Without that, the distance is 2.29."""
    f = (
        (1.74e-18 * y**2 - 2.212e-18 * y - 2.646e-18) * x**3
        + (1.322e-12 * y**2 - 1.681e-12 * y - 2.011e-12) * x**2
        + (1.184e-6 * y**2 - 1.505e-6 * y - 1.8e-6) * x
        + (0.8559 * y**2 - 1.088 * y - 1.302)
    )
    g = 1.373e-18 * x**3 + 1.043e-12 * x**2 + 9.334e-7 * x + 0.675
    result = approx_div(f.expand(), g, weights="coefficientwise", snap=False)
    assert result.distance < 1e-3 and result.certificate.violation == 0


def test_settling_the_other_factors_follows_a_curved_valley(monkeypatch):
    found = real_rooted(3)
    monkeypatch.setattr(Fit, "twin", property(lambda fit: fit))
    assert found.distance < 0.995 * real_rooted(3).distance


def test_a_blurred_null_vector_is_read_by_factoring_the_neighbours(monkeypatch):
    assert singular(23, method="stln").method == "stln"
    monkeypatch.setattr(named_methods, "settle", lambda fit, x: None)
    assert singular(23, method="stln").method == "gauss-newton"

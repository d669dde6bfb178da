import pickle

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Float, Poly, Rational, sqrt
from sympy.abc import s, x, y

from sympy_agcd import ConvergenceWarning, ScalingWarning, ToleranceError, approx_gcd
from sympy_agcd._core.solvers import methods
from sympy_agcd._core.solvers.driver import Step
from sympy_agcd.lowrank import nearest_rank_deficient

from .. import planted
from ..own_work import assert_own_work
from ..planted import exactly, squared_norm

WEIGHTS = ["absolute", "relative", "scaled", "coefficientwise"]


@st.composite
def problems(draw):
    variables = draw(st.sampled_from([1, 1, 2]))
    k = draw(st.integers(1, 4 - variables))
    degrees = draw(st.lists(st.integers(k, k + 4 - variables), min_size=2, max_size=3))
    noise, seed = 10.0 ** draw(st.integers(-11, -3)), draw(st.integers(0, 10**6))
    return planted.common_factor(
        seed, degrees, k, noise, variables=variables, is_complex=draw(st.booleans())
    ), k


@given(problems(), st.sampled_from(WEIGHTS))
def test_residuals_are_never_below_the_true_ones(drawn, weights):
    problem, k = drawn
    result = approx_gcd(*problem.polys, degree=k, weights=weights)
    for f, near, u, bound in zip(
        problem.polys, result.nearby, result.cofactors, result.residuals, strict=True
    ):
        assert squared_norm(exactly(f) - exactly(near)) <= bound**2
        true = squared_norm(exactly(f) - exactly(result.gcd) * exactly(u))
        assert bound**2 / 2 <= true <= bound**2
    assert result.distance <= result.certificate.upper
    assert result.certificate.verify()


@given(problems(), st.sampled_from(["auto", "stln", "risvd"]))
def test_no_farther_than_the_planted_answer(drawn, method):
    problem, k = drawn
    result = approx_gcd(*problem.polys, degree=k, weights="absolute", method=method)
    assert result.distance <= problem.absolute
    assert result.method == method.replace("auto", "gauss-newton")


@given(problems(), st.sampled_from(WEIGHTS), st.sampled_from(["grlex", "grevlex", "ilex"]))
def test_the_order_of_inputs_generators_and_terms_does_not_matter(drawn, weights, order):
    problem, k = drawn
    first = approx_gcd(*problem.polys, degree=k, weights=weights)
    second = approx_gcd(
        *problem.polys[::-1], degree=k, weights=weights, gens=first.gcd.gens[::-1], order=order
    )
    assert float(second.distance) == pytest.approx(float(first.distance), rel=1e-7, abs=0)
    assert complex(second.gcd.LC(order)) == 1


@given(
    problems().filter(
        lambda drawn: len(drawn[0].polys[0].gens) == 1 or drawn[0].polys[0].domain.is_RR
    )
)
def test_exact_neighbours_have_the_gcd_for_sympy_too(drawn):
    problem, k = drawn
    result = approx_gcd(*problem.polys, degree=k, weights="relative").exact()
    assert result.gcd.domain.is_Exact and result.certificate.verify()
    for near, u in zip(result.nearby, result.cofactors, strict=True):
        assert (near - result.gcd * u).is_zero
    assert sympy.gcd(*result.nearby[:2]).rem(result.gcd).is_zero


@pytest.mark.parametrize("method", ["auto", "stln", "risvd"])
def test_200_digits_in_give_200_digits_out(method):
    a, b, c = (sqrt(n).evalf(200) for n in (2, 3, 5))
    noisy = approx_gcd((x - a) * (x + b), (x - a) * (x + c) + a / 100, degree=1, method=method)
    assert_own_work(noisy, method)
    assert noisy.dps == 200
    result = approx_gcd(
        ((x - a) * (x + b)).expand(), ((x - a) * (x**2 + c)).expand(), method=method
    )
    assert result.dps == result.gcd.domain.dps == 200
    assert abs(result.gcd.TC() + sqrt(2).evalf(250)) < Float("1e-198")
    assert result.certificate.upper < Float("1e-198")


@pytest.mark.parametrize("dps", [330, 900])
def test_hundreds_of_digits_hold_for_free_and_exact_inputs(dps):
    root, bound = sympy.cbrt(2).evalf(dps + 20), Rational(1, 10 ** (dps - 2))
    free = approx_gcd(x**3 - 2, ((x - root) * (x + 1)).expand(), dps=dps)
    fixed = approx_gcd(x**3 - 2, x - 1.26, degree=1, fixed=[0], dps=dps)
    for result in (free, fixed):
        assert abs(result.gcd.TC() + root) < bound and result.certificate.verify()


def test_mpmath_precision_is_honoured_and_left_alone():
    with mpmath.workdps(40):
        result = approx_gcd(x**2 - 2, x**2 + (1 - sqrt(2)) * x - sqrt(2))
        assert mpmath.mp.dps == result.dps == 40
    assert abs(result.gcd.TC() + sqrt(2).evalf(60)) < 1e-39


def test_roots_closer_than_doubles_resolve_are_told_apart():
    a, gap = sqrt(2).evalf(60), Float("1e-20", 60)
    f, g = (x - a) * (x - a - gap) * (x + 1), (x - a) * (x - a + gap) * (x - 3)
    result = approx_gcd(f.expand(), g.expand())
    assert result.degree == 1 and result.working_dps > 60
    assert abs(result.gcd.TC() + a) < 1e-35


@pytest.mark.parametrize(
    "f, g",
    [
        (0, 0),
        (0, 2.5 * x + 1),
        (x**2 - 0.25, 0),
        (3.5, x),
        (2.0, 4.0),
        (x + 0.5, x + 0.5),
        (x**40 - 1, 0.5 * x - 0.5),
    ],
)
def test_degenerate_inputs_agree_with_sympy(f, g):
    expected = Poly(sympy.nsimplify(f), x, domain="QQ").gcd(
        Poly(sympy.nsimplify(g), x, domain="QQ")
    )
    result = approx_gcd(f, g)
    assert result.gcd == expected and result.certificate.verify()


def test_tol_gives_the_highest_degree_within_it():
    f, g = np.poly([1, 2, 3]), np.poly([1 + 1e-9, 2 + 1e-4, 5])
    degrees = [approx_gcd(f, g, tol=tol).degree for tol in (1e-13, 1e-8, 1e-3)]
    assert degrees == [0, 1, 2]
    with pytest.raises(ToleranceError, match="farther than tol"):
        approx_gcd(f, g, degree=2, tol=1e-8)


def test_degree_means_at_least():
    f, g = np.poly([0.1, 0.2, 0.7, 3]), np.poly([0.1, 0.2, 0.7, 5])
    assert approx_gcd(f, g, degree=1).degree == 3


@pytest.mark.parametrize("lead", [0, 1e-30])
def test_a_common_root_at_or_near_infinity(lead):
    f, g = [1e-9, 1.0, 0.37], [-2e-9 + lead, 1.0, -4.1]
    result = approx_gcd(f, g, degree=1, weights="absolute")
    assert result.degree == result.gcd.degree() == 1 and result.distance < 2.3e-9


def test_a_forced_root_at_zero_under_scaled_weights():
    result = approx_gcd(x**2, x + 1.5, degree=1, weights="scaled")
    assert result.gcd.as_expr() == x and float(result.distance) == pytest.approx(1, rel=1e-6, abs=0)


def test_explicit_weights_are_the_stated_norm():
    f, g = [1, -6, 5], [1, -6.3, 5.72]
    result = approx_gcd(f, g, degree=1, weights=[[1, 2, 3], {x: 10}])
    changes = [
        np.array(p.all_coeffs(), dtype=float) - c
        for p, c in zip(result.nearby, (f, g), strict=True)
    ]
    assert float(result.distance) == pytest.approx(
        np.linalg.norm(np.ravel(changes) * [1, 2, 3, 1, 10, 1]), rel=1e-6, abs=0
    )
    heavy = approx_gcd(f, g, degree=1, weights=[np.inf, 1])
    assert float(heavy.distance**2) == pytest.approx(9.3456221198e-4, rel=1e-6, abs=0)


def test_default_weights_protect_small_leading_coefficients():
    f, g = s**2 + 3e9 * s + 2e18, s + 1.5e9
    assert approx_gcd(f, g).degree == approx_gcd(f, g, tol=1e-8, weights="scaled").degree == 0
    with pytest.warns(ScalingWarning, match='weights="scaled"'):
        approx_gcd(f, g, tol=1e-8)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_scaled_weights_ignore_the_scale_of_each_variable(scale):
    problem = planted.common_factor(3, [3, 3], 1, 1e-5, variables=2)
    stretched = [p.as_expr().subs(y, scale * y) * scale for p in problem.polys]
    first, second = (
        approx_gcd(*p, degree=1, weights="scaled").distance for p in (problem.polys, stretched)
    )
    assert float(first) == pytest.approx(float(second), rel=1e-7, abs=0)


class TestSnapping:
    def test_rounding_is_undone(self):
        result = approx_gcd(x**3 - 0.7 * x**2 + 0.1 * x, x**2 + 0.1 * x - 0.06)
        assert result.gcd == Poly(x - Rational(1, 5), x, domain="QQ")
        assert result.cofactors == (Poly(x**2 - x / 2, x), Poly(x + Rational(3, 10), x))

    def test_a_close_number_is_not_taken_for_a_simple_one(self):
        f, g = np.poly([1.00001, np.e]), np.poly([1.00001, -np.pi])
        result = approx_gcd(f + [0, 1e-12, 0], g, tol=1e-4)
        assert float(result.gcd.TC()) == pytest.approx(-1.00001, abs=1e-11)

    def test_noise_is_undone_only_under_tol(self):
        f, g = [1, -3 + 1e-6, 2], [1 + 1e-6, 2, -3 + 1e-6]
        assert approx_gcd(f, g, tol=1e-4).gcd == Poly(x - 1, x, domain="QQ")
        assert approx_gcd(f, g, degree=1).gcd.domain.is_RR

    def test_no_debris_beside_irrational_coefficients(self):
        h = x * y + float(np.pi)
        result = approx_gcd(
            (h * (x + 0.3 * y)).expand(), (h * (x - y**2 + float(np.e))).expand(), snap=False
        )
        assert result.gcd.monoms() == [(1, 1), (0, 0)] and result.gcd.domain.is_RR

    def test_no_stray_imaginary_parts(self):
        result = approx_gcd(np.poly([np.pi, 0.3j]), np.poly([np.pi, 1 - 0.7j]))
        assert result.gcd.domain.is_RR


def test_failure_to_converge_is_recorded_and_warned_of(monkeypatch):
    monkeypatch.setitem(methods._SOLVERS, "stln", lambda: lambda point: Step(point.distance, ()))
    result = approx_gcd([1, -6, 5], [1, -6.3, 5.72], degree=1, method="stln")
    assert result.method == "gauss-newton" and result.certificate.verify()
    with pytest.warns(ConvergenceWarning, match="stalled"):  # no other method stands behind this
        stalled = nearest_rank_deficient([[1, 2], [2, 4.1], [4.1, 9]], "hankel")
    assert (stalled.method, stalled.status) == ("stln", "stalled")


def test_the_same_call_gives_the_same_answer():
    polys = planted.common_factor(1, [5, 5], 2, 0.3).polys
    first, second = (
        approx_gcd(*polys, degree=2, weights="absolute", field="complex") for _ in range(2)
    )
    assert first == second == pickle.loads(pickle.dumps(first))

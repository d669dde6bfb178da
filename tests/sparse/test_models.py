"""Circuits, closed loops and written products, against the same models in rationals."""

import itertools

import numpy as np
import pytest
import sympy
from sympy import Rational, expand, prod
from sympy.abc import C, R, s, x, y, z

import sympy_agcd
from sympy_agcd import (
    AmbiguousStructureWarning,
    ConvergenceWarning,
    LimitError,
    approx_cancel,
    approx_factor,
    approx_gcd,
)
from sympy_agcd._polynomials.operations.factor import factorization, sparse_factors
from sympy_agcd._polynomials.search.sparse import on_terms, torus

from ..circuits import Ladders, S, factor_terms, in_doubles, questions, resolvent
from ..sparse_cases import SHAPES, planted

OPERATIONS = ("gcd", "cancel", "lcm", "factor", "sqf", "apart")


def degrees(result):
    return sorted((f.total_degree(), m) for f, m in result.factors)


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize(
    ("order", "symbols"), [(8, 2), pytest.param(12, 4, marks=pytest.mark.slow)]
)
def test_a_ladder_has_the_factors_of_the_exact_one(order, symbols, operation):
    inputs, factors = questions(Ladders(1, symbols, coils=0.3), order)[operation]
    doubles = list(map(in_doubles, inputs))
    arguments = {"cancel": [tuple(doubles)], "apart": [tuple(doubles), S]}.get(operation, doubles)
    result = getattr(sympy_agcd, f"approx_{operation}")(*arguments)
    assert factor_terms(operation, result) == sorted(map(sorted, factors))
    assert result.distance < 1e-13 and result.certificate.verify()


def test_the_parts_of_a_derivative_share_the_denominator():
    d = (R * C * s + 1) * prod(s + 0.7 * k for k in range(1, 7))
    d = expand(d + 0.3 * R * s * prod(s + 0.7 * k + 0.3 for k in range(1, 6)))
    found = approx_gcd(expand(d**2), expand(d * d.diff(s))).gcd
    ratios = [float(c / d.as_poly(*found.gens).nth(*m)) for m, c in found.terms()]
    assert ratios == pytest.approx([1.0] * len(d.args), rel=1e-9, abs=0)


@pytest.mark.parametrize("options", [{}, {"tol": 1e-14}])
def test_a_closed_loop_cancels_the_denominator_that_stands_in_both_parts(options):
    d = expand(
        (1e-6 * s**2 * R * C + 1e-10 * R * s + 1e-6 * s + 1) * (1e-12 * s**2 + 1.5e-6 * s + 1) ** 4
    )
    result, point = approx_cancel((1 / d) / (1 + 2.2 / d), **options), {s: 1e6, R: 1e4, C: 1e-9}
    assert result.degree == 12
    assert float((result.value * (d + 2.2)).subs(point)) == pytest.approx(1, rel=1e-13, abs=0)


def test_an_exact_factor_and_an_approximate_one_are_both_found():
    exact, near = (x * y + 0.3 * z + 0.7) ** 9, x + 0.1 * y
    result = approx_gcd(exact * expand(near * (y + 0.3)), exact * expand(near * (z + 1.1)))
    assert result.degree == 19 and 0 < result.distance < 1e-13 and result.certificate.verify()


def test_written_factors_serve_a_stated_degree_or_number_of_parts():
    h = (x * y + 0.3 * z + 0.7) ** 9
    assert approx_gcd(h * (y + 0.3), h * (z + 1.1), degree=18).distance < 1e-15
    assert degrees(approx_factor(h * (y + 0.3), parts=10)) == [(1, 1), (2, 9)]


def test_exact_factors_of_floats_are_shown_as_simple_numbers():
    assert approx_gcd((x + 0.1) * (x + 0.2), (x + 0.1) * (x + 0.7)).value == x + Rational(1, 10)


@pytest.mark.parametrize("function", [approx_factor, sympy_agcd.approx_sqf])
def test_a_written_power_is_split_further(function):
    result = function((x**2 + 1.4 * x + 0.49) ** 60 * (y + 0.3))
    assert degrees(result) == [(1, 1), (1, 120)] and result.certificate.verify()


def test_written_parts_give_up_the_root_that_they_share():
    result = sympy_agcd.approx_roots((x + 0.1) ** 20 * (x**2 + 0.4 * x + 0.03) ** 30)
    found = {round(float(root), 12): m for root, m in result.roots.items()}
    assert found == {-0.1: 50, -0.3: 30}


def test_a_stated_tol_bounds_the_change_to_the_whole_power():
    """Merging the roots moves the quadratic by 3e-9, and its power some 300 times as far."""
    f = (x**2 + 1.4 * x + 0.49 + 2e-9) ** 200 * (x + 3.5)
    tight, wide = (sympy_agcd.approx_sqf(f, tol=tol) for tol in (1e-7, 1e-4))
    assert degrees(tight) == [(1, 1), (2, 200)] and tight.distance <= 1e-7
    assert degrees(wide) == [(1, 1), (1, 400)] and 1e-7 < wide.distance <= 1e-4


@pytest.mark.slow
def test_a_lower_share_of_tol_keeps_the_merger_that_fits():
    f = ((x + 1) ** 2 - 1e-12) ** 100 * ((x + 3) ** 2 - 1e-7) ** 101
    assert degrees(sympy_agcd.approx_sqf(f, tol=1e-7)) == [(1, 200), (2, 101)]


def test_written_factors_of_a_cascade_need_no_search():
    ladders = Ladders(4, 1)
    d, e = (in_doubles(ladders.denominator(n)).as_expr() for n in (6, 5))
    assert degrees(approx_factor(d * e)) == [(6, 1), (7, 1)]


def test_a_nested_solution_has_the_degrees_of_the_reduced_one():
    value = approx_cancel(resolvent(5, float)[0]).value
    assert [sympy.degree(part, S) for part in sympy.fraction(value)] == [4, 5]
    exact = resolvent(5, Rational)[0].subs(S, 2)
    assert float(value.subs(S, 2)) == pytest.approx(float(exact), rel=1e-12, abs=0)


def test_only_a_call_with_parts_is_told_to_give_tol_instead(monkeypatch):
    def refuse(*_):
        raise LimitError("Too large.")

    monkeypatch.setattr(sparse_factors, "lifted", lambda *_: None)
    monkeypatch.setattr(factorization.Factorization, "without_monomials", refuse)
    f = planted(SHAPES[0], 0)[1][0]
    with pytest.raises(LimitError, match="Give tol instead"):
        approx_factor(f, parts=2)
    with pytest.warns(ConvergenceWarning, match="could not be found"):
        assert len(approx_factor(f).factors) == 1


@pytest.mark.parametrize(
    ("module", "function"), [(on_terms, approx_gcd), (sparse_factors, approx_factor)]
)
def test_an_unlucky_curve_is_followed_by_another(monkeypatch, module, function):
    (h, _, _), polys = planted(SHAPES[1], 0)
    calls, lifted = itertools.count(), module.lifted
    monkeypatch.setattr(module, "lifted", lambda *a: lifted(*a) if next(calls) else None)
    if function is approx_factor:  # it has curves of its own, so one attempt must do
        monkeypatch.setattr(torus, "_ATTEMPTS", torus._ATTEMPTS[:1])
    result = function(*polys[: 1 + (function is approx_gcd)])
    assert sorted(h) in factor_terms(function.__name__.removeprefix("approx_"), result)


@pytest.mark.filterwarnings("ignore::sympy_agcd.ConvergenceWarning")
@pytest.mark.parametrize(("seed", "needed"), [(0, 2), (2, 3)])
def test_later_attempts_show_the_terms_that_a_wide_tol_hides(monkeypatch, seed, needed):
    polys = planted(SHAPES[0], seed, 1e-5)[1]
    monkeypatch.setattr(on_terms, "_AFFORDABLE", 0)
    assert approx_gcd(*polys, tol=0.1).degree == 5
    monkeypatch.setattr(torus, "_ATTEMPTS", torus._ATTEMPTS[: needed - 1])
    assert approx_gcd(*polys, tol=0.1).degree == 0


def test_a_mode_that_is_nearly_a_factor_is_put_back(monkeypatch):
    (f,), factors = questions(Ladders(37, 2, coils=0.3), 10)["factor"]
    monkeypatch.setattr(torus, "_ATTEMPTS", torus._ATTEMPTS[:1])
    monkeypatch.setattr(on_terms, "_AFFORDABLE", 0)
    assert degrees(approx_factor(in_doubles(f))) == sorted((max(map(sum, p)), 1) for p in factors)
    monkeypatch.setattr(sparse_factors, "_with_a_root_put_back", lambda _: [])
    assert len(approx_factor(in_doubles(f)).factors) == 1


def evenly_graded_ladder(stages):
    """Its poles crowd, so that its factors are far worse conditioned than a catalogue ladder's."""
    s, *symbols = sympy.ring("s R C", sympy.QQ)[1:]
    values = [(3300 - 200 * k, sympy.QQ(10 + 3 * k, 10**11)) for k in range(stages - 1)]
    voltage, current = s**0, s * 0
    for resistor, capacitor in [*values, symbols]:
        current += s * capacitor * voltage
        voltage += resistor * current
    return voltage


@pytest.mark.parametrize(
    "stages", [11, *(pytest.param(n, marks=pytest.mark.slow) for n in (10, 12))]
)
def test_a_long_ladder_with_crowded_poles_keeps_its_common_factor(stages):
    d = evenly_graded_ladder(stages)
    found = approx_gcd(in_doubles(d**2), in_doubles(d * d.diff(0))).gcd
    assert sorted(found.monoms()) == sorted(d.monoms())


@pytest.mark.parametrize(
    "seed, order, condition",
    [
        (7, 12, (sparse_factors, "_COUPLED", 10**9)),
        (3, 13, (factorization, "couplings", lambda *_: [])),
    ],
    ids=["dearer than rounding", "as cheap as rounding"],
)
def test_a_weakly_coupled_mode_is_no_factor(monkeypatch, seed, order, condition):
    (f,), factors = questions(Ladders(seed, 2), order)["factor"]
    with pytest.warns(AmbiguousStructureWarning):
        found = degrees(approx_factor(in_doubles(f)))
    assert found == sorted((max(map(sum, p)), 1) for p in factors)
    monkeypatch.setattr(*condition)
    assert len(approx_factor(in_doubles(f)).factors) == 3


def test_a_stage_without_symbols_is_a_factor_of_a_cascade():
    ladder = Ladders(0, 2).denominator(8)
    stage = Ladders(0, 0).denominator(1).set_ring(ladder.ring)
    assert len(approx_factor(in_doubles(ladder * stage)).factors) == 2


def test_a_coefficient_beyond_doubles_in_a_dense_factor():
    random = np.random.default_rng(0)

    def box(n):
        powers = itertools.product(range(n + 1), repeat=3)
        return sympy.Poly({m: Rational(random.uniform(0.5, 2)) for m in powers}, x, y, z)

    h = box(2) + 10**400 * x * y
    products = ((h * box(1)).as_expr().n(15) for _ in range(2))
    found = approx_gcd(*products).gcd
    assert found.monoms() == h.monoms()


@pytest.mark.parametrize("seed", range(4))
def test_a_cascade_with_few_monomials_is_searched_on_its_terms(seed):
    inputs, factors = questions(Ladders(seed, 1, coils=0.3), 6)["factor"]
    result = approx_factor(*map(in_doubles, inputs))
    assert result._answer.problem.space.size(result.nearby[0].total_degree()) <= 130
    assert result._answer.problem.supports
    assert factor_terms("factor", result) == sorted(map(sorted, factors))

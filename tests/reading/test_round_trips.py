"""Every operation on every kind of input: what is handed back is what was proved."""

import pickle
import random
from functools import reduce

import control
import numpy as np
import pytest
import sympy
from scipy import signal
from sympy import Matrix, Poly, Rational
from sympy.abc import a, b, s, x, y
from sympy.physics.control import lti

import sympy_agcd as agcd
from sympy_agcd import InputError, approx_cancel, approx_factor, approx_roots, approx_trim
from sympy_agcd._reading.kinds.table import FRACTION_KINDS
from sympy_agcd._reading.polynomials import POLYNOMIAL_KINDS

from .kinds import FRACTIONS, NUMBERS, POLYNOMIALS, WITH_SEVERAL_ENTRIES, value_at

POINT, NOISE, TOL = 0.4 + 1.3j, 1e-8, 1e-6
QUESTIONS = [(has_structure, tol) for has_structure in (True, False) for tol in (None, TOL)]


def near(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0)


def at(poly):
    return value_at(poly, POINT)


def distinct_roots(rng):
    return [-(k + rng.uniform(0.3, 0.6)) * 0.5 for k in rng.sample(range(7), 7)]


def rounded(roots, rng, tol):
    gain = rng.uniform(1, 3)
    return [float(gain * c * (1 + NOISE * rng.uniform(-1, 1) * bool(tol))) for c in np.poly(roots)]


def check_gcd(r, found):
    assert Poly(r.value).degree() == 1 if found else r.value == 1
    assert [at(r.value) * at(c) for c in r.cofactors] == near([*map(at, r.nearby)])


def check_lcm(r, found):
    f, g = r.nearby
    assert r.lcm.degree() == f.degree() + g.degree() - found
    exact = sympy.lcm(*r.exact().nearby).monic()
    assert at(r.value) == near(at(exact))


def check_div(r, found):
    assert at(r.value) * at(r.nearby[1]) == near(at(r.nearby[0]))


def check_singular(r, found):
    assert at(r.value) ** 2 * at(r.cofactors[0]) == near(at(r.nearby[0]))


def check_factors(r, found):
    assert at(r.value) == near(at(r.nearby[0]))
    assert max(m for _, m in r.factors) == 1 + found


def check_roots(r, found):
    product = np.prod([(POINT - complex(z)) ** m for z, m in r.value.items()])
    assert product == near(at(r.nearby[0].monic())) and max(r.value.values()) == 1 + found


def check_components(r, found):
    composed = reduce(lambda outer, inner: outer.subs(r.nearby[0].gen, inner), r.value)
    assert at(composed) == near(at(r.nearby[0])) and len(r.value) == 1 + found


def check_value(r, found):
    assert at(r.value) == near(at(r.nearby[0]))


def shared(z, found):
    return [z[:3], [z[0 if found else 3], *z[4:6]]]


def repeated(z, found):
    return [[*z[:3], z[0 if found else 3]]]


def symmetric(z, found):
    return [[*z[:2], -4.1 - z[0], (-4.1 if found else -5.3) - z[1]]]


# The planted roots of each input, and the check of the result.
ON_POLYNOMIALS = {
    "approx_gcd": (shared, check_gcd),
    "approx_lcm": (shared, check_lcm),
    "approx_div": (lambda z, found: [z[:3], [z[0] + 1e-9 * (not found)]], check_div),
    "nearest_singular": (repeated, check_singular),
    "approx_factor": (repeated, check_factors),
    "approx_sqf": (repeated, check_factors),
    "approx_roots": (repeated, check_roots),
    "approx_decompose": (symmetric, check_components),
    "approx_trim": (repeated, check_value),
}
ON_FRACTIONS = [
    "approx_cancel",
    "approx_apart",
    "approx_trim",
    "approx_factor",
    "approx_sqf",
    "approx_roots",
]


def test_every_operation_and_every_kind_has_its_place_here():
    operations = {name for name in agcd.__all__ if name.startswith(("approx_", "nearest_"))}
    assert operations == {
        *ON_POLYNOMIALS,
        *ON_FRACTIONS,
        "approx_rank",
        "approx_jordan",
        "approx_minreal",
    }
    top, bottom = [2.0, 0.2], [1.0, 0.3, 0.02]
    polynomials = [*(make(bottom) for make in POLYNOMIALS.values()), *NUMBERS]
    fractions = [make(top, bottom) for make in FRACTIONS.values()]
    for table, samples in ((POLYNOMIAL_KINDS, polynomials), (FRACTION_KINDS, fractions)):
        used = {next((n for n, kind in table.items() if kind.accepts(f)), None) for f in samples}
        assert used - {None} == table.keys()


@pytest.mark.parametrize("operation", ON_POLYNOMIALS)
@pytest.mark.parametrize("kind", POLYNOMIALS)
def test_polynomials(kind, operation):
    plant, check = ON_POLYNOMIALS[operation]
    rng = random.Random(f"{kind} {operation}")
    for has_structure, tol in QUESTIONS:
        given = [rounded(z, rng, tol) for z in plant(distinct_roots(rng), has_structure)]
        r = getattr(agcd, operation)(*map(POLYNOMIALS[kind], given), tol=tol)
        check(r, has_structure)
        assert r.certificate.verify()
        read = [*map(at, r.certificate.inputs)]
        assert read == near([np.polyval(f, POINT) for f in given])


@pytest.mark.parametrize("number", NUMBERS)
def test_numbers(number):
    assert at(agcd.approx_div(x**2 - 0.3, number).value) == near((POINT**2 - 0.3) / 2.5, 1e-6)
    assert agcd.approx_gcd(x**2 - 0.3, number).value == 1


@pytest.mark.parametrize("operation", ON_FRACTIONS)
@pytest.mark.parametrize("kind", FRACTIONS)
def test_fractions(kind, operation):
    rng = random.Random(f"{kind} {operation}")
    for has_structure, tol in QUESTIONS:
        z = distinct_roots(rng)
        top, bottom = (rounded(each, rng, tol) for each in (z[:2], shared(z, has_structure)[1]))
        system, solve = FRACTIONS[kind](top, bottom), getattr(agcd, operation)
        if operation == "approx_roots" and kind in WITH_SEVERAL_ENTRIES:
            with pytest.raises(InputError, match="entr"):
                solve(system, tol=tol)
            continue
        r = solve(system, tol=tol)
        proved = at(r.nearby[0]) / at(r.nearby[1])
        assert proved == near(np.polyval(top, POINT) / np.polyval(bottom, POINT), tol or 1e-11)
        assert r.certificate.verify()
        if operation == "approx_roots":
            assert sorted(r.value) == near(sorted(z[has_structure:2]), 1e-4)
            continue
        assert at(r.value) == near(proved)
        if not tol:
            assert at(pickle.loads(pickle.dumps(r)).exact().value) == near(proved)


@pytest.mark.parametrize("operation", ["approx_cancel", "approx_trim", "approx_apart"])
@pytest.mark.parametrize("gains", [(1, 2, 3, 0), (1.1, 2.3, 0.7, 0.1)])
def test_a_pid_controller_keeps_its_response(operation, gains):
    r = getattr(agcd, operation)(lti.PIDController(*gains, x))
    expected = gains[0] + gains[1] / POINT + gains[2] * POINT / (gains[3] * POINT + 1)
    assert at(r.value) == near(expected) and at(pickle.loads(pickle.dumps(r)).value) == near(
        expected
    )


def test_a_state_space_in_which_nothing_cancels_is_its_transfer_function():
    system = lti.StateSpace(*(Matrix([z]) for z in (-1.5, 1, 1, 0)))
    assert at(approx_cancel(system).value) == near(1 / (POINT + 1.5))


@pytest.mark.parametrize("dt", [None, True, 0.1])
def test_a_sampled_system_stays_sampled(dt):
    value = approx_cancel(signal.dlti([1, 0.1], [1, 0.3, 0.02], dt=dt)).value
    assert isinstance(value, signal.dlti) and value.dt is dt


def test_dummies_of_one_name_are_different_variables():
    u, v = sympy.Dummy("x"), sympy.Dummy("x")
    assert approx_factor(u**2 - 0.01 * v**2).value == (u - v / 10) * (u + v / 10)


@pytest.mark.parametrize("gens", [(), (s,)])
def test_a_pair_or_a_system_has_the_zeros_of_its_fraction(gens):
    for given in ((s + 2, s**2 + 0.2 * s + 0.01), control.tf([1, 2], [1, 0.2, 0.01])):
        assert approx_roots(given, *gens).roots == {-2: 1}
        assert approx_factor(given, *gens).value == (s + 2) / (s + Rational(1, 10)) ** 2


def test_symbols_other_than_the_variable_are_coefficients():
    assert approx_roots((a, b)).roots == approx_roots([a, b], x).roots == {-b / a: 1}
    assert approx_roots([1, -x]).roots == {x: 1}


@pytest.mark.parametrize("solve", [approx_roots, approx_factor, agcd.approx_sqf])
@pytest.mark.parametrize("gens", [(), (x,)])
def test_systems_of_equations_are_refused(solve, gens):
    equations = [x + y - 1.5, x - y - 0.5]
    for given in (equations, [sympy.Eq(e, 0) for e in equations], [*map(Poly, equations)]):
        with pytest.raises(InputError, match="systems of equations are not solved"):
            solve(given, *gens)


def test_no_coefficient_may_hold_the_variable():
    for solve, given in ((approx_cancel, ([s, 1], [1, 2.5])), (approx_trim, [s, 1, 2.5])):
        with pytest.raises(InputError, match="no sequence of coefficients in s"):
            solve(given, s)


@pytest.mark.parametrize("kind", [list, np.array, Matrix])
def test_the_advice_for_a_square_matrix_gives_its_eigenvalues(kind):
    matrix = kind([[2.0, 1.0], [0.0, 2.0]])
    with pytest.raises(InputError, match="approx_jordan"):
        approx_roots(matrix)
    assert agcd.approx_jordan(matrix).eigenvals() == {2: 2}


def test_an_object_that_wraps_an_expression_is_refused_with_the_way_to_it():
    class Wrapper:
        sympy = 1 / (s + 0.5)
        denominator = s + 0.5

    with pytest.raises(InputError, match=r"Pass its `\.sympy`"):
        approx_cancel(Wrapper())

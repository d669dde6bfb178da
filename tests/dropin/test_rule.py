"""What holds for every drop-in name: the three steps, the options, and that SymPy is left alone."""

import inspect
import pickle
import subprocess
import sys
import threading
from collections import namedtuple

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Eq, I, Poly, Rational, S, exp, expand
from sympy.abc import n, s, t, x, y

import sympy_agcd
from sympy_agcd import AmbiguousStructureWarning, OptionError, dropin
from sympy_agcd.dropin import options, rationalize

from .lines import FAMILIES, line

ODD = 0.3412987123412873
f = sympy.Function("f")
LONG = Rational(1234567, 7654321)  # which steps 2 and 3 would turn into a Float
P = expand((x - LONG) ** 2 * (x + 1))
EXACT_CALLS = {
    **dict.fromkeys(["gcd", "lcm", "cofactors", "div", "rem", "quo"], (P, x**2 - LONG**2)),
    **dict.fromkeys(["factor", "factor_list", "sqf", "sqf_list", "decompose"], (P,)),
    **dict.fromkeys(["roots", "solve"], (P, x)),
    **dict.fromkeys(["cancel", "apart", "integrate"], (x / (x - LONG),)),
    "simplify": (P / (x + 1), 2.5),
    "linsolve": ([x - LONG * y], x, y),
    "dsolve": (f(t).diff(t) - LONG,),
    "rsolve": (f(n + 1) - LONG * f(n), f(n)),
    "limit": (P, x, 1),
    "inverse_laplace_transform": (1 / (s + LONG), s, t),
}


@pytest.mark.parametrize("name", EXACT_CALLS)
def test_without_floats_a_name_is_sympys(name):
    ours, theirs = getattr(dropin, name), getattr(sympy, name)
    assert sympy.srepr(ours(*EXACT_CALLS[name])) == sympy.srepr(theirs(*EXACT_CALLS[name]))
    assert inspect.signature(ours) == inspect.signature(theirs)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(2, 60), marks=pytest.mark.slow)])
def test_seeded_lines(family, seeds):
    for each in (line(family, seed) for seed in seeds):
        assert each.is_right(each.run(dropin, lambda item: item))


def test_a_flag_that_we_do_not_implement_reaches_sympy():
    assert dropin.factor(x**2 + 0.25, gaussian=True) == (x - I / 2) * (x + I / 2)
    assert isinstance(dropin.gcd(x**2 - 0.25, x - 0.5, polys=True), Poly)
    assert dropin.apart(1 / (x**2 + 0.5), full=True).has(sympy.RootSum)
    assert dropin.inverse_laplace_transform(1 / (s + 0.5), s, t, noconds=False)[1]
    assert dropin.solve(x - ODD, rational=True)[0].is_Rational
    assert dropin.solve(x - 0.5, rational=False)[0].is_Float
    with pytest.raises(sympy.polys.polyerrors.OptionError):
        dropin.factor(x - 0.5, colour="red")


def test_a_flag_at_its_default_is_no_flag():
    assert len(dropin.apart(1 / expand((x - ODD) ** 3), full=False).atoms(sympy.Pow)) == 1


def test_what_we_refuse_reaches_sympy():
    assert dropin.solve(x**2 < 0.25) == sympy.solve(x**2 < S.One / 4)
    assert dropin.solve("x - 0.5") == sympy.solve("x - 0.5")
    with sympy_agcd.limits(max_degree=1):
        assert dropin.roots(x**2 - 0.2 * x + 0.01) == {Rational(1, 10): 2}


def test_long_numbers_come_back_as_floats_of_an_ordinary_size():
    (solution,) = dropin.linsolve([x + ODD * s * y - 1, 2**0.5 * x - (s + ODD) * y], x, y)
    assert all(0.1 < abs(c) < 10 for c in solution.atoms(sympy.Number))
    assert abs((solution[0] + ODD * s * solution[1]).subs(s, 2) - 1) < 1e-14


def test_floats_that_cancel_get_more_digits():
    response = dropin.inverse_laplace_transform(1 / (s + 0.5) / (s + 0.5 + 1e-9), s, t, 0)
    assert float(response.subs(t, 2)) == pytest.approx(2 * np.exp(-1 - 1e-9), rel=1e-13, abs=0)


@pytest.mark.slow
def test_a_long_exponent_does_not_become_a_degree():
    assert dropin.factor(exp(ODD * x) - 1, gaussian=True).has(exp(ODD * x))
    solution = dropin.dsolve(f(t).diff(t) + ODD * t * f(t), ics={f(0): 1}).rhs
    assert float(solution.subs(t, 2)) == pytest.approx(np.exp(-2 * ODD), rel=1e-6, abs=0)


@pytest.mark.skipif(sys.gettrace() is not None, reason="a debugger or coverage has the hook")
def test_sympy_gets_the_floats_if_the_rationals_take_too_long():
    with sympy_agcd.limits(max_exact_calls=100), pytest.warns(AmbiguousStructureWarning) as caught:
        answer = dropin.solve([x**2 - 0.25 * y, y - 1], [x, y])
    assert answer == sympy.solve([x**2 - 0.25 * y, y - 1], [x, y])
    assert caught[0].filename == __file__ and sys.gettrace() is None


def test_a_warning_points_at_the_callers_line_even_through_sympy():
    with pytest.warns(AmbiguousStructureWarning) as caught:
        dropin.cancel(sympy.Matrix([(2.27e-13 * s**2 + s + 0.5) / (s**2 + 1.5 * s + 0.5)]))
    assert {each.filename for each in caught} == {__file__}


PRINTED = x**3 - 0.7071 * x**2 + 0.1667 * x - 0.01309


def test_options_hold_inside_their_block_and_their_thread():
    counts = []
    with options(digits=4), options(dps=30):
        thread = threading.Thread(target=lambda: counts.append(len(dropin.solve(PRINTED))))
        thread.start(), thread.join()
        (root,) = dropin.solve(PRINTED)
    assert counts == [3] and len(dropin.solve(PRINTED)) == 3 and len(str(root)) > 30
    with options(tol=0):
        assert len(dropin.solve(x**2 - 0.2 * x + 0.01)) == 2
    with options(tol=1e-3):
        assert dropin.rem(x**2 - 1.0001, x - 1) == 0


@pytest.mark.parametrize("bad", [{"digits": 0}, {"tol": -1}, {"dps": "many"}])
def test_a_bad_option_is_refused_at_once(bad):
    with pytest.raises(OptionError), options(**bad):
        pass


def test_rationalize_keeps_every_container():
    pair, tenth = namedtuple("pair", "a b"), Rational(1, 10)

    def nested(c):
        return [{f(c): (c * I, {c})}, pair(Eq(x, c), Poly(c * x)), sympy.Matrix([c]), "0.1", 3]

    assert sympy.srepr(rationalize(nested(0.1))) == sympy.srepr(nested(tenth))
    assert rationalize(np.float32([[0.1, 0]])).tolist() == [[tenth, 0]]
    assert rationalize([0.1 + 0.2, 1 / 3, 6.626e-34]) == [3 * tenth, S(1) / 3, 6626 * tenth**37]
    with options(digits=4):
        assert rationalize(0.3333 * x + 0.1667) == x / 3 + S(1) / 6


@given(st.floats(1e-300, 1e300))
def test_rationalize_stays_within_a_few_roundings(value):
    assert abs(rationalize(value) / Rational(value) - 1) <= S(2) ** -51


@pytest.mark.slow
def test_importing_changes_nothing_in_sympy():
    script = """if True:
        import sympy
        def state():
            return [dict(vars(each)) for each in (sympy, *sympy.Matrix.__mro__)]
        before = state()
        from sympy_agcd import *
        assert "solve" not in dir()
        from sympy_agcd.dropin import *
        for old, new in zip(before, state()):
            assert all(new[name] is value for name, value in old.items())
    """
    subprocess.run([sys.executable, "-c", script], check=True)


def test_names_and_matrices_pickle():
    for item in dropin.solve, dropin.eye(2), dropin.eye(2).as_immutable():
        copy = pickle.loads(pickle.dumps(item))
        assert copy == item and type(copy) is type(item)

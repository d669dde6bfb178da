"""The value of approx_roots serves programs that expect a dict, and those that expect a product."""

import copy
import pickle
from pathlib import Path

import pytest
import sympy
from sympy import Rational
from sympy.abc import x

from sympy_agcd import approx_cancel, approx_gcd, approx_roots

TENTH = Rational(1, 10)
ROOTS, PRODUCT = {-2: 1, TENTH: 2}, 3 * (x - TENTH) ** 2 * (x + 2)


@pytest.fixture(scope="module")
def value():
    return approx_roots(3 * x**3 + 5.4 * x**2 - 1.17 * x + 0.06).value


@pytest.mark.parametrize(
    "use",
    [
        dict,
        sorted,
        len,
        str,
        sympy.Dict,
        sympy.latex,
        sympy.pretty,
        lambda v: (v[TENTH], v.get(5), -2 in v, list(v.items())),
        lambda v: (isinstance(v, dict), v == ROOTS, v != ROOTS, v == {}, v | {1: 1}),
    ],
)
def test_it_serves_as_the_dict(value, use):
    assert use(value) == use({sympy.S(root): m for root, m in ROOTS.items()})


@pytest.mark.parametrize(
    "use",
    [
        hash,
        sympy.expand,
        sympy.Poly,
        lambda v: (v + 1, 1 - v, x * v, v / x, 1 / v, v**2, -v, v * v, v > 0),
        lambda v: (v.expand(), v.subs(x, 1), v.n(5), v.args, v.free_symbols, v.is_Mul),
        lambda v: (v == PRODUCT, v != PRODUCT, v == 0, sympy.Eq(v, 0), sympy.Matrix([v])),
        lambda v: (sympy.diff(v, x), sympy.solve(v, x), sympy.lambdify(x, v)(2)),
        lambda v: (approx_gcd(v, x - 0.1).value, approx_cancel((v, x + 2)).value),
    ],
)
def test_it_serves_as_the_product(value, use):
    assert use(value) == use(PRODUCT)


def test_copies_and_stored_values_are_still_both(value):
    stored = (Path(__file__).parents[1] / "format_4_roots_dict.pickle").read_bytes()
    fresh = pickle.dumps(value)
    assert b"_results" not in fresh
    for each in (value.copy(), copy.deepcopy(value), pickle.loads(fresh), pickle.loads(stored)):
        assert each == ROOTS and each + 0 == PRODUCT
    with pytest.raises(AttributeError, match="Neither"):
        value.nothing  # noqa: B018

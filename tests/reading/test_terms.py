"""Reading builds only the terms that there are."""

import itertools

import pytest
import sympy
from sympy import QQ, I, Poly, Rational, ring
from sympy.abc import x, y

from sympy_agcd import LimitError, limits
from sympy_agcd._reading import terms
from sympy_agcd._reading.inputs import read_fraction, read_polynomials
from sympy_agcd._results.shared.outputs import to_number

V = sympy.symbols("v:20")


def read(f, gens=None):
    inputs = read_polynomials([f], gens, None)
    return {m: to_number(z, None) for m, z in inputs.terms[0].items()}


def test_every_form_in_twenty_variables():
    f = (sum(v**3 for v in V) / 3 + V[0] * V[7]) * (sum(V[17:]) ** 2 - 1)
    expected = Poly(f, *V).as_dict()
    for form in (f, f.expand(), Poly(f, *V), Poly(f, *V[::-1]), ring(V, QQ)[0](f.expand())):
        assert read(form, V) == expected
    assert len(read_fraction(f / V[0] ** 30, 1, None, None).terms[0]) == len(expected)
    with pytest.raises(LimitError, match="max_terms"):
        read_polynomials([f * V[0] ** 9], None, None).vectors  # noqa: B018


def test_complex_products_and_zero():
    f = (x + I * y + 2) ** 4 * (x - I * y + Rational(1, 3)) ** 5
    assert read(f) == Poly(f).as_dict()
    assert read((x + y) ** 2 - (x - y) ** 2 - 4 * x * y) == read([0, 0]) == {}


def test_the_limit_counts_the_terms_that_remain():
    assert sympy.isprime(terms._PRIME) and (terms._IMAGINARY_UNIT**2 + 1) % terms._PRIME == 0
    with limits(max_terms=1500):
        assert len(read(sympy.prod(a - b for a, b in itertools.combinations(V[:6], 2)))) == 720
        with pytest.raises(LimitError, match="max_terms"):
            read(sum(V) ** 3)


def test_a_sum_goes_over_the_least_common_multiple_of_the_written_denominators():
    f = 1 / (x + 2) ** 3 + 5 / (x * (2 * x + 4) ** 2) + y / x**2 + 1
    inputs = read_fraction(f, 1, None, None)
    top, bottom = (Poly({m: to_number(z, None) for m, z in t.items()}, x, y) for t in inputs.terms)
    assert bottom.degree(x) == 5 and sympy.cancel(top / bottom - f) == 0

"""Exact numbers as SymPy's."""

import pytest
import sympy

from sympy_agcd._arithmetic.exact import to_exact
from sympy_agcd._results.shared.outputs import to_number


@pytest.mark.parametrize("bits", [53, 200, None])
@pytest.mark.parametrize("re", [0, 1, -0.375])
@pytest.mark.parametrize("im", [0, 1, -1, 2.5])
def test_complex_numbers_come_in_the_form_that_sympy_gives_them(re, im, bits):
    a, b = (sympy.Float(q, precision=bits) if bits and q else sympy.Rational(q) for q in (re, im))
    found, expected = to_number(to_exact(complex(re, im)), bits), a + b * sympy.I
    assert sympy.srepr(found) == sympy.srepr(expected) and found.args == expected.args
    assert hash(found) == hash(expected) and found - expected == 0

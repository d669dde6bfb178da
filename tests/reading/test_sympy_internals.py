"""Each private name of SymPy does what a public route does, and only one file uses any."""

import ast
from pathlib import Path

import pytest
import sympy
from mpmath.libmp import from_man_exp
from sympy import QQ, Float, I, Poly, Rational, sin
from sympy.abc import a, t, x, y, z
from sympy.polys.domains import ComplexField, RealField

import sympy_agcd
from sympy_agcd._reading import sympy_internals as internals

LONG = Rational(2**150 + 1, 2**150)
RAW = from_man_exp(2**150 + 1, -150)


def test_float_bits():
    assert [internals.float_bits(Float(1.5, precision=bits)) for bits in (20, 200)] == [20, 200]


def test_float_parts():
    assert tuple(internals.float_parts(Float(-LONG, precision=200))) == (1, 2**150 + 1, -150, 151)


def test_new_float():
    number = internals.new_float(RAW, 200)
    assert number == Float(LONG, precision=200) and Rational(number) == LONG


def test_element_maker():
    real, complex_ = RealField(dps=60), ComplexField(dps=60)
    number, pair = internals.element_maker(real)(RAW), internals.element_maker(complex_)((RAW, RAW))
    assert real.of_type(number) and Rational(real.to_sympy(number)) == LONG
    assert complex_.of_type(pair) and Rational(complex_.to_sympy(pair).coeff(I)) == LONG


def test_nested_lists():
    assert internals.nested_lists(Poly(2 * x**2 * y + 3, x, y)) == [[2, 0], [], [3]]


@pytest.mark.parametrize("gens", [(x,), (x, y), (x, y, z)])
def test_nested_zero(gens):
    assert internals.nested_zero(len(gens)) == internals.nested_lists(Poly(0, *gens))


def test_poly_from_nested():
    poly = internals.poly_from_nested([[QQ(2), QQ(0)], [], [QQ(1, 3)]], QQ, (x, y))
    assert poly == Poly(2 * x**2 * y + Rational(1, 3), x, y) and (poly * poly).degree(x) == 4


def test_in_sympy_order():
    gens = [sin(t), a, *sympy.symbols("x10 x2"), z, t, x]
    assert internals.in_sympy_order(gens) == Poly(sympy.Add(*gens)).gens


def test_no_other_file_uses_a_private_name_of_sympy():
    attributes = {"_prec", "_new", "_context", "_rep", "rep"}
    modules = {"densebasic", "polyclasses", "polyutils"}
    for path in Path(sympy_agcd.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            is_private = isinstance(node, ast.Attribute) and node.attr in attributes
            if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "sympy":
                names = [*node.module.split("."), *(alias.name for alias in node.names)]
                is_private = any(name.startswith("_") or name in modules for name in names)
            assert not is_private or path.name == "sympy_internals.py", (path, node.lineno)

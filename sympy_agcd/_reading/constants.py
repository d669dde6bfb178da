"""Balls around SymPy numbers such as pi, sqrt(2) and 1/(3.2 - pi)."""

import math
from collections.abc import Callable
from typing import Any

import sympy
from flint import acb, arb, fmpq

_NAMED: dict[sympy.Expr, Callable[[], Any]] = {
    sympy.pi: arb.pi,
    sympy.E: arb.const_e,
    sympy.EulerGamma: arb.const_euler,
    sympy.Catalan: arb.const_catalan,
    sympy.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
    sympy.I: lambda: acb(0, 1),
}
# Arb has these under the same names. The inverse functions are left out where its values on a
# branch cut may not be SymPy's.
_FUNCTIONS = {
    getattr(sympy, name): getattr(acb, name)
    for name in [
        "exp",
        "log",
        "sin",
        "cos",
        "tan",
        "cot",
        "sec",
        "csc",
        "sinh",
        "cosh",
        "tanh",
        "coth",
        "gamma",
        "erf",
        "erfc",
    ]
}
_REAL_FUNCTIONS = {
    getattr(sympy, name): getattr(arb, name)
    for name in ["asin", "acos", "atan", "asinh", "acosh", "atanh"]
}


def ball_around(value: sympy.Expr, other: Callable[[sympy.Expr], Any]) -> Any:
    """A complex ball that holds the value. `other` gives those of floats and of rare functions."""
    if value.is_Rational:
        return acb(fmpq(int(value.p), int(value.q)))
    if value in _NAMED:
        return acb(_NAMED[value]())
    is_known = value.func in (
        sympy.Add,
        sympy.Mul,
        sympy.Pow,
        sympy.Abs,
        *_FUNCTIONS,
        *_REAL_FUNCTIONS,
    )
    if not is_known:
        return acb(other(value))
    first, *rest = (ball_around(each, other) for each in value.args)
    if value.is_Add:
        return sum(rest, first)
    if value.is_Mul:
        return math.prod(rest, start=first)
    if value.is_Pow:
        return first ** rest[0]
    if value.func is sympy.Abs:
        return acb(abs(first))
    if value.func in _FUNCTIONS and not rest:
        return _FUNCTIONS[value.func](first)
    if value.func in _REAL_FUNCTIONS and first.imag.is_zero() and value.is_extended_real:
        return acb(_REAL_FUNCTIONS[value.func](first.real))
    return acb(other(value))

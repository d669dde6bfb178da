"""SymPy's own names, signatures and return types, right on floats.

Import them after SymPy's. Nothing in SymPy is patched, and input without floats goes to SymPy.
Where rounding hides structure that an operation of this package finds, that operation answers.
Anything else goes to SymPy with rationals, and long numbers come back as Floats.

>>> from sympy import Function, exp, symbols
>>> from sympy_agcd.dropin import dsolve
>>> f, (t, C1, C2) = Function("f"), symbols("t C1 C2")
>>> dsolve(f(t).diff(t, 2) + 0.2*f(t).diff(t) + 0.01*f(t)).rhs == (C1 + C2*t)*exp(-t/10)
True
"""

from ._calculus import integrate, inverse_laplace_transform, limit, simplify
from ._dynamics import dsolve, rsolve
from ._equations import linsolve, solve
from ._matrix import ImmutableDenseMatrix as ImmutableDenseMatrix  # pickles look for it here
from ._matrix import Matrix, diag, eye, ones, zeros
from ._options import options
from ._polynomials import (
    apart,
    cancel,
    cofactors,
    decompose,
    div,
    factor,
    factor_list,
    gcd,
    lcm,
    quo,
    rem,
    roots,
    sqf,
    sqf_list,
)
from ._rationals import rationalize

__all__ = [
    "Matrix",
    "apart",
    "cancel",
    "cofactors",
    "decompose",
    "diag",
    "div",
    "dsolve",
    "eye",
    "factor",
    "factor_list",
    "gcd",
    "integrate",
    "inverse_laplace_transform",
    "lcm",
    "limit",
    "linsolve",
    "ones",
    "options",
    "quo",
    "rationalize",
    "rem",
    "roots",
    "rsolve",
    "simplify",
    "solve",
    "sqf",
    "sqf_list",
    "zeros",
]

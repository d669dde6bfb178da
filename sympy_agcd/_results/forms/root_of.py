"""A root of a polynomial whose coefficients hold parameters, as a SymPy function of them.

Cardano's and Ferrari's formulas cancel badly in floats, and divide by zero at ordinary values of
the parameters. This function instead solves the polynomial once its coefficients are numbers.
"""

from functools import lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy

from ..._arithmetic.arrays import objects
from ..._arithmetic.exact import (
    DOUBLE_BITS,
    ZERO,
    Exact,
    from_parts,
    parts,
    round_to_bits,
    to_exact,
)
from ..._arithmetic.univariate import enclose_roots
from ..._reading.numbers import NumberReader
from ..._reading.sympy_internals import float_bits
from ..shared.display import joined_terms
from ..shared.outputs import to_mpmath, to_number

_ORDER_BITS = 40  # real parts that agree to so many bits count as equal, at every precision


@lru_cache(maxsize=64)
def numerical_roots(coefficients: tuple[Exact, ...], bits: int) -> list[Exact]:
    """With repetitions, by rising real and then imaginary part. The lowest power comes first."""

    def centre(ball: Any) -> Exact:
        return from_parts(*(ZERO if q.contains(0) else to_exact(q) for q in (ball.real, ball.imag)))

    balls = enclose_roots(objects(coefficients), 2 * bits) if any(coefficients[1:]) else []
    roots = [centre(ball) for ball, count in balls for _ in range(count)]
    return sorted(roots, key=lambda z: (round_to_bits(parts(z)[0], _ORDER_BITS), parts(z)[1]))


def _root(index: Any, coefficients: tuple[Any, ...], bits: int) -> Exact | None:
    """None for a root that is at infinity because the leading coefficient is zero."""
    roots = numerical_roots(tuple(map(NumberReader(bits).read, coefficients[::-1])), bits)
    return roots[int(index)] if index < len(roots) else None


def _in_doubles(index: int, *coefficients: complex) -> complex:
    if not np.isfinite(coefficients).all():
        return complex(np.nan)
    root = _root(index, coefficients, DOUBLE_BITS)
    return complex(np.inf if root is None else root)


class ParametricRoot(sympy.Function):
    """The arguments are an index from 0, and the coefficients with the highest power first.

    The index counts the roots by rising real and then imaginary part. `subs`, `n`, `diff` and
    `lambdify` work, and the value has all its digits. It prints as `SortedRoot(p, k)`, because
    SymPy's `RootOf` counts the real roots first, and would read the text as another root.
    """

    @classmethod
    def eval(cls, index: sympy.Expr, *coefficients: sympy.Expr) -> sympy.Expr | None:
        precisions = [float_bits(f) for c in coefficients for f in c.atoms(sympy.Float)]
        return cls._value(index, coefficients, max(precisions)) if precisions else None

    @staticmethod
    def _value(index: sympy.Expr, coefficients: Any, bits: int) -> sympy.Expr | None:
        if not all(c.is_number and c.is_finite for c in coefficients):
            return None
        root = _root(index, tuple(coefficients), bits)
        return sympy.zoo if root is None else to_number(root, bits)

    def _eval_evalf(self, bits: int) -> sympy.Expr | None:
        return self._value(self.args[0], self.args[1:], bits)

    @staticmethod
    def _imp_(index: int, *coefficients: Any) -> Any:
        """What `lambdify` calls."""
        if any(isinstance(c, (mpmath.mpf, mpmath.mpc)) for c in coefficients):
            root = _root(index, coefficients, mpmath.mp.prec)
            return mpmath.inf if root is None else to_mpmath(root, mpmath.mp.prec)
        return np.vectorize(_in_doubles, otypes=[complex])(index, *coefficients)[()]

    def _polynomial(self, x: sympy.Expr) -> sympy.Expr:
        return sympy.Add(*(c * x**n for n, c in enumerate(self.args[:0:-1])))

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        x = sympy.Dummy()
        slope = self._polynomial(x).diff(x).xreplace({x: self})
        return -(self ** (len(self.args) - argindex)) / slope

    def _terms(self) -> list[sympy.Expr]:
        """The polynomial's, by falling powers of a letter that it does not hold already."""
        taken = {str(each) for each in self.free_symbols}
        x = next((sympy.Symbol(name) for name in "xzw" if name not in taken), sympy.Dummy("x"))
        return [c * x**n for n, c in enumerate(self.args[:0:-1]) if c != 0][::-1]

    def _printed_arguments(self, printer: Any) -> str:
        return f"{joined_terms(list(map(printer._print, self._terms())))}, {self.args[0]}"

    def _sympystr(self, printer: Any) -> str:
        return f"SortedRoot({self._printed_arguments(printer)})"

    def _pretty(self, printer: Any) -> Any:
        root = sympy.Function("SortedRoot")(sympy.Add(*self._terms()), self.args[0])
        return printer._print(root)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        power = f"^{{{exp}}}" if exp else ""
        arguments = self._printed_arguments(printer)
        return rf"\operatorname{{SortedRoot}}\left({arguments}\right){power}"

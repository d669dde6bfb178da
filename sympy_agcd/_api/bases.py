"""Exact changes of basis for users."""

from collections.abc import Sequence
from typing import Any

import mpmath
import sympy
from mpmath.libmp import dps_to_prec

from .._arithmetic.arrays import pad
from .._arithmetic.univariate import trim
from .._base.errors import InputError, OptionError
from .._polynomials.finishing.answer import Shown
from .._polynomials.structures.bases import NATURAL_INTERVALS, Basis
from .._reading.inputs import read_polynomials
from .._reading.numbers import NumberReader, read_coefficients
from .._reading.options import choice, whole_number
from .._reading.series import read_interval
from .._results.forms.polys import to_poly
from .._results.shared.outputs import to_number


def _basis(name: Any, interval: Any) -> Basis:
    name = choice("basis", name, list(NATURAL_INTERVALS))
    if interval is not None and name == "power":
        raise OptionError("The power basis has no interval. Leave interval out.")
    return Basis(1, name) if interval is None else Basis.on(name, read_interval(interval))


def to_basis(
    poly: Any, basis: str, *, degree: int | None = None, interval: Any = None
) -> list[sympy.Expr]:
    """The coefficients in the "power", "bernstein" or "chebyshev" basis, lowest index first.

    They are exact: a float counts as the binary number that it is. `degree` may exceed the
    polynomial's. `interval` replaces [0, 1] for Bernstein and [-1, 1] for Chebyshev.

    >>> from sympy.abc import x
    >>> from sympy_agcd import to_basis
    >>> to_basis(x**2 - x, "bernstein"), to_basis(x**2 - x, "chebyshev")
    ([0, -1/2, 0], [1/2, -1, 1/2])
    """
    chosen, inputs = _basis(basis, interval), read_polynomials([poly], None, None)
    if len(inputs.gens) > 1:
        raise InputError(
            f"to_basis needs a polynomial in one variable, but this one has {inputs.gens}."
        )
    if not inputs.gens[0].is_Symbol:
        raise InputError(f"{inputs.gens[0]} is not a polynomial. Replace it by a symbol.")
    (vector,) = inputs.vectors
    degree = whole_number("degree", degree, len(vector) - 1) or len(vector) - 1
    chosen.space.check_degree(degree)
    return [
        to_number(z, None)
        for z in chosen.from_power(pad(vector, degree + 1)) * chosen.units(degree)
    ]


def from_basis(
    coefficients: Sequence[Any], basis: str, x: sympy.Symbol, *, interval: Any = None
) -> sympy.Poly:
    """The exact Poly over QQ or QQ_I with the given coefficients in a basis, lowest index first.

    >>> from sympy.abc import x
    >>> from sympy_agcd import from_basis
    >>> from_basis([0, 0, 1], "chebyshev", x)
    Poly(2*x**2 - 1, x, domain='QQ')
    """
    chosen = _basis(basis, interval)
    values = read_coefficients(coefficients, NumberReader(dps_to_prec(mpmath.mp.dps)))
    if not isinstance(x, sympy.Symbol):
        raise OptionError("The third argument of from_basis must be a SymPy symbol.")
    return to_poly(Shown(trim(chosen.to_power(values / chosen.units(len(values) - 1)))), [x])

"""The roots of a factor in its first generator, as formulas in the others."""

from collections.abc import Sequence
from dataclasses import replace

import sympy
from mpmath.libmp import prec_to_dps

from ..._arithmetic.arrays import objects
from ..._arithmetic.exact import squared_modulus, to_exact
from ..._arithmetic.univariate import enclose_roots
from ..._base.errors import InputError
from ..._finishing.answer import Shown
from ..._reading.numbers import NumberReader, brief
from ..core.outputs import to_expr, to_number
from .closed_forms import in_decimals
from .values import coefficients_in_first

_DEBRIS_BITS = 8  # a difference this few units in the last place of its terms is their rounding


def _discriminant(c: sympy.Expr, b: sympy.Expr, a: sympy.Expr, bits: int) -> sympy.Expr:
    """b**2 - 4ac, without what is left of terms that would cancel but for rounding."""
    square = sympy.expand(b**2).as_coefficients_dict()
    read = NumberReader(bits).read
    return sympy.Add(
        *(
            z * monomial
            for monomial, z in sympy.expand(b**2 - 4 * a * c).as_coefficients_dict().items()
            if squared_modulus(read(z)) * 4 ** (bits - _DEBRIS_BITS)
            > squared_modulus(read(square[monomial]))
        )
    )


def closed_roots(factor: Shown, gens: Sequence[sympy.Expr], bits: int) -> dict[sympy.Expr, int]:
    """They are found for the exact values of any floats, and only then rounded."""
    coefficients = coefficients_in_first(replace(factor, bits=None), gens)
    if len(coefficients) == 2:
        c, b = coefficients_in_first(factor, gens)
        return {-c / b: 1}
    if len(coefficients) == 3 and factor.bits:
        c, b, a = coefficients
        quarter = _discriminant(c, b, a, factor.bits) / 4
        b, a, quarter = (
            f if f == 1 else in_decimals(f, prec_to_dps(factor.bits)) for f in (b / 2, a, quarter)
        )
        return {(sign * sympy.sqrt(quarter) - b) / a: 1 for sign in (-1, 1)}
    if len(coefficients) > 3 and all(c.is_number for c in coefficients):
        vector = objects(map(NumberReader(bits).read, coefficients))
        return {to_number(to_exact(z), bits): m for z, m in enclose_roots(vector, 2 * bits)}
    x = sympy.Dummy()
    roots = sympy.roots(sympy.Poly.from_list(coefficients[::-1], x))
    if sum(roots.values()) < len(coefficients) - 1:
        raise InputError(
            f"The factor {brief(to_expr(factor, gens))} has no closed form for its roots in "
            f"{gens[0]}. approx_factor gives all the factors; for numerical roots, substitute "
            "numbers for the parameters."
        )
    return {
        in_decimals(z, prec_to_dps(factor.bits)) if factor.bits else z: m for z, m in roots.items()
    }

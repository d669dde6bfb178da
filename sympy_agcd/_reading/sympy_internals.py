"""Every use of a name that SymPy does not promise to keep.

Each stands in for a public route that loses digits or is many times slower, and each has a test
that compares it with that route. If a release of SymPy changes one, only this file has to follow.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import sympy
from sympy.polys.densebasic import dmp_zero
from sympy.polys.polyclasses import DMP
from sympy.polys.polyutils import _sort_gens


def float_bits(number: sympy.Float) -> int:
    """The precision, which has no public accessor."""
    return int(number._prec)


def float_parts(number: sympy.Float) -> tuple[int, Any, int, int]:
    """mpmath's raw form: the sign, the mantissa, the exponent and the mantissa's length."""
    return number._mpf_


def new_float(raw: Any, bits: int) -> sympy.Float:
    """From a raw form that is rounded already. The constructor would parse and round it again."""
    return sympy.Float._new(raw, bits)


def element_maker(domain: Any) -> Callable[[Any], Any]:
    """Makes the elements of a RealField from raw forms, and of a ComplexField from pairs of them.

    The domain's own conversions round to 53 bits on some routes, and are slow on the others.
    """
    return domain._context.make_mpc if domain.is_ComplexField else domain._context.make_mpf


def nested_lists(poly: sympy.Poly) -> list[Any]:
    """The coefficients in the domain's numbers, one level per generator, highest power first."""
    return poly.rep.to_list()


def nested_zero(variables: int) -> list[Any]:
    """The zero polynomial in that form."""
    return dmp_zero(variables - 1)


def poly_from_nested(lists: list[Any], domain: Any, gens: Sequence[sympy.Expr]) -> sympy.Poly:
    """The inverse of `nested_lists`. The public constructors convert and may round each number."""
    return sympy.Poly.new(DMP.new(lists, domain, len(gens) - 1), *gens)


def in_sympy_order(gens: Iterable[sympy.Expr]) -> tuple[sympy.Expr, ...]:
    """The order that a Poly gives generators, without building one."""
    return _sort_gens(list(gens))

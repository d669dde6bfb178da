"""An answer's numerator and denominator, handed to the writer of the kind that the caller gave."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from ..._arithmetic.arrays import Array, Exacts
from ..._arithmetic.exact import is_real, log2_vector, nonzero
from ..._arithmetic.univariate import trim
from ..._base.errors import InputError
from ..._polynomials.finishing.answer import Shown
from ..._reading.kinds.sympy_systems import as_system
from ..._reading.kinds.table import arranged, write
from ..._reading.systems import Form, is_sympy_system
from ..shared.storage import storable
from .polys import coefficients_in_first, to_expr, to_poly

__all__ = ["arranged", "as_system", "rebuilt", "to_doubles", "written"]

storable(Form)
_DOUBLE_RANGE = 1022  # binary orders of magnitude


def to_doubles(vector: Array) -> Array:
    logs = log2_vector(vector[nonzero(vector)]) if any(vector) else np.zeros(1)
    if np.abs(logs).max() > _DOUBLE_RANGE:
        raise InputError(
            "A coefficient of the answer is beyond the range of doubles. Read it from `nearby`."
        )
    return vector.astype(float if is_real(vector) else complex)


@dataclass(frozen=True)
class _Part:
    shown: Shown
    gens: Sequence[sympy.Expr]

    @property
    def vector(self) -> Exacts:
        return self.shown.vector

    def doubles(self) -> Array:
        return to_doubles(trim(self.vector)[::-1])

    def coefficients(self) -> list[sympy.Expr]:
        return coefficients_in_first(self.shown, self.gens)[::-1]

    def expr(self) -> sympy.Expr:
        return to_expr(self.shown, self.gens)

    def poly(self) -> sympy.Poly:
        return to_poly(self.shown, self.gens)


def rebuilt(
    like: Any, top: Shown, bottom: Shown, cancelled: Shown, gens: Sequence[sympy.Expr]
) -> Any:
    """A new object of the kind of `like`. `cancelled` is the factor that the input had besides."""
    return write(like, *(_Part(each, gens) for each in (top, bottom, cancelled)))


def _is_the_input(like: Any) -> bool:
    """Older pickles hold the system 0 for a state-space input, and subclasses that do not load."""
    if not is_sympy_system(like) or isinstance(like, Form):
        return isinstance(like, sympy.Expr)
    return type(like).__name__ == "TransferFunction" and like.num != 0


def written(
    like: Any,
    top: Shown,
    bottom: Shown,
    cancelled: Shown,
    gens: Sequence[sympy.Expr],
    is_unchanged: bool,
) -> Any:
    """The caller's own input if the answer equals it, and otherwise a new object of its kind.

    An exact fraction in plain symbols is multiplied out all the same, as `sympy.cancel` does.
    """
    has_functions = isinstance(like, sympy.Expr) and not all(g.is_Symbol for g in gens)
    if is_unchanged and (top.bits or bottom.bits or has_functions) and _is_the_input(like):
        return like
    return rebuilt(like, top, bottom, cancelled, gens)

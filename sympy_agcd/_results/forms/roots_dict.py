"""The value of `approx_roots`: a dict of roots that also serves as the product of their factors."""

import operator
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import sympy
from sympy.core.sympify import converter

from ..shared.storage import Stored


def _on_product(operation: Callable[..., Any], is_reflected: bool = False) -> Callable[..., Any]:
    def method(self: "RootsDict", *other: Any) -> Any:
        operands = (*other, self._product) if is_reflected else (self._product, *other)
        return operation(*operands)

    return method


class RootsDict(Stored, dict[sympy.Expr, int]):
    """{root: multiplicity}. In arithmetic and to SymPy, it is the factored polynomial.

    Releases have promised each of the two. Where both could answer, as in printing, the dict does.
    """

    _iterable = False  # or `Poly` would take the roots for exponents

    def __init__(self, roots: Any, product: Callable[[], sympy.Expr]) -> None:
        super().__init__(roots)
        self._multiply = product  # most callers never need it

    @cached_property
    def _product(self) -> sympy.Expr:
        return self._multiply()

    def _sympy_(self) -> sympy.Expr:
        return self._product

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(sympy.Expr, name):
            raise AttributeError(f"Neither a dict nor a SymPy expression has {name!r}.")
        return getattr(self._product, name)

    def __eq__(self, other: object) -> bool:
        is_product = isinstance(other, (sympy.Expr, int, float))
        return self._product == other if is_product else dict(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def copy(self) -> Self:
        return type(self)(self, self._multiply)

    def _state(self) -> tuple[Any, ...]:
        return dict(self), self._product

    @classmethod
    def _from_state(cls, *state: Any) -> Self:
        roots, product = state
        return cls(roots, lambda: product)

    __hash__ = _on_product(hash)  # type: ignore[assignment]
    __pos__, __neg__ = _on_product(operator.pos), _on_product(operator.neg)
    __abs__ = _on_product(abs)
    __add__, __radd__ = _on_product(operator.add), _on_product(operator.add, True)
    __sub__, __rsub__ = _on_product(operator.sub), _on_product(operator.sub, True)
    __mul__, __rmul__ = _on_product(operator.mul), _on_product(operator.mul, True)
    __truediv__, __rtruediv__ = _on_product(operator.truediv), _on_product(operator.truediv, True)
    __pow__, __rpow__ = _on_product(operator.pow), _on_product(operator.pow, True)
    __lt__, __le__ = _on_product(operator.lt), _on_product(operator.le)
    __gt__, __ge__ = _on_product(operator.gt), _on_product(operator.ge)


converter[RootsDict] = RootsDict._sympy_  # `sympify` looks here first, and would find dict's entry

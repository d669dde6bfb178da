"""The result for a matrix or a system with several inputs or outputs, solved entry by entry."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import sympy

from ..._arithmetic.exact import DOUBLE_BITS
from ..._reading.systems import Form
from ..core import display
from ..core.certificate import MatrixCertificate
from ..core.display import Displayed, Line
from ..core.outputs import to_number
from ..core.storage import Stored
from ..forms.values import arranged
from .fractions import ApartResult, FractionResult


@dataclass(frozen=True, eq=False, repr=False)
class MatrixResult(Stored, Displayed):
    """The results for a matrix's entries, row by row, and their attributes taken together."""

    entries: tuple[Any, ...]
    _shape: tuple[int, int]
    _kind: Any

    def _arranged(self, values: list[Any]) -> sympy.ImmutableMatrix:
        return sympy.ImmutableMatrix(*self._shape, values)

    @property
    def value(self) -> Any:
        """A new matrix or system of the input's kind. Partial fractions are always SymPy's."""
        values = [each.value for each in self.entries]
        if isinstance(self._kind, Form) and any(isinstance(e, ApartResult) for e in self.entries):
            return self._arranged(values)
        return arranged(self._kind, values, self._shape)

    def inverse_laplace(self, t: sympy.Expr) -> sympy.ImmutableMatrix:
        """That of each entry's partial fractions."""
        return self._arranged([each.inverse_laplace(t) for each in self.entries])

    def integral(self) -> sympy.ImmutableMatrix:
        """That of each entry's partial fractions."""
        return self._arranged([each.integral() for each in self.entries])

    @property
    def cancelled(self) -> Any:
        return self._arranged([each.cancelled.as_expr() for each in self.entries])

    @cached_property
    def certificate(self) -> MatrixCertificate:
        return MatrixCertificate(tuple(each.certificate for each in self.entries))

    @property
    def nearby(self) -> tuple[sympy.Poly, ...]:
        return self.certificate.nearby

    @property
    def residuals(self) -> tuple[sympy.Rational, ...]:
        return self.certificate.residuals

    @property
    def distance(self) -> sympy.Expr:
        return to_number(
            self.certificate._total([each.distance for each in self.entries]), DOUBLE_BITS
        )

    def _distinct(self, name: str) -> Any:
        values = tuple(dict.fromkeys(getattr(each, name) for each in self.entries))
        return values[0] if len(values) == 1 else values

    @property
    def weights(self) -> Any:
        return self._distinct("weights")

    @property
    def tol(self) -> Any:
        """The largest tolerance of any entry; each entry has its own."""
        return max((each.tol or sympy.S.Zero for each in self.entries), default=None)

    @property
    def dps(self) -> int:
        return max((each.dps for each in self.entries), default=15)

    @property
    def method(self) -> str:
        return ", ".join(sorted({each.method for each in self.entries} - {"exact"})) or "exact"

    @property
    def status(self) -> str:
        """The worst of the entries'."""
        order = ["exact", "converged", "max_iterations", "stalled"]
        return max((each.status for each in self.entries), key=order.index, default="exact")

    @property
    def history(self) -> tuple[tuple[sympy.Expr, ...], ...]:
        return tuple(each.history for each in self.entries)

    def exact(self) -> Self:
        return replace(self, entries=tuple(each.exact() for each in self.entries))

    def _lines(self, in_full: bool) -> list[Line]:
        upper = display.number(self.certificate._total([self.certificate.upper]), direction="up")
        cancels = all(isinstance(each, FractionResult) for each in self.entries)
        notes = [line for each in self.entries for line in each._notes()]
        return [
            display.formula("value", self._arranged([each._printed for each in self.entries])),
            *([display.formula("cancelled", self.cancelled)] if cancels else []),
            display.sentence("proved", "distance at most {}", upper),
            *notes[:1],
        ]

"""The result for a matrix or a system with several inputs or outputs, solved entry by entry."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import sympy

from ..._arithmetic.exact import DOUBLE_BITS
from ..._base.errors import InputError
from ..._reading.systems import Form
from ..forms.polys import to_expr
from ..forms.values import arranged
from ..shared import display
from ..shared.display import Displayed, Line
from ..shared.outputs import to_number
from ..shared.storage import Stored
from .certificate import MatrixCertificate
from .fractions import ApartResult, FractionResult


@dataclass(frozen=True, eq=False, repr=False)
class MatrixResult(Stored, Displayed):
    """The result for a matrix or a system with several channels, solved entry by entry."""

    entries: tuple[Any, ...]
    """Each entry's own result, row by row."""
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

    def _variable(self) -> sympy.Expr | None:
        """The one in which the entries were expanded. A constant entry does not know it."""
        varying = (each for each in self.entries if max(each._answer.problem.degrees))
        variable, *others = dict.fromkeys(each._gens[0] for each in varying) or [None]
        if others:
            raise InputError(
                f"The entries were expanded in different variables, {variable} and {others[0]}. "
                f"Name one, as in approx_apart(matrix, {variable})."
            )
        return variable

    def _each(self, method: str, *arguments: Any) -> list[Any]:
        if not all(isinstance(each, ApartResult) for each in self.entries):
            raise InputError(f"{method}() needs partial fractions. Call approx_apart first.")
        self._variable()
        return [getattr(each, method)(*arguments) for each in self.entries]

    def _rows(self, values: list[Any]) -> list[list[Any]]:
        rows, columns = self._shape
        return [values[i * columns : (i + 1) * columns] for i in range(rows)]

    def residue(self) -> list[list[Any]]:
        """The (r, p, k) of each entry's partial fractions, as a list of rows."""
        return self._rows(self._each("residue"))

    def residuez(self) -> list[list[Any]]:
        """The same in powers of 1/z."""
        return self._rows(self._each("residuez"))

    def inverse_laplace(self, t: sympy.Expr) -> sympy.ImmutableMatrix:
        """That of each entry. For the resolvent (s*I - A)**-1, it is exp(A*t)."""
        return self._arranged(self._each("inverse_laplace", t))

    def inverse_z(self, n: sympy.Expr) -> sympy.ImmutableMatrix:
        """That of each entry. For z * (z*I - A)**-1, it is A**n."""
        return self._arranged(self._each("inverse_z", n))

    def integral(self) -> sympy.ImmutableMatrix:
        """That of each entry, in the matrix's variable."""
        pairs, variable = zip(self._each("integral"), self.entries, strict=True), self._variable()
        return self._arranged([f.xreplace({e._gens[0]: variable or e._gens[0]}) for f, e in pairs])

    @property
    def cancelled(self) -> Any:
        """The matrix of the monic factors that cancelled."""
        return self._arranged([each.cancelled.as_expr() for each in self.entries])

    @cached_property
    def certificate(self) -> MatrixCertificate:
        """The entries' certificates taken together."""
        return MatrixCertificate(tuple(each.certificate for each in self.entries))

    @property
    def nearby(self) -> tuple[sympy.Poly, ...]:
        """The neighbours of all the entries, one entry after the other."""
        return self.certificate.nearby

    @property
    def residuals(self) -> tuple[sympy.Rational, ...]:
        """A proved bound on the unweighted change, for each of `nearby`."""
        return self.certificate.residuals

    @property
    def distance(self) -> sympy.Expr:
        """The norm of the entries' distances."""
        return to_number(
            self.certificate._total([each.distance for each in self.entries]), DOUBLE_BITS
        )

    def _distinct(self, name: str) -> Any:
        values = tuple(dict.fromkeys(getattr(each, name) for each in self.entries))
        return values[0] if len(values) == 1 else values

    @property
    def weights(self) -> Any:
        """The weights that were used, or a tuple of them if the entries differ."""
        return self._distinct("weights")

    @property
    def tol(self) -> Any:
        """The largest tolerance of any entry; each entry has its own."""
        return max((each.tol or sympy.S.Zero for each in self.entries), default=None)

    @property
    def dps(self) -> int:
        """The most digits that any entry's floats have."""
        return max((each.dps for each in self.entries), default=15)

    @property
    def method(self) -> str:
        """The entries' methods, separated by commas."""
        return ", ".join(sorted({each.method for each in self.entries} - {"exact"})) or "exact"

    @property
    def status(self) -> str:
        """The worst of the entries'."""
        order = ["exact", "converged", "max_iterations", "stalled"]
        return max((each.status for each in self.entries), key=order.index, default="exact")

    @property
    def history(self) -> tuple[tuple[sympy.Expr, ...], ...]:
        """Each entry's history."""
        return tuple(each.history for each in self.entries)

    def exact(self) -> Self:
        """The same result with every entry over QQ or QQ_I."""
        return replace(self, entries=tuple(each.exact() for each in self.entries))

    def _cancelled_line(self) -> Line:
        factors = [to_expr(each._product, each._gens) for each in self.entries]
        if all(f == 1 for f in factors):
            is_nested = any(each.certificate._statement.reading.cancelled for each in self.entries)
            return Line.words("cancelled", "nothing further" if is_nested else "nothing")
        return display.formula("cancelled", self._arranged(factors))

    def _reading_lines(self) -> list[Line]:
        """Every inner cancellation, since one may hide an unstable pole, and the first dust."""
        lines = dict.fromkeys(line for each in self.entries for line in each._reading_lines())
        dust = [line for line in lines if line.label == "dust"]
        return [line for line in lines if line not in dust[1:]]

    def _lines(self, in_full: bool) -> list[Line]:
        upper = display.number(self.certificate._total([self.certificate.upper]), direction="up")
        cancels = all(isinstance(each, FractionResult) for each in self.entries)
        notes = [line for each in self.entries for line in each._notes()]
        return [
            display.formula("value", self._arranged([each._printed for each in self.entries])),
            *([self._cancelled_line()] if cancels else []),
            *self._reading_lines(),
            display.sentence("proved", "distance at most {}", upper),
            *notes[:1],
        ]

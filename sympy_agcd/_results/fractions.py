"""The results for rational functions, and for matrices of them."""

import sys
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import sympy

from .._arithmetic.exact import DOUBLE_BITS, reciprocal
from .._finishing.answer import Shown, rounded_value
from .._operations.fractions.partial_fractions import expansion
from . import display
from .certificate import MatrixCertificate
from .common_factors import CommonFactorResult
from .display import Displayed, Line
from .outputs import to_expr, to_number, to_poly
from .result import Result
from .storage import Stored


def is_control(item: object, name: str) -> bool:
    lti = sys.modules.get("sympy.physics.control.lti")  # never imported for this check alone
    return lti is not None and isinstance(item, getattr(lti, name))


@dataclass(frozen=True, eq=False, repr=False)
class FractionResult(Result):
    """`nearby` holds a numerator and a denominator, and `value` is their quotient."""

    _like: Any  # the input, if it is a TransferFunction or needs no rewriting
    _leading: int  # the place of the leading term of what cancelled

    @property
    def value(self) -> Any:
        raise NotImplementedError

    @property
    def _printed(self) -> sympy.Expr:
        return self.value.to_expr() if is_control(self.value, "TransferFunction") else self.value

    @cached_property
    def _cancelled(self) -> Shown:
        h = self._answer.factors[0]
        monic = h.vector * reciprocal(h.vector[self._leading])
        return replace(h, vector=rounded_value(monic, h.bits).vector if h.bits else monic)

    @property
    def cancelled(self) -> sympy.Poly:
        """The monic factor that the numerator and the denominator shared."""
        return to_poly(self._cancelled, self._gens)

    def exact(self) -> Self:
        like = self._like if is_control(self._like, "TransferFunction") else None
        return replace(super().exact(), _like=like)

    def _identities(self) -> list[Line]:
        cancelled = display.polynomial(self._cancelled, self._gens)
        line = Line.words("", "nothing") if cancelled.text == "1" else cancelled
        return [display.formula("value", self._printed), replace(line, label="cancelled")]


@dataclass(frozen=True, eq=False, repr=False)
class CancelResult(FractionResult, CommonFactorResult):
    @cached_property
    def value(self) -> Any:
        """The reduced fraction, as the same kind of object as the input."""
        top, bottom = (to_expr(f, self._gens) for f in self._answer.factors[1:])
        is_unchanged = (
            self._cancelled.is_constant
            and self.status == "exact"
            and any(f.bits for f in self._answer.factors)
        )
        if self._like is not None and is_unchanged:
            return self._like
        return (
            self._like.func(top, bottom, *self._like.args[2:])
            if is_control(self._like, "TransferFunction")
            else top / bottom
        )

    @property
    def degree(self) -> int:
        """The total degree of what cancelled."""
        return self.certificate._statement.level


@dataclass(frozen=True, eq=False, repr=False)
class ApartResult(FractionResult):
    def _sum(self, as_floats: bool) -> Any:
        def expr(shown: Shown) -> sympy.Expr:
            return to_expr(shown if as_floats else replace(shown, bits=None), self._gens)

        terms = expansion(self._answer)[0]
        pairs = [(expr(t.numerator), expr(t.denominator) ** t.power) for t in terms]
        if as_floats or not is_control(self._like, "TransferFunction"):
            return sympy.Add(*(top / bottom for top, bottom in pairs))
        systems = [self._like.func(*pair, *self._like.args[2:]) for pair in pairs or [(0, 1)]]
        return sum(systems[1:], systems[0])

    @cached_property
    def value(self) -> Any:
        """The sum of the partial fractions. For a TransferFunction, a Parallel of them.

        Its numbers are Rationals even where they are rounded, because SymPy's `integrate` and
        `inverse_laplace_transform` fail or lose digits on Floats. `value.n()` shows decimals.
        """
        return self._sum(as_floats=False)

    @property
    def _printed(self) -> Any:
        return self._sum(as_floats=True)


@dataclass(frozen=True, eq=False, repr=False)
class MatrixResult(Stored, Displayed):
    """The results for a matrix's entries, row by row, and their attributes taken together."""

    entries: tuple[FractionResult, ...]
    _shape: tuple[int, int]
    _kind: Any

    def _arranged(self, values: list[Any], kind: Any = sympy.ImmutableMatrix) -> Any:
        rows, columns = self._shape
        if issubclass(kind, sympy.MatrixBase):
            return kind(rows, columns, values)
        return kind([values[i * columns : (i + 1) * columns] for i in range(rows)])

    @property
    def value(self) -> Any:
        """A new matrix of the input's kind."""
        return self._arranged([each.value for each in self.entries], self._kind)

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
        return [
            display.formula("value", self._arranged([each._printed for each in self.entries])),
            display.formula("cancelled", self.cancelled),
            display.sentence("proved", "distance at most {}", upper),
        ]

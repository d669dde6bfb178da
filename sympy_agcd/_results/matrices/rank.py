"""The result of `approx_rank`."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import sympy

from ..._arithmetic.arrays import adjoint
from ..._arithmetic.multiprecision import star
from ..._base.limits import check_matrix
from ..._matrices.dense import Balls, as_objects, to_balls
from ..._matrices.echelon import RankAnswer
from ..._matrices.rational import null_vectors, product, solution
from ..shared import display
from ..shared.display import Line
from .certificates import RankCertificate
from .numbers import evaluated
from .result import NeighbourResult

_SHOWN_VECTORS, _SHOWN_LENGTH = 4, 12


@dataclass(frozen=True, eq=False, repr=False)
class RankResult(NeighbourResult):
    """The nearest matrix of lower rank. Each method is SymPy's, for that matrix."""

    certificate: RankCertificate
    """What is proved about the answer."""
    _certificate_kind: ClassVar = RankCertificate

    @property
    def _answer(self) -> RankAnswer:
        return self.certificate._statement.answer

    @property
    def value(self) -> int:
        """The rank."""
        return len(self._answer.pivots)

    def nullspace(self) -> list[sympy.Matrix]:
        """A basis of the null space: each vector is 1 in one free place, and 0 in the others."""
        answer, speller, width = self._answer, self._speller, self._answer.rows.shape[1]
        check_matrix(width, width - self.value, words=32)
        vectors = null_vectors(as_objects(answer.rows), answer.pivots).T
        return list(map(sympy.Matrix, speller.rows(vectors, answer.has_rational_rows, True)))

    def columnspace(self) -> list[sympy.Matrix]:
        """The pivot columns, which are a basis of the column space."""
        answer = self._answer
        return list(map(sympy.Matrix, self._speller.rows(answer.columns.T, answer.is_rational)))

    def rref(self) -> tuple[sympy.Matrix, tuple[int, ...]]:
        """The reduced row echelon form, and the indices of its pivot columns."""
        answer = self._answer
        rows = self._speller.matrix(answer.rows, answer.has_rational_rows, are_ones_exact=True)
        zeros = sympy.zeros(len(answer.columns) - self.value, rows.cols)
        return sympy.Matrix.vstack(rows, zeros), answer.pivots

    def pinv(self) -> sympy.Matrix:
        """The Moore-Penrose inverse. For C R it is R^H (C^H C R R^H)**-1 C^H."""
        answer = self._answer
        c, r = answer.columns, answer.rows
        if not self.value:
            return sympy.zeros(r.shape[1], len(c))
        if answer.is_rational:
            middle = product(product(adjoint(c), c), product(r, adjoint(r)))
            return self._speller.matrix(product(adjoint(r), solution(middle, adjoint(c))), True)

        def formula() -> Balls:
            left, right = to_balls(c), to_balls(r)
            return star(right) * (star(left) * left * (right * star(right))).inv() * star(left)

        return self._speller.matrix(evaluated(formula, answer.bits), False)

    def exact(self) -> Self:
        """The same result in Rationals, whose `nearby` has exactly this rank."""
        c, r = as_objects(self._answer.columns), as_objects(self._answer.rows)
        answer = replace(self._answer, nearby=product(c, r), columns=c, rows=r)
        answer = replace(answer, is_rational=True, has_rational_rows=True)
        details = replace(self._details, constants=(), has_floats=False)
        return replace(self, certificate=self.certificate._exact(answer, (c, r)), _details=details)

    def _structure(self) -> tuple[Any, ...]:
        return self._answer.pivots

    def _heading(self) -> list[Line]:
        height, width = len(self._answer.columns), self._answer.rows.shape[1]
        lines = [Line.words("rank", f"{self.value} of {min(height, width)}")]
        if width <= _SHOWN_LENGTH and 0 < width - self.value <= _SHOWN_VECTORS:
            for label, vector in zip(["nullspace", "", "", ""], self.nullspace(), strict=False):
                lines.append(display.formula(label, vector.T.as_immutable()))
        return lines

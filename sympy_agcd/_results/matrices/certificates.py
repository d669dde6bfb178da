"""What is proved about the neighbour of one matrix."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import sympy

from ..._arithmetic.arrays import Array
from ..._arithmetic.exact import ZERO, Rational, round_to_bits
from ..._matrices.answers import Neighbour
from ..._matrices.chains import places
from ..._matrices.echelon import RankAnswer
from ..._matrices.eigenspaces import Eigenspace, JordanAnswer
from ..._matrices.problem import MatrixProblem
from ..._matrices.proofs import (
    Change,
    MatrixBounds,
    bounds_of,
    distances_to_ranks,
    jordan_change,
    low_rank_change,
    rounded_change,
    separation,
)
from ..._reading.matrix_inputs import read_matrix
from ..forms.notation import Notation
from ..proofs.matrices import jordan_proof, rank_proof
from ..proofs.text import Proof
from ..shared.certificate import BaseCertificate, are_bounds
from ..shared.outputs import to_rational
from ..shared.storage import storable
from .numbers import Speller

_CHEAP = 150  # entries up to which printing may prove lower bounds

storable(MatrixProblem, MatrixBounds, RankAnswer, JordanAnswer, Eigenspace)


@storable
@dataclass(frozen=True, eq=False)
class MatrixStatement:
    """An answer in exact numbers, and the question that it answers."""

    problem: MatrixProblem
    answer: Any  # a Neighbour
    tol: Rational | None
    is_exact_algebra: bool  # the structure is that of the input's own numbers
    has_floats: bool
    asked_rank: int | None = None


@dataclass(frozen=True, eq=False, repr=False)
class NeighbourCertificate(BaseCertificate):
    """The answer's exact factors have the structure exactly, and their distance is proved."""

    upper: sympy.Rational
    """A proved bound on the weighted distance to `nearby`, and to the product of `factors`."""
    residuals: tuple[sympy.Rational, ...]
    """One proved bound, on the Frobenius norm of the change."""
    violation: sympy.Rational
    """A proved bound on the change of the held entries in the product. `nearby` keeps them."""
    _statement: MatrixStatement = field(repr=False)

    @classmethod
    def _of(cls, statement: MatrixStatement) -> Self:
        bounds = statement.answer.bounds
        upper, residual, violation = map(
            to_rational, (bounds.upper, bounds.residual, bounds.violation)
        )
        return cls(upper, (residual,), violation, statement)

    @property
    def _distance(self) -> Rational:
        return self._statement.answer.bounds.distance

    @property
    def _bits(self) -> int:
        return int(self._statement.answer.bits)

    @property
    def _tol(self) -> Rational | None:
        return self._statement.tol

    @property
    def _is_cheap(self) -> bool:
        return self._statement.problem.entries.size <= _CHEAP

    @property
    def _speller(self) -> Speller:
        """It names no constants, so its numbers are exactly those that were proved."""
        return Speller(Notation((), self._bits, self._bits, self._statement.has_floats))

    @property
    def inputs(self) -> tuple[sympy.ImmutableMatrix]:
        """The exact values of the input, as Rationals."""
        speller = Speller(Notation((), self._bits, self._bits, False))
        return (speller.matrix(self._statement.problem.entries, True).as_immutable(),)

    @cached_property
    def nearby(self) -> tuple[sympy.ImmutableMatrix]:
        """The neighbour, as on the result."""
        answer = self._statement.answer
        return (self._speller.matrix(answer.nearby, answer.is_rational).as_immutable(),)

    @property
    def factors(self) -> tuple[sympy.ImmutableMatrix, sympy.ImmutableMatrix]:
        raise NotImplementedError

    def _change(self, first: Array, second: Array) -> Change | None:
        """That to the neighbour which two factors define; None if they do not have its form."""
        raise NotImplementedError

    def _exact(self, answer: Neighbour, factors: tuple[Array, Array]) -> Self:
        """For the same answer, with the exact neighbour as its `nearby`."""
        problem, change = self._statement.problem, self._change(*factors)
        assert change
        rounded = rounded_change(problem, answer.nearby, answer.bits)
        answer = replace(answer, bounds=bounds_of(problem, change.generous(), rounded, answer.bits))
        return self._of(replace(self._statement, answer=answer, has_floats=False))

    def verify(self) -> bool:
        """Prove the upper bounds again, from the input, `factors` and `nearby` alone."""
        problem, matrices = self._statement.problem, (*self.factors, *self.nearby)
        first, second, nearby = (
            read_matrix(m)[0] if len(m) else np.zeros(m.shape) for m in matrices
        )
        change = self._change(first, second)
        if change is None or not isinstance(self.residuals, (tuple, list)):
            return False
        bounds = bounds_of(problem, change, rounded_change(problem, nearby, self._bits), self._bits)
        stated = self.upper, self.violation, *self.residuals
        return are_bounds(stated, [bounds.upper, bounds.violation, bounds.residual])


@dataclass(frozen=True, eq=False, repr=False)
class RankCertificate(NeighbourCertificate):
    """Proved facts about a result of `approx_rank`. The lower bounds are computed on first use.

    >>> from sympy_agcd import approx_rank
    >>> c = approx_rank([[1, 2], [2, 4.1]], rank=1, weights="absolute").certificate
    >>> c.verify(), c.is_global_minimum, c.separation > 5
    (True, True, True)
    """

    @cached_property
    def factors(self) -> tuple[sympy.ImmutableMatrix, sympy.ImmutableMatrix]:
        """The neighbour's pivot columns C and its echelon form R. The answer is about C R."""
        answer, speller = self._statement.answer, self._speller
        columns = speller.matrix(answer.columns, answer.is_rational)
        rows = speller.matrix(answer.rows, answer.has_rational_rows, are_ones_exact=True)
        return columns.as_immutable(), rows.as_immutable()

    def _change(self, first: Array, second: Array) -> Change | None:
        problem, rank = self._statement.problem, len(self._statement.answer.pivots)
        height, width = problem.entries.shape
        if (first.shape, second.shape) != ((height, rank), (rank, width)):
            return None
        return low_rank_change(problem, first, second, self._bits)

    def _proof(self) -> Proof:
        statement = self._statement
        return rank_proof(statement.problem, statement.answer, statement.asked_rank, *self._stated)

    @cached_property
    def _distances(self) -> list[Rational]:
        found = distances_to_ranks(self._statement.problem, self._bits)
        return [round_to_bits(each, 64, "f") for each in (*found, ZERO)]

    @property
    def lower(self) -> sympy.Rational:
        """No matrix nearer than this has the rank asked for, or else the one found."""
        statement = self._statement
        rank = (
            len(statement.answer.pivots) if statement.asked_rank is None else statement.asked_rank
        )
        return to_rational(self._distances[rank] if self._distance else ZERO)

    @property
    def separation(self) -> sympy.Expr:
        """No matrix nearer than this has a lower rank than the one found."""
        rank = len(self._statement.answer.pivots)
        return to_rational(self._distances[rank - 1]) if rank else sympy.oo

    @property
    def degree_is_maximal(self) -> bool | None:
        """True if proved that nothing within `tol` has a lower rank; else None.

        Without a `tol`, the answer's own distance takes its place.
        """
        tol = self.upper if self._tol is None else to_rational(self._tol)
        return self._statement.is_exact_algebra or bool(self.separation > tol) or None


@dataclass(frozen=True, eq=False, repr=False)
class JordanCertificate(NeighbourCertificate):
    """Proved facts about a result of `approx_jordan`. `separation` is computed on first use.

    >>> from sympy_agcd import approx_jordan
    >>> c = approx_jordan([[1.0, 0.5], [0.25, 2.0]], weights="absolute").certificate
    >>> c.verify(), c.separation > 0.25, c.degree_is_maximal
    (True, True, True)
    """

    @cached_property
    def factors(self) -> tuple[sympy.ImmutableMatrix, sympy.ImmutableMatrix]:
        """P and J, with Floats in place of any named constants. The answer is about P J P**-1."""
        return written_similarity(self._statement.answer, self._speller)

    def _change(self, first: Array, second: Array) -> Change | None:
        expected = self._statement.answer.factors()[1]
        if first.shape != expected.shape or second.tolist() != expected.tolist():
            return None
        return jordan_change(self._statement.problem, first, second, self._bits)

    def _proof(self) -> Proof:
        return jordan_proof(self._statement.problem, self._statement.answer, *self._stated)

    @cached_property
    def separation(self) -> sympy.Expr:
        """Within this distance of the input, each simple eigenvalue of the answer stays simple.

        That is proved for all matrices that keep the held entries, real or complex.
        """
        statement = self._statement
        p, j = statement.answer.factors()
        found = separation(statement.problem, p, j, self._bits)
        return sympy.oo if found is None else to_rational(round_to_bits(found, 64, "f"))

    @property
    def degree_is_maximal(self) -> bool | None:
        """True if proved that nothing within `tol` has more structure; else None.

        That is proved for exact structure, and where all eigenvalues are simple.
        """
        if self._statement.is_exact_algebra:
            return True
        tol = self.upper if self._tol is None else to_rational(self._tol)
        are_simple = all(each.sizes == (1,) for each in self._statement.answer.spaces)
        return (are_simple and bool(self.separation > tol)) or None


def written_similarity(
    answer: JordanAnswer, speller: Speller
) -> tuple[sympy.ImmutableMatrix, sympy.ImmutableMatrix]:
    columns: list[list[sympy.Expr]] = []
    j = {}
    for each in answer.spaces:
        value = speller.number(each.value, each.has_rational_value)
        for k, place in enumerate(places(each.sizes), len(columns)):
            j[k, k] = value
            if place:
                j[k - 1, k] = sympy.S.One
        columns += speller.rows(each.chains.T, each.has_rational_chains, are_ones_exact=True)
    p = sympy.ImmutableMatrix(columns).T
    return p, sympy.ImmutableMatrix(sympy.SparseMatrix(*p.shape, j))

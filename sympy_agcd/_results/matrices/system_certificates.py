"""What is proved about the neighbour of a system."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import sympy

from ..._arithmetic.arrays import Array, Exacts
from ..._arithmetic.exact import ZERO, Rational, norm_bound, round_to_bits, round_vector
from ..._core.data.weighted import WeightedData
from ..._matrices.systems.exact_order import is_minimal
from ..._matrices.systems.reduction import Witness
from ..._matrices.systems.state_space import KalmanForm
from ..._matrices.systems.system import Splitting, System
from ..._matrices.systems.transfer import Realization
from ..._polynomials.finishing.answer import Shown
from ..forms.polys import to_expr
from ..proofs.systems import system_proof
from ..proofs.text import Proof
from ..shared.certificate import BaseCertificate, are_bounds
from ..shared.outputs import to_number, to_rational
from ..shared.storage import storable

storable(WeightedData, System, Splitting, KalmanForm, Realization)


@storable
@dataclass(frozen=True, eq=False)
class SystemStatement:
    """The data are A, B, C and D row by row, or each entry's numerator and denominator."""

    measure: WeightedData
    radii: Sequence[Exacts]  # around the data, in which they lie as they were written; or none
    stays: Sequence[Array]  # the numbers that the weights all but hold
    witness: Witness
    bits: int | None  # to which the neighbours are rounded, unless they are rational
    tol: Rational | None
    variable: Any = None  # of a matrix of fractions

    @cached_property
    def shown(self) -> list[Exacts]:
        """The neighbours as they are handed out. Rounding restores the zeros that had to stay."""
        assert (exact := self.witness.neighbours) is not None
        if self.bits is None:
            return exact
        triples = zip(self.measure.data, exact, self.stays, strict=True)
        return [np.where(stays, f, round_vector(near, self.bits)) for f, near, stays in triples]


def _bounds(statement: SystemStatement) -> tuple[Rational, list[Rational], Rational, Rational]:
    """The upper bound, the residuals, the violation, and the distance to the exact neighbours."""
    measure, exact = statement.measure, statement.witness.neighbours
    assert exact is not None
    changes = [near - f for near, f in zip(exact, measure.data, strict=True)]
    rounded = [near - f for near, f in zip(statement.shown, measure.data, strict=True)]
    distance = measure.measure(changes)
    upper = max(distance, measure.measure(rounded)) + (
        measure.measure(statement.radii) if statement.radii else 0
    )
    groups = [[k] for k in range(4)] if statement.variable is None else [list(range(len(changes)))]

    def norm(vectors: Sequence[Exacts], places: list[int]) -> Rational:
        return norm_bound(np.concatenate([[ZERO], *(vectors[k] for k in places if vectors)]))

    residuals = [max(norm(changes, g), norm(rounded, g)) + norm(statement.radii, g) for g in groups]
    held = [change[mask] for change, mask in zip(changes, measure.held, strict=True)]
    return upper, residuals, norm(held, list(range(len(held)))), distance


@dataclass(frozen=True, eq=False, repr=False)
class MinrealCertificate(BaseCertificate):
    """The distance to data whose least order is exactly the result's, in exact arithmetic."""

    upper: sympy.Rational
    """A proved bound on the weighted distance to `nearby`, and to the data that it rounds."""
    residuals: tuple[sympy.Rational, ...]
    """For each of `nearby`, a proved bound on the unweighted 2-norm of its change."""
    violation: sympy.Rational
    """A proved bound on the change of what `keep` or infinite weights hold, before rounding."""
    _distance: Rational = field(repr=False)
    _statement: SystemStatement = field(repr=False)
    _bits: int = field(repr=False)

    @classmethod
    def _of(cls, statement: SystemStatement, bits: int) -> Self:
        upper, residuals, violation, distance = _bounds(statement)

        def above(q: Rational) -> sympy.Rational:
            return to_rational(round_to_bits(q, 64, "c"))

        return cls(
            above(upper), tuple(map(above, residuals)), above(violation), distance, statement, bits
        )

    @property
    def _tol(self) -> Rational | None:
        return self._statement.tol

    @cached_property
    def nearby(self) -> tuple[sympy.ImmutableMatrix, ...]:
        """A, B, C and D at the input's order and in its coordinates, or the matrix of fractions."""
        statement = self._statement
        witness, bits = statement.witness, statement.bits
        if isinstance(witness, KalmanForm):
            pairs = zip(statement.shown, witness.form.parts, strict=True)
            return tuple(
                sympy.ImmutableMatrix(*m.shape, [to_number(z, bits) for z in f]) for f, m in pairs
            )
        polys = [to_expr(Shown(f, bits), [statement.variable]) for f in statement.shown]
        entries = [p / q for p, q in zip(polys[::2], polys[1::2], strict=True)]
        return (sympy.ImmutableMatrix(*witness.minimal.parts[3].shape, entries),)

    def _proof(self) -> Proof:
        statement = self._statement
        return system_proof(
            statement.measure, statement.radii, statement.witness, statement.variable, *self._stated
        )

    def verify(self) -> bool:
        """Prove the order and the bounds again, from the input and the exact witness alone."""
        witness: Any = self._statement.witness
        statement = replace(self._statement, witness=replace(witness))  # with nothing cached
        exact = statement.witness.neighbours
        if exact is None or list(map(len, exact)) != list(map(len, statement.measure.data)):
            return False
        upper, residuals, violation, distance = _bounds(statement)
        stated = self.upper, *self.residuals, self.violation, to_rational(self._distance)
        is_bounded = are_bounds(stated, [upper, *residuals, violation, distance])
        return is_bounded and is_minimal(statement.witness.minimal)

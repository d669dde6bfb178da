"""The result and the certificate of the nearest rank-deficient matrix."""

from dataclasses import dataclass, field
from typing import Any

import mpmath
import sympy

from .._arithmetic.arrays import Array, Exacts
from .._arithmetic.exact import TWO, Rational, norm_bound
from .._reading.numbers import NumberReader
from .proofs.null_vectors import Change, image_bound, null_vector_proof
from .proofs.text import Proof
from .shared import display
from .shared.certificate import BaseCertificate, are_bounds
from .shared.outputs import to_matrix, to_number, to_rational
from .shared.result import BaseResult, Details
from .shared.storage import migration


@dataclass(frozen=True, eq=False, repr=False)
class LowRankCertificate(BaseCertificate):
    """Proved bounds on the change to a matrix, and on its least singular value afterwards."""

    upper: sympy.Rational
    """A proved bound on the weighted 2-norm of the change to the parameters."""
    residuals: tuple[sympy.Rational, ...]
    """One proved bound, on the Frobenius norm of the change to the matrix."""
    violation: sympy.Rational
    """A proved bound on |matrix * null_vector| / |null_vector|."""
    _distance: Rational = field(repr=False)
    _entries: Exacts = field(repr=False)
    _vector: Exacts = field(repr=False)
    _change: Exacts = field(repr=False)
    _bits: int = field(repr=False)
    # Formats 1 to 3 stored neither. Their `upper` is the stored distance, and `residuals` empty.
    _given: Exacts | None = field(default=None, repr=False)
    _weights: Exacts | None = field(default=None, repr=False)
    # Nor the structure: the rows, columns, parameters and values of its terms.
    _terms: tuple[Array, ...] | None = field(default=None, repr=False)

    @classmethod
    def _of(
        cls, given: Exacts, entries: Exacts, v: Exacts, change: Exacts, weights: Exacts, bits: int
    ) -> "LowRankCertificate":
        distance = norm_bound(change * weights, 2, bits + 16)
        residuals = (to_rational(norm_bound((entries - given).ravel())),)
        bounds = to_rational(distance), residuals, to_rational(image_bound(entries, v))
        return cls(*bounds, distance, entries, v, change, bits, given, weights)

    @property
    def nearby(self) -> tuple[sympy.ImmutableMatrix]:
        """The matrix that was found, as SymPy's."""
        entries = [to_number(z, self._bits) for z in self._entries.ravel()]
        return (sympy.ImmutableMatrix(*self._entries.shape, entries),)

    @property
    def _tol(self) -> None:
        return None

    def verify(self) -> bool:
        """Prove the bounds again, from the input, the change, the matrix and its null vector."""
        stated, proved = [self.violation], [image_bound(self._entries, self._vector)]
        if self._given is not None and self._weights is not None:
            distance = norm_bound(self._change * self._weights, 2, self._bits + 16)
            stated += [self.upper, to_rational(self._distance), *self.residuals]
            proved += [distance, distance, norm_bound((self._entries - self._given).ravel())]
        return are_bounds(stated, proved)

    def _proof(self) -> Proof:
        """Without the input, it can only be about the matrix that was found."""
        upper, _ = self._stated
        if self._given is None or self._weights is None or self._terms is None:
            return null_vector_proof(self._entries, self._vector, None, upper)
        change = Change(self._change, self._weights, *self._terms)
        return null_vector_proof(self._given, self._vector, change, upper)


@dataclass(frozen=True, eq=False, repr=False)
class LowRankResult(BaseResult):
    """What `nearest_rank_deficient`, `total_least_squares` and `least_squares` return.

    It holds a matrix, and a unit vector that the matrix takes to zero up to rounding. That the
    distance is the least possible is not proved.
    """

    certificate: LowRankCertificate
    """What is proved: `upper`, `residuals`, `violation`, `verify()` and `to_json()`."""
    squaring_accepted: bool | None
    """Whether the answer is that of the squared problem; None unless squaring was asked for."""

    @property
    def distance(self) -> sympy.Expr:
        """The weighted 2-norm of `change`."""
        return to_number(self.certificate._distance, self.certificate._bits)

    @property
    def residual(self) -> sympy.Rational:
        """A proved bound on |matrix * null_vector| / |null_vector|, so on a singular value."""
        return self.certificate.violation

    @property
    def matrix(self) -> mpmath.matrix:
        """The nearest rank-deficient matrix found."""
        return to_matrix(self.certificate._entries, self.certificate._bits)

    @property
    def null_vector(self) -> mpmath.matrix:
        """A right null vector, or a left one if the matrix is wider than tall."""
        return to_matrix(self.certificate._vector[:, None], self.certificate._bits)

    @property
    def change(self) -> mpmath.matrix:
        """The change to each parameter; without a structure, to each entry, row by row."""
        return to_matrix(self.certificate._change[:, None], self.certificate._bits)

    def _key(self) -> tuple[Any, ...]:
        entries = self.certificate._entries
        return type(self), entries.shape, *entries.ravel(), self.certificate.upper

    def _lines(self, in_full: bool) -> list[display.Line]:
        residual = display.number(NumberReader(64).read(self.residual), direction="up")
        distance = display.formula("", self.distance)
        return [
            display.sentence("distance", f"{{}} ({self.method}, {self.status})", distance),
            display.sentence("proved", "smallest singular value at most {}", residual),
        ]


@migration("LowRankResult", to_format=4)
def _with_certificate(state: tuple[Any, ...]) -> tuple[Any, ...]:
    method, status, distance, residual, history, accepted, entries, v, change, bits = state
    read = NumberReader(64).read
    upper = to_rational(read(distance) * (1 + TWO ** (1 - bits)))  # it was stored rounded
    certificate = LowRankCertificate(upper, (), residual, read(distance), entries, v, change, bits)
    return certificate, Details(None, method, status, tuple(map(read, history)), bits), accepted

"""The transmission zeros of a minimal system, as the eigenvalues of one matrix.

The pencil [[A - sI, B], [C, D]] is reduced by elimination, as Emami-Naeini and Van Dooren do by
rotations. An output that no input reaches directly must stay zero, so it fixes one state, and its
derivative takes its place. An output that some input does reach directly fixes that input. This
ends when the inputs or the outputs run out, and the zeros are then the modes that the remaining
ones do not reach, or do not see. To go on instead would be a staircase, whose errors grow.

Copies of the system with random errors go through the same steps. An entry that they change by as
much as its own size is zero.
"""

import numpy as np

from ..._arithmetic.arrays import Array, Exacts
from ..._arithmetic.exact import TWO, ZERO, reciprocal, round_vector
from ..dense import log_sizes, shifted
from .exact_order import without_uncontrollable
from .kalman_fit import Fit, nearest_hiding
from .least_order import held_scale, least_order
from .system import KEPT, UNCONTROLLABLE, Blurred, Splitting, System, in_doubles
from .units import units_of

_STEP_BITS = 64  # the copies' errors are shrunk by this many bits, so that they act linearly
_LOG_REACH = 1  # a mode is hidden if twice the entries' errors would hide it


class _Pencil:
    """The system and its copies, as one array [copy, row, column]."""

    def __init__(self, system: Blurred, order: int, bits: int) -> None:
        moved = (system.matrix + each * TWO**-_STEP_BITS for each in system.errors)
        self.copies, self.order = np.array([system.matrix, *moved]), order
        self.bits = 2 * bits + 2 * _STEP_BITS if system.errors else None

    def blurred(self, rows: slice | Array, columns: slice | Array) -> Blurred:
        """A part of it, in which what the errors explain is zero."""
        matrix, *others = self.copies[:, rows][:, :, columns]
        errors = [(each - matrix) * TWO**_STEP_BITS for each in others]
        return Blurred(Blurred(matrix, errors).cleared(), errors)

    def pivot(self, rows: slice, columns: slice) -> tuple[int, int] | None:
        """The entry of a part that stands out most from its error; None if all are zero."""
        part = self.blurred(rows, columns)
        if not part.matrix.any():
            return None
        logs = log_sizes(part.matrix)
        clarity = np.minimum(logs - np.maximum(part.noise, -1e6), self.bits or 0).round() + logs / 8
        i, j = np.unravel_index(clarity.argmax(), logs.shape)
        return (rows.start or 0) + int(i), (columns.start or 0) + int(j)

    def _update(self, matrix: Exacts, column: Exacts, row: Exacts) -> None:
        """Subtract an outer product, in the places where that is not zero."""
        places = np.ix_(column.astype(bool), row.astype(bool))
        part = matrix[places] - np.outer(column[places[0].ravel()], row[places[1].ravel()])
        matrix[places] = (
            round_vector(part.ravel(), self.bits).reshape(part.shape) if self.bits else part
        )

    def eliminate(self, i: int, j: int) -> None:
        """Solve row i for the variable of column j, and remove both."""
        for matrix in self.copies:
            self._update(matrix, matrix[:, j].copy(), matrix[i] * reciprocal(matrix[i, j]))
        self.copies = np.delete(np.delete(self.copies, i, axis=1), j, axis=2)

    def differentiate(self, i: int, j: int) -> None:
        """Output i fixes state j. The state's row becomes the output's derivative, last in turn."""
        n = self.order
        for matrix in self.copies:
            matrix[i, n:] = ZERO
            matrix[j] = (matrix[i, :n] * reciprocal(matrix[i, j])) @ matrix[:n]
        self.eliminate(i, j)
        self.copies = np.concatenate(
            [np.delete(self.copies, j, axis=1), self.copies[:, j, None]], axis=1
        )
        self.order -= 1


def _unreached(system: Blurred, order: int, bits: int) -> Blurred:
    """The block of A that the inputs do not reach, for a system without outputs."""
    if not system.matrix[:, order:].any():
        return Blurred(system.matrix[:, :order], [each[:, :order] for each in system.errors])
    whole = System(system.matrix, order)
    if system.errors:
        units = units_of(whole)
        noise = system.noise + units.exponents
        scales = np.exp2(np.maximum(noise, held_scale(noise)))
        balanced = units.balanced(whole)

        def distance(fit: Fit | None) -> float:
            return np.inf if fit is None else float(np.linalg.norm(in_doubles(fit.change) / scales))

        def is_explained(fit: Fit) -> bool:
            """The entries' errors are far from independent, so the copies must move as much."""
            nearby = balanced.matrix + fit.change
            copies = (
                System(nearby + shifted(each, units.exponents), order) for each in system.errors
            )
            refits = (nearest_hiding(each, scales, fit.splitting, np.inf, bits) for each in copies)
            return any(distance(fit) <= 2**_LOG_REACH * distance(each) for each in refits)

        fit = least_order(balanced, scales, _LOG_REACH, bits, is_explained, sides=(False,))
        splitting = units.outward(fit.splitting)
        whole = System(whole.matrix + shifted(fit.change, -units.exponents), order)
    else:
        splitting = without_uncontrollable(whole, Splitting.plain(np.full(order, KEPT)))
    block = np.ix_(*[splitting.labels == UNCONTROLLABLE] * 2)
    matrix, *errors = (
        splitting.applied(System(each, order)).matrix[block]
        for each in (whole.matrix, *system.errors)
    )
    return Blurred(matrix, errors)


def zero_dynamics(system: Blurred, order: int, bits: int) -> tuple[Blurred, int]:
    """A matrix whose Jordan blocks are those of the zeros, and the transfer matrix's rank."""
    pencil, rank = _Pencil(system, order, bits), 0
    while min(pencil.copies.shape[1:]) > (n := pencil.order):
        if pivot := pencil.pivot(slice(n, None), slice(n, None)):
            pencil.eliminate(*pivot)
            rank += 1
        elif pivot := pencil.pivot(slice(n, n + 1), slice(n)):  # the outputs take turns
            pencil.differentiate(*pivot)
        else:
            pencil.copies = np.delete(pencil.copies, n, axis=1)
    if pencil.copies.shape[1] > n:
        pencil.copies = pencil.copies.transpose(0, 2, 1)
    return _unreached(pencil.blurred(slice(None), slice(None)), n, bits), rank

"""The proof that a matrix S + sum z_p T_p has full column rank for all small real z.

Let the Hermitian forms Q_j not be negative on a null vector C w. For any C, Lambda, skew G_p, and
real a_j and m_j >= |a_j|, put

    B_p = herm(Lambda^H T_p C) + G_p + sum_j a_jp C^H Q_j C,
    K = 2 herm(Lambda^H S C) - sum_p B_p^H B_p - 2 sum_j m_j C^H Q_j C.

If |z| <= 1, then w^H K w <= |z|^2 |w|^2. So the least eigenvalue of K bounds |z|^2 up to 1.
This file evaluates it in balls, and trusts nothing about how the multipliers were found.
docs/certificates.md gives the argument.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb_mat, arb, arb_mat

from ..._arithmetic.arrays import Exacts, Rounded, objects
from ..._arithmetic.exact import ONE, ZERO, Rational
from ..._arithmetic.multiprecision import balls, star
from ..data.affine import AffineStructure

# A pair (a, b) gives the point (|a|^2 - |b|^2, 2 Re conj(a) b, 2 Im conj(a) b) on a sphere, or on
# a circle if it is real. Each entry lists the centres of caps that cover it, and their height.
_CAPS = {
    False: ([(0.5, 0.866, 0), (0.5, -0.866, 0), (-1, 0, 0)], 0.499),
    True: ([*np.eye(3), *-np.eye(3)], 0.577),
}


@dataclass(frozen=True, eq=False)
class Cut:
    """The vectors v for which the Hermitian form `cap` is not negative at `plane @ v`."""

    plane: Rounded  # two rows
    cap: Rounded


def covering_cuts(plane: Rounded, is_complex: bool) -> list[Cut]:
    """Cuts of which every vector satisfies at least one."""
    centres, height = _CAPS[is_complex]
    caps = [np.array([[x - height, y - 1j * z], [y + 1j * z, -x - height]]) for x, y, z in centres]
    return [Cut(plane, cap if is_complex else cap.real) for cap in caps]


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The free choices in K, in doubles."""

    columns: Rounded  # C
    rows: Rounded  # Lambda
    skews: Rounded  # the G_p, stacked
    cuts: tuple[Cut, ...]
    cut_weights: Rounded  # one row (m_j, a_j) per cut


@dataclass(frozen=True, eq=False)
class Pencil:
    """S and then the T_p, as ball matrices. Use it at one ball precision."""

    matrices: Sequence[Any]
    is_complex: bool
    changes: tuple[tuple[Rounded, Rounded], ...] = ()  # the arguments of `transformed`, in turn

    @classmethod
    def of(
        cls, structure: AffineStructure, c: Exacts, scales: Exacts, is_complex: bool
    ) -> "Pencil":
        """The structure at c + scales * z. A complex z counts as its two real parts."""
        kind, enclosed = acb_mat if is_complex else arb_mat, structure.enclosed()
        changes = [kind(*structure.shape) for _ in scales]
        values = enclosed.values * balls(scales)[structure.parameters]
        places = zip(structure.parameters, structure.rows, structure.columns, strict=True)
        for (p, i, j), value in zip(places, values, strict=True):
            changes[p][int(i), int(j)] += value
        changes += [each * 1j for each in changes] if is_complex else []
        return cls([kind(enclosed.matrix(balls(c)).tolist()), *changes], is_complex)

    def _enclosed(self, a: Rounded) -> Any:
        return (acb_mat if self.is_complex else arb_mat)(a.tolist())

    def rounded(self) -> Rounded:
        first = self.matrices[0]
        entries = objects(z for each in self.matrices for z in each.mid().entries())
        shape = -1, first.nrows(), first.ncols()
        return entries.astype(complex if self.is_complex else float).reshape(shape)

    def transformed(self, left: Rounded, right: Rounded) -> "Pencil":
        """Wherever the result has full column rank, so has this pencil, if `right` is square."""
        rows, columns = self._enclosed(left), self._enclosed(right)
        matrices = [rows * each * columns for each in self.matrices]
        return Pencil(matrices, self.is_complex, (*self.changes, (left, right)))

    def untransformed(self, multipliers: Multipliers) -> tuple[Any, Any]:
        """Lambda and C as ball matrices, for the pencil as it was before its changes."""
        rows, columns = self._enclosed(multipliers.rows), self._enclosed(multipliers.columns)
        for left, right in reversed(self.changes):
            rows, columns = star(self._enclosed(left)) * rows, self._enclosed(right) * columns
        return rows, columns

    def squared_radius(self, multipliers: Multipliers) -> Rational:
        """A lower bound on |z|^2 for null vectors within the cuts. K should be nearly diagonal."""
        columns, rows = self._enclosed(multipliers.columns), star(self._enclosed(multipliers.rows))
        products = [rows * each * columns for each in self.matrices]
        first, *blocks = ((each + star(each)) / 2 for each in products)
        for cut, (m, *a) in zip(multipliers.cuts, balls(multipliers.cut_weights), strict=True):
            if not m >= sum((each * each for each in a), arb(0)).sqrt():
                return ZERO
            plane = self._enclosed(cut.plane) * columns
            form = star(plane) * self._enclosed(cut.cap) * plane
            first, blocks = first - form * m, [b + form * x for b, x in zip(blocks, a, strict=True)]
        total = 2 * first
        for block, skew in zip(blocks, map(self._enclosed, multipliers.skews), strict=True):
            b = block + (skew - star(skew)) / 2
            total -= star(b) * b
        return min(_least_gershgorin_bound(total), ONE)


def _least_gershgorin_bound(form: Any) -> Rational:
    """After a diagonal similarity, so that the rounding of a huge eigenvalue spares the least."""
    rows = form.tolist()
    scales = [(abs(row[i].real.mid()) + 1).sqrt().mid() for i, row in enumerate(rows)]
    bounds = [
        row[i].real - scales[i] * sum(abs(z) / scales[j] for j, z in enumerate(row) if j != i)
        for i, row in enumerate(rows)
    ]
    if not all(each > 0 for each in bounds):
        return ZERO
    return min(each.lower().fmpq() for each in bounds)

"""Least squares with large sparse matrices, by conjugate gradients on the normal equations.

The columns have unit length, so a well-conditioned system needs no more. Any other gets a Cholesky
factor as its preconditioner. A descent solves many systems that differ little, so the factor is
kept for as long as it brings convergence within a few steps.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse

from ...._arithmetic.arrays import Array, Rounded
from ...._arithmetic.doubles import Doubles
from ...._base.limits import limit
from .banded import BorderedCholesky, bandwidth, factoring_cost
from .conjugate_gradients import Operator, conjugate_gradients
from .toeplitz import with_equations

_ACCURACY = 1e-9  # relative; the outer iteration mends what is left
_RIDGES = (1e-14, 1e-11, 1e-8)  # the least that lets a nearly singular matrix be factored
_FRESH_STEPS = 12  # a factor that needs more steps than this is stale
_PLAIN_STEPS = 5000  # without a factor, where none fits in memory
_STEP_COST = 400  # per entry, in a factorization's operations; plain steps get a quarter of them
_FEWEST_STEPS = 30  # so few plain steps seldom converge, and are not tried
_MOST_OPERATIONS = 10**12  # a factorization of half a minute


def real_sparse_form(a: Any) -> Any:
    return scipy.sparse.block_array([[a.real, -a.imag], [a.imag, a.real]], format="csc")


def with_unit_columns(a: Any) -> tuple[Any, Rounded]:
    """Divide a real CSC matrix's columns by their norms, in place; and those norms."""
    counts = np.diff(a.indptr)
    norms = np.sqrt(np.add.reduceat(np.append(a.data, 0) ** 2, a.indptr[:-1]) * (counts > 0))
    norms[norms == 0] = 1
    a.data /= np.repeat(norms, counts)
    return a, norms


class SparseDoubles(Doubles):
    """Doubles whose least-squares problems have real sparse matrices on one set of columns.

    In the given `order`, the Gram matrix of the first `banded` columns should have a narrow band.
    """

    def __init__(self, order: Array, banded: int) -> None:
        self._order, self._parts = order, np.split(order, [banded])
        self._factor: BorderedCholesky | None = None
        self._fits = False  # whether a factor fits in memory

    def _precondition(self, b: Rounded) -> Rounded:
        x = b.copy()
        if self._factor:
            x[self._order] = self._factor.solve(b[self._order])
        return x

    def _iterate(self, times: Operator, b: Rounded, steps: int) -> tuple[Rounded, bool]:
        return conjugate_gradients(times, self._precondition, b, _ACCURACY, steps)

    def _plain_steps(self, a: Any) -> int:
        """How many steps are worth trying before a first factorization."""
        head, border = self._parts
        operations, stored = factoring_cost(len(head), bandwidth(a[:, head]), len(border))
        self._fits = operations <= _MOST_OPERATIONS and stored <= limit("max_matrix_entries")
        return min(_PLAIN_STEPS, operations // (_STEP_COST * a.nnz)) if self._fits else _PLAIN_STEPS

    def _refactor(self, a: Any) -> None:
        self._factor, (head, border) = None, (a[:, part] for part in self._parts)
        for ridge in _RIDGES:
            with suppress(np.linalg.LinAlgError):
                self._factor = BorderedCholesky(head, border, ridge)
                return

    def solve_normal(self, a: Any, b: Rounded, curvature: Operator | None = None) -> Rounded:
        """Solve (a^T a + curvature) x = b."""

        def times(x: Rounded) -> Rounded:
            return a.T @ (a @ x) + (curvature(x) if curvature else 0)

        steps = _FRESH_STEPS if self._factor else self._plain_steps(a)
        if self._factor or steps >= _FEWEST_STEPS:
            x, is_solved = self._iterate(times, b, steps)
            if is_solved or not self._fits:
                return x
        self._refactor(a)
        return self._iterate(times, b, _FEWEST_STEPS)[0]

    def lstsq(self, a: Any, b: Rounded) -> Rounded:
        if not scipy.sparse.issparse(a):
            return super().lstsq(a, b)
        return self.solve_normal(a, a.T @ b)

    def constrained_lstsq(self, a: Any, b: Rounded, rows: Rounded, values: Rounded) -> Rounded:
        solve = with_equations(lambda target: self.solve_normal(a, target), list(rows))
        return solve(np.append(a.T @ b, values))[: a.shape[1]]

    def with_ridge(self, a: Any, diagonal: Rounded) -> Any:
        return scipy.sparse.vstack([a, scipy.sparse.diags_array(diagonal)], format="csc")

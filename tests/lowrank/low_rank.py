"""The nearest matrix of a given rank, under any weights, held entries and constraints.

    minimize |W * (U V - M)|  over U of shape (rows, rank) and V of shape (rank, columns)

Weights that factor by rows and columns make this one singular value decomposition. Any others
make it a fit with local minima, which starts from the decomposition for the nearest such weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from sympy_agcd._arithmetic.arrays import Array, Rounded, adjoint, conj, midpoints
from sympy_agcd._arithmetic.exact import Exact, exact_vector, log2_vector, powers_of_two, reciprocal
from sympy_agcd._base.limits import check_matrix
from sympy_agcd._core.data.model import Factors, Model
from sympy_agcd._core.data.scaling import Scaling
from sympy_agcd._core.data.weighted import WeightedData
from sympy_agcd._core.data.workspace import Workspace
from sympy_agcd._core.descent.multistart import Multistart
from sympy_agcd._core.descent.polish import arithmetics, polish
from sympy_agcd._core.question import Settings, Solution


@dataclass(frozen=True)
class LowRank(Model):
    """One input U V, for a positive rank. The input, U and V each list their entries by rows."""

    rows: int
    columns: int
    rank: int

    def matrices(self, factors: Factors) -> tuple[Array, Array]:
        u, v = factors
        return u.reshape(self.rows, self.rank), v.reshape(self.rank, self.columns)

    @property
    def carriers(self) -> list[int]:
        return [1]

    def linear_factors(self, factors: Factors) -> list[Sequence[int]]:
        return [[1], [0]] if self.columns >= self.rows else [[0], [1]]

    def values(self, factors: Factors) -> list[Array]:
        u, v = self.matrices(factors)
        return [(u @ v).ravel()]

    def jacobian(self, factors: Factors, chosen: Sequence[int]) -> Array:
        u, v = self.matrices(factors)
        check_matrix(self.rows * self.columns, sum(len(factors[j]) for j in chosen))
        pairs = (np.eye(self.rows, dtype=int), v.T), (u, np.eye(self.columns, dtype=int))
        return np.hstack([np.kron(*(a.astype(u.dtype) for a in pairs[j])) for j in chosen])

    def pull_back(self, factors: Factors, covector: Array) -> Array:
        (u, v), y = self.matrices(factors), covector.reshape(self.rows, self.columns)
        return np.append(y @ adjoint(v), adjoint(u) @ y)

    def curvature(self, factors: Factors, covector: Array) -> Array:
        y, size = conj(covector).reshape(self.rows, self.columns), self.rows * self.rank
        half = np.zeros((size + self.rank * self.columns,) * 2, dtype=y.dtype)
        for k in range(self.rank):
            half[k : size : self.rank, size + k * self.columns :][:, : self.columns] = y
        return half + half.T

    def pinned(self, factor: Rounded, influence: Rounded) -> list[int]:
        """U G and G^-1 V have the same product, so `rank` independent rows of U stay still."""
        u, effects = factor.reshape(self.rows, -1), influence.reshape(self.rows, -1)
        u = u / _largest(u, axis=0)
        u = u / _largest(u, axis=1) * (effects.max(axis=1, keepdims=True) / _largest(effects))
        pivots = scipy.linalg.qr(u.astype(complex).T, mode="r", pivoting=True, check_finite=False)
        return [int(i) * self.rank + k for i in pivots[1][: self.rank] for k in range(self.rank)]

    def rescaled(self, factors: Factors, index: int, scale: Exact) -> list[Array]:
        return [f * (scale if j == index else reciprocal(scale)) for j, f in enumerate(factors)]


def _largest(a: Rounded, axis: int | None = None) -> Rounded:
    """The largest moduli along an axis, with 1 in place of 0 so that one may divide by them."""
    sizes = midpoints(np.abs(a)).max(axis=axis, keepdims=True)
    return np.where((sizes > 0).astype(bool), sizes, 1)


def _start(problem: WeightedData, model: LowRank) -> list[Array]:
    """The truncated SVD under the nearest weights of the form 2**(row's + column's exponent)."""
    shape = model.rows, model.columns
    logs = log2_vector(problem.weights[0]).reshape(shape)
    by_row, by_column = logs.mean(axis=1), logs.mean(axis=0)
    top = (log2_vector(problem.data[0]).reshape(shape) + by_row[:, None] + by_column).max()
    by_row = by_row - (top if np.isfinite(top) else 0)
    left, right = powers_of_two(np.round(by_row))[:, None], powers_of_two(np.round(by_column))
    scaled = problem.data[0].reshape(shape) * left * right
    u, values, v = np.linalg.svd(scaled.astype(complex if problem.is_complex else float), False)
    u, v = u[:, : model.rank], values[: model.rank, None] * v[: model.rank]
    u, v = (exact_vector(a.ravel()).reshape(a.shape) for a in (u, v))
    return [(u / left).ravel(), (v / right).ravel()]


def nearest_of_rank(problem: WeightedData, model: LowRank, settings: Settings) -> Solution | None:
    """A local minimum to the precision of `settings`; None if the constraints were not met."""
    scaling = Scaling.of(problem)
    with next(arithmetics(scaling, settings)) as arithmetic:
        workspace = Workspace(scaling, arithmetic)
        search = Multistart(workspace, model, settings)
        best = search.finish([search.first(workspace.inward(model, _start(problem, model)))])
        if best is None:
            return None
        rough = best.solution()
    return polish(scaling, rough, settings.bits)

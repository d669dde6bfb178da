"""The linear algebra that the solvers need, whatever the precision."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .arrays import Array, Rounded, Scalar, adjoint

_DEPENDENT = 0.8  # rows that agree in this share of their digits are one constraint


class Arithmetic(ABC):
    """Use it in a `with` block; its arrays and scalars are valid only inside."""

    bits: int
    eps: Scalar
    dtype: Any

    def __enter__(self) -> Any:
        return self

    @abstractmethod
    def __exit__(self, *exception: object) -> None: ...

    @abstractmethod
    def array(self, values: Array) -> Rounded:
        """Round an array of exact numbers, integers or doubles."""

    @abstractmethod
    def norm(self, a: Rounded) -> Scalar:
        """The 2-norm of all the entries."""

    @abstractmethod
    def column_norms(self, a: Rounded) -> Rounded:
        """The columns' 2-norms, with 1 in place of 0 so that one may divide by them."""

    @abstractmethod
    def matmul(self, a: Rounded, b: Rounded) -> Rounded: ...

    @abstractmethod
    def lstsq(self, a: Rounded, b: Rounded) -> Rounded:
        """Minimize |a x - b|. Directions in which `a` is singular to rounding are left out."""

    @abstractmethod
    def independent_columns(self, a: Array, cutoff: Scalar) -> Array:
        """The pivots of a pivoted QR factorization whose diagonal entries exceed `cutoff`."""

    @abstractmethod
    def smallest_singular(self, a: Rounded) -> tuple[Scalar, Rounded]:
        """The smallest singular value and its unit right singular vector."""

    def p_norm(self, a: Rounded, p: float) -> Scalar:
        """The 1-, 2- or max-norm."""
        return self.norm(a) if p == 2 else np.abs(a).sum() if p == 1 else np.abs(a).max()

    def scalar(self, value: Any) -> Scalar:
        return self.array(np.array([value], dtype=object))[0]

    def identity(self, size: int) -> Rounded:
        return np.eye(size, dtype=int).astype(self.dtype)

    def with_ridge(self, a: Rounded, diagonal: Rounded) -> Rounded:
        """`a` above a diagonal matrix, which damps a least-squares solution."""
        return np.vstack([a, self.identity(len(diagonal)) * diagonal])

    def generalized_inverse(self, a: Rounded, cutoff: Scalar) -> Rounded:
        """X such that X b is the least-norm solution of a x = b, whenever one exists."""
        rows = self.independent_columns(adjoint(a), cutoff)
        part = adjoint(self.lstsq(adjoint(a[rows]), self.identity(a.shape[1])))
        inverse = np.zeros(a.shape[::-1], dtype=part.dtype)
        inverse[:, rows] = part
        return inverse

    def solution_space(self, a: Rounded, b: Rounded, cutoff: Scalar) -> tuple[Rounded, Rounded]:
        """A least-squares solution of a x = b, and a well-conditioned basis of the null space."""
        size = a.shape[1]
        basic = self.independent_columns(a, cutoff)
        free = np.setdiff1d(np.arange(size), basic)
        solved = self.lstsq(a[:, basic], np.column_stack([b, -a[:, free]]))
        columns = np.zeros((size, 1 + len(free)), dtype=solved.dtype)
        columns[basic] = solved
        columns[free, 1 + np.arange(len(free))] = 1
        return columns[:, 0], columns[:, 1:]

    def constrained_lstsq(self, a: Rounded, b: Rounded, rows: Rounded, values: Rounded) -> Rounded:
        """Minimize |a x - b| subject to rows x = values, by the null-space method."""
        if not len(rows):
            return self.lstsq(a, b)
        x, basis = self.solution_space(rows, values, self.norm(rows) * self.eps**_DEPENDENT)
        free = self.lstsq(self.matmul(a, basis), b - self.matmul(a, x))
        return x + self.matmul(basis, free)

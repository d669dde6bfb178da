"""Candidate factors of a polynomial in several variables, from its Ruppert null space (Gao 2003).

Each null vector is a closed form, and its residue is constant on each factor. The residues at
sample points separate the forms d(log p), and an approximate GCD with f then gives each p.
"""

from functools import cached_property

import numpy as np

from ..._arithmetic.arrays import Array
from ..._arithmetic.doubles import right_singular
from ..._search.quotients import first_cofactor
from ..._search.surface_points import whole_numbers, zeros_on_line
from ..._structures import ruppert
from ..._structures.linear_polynomial import derivative, generic_direction
from ..._structures.workspace import Workspace

_LINES, _MIXTURES = 6, 4


class Splitter:
    """Works in doubles, on one square-free polynomial of degree 2 or more."""

    def __init__(self, workspace: Workspace, f: Array, random: np.random.Generator) -> None:
        self.workspace, self.space, self.random = workspace, workspace.space, random
        self.size = np.linalg.norm(f)
        self.f, self.degree = f / self.size, self.space.degree(f)
        self.structure = ruppert.reducibility(self.space, self.degree)
        values, vectors = right_singular(self.structure.matrix(self.f))
        self.values, self.vectors = values[::-1], vectors[:, ::-1]

    @cached_property
    def _gain(self) -> float:
        return float(self.structure.gain(np.ones(len(self.f))))

    def relative_bound(self, count: int) -> float:
        """About a lower bound on the relative 2-norm change that gives `count` complex factors."""
        return max(self.values[count - 1] - 1e-14 * self.values[-1], 0) / self._gain

    def likely_counts(self) -> list[int]:
        """The numbers of complex factors, by falling gap in the singular values."""
        values = np.maximum(self.values[: self.degree + 1], 1e-15 * self.values[-1])
        return (2 + np.argsort(values[1:-1] / values[2:])).tolist()

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        """The basis functions at points of f = 0, scaled to unit length, and f's slope there."""
        points = np.vstack([zeros_on_line(self.space, self.f, self.random) for _ in range(_LINES)])
        values = self.space.basis_values(points, self.degree - 1)
        values /= np.linalg.norm(values, axis=1)[:, None]
        return values, values @ derivative(self.space, self.f)

    def _pure_forms(self, residues: Array, weights: Array) -> Array:
        """Combinations that vanish on all factors but one: the eigenvectors of a multiplication."""
        count, best = residues.shape[1], (-1.0, np.zeros(0))
        weighted = residues * weights[:, None]
        for _ in range(_MIXTURES):
            mixed = residues @ self.random.standard_normal(count)
            table = np.linalg.lstsq(weighted, weighted * mixed[:, None], rcond=None)[0]
            values, vectors = np.linalg.eig(
                table if self.workspace.problem.is_complex else table.real
            )
            gaps = np.abs(values[:, None] - values) + np.diag(np.full(count, np.inf))
            best = max(best, (gaps.min() / np.abs(values).max(), vectors), key=lambda pair: pair[0])
        return best[1]

    def factors(self, count: int) -> list[Array] | None:
        """The factors over the problem's field, if there are `count` over the complex numbers."""
        direction = np.array(generic_direction(self.space.variables))
        forms = np.tensordot(
            direction, self.vectors[:, :count].reshape(len(direction), -1, count), 1
        )
        values, slopes = self._samples
        residues = values @ forms / slopes[:, None]
        if not np.isfinite(residues).all():
            return None
        weights = np.minimum(np.abs(slopes), np.median(np.abs(slopes))) ** 2
        pure = self._pure_forms(residues, weights)
        shares = np.linalg.lstsq(residues @ pure * weights[:, None], weights, rcond=None)[0]
        owners = np.argmin(np.abs(residues @ pure * shares - 1), axis=1)
        degrees = whole_numbers(np.bincount(owners, minlength=count) / _LINES, self.degree)
        if degrees is None:
            return None
        found, is_real = [], not self.workspace.problem.is_complex
        for j, degree in enumerate(degrees.tolist()):
            is_pair = is_real and np.abs(pure[:, j].imag).max() > 0
            if is_pair and j and np.array_equal(pure[:, j], pure[:, j - 1].conj()):
                continue
            form = forms @ (pure[:, j].real if is_real and not is_pair else pure[:, j])
            p = first_cofactor(self.workspace, self.f, form, self.degree - degree)
            found.append(self.space.multiply(p, p.conj()).real if is_pair else p)
        return found if sum(map(self.space.degree, found)) == self.degree else None

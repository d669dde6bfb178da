"""Candidate factors of a polynomial in several variables, from its Ruppert null space (Gao 2003).

Each null vector is a closed form, and its residue is constant on each factor. The residues at
sample points separate the forms d(log p), and an approximate GCD with f then gives each p.
"""

from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from ...._arithmetic.arrays import Array, Rounded
from ...._arithmetic.doubles import Doubles, right_singular
from ...._arithmetic.exact import exact_vector
from ...._arithmetic.sampling import normal
from ...._core.data.workspace import Workspace
from ...search.starts.quotients import Algebra
from ...search.starts.surface_points import whole_numbers, zeros_on_line
from ...structures import ruppert
from ...structures.linear_polynomial import derivative, generic_direction

_LINES = 6  # each meets a factor of degree d in d points, so their mean outvotes a stray point
_MIXTURES = 4  # random combinations of the forms, of which the one that separates best is used
_SVD_ERROR = 1e-14  # of a singular value in doubles, beside the largest
_BLURRED_COUNTS = (3, 2, 4)  # under heavy noise, null spaces this small still hold a factor's form


class Splitter:
    """Starts for factoring one polynomial of degree 2 or more, which is best square-free.

    They are found in doubles, and returned in the workspace's arithmetic, each up to a constant.
    """

    def __init__(self, workspace: Workspace, f: Rounded, random: np.random.Generator) -> None:
        self.workspace, self.space, self.random = workspace, workspace.problem.space, random
        self.algebra = Algebra(self.space, Doubles())
        self.is_complex, self.degree = workspace.problem.is_complex, self.space.degree(f)
        f = f / workspace.arithmetic.norm(f)
        self.f = workspace.in_field(Doubles().array(exact_vector(f))) if f.dtype == object else f
        self.structure = ruppert.reducibility(self.space, self.degree)
        values, vectors = right_singular(self.structure.matrix(self.f))
        self.values, self.vectors = values[::-1], vectors[:, ::-1]
        self._separated, self.factors = cache(self._separate), cache(self._factors)

    @cached_property
    def _gain(self) -> float:
        return float(self.structure.gain(np.ones(len(self.f))))

    def relative_bound(self, count: int) -> float:
        """About a lower bound on the relative 2-norm change that gives `count` complex factors."""
        if count > self.degree:
            return np.inf
        return max(self.values[count - 1] - _SVD_ERROR * self.values[-1], 0) / self._gain

    def most_factors(self, change: float) -> int:
        """The most complex factors that a relative change of this size might give."""
        return next((r for r in range(self.degree, 1, -1) if self.relative_bound(r) <= change), 1)

    def likely_counts(self) -> list[int]:
        """The numbers of complex factors, by falling gap in the singular values."""
        values = np.maximum(self.values[: self.degree + 1], _SVD_ERROR / 10 * self.values[-1])
        return (2 + np.argsort(values[1:-1] / values[2:])).tolist()

    @cached_property
    def _samples(self) -> tuple[Rounded, Rounded]:
        """The basis functions at points of f = 0, scaled to unit length, and f's slope there."""
        points = np.vstack([zeros_on_line(self.space, self.f, self.random) for _ in range(_LINES)])
        values = self.space.basis_values(points, self.degree - 1)
        values /= np.linalg.norm(values, axis=1)[:, None]
        return values, values @ derivative(self.space, self.f)

    def _pure_forms(self, residues: Rounded, weights: Rounded) -> Rounded:
        """Combinations that vanish on all factors but one: the eigenvectors of a multiplication."""
        count, best = residues.shape[1], (-1.0, np.zeros(0))
        weighted = residues * weights[:, None]
        for _ in range(_MIXTURES):
            mixed = residues @ self.random.standard_normal(count)
            table = np.linalg.lstsq(weighted, weighted * mixed[:, None], rcond=None)[0]
            values, vectors = np.linalg.eig(table if self.is_complex else table.real)
            gaps = np.abs(values[:, None] - values) + np.diag(np.full(count, np.inf))
            best = max(best, (gaps.min() / np.abs(values).max(), vectors), key=lambda pair: pair[0])
        return best[1]

    def _separate(self, count: int) -> list[tuple[Rounded, float]]:
        """If there are `count` complex factors: per factor, its form and about its degree."""
        direction = np.array(generic_direction(self.space.variables))
        forms = np.tensordot(
            direction, self.vectors[:, :count].reshape(len(direction), -1, count), 1
        )
        with Doubles():
            values, slopes = self._samples
            residues = values @ forms / slopes[:, None]
            if not np.isfinite(residues).all():
                return []
            weights = np.minimum(np.abs(slopes), np.median(np.abs(slopes))) ** 2
            pure = self._pure_forms(residues, weights)
        shares = np.linalg.lstsq(residues @ pure * weights[:, None], weights, rcond=None)[0]
        owners = np.argmin(np.abs(residues @ pure * shares - 1), axis=1)
        degrees = np.bincount(owners, minlength=count) / _LINES
        return list(zip((forms @ each for each in pure.T), degrees.tolist(), strict=True))

    def _over_field(self, count: int, degrees: Array) -> Iterator[tuple[Rounded, int, bool]]:
        """Forms with their degrees. One of two conjugates is left out, and the other is marked."""
        last = None
        for (form, _), degree in zip(self._separated(count), degrees.tolist(), strict=True):
            is_pair = not self.is_complex and bool(form.imag.any())
            if not (is_pair and last is not None and np.array_equal(form, last.conj())):
                yield form if is_pair or self.is_complex else form.real, degree, is_pair
            last = form

    def _outward(self, f: Rounded) -> Rounded:
        return self.workspace.in_field(self.workspace.arithmetic.array(f))

    def _factors(self, count: int) -> list[Rounded]:
        """The factors over the problem's field, if there are `count` over the complex numbers."""
        degrees = whole_numbers(np.array([d for _, d in self._separated(count)]), self.degree)
        found = []
        for form, degree, is_pair in () if degrees is None else self._over_field(count, degrees):
            p = self.algebra.first_cofactor(self.f, form, self.degree - degree)
            found.append(self.space.multiply(p, p.conj()).real if is_pair else p)
        is_whole = sum(map(self.space.degree, found)) == self.degree
        return list(map(self._outward, found)) if is_whole else []

    def _blurred_forms(self) -> list[tuple[Rounded, float]]:
        counts = (count for count in _BLURRED_COUNTS if count <= self.degree)
        return [pair for count in counts for pair in self._separated(count)]

    def likely_degrees(self) -> list[int]:
        """The degrees that the smaller of two factors may have, the likeliest first."""
        hints = np.array([min(d, self.degree - d) for _, d in self._blurred_forms()])
        return sorted(range(1, self.degree // 2 + 1), key=lambda d: -(abs(hints - d) < 1).sum())

    def _with_cofactor(self, p: Rounded) -> list[Rounded]:
        rest = self.algebra.quotient([self.f], [p], [np.ones(len(self.f))])
        return [self._outward(p), self._outward(rest)]

    def peeled(self, degree: int) -> Iterator[list[Rounded]]:
        """Pairs of a factor of this degree and its cofactor, each read from one form.

        Noise spoils some forms, and the degrees that are read from them, long before all.
        """
        for form, _ in self._blurred_forms():
            form = form if self.is_complex else form.real
            if form.any():
                yield self._with_cofactor(
                    self.algebra.first_cofactor(self.f, form, self.degree - degree)
                )

    def guessed(self, degree: int) -> list[Rounded]:
        """A random factor of this degree and its cofactor, for noise that spoils every form."""
        return self._with_cofactor(normal(self.random, (self.space.size(degree),), self.is_complex))

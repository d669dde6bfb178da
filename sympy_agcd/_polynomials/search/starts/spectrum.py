"""What the Sylvester matrices say about each degree: a rough lower bound and a null vector.

Inputs share a factor of degree k or more exactly when the matrix S_k loses rank. So its smallest
singular value, over the most that a change of distance 1 can move it, bounds the distance.
These bounds steer the search. They are not proved against rounding; the certificates' are.
"""

from functools import lru_cache

import numpy as np

from ...._arithmetic.arrays import Array, Rounded, Scalar, accumulate
from ...._arithmetic.doubles import Doubles, LeadingColumns, right_singular
from ...._arithmetic.exact import exact_vector, powers_of_two
from ...._arithmetic.sampling import normal
from ...._core.data.affine import AffineStructure
from ...._core.data.workspace import Workspace
from ...structures.balancing import Balanced
from ...structures.bases import Basis
from ...structures.problem import Problem
from ...structures.sylvester import Sylvester

_LARGE = 300  # columns from which a QR factorization is much cheaper than the SVD
_MIXED = 8  # singular vectors that are mixed into starts; later ones lead far away
_FIRST_BLOCK = 30  # degrees covered by the first factorization


@lru_cache(maxsize=64)
def _by_degree(widths: tuple[int, ...]) -> Array:
    """The columns of blocks of these widths, by their distance from the ends of their blocks."""
    return np.argsort(np.concatenate([np.arange(-w, 0) for w in widths]), kind="stable")


class Spectrum:
    def __init__(self, workspace: Workspace, multiplicity: int, lowest: int = 1) -> None:
        self.workspace, self.multiplicity, self.lowest = workspace, multiplicity, lowest
        self._sylvesters: dict[int, Sylvester] = {}
        self._scaled: dict[int, tuple[Scalar, list[Rounded]]] = {}
        self._leading: tuple[LeadingColumns, Array, Sylvester] | None = None
        self._largest_scale = workspace.scales.max()
        plain = workspace.balanced.is_flat and multiplicity == 1 and not workspace.held.any()
        in_doubles = isinstance(workspace.arithmetic, Doubles)
        self._is_nested = plain and in_doubles and workspace.problem.space.variables == 1

    def sylvester(self, k: int) -> Sylvester:
        if k not in self._sylvesters:
            degrees = self.workspace.problem.degrees
            self._sylvesters[k] = Sylvester(
                self.workspace.problem.space, degrees, k, self.multiplicity
            )
        return self._sylvesters[k]

    def _nested(self, k: int) -> tuple[LeadingColumns, Array, Sylvester]:
        """With the columns ordered by degree, S_k is a leading block of every lower degree's."""
        if self._leading is None or k < self._leading[2].k:
            top = min(self.workspace.problem.degrees)
            sylvester = self.sylvester(max(self.lowest, top - max(4 * (top - k), _FIRST_BLOCK)))
            order = _by_degree(tuple(sylvester.widths[j] for j in sylvester.first_columns))
            leading = LeadingColumns(sylvester.matrix(self.workspace.inputs)[:, order])
            self._leading = leading, order, sylvester
        return self._leading

    def _smallest(self, matrix: Rounded) -> tuple[Scalar, Rounded]:
        """For a large matrix, a lower bound from a QR factorization stands in for the SVD."""
        columns = matrix.shape[1]
        if matrix.dtype == object or columns < _LARGE:
            return self.workspace.arithmetic.smallest_singular(matrix)
        leading = LeadingColumns(matrix)
        return leading.lower_bound(columns), leading.null_vector(columns)

    def _per_degree(self, k: int) -> tuple[Scalar, list[Rounded]]:
        if k not in self._scaled:
            workspace, arithmetic = self.workspace, self.workspace.arithmetic
            bounds, vectors = [], list[Rounded]()
            for structure, logs in self.sylvester(k).scalings(workspace.balanced):
                rounded = structure.rounded(arithmetic)
                matrix = rounded.matrix(workspace.data)
                sigma, v = self._smallest(matrix)
                resolved = sigma - 4 * arithmetic.eps * arithmetic.norm(matrix)
                gain = rounded.gain(workspace.scales)
                bounds.append(resolved / gain if gain > 0 else resolved * 0)
                if not workspace.problem.input_is_feasible:
                    v = arithmetic.smallest_singular(rounded.matrix(workspace.feasible_data))[1]
                vectors.append(v * arithmetic.array(powers_of_two(logs)))
            self._scaled[k] = max(bounds), vectors
        return self._scaled[k]

    def bound(self, k: int) -> Scalar:
        """About a lower bound on the distance, in the problem's norm, to degree k or more."""
        workspace = self.workspace
        if self._is_nested:
            degrees = workspace.problem.degrees
            columns = sum(degrees) + len(degrees) * (1 - k)
            gain = (columns * workspace.problem.space.shares) ** 0.5 * self._largest_scale
            bound = (self._nested(k)[0].lower_bound(columns) - Doubles.eps * columns) / gain
        else:
            bound = self._per_degree(k)[0]
        return bound / float(workspace.problem.euclidean_reach)

    def cofactor_guesses(self, k: int) -> list[list[Rounded]]:
        """The members' cofactors, once per scaling of the matrix."""
        sylvester = self.sylvester(k)
        if not self._is_nested or not self.workspace.problem.input_is_feasible:
            return list(map(sylvester.cofactors, self._per_degree(k)[1]))
        leading, order, lowest = self._nested(k)
        part = leading.null_vector(sum(sylvester.widths))
        v = np.zeros(len(order), dtype=part.dtype)
        v[order[: len(part)]] = part
        return [[u[:width] for u, width in zip(lowest.cofactors(v), sylvester.widths, strict=True)]]

    def other_cofactors(
        self, k: int, random: np.random.Generator, count: int
    ) -> list[list[Rounded]]:
        """Cofactors from the next singular vectors, and from seeded mixtures of them."""
        if not isinstance(self.workspace.arithmetic, Doubles):
            return []
        structure, logs = self.scaled_structure(k)
        matrix = structure.rounded(self.workspace.arithmetic).matrix(self.workspace.feasible_data)
        values, vectors = right_singular(matrix)
        values, vectors = values[::-1][:_MIXED], vectors[:, ::-1][:, :_MIXED]
        shares = normal(random, (len(values), count), self.workspace.problem.is_complex)
        mixtures = vectors @ (shares / np.sqrt(values + 1e-16)[:, None])
        chosen = np.hstack([vectors[:, 1:3], mixtures]) * 2.0 ** logs[:, None]
        return list(map(self.sylvester(k).cofactors, chosen.T))

    def scaled_structure(self, k: int) -> tuple[AffineStructure, Array]:
        return self.sylvester(k).scalings(self.workspace.balanced)[0]

    def highest_possible(self, tol: Scalar, top: int) -> int:
        """The highest degree up to `top` that the bounds leave open."""
        workspace = self.workspace
        if workspace.problem.space.variables > 1:
            if (
                isinstance(workspace.arithmetic, Doubles)
                and not workspace.problem.space.is_chebyshev
            ):
                random = np.random.default_rng(0)  # any lines give valid bounds
                top = min(self._highest_on_line(tol, top, random) for _ in range(2))
            degrees = range(top, self.lowest - 1, -1)
            return next((k for k in degrees if not self.bound(k) > tol), self.lowest - 1)
        if self._is_nested:
            return self._highest_nested(tol, top)
        return self._highest_by_bisection(tol, top)

    def _highest_by_bisection(self, tol: Scalar, top: int) -> int:
        """Gallop down from the top, where the matrices are small, and then bisect."""
        low, step = self.lowest - 1, 1
        while low < top:
            middle = max(top - step + 1, (low + top + 1) // 2)
            if 4 * step > top > low + 4 and low < self.lowest and self.bound(self.lowest) > tol:
                break  # coprime, as most inputs are
            if self.bound(middle) > tol:
                top, step = middle - 1, 2 * step
            else:
                low = middle
        return low

    def _highest_nested(self, tol: float, top: int) -> int:
        """R's diagonal names a degree that is open, and the bounds decide how many above it are."""
        degrees, small = self.workspace.problem.degrees, tol * self._largest_scale
        k = top
        while k >= self.lowest:
            leading, _, sylvester = self._nested(k)
            k = (sum(degrees) + len(degrees) - leading.surely_below(small)) // len(degrees)
            k = min(top, max(k, sylvester.k))
            if not self.bound(k) > tol:
                while k < top and not self.bound(k + 1) > tol:
                    k += 1
                return k
            k -= 1
        return self.lowest - 1

    def _highest_on_line(self, tol: Scalar, top: int, random: np.random.Generator) -> int:
        """A common factor stays one on a line through the origin, where it is cheap to see."""
        workspace, problem = self.workspace, self.workspace.problem
        angles = random.uniform(0, 2 * np.pi, workspace.problem.space.variables)
        data, weights = [], []
        for f, w in zip(workspace.inputs, problem.split(workspace.weights), strict=True):
            exponents = workspace.problem.space.exponents(n := workspace.problem.space.degree(f))
            totals, turned = exponents.sum(axis=1), f * np.exp(1j * (exponents @ angles))
            data.append(exact_vector(accumulate(totals, turned, n + 1)))
            weights.append(exact_vector(accumulate(totals, w**-2, n + 1) ** -0.5))
        free = tuple(np.zeros(len(f), dtype=bool) for f in data)
        balanced = Balanced(Problem(tuple(data), tuple(weights), free, True, basis=Basis(1)))
        line = Workspace(balanced, workspace.arithmetic)
        reach = (tol * float(problem.euclidean_reach) + 64 * Doubles.eps) / float(balanced.unit)
        return Spectrum(line, self.multiplicity, self.lowest).highest_possible(reach, top)

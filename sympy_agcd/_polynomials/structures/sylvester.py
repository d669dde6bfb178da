"""The generalized Sylvester matrix of Kaltofen, Yang and Zhi (2006, equations 2 to 4)."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from ..._arithmetic.arrays import Array
from ..._arithmetic.exact import log2_vector
from ..._base.limits import check_matrix
from ..._core.data.affine import AffineStructure
from ..._core.data.scaling import Scaling
from .linear_polynomial import LinearPolynomial, generic_direction
from .problem import Problem
from .space import Space
from .support import Support
from .weights.named import newton_polygon

Equation: TypeAlias = Sequence[tuple[LinearPolynomial, LinearPolynomial]]  # a sum of products


def on_all_monomials(equation: Equation) -> AffineStructure:
    """The matrix with a row for each monomial up to the total degree, in any basis."""
    return AffineStructure.join([(0, f.times(u)) for f, u in equation])


def on_own_monomials(equation: Equation) -> AffineStructure:
    """The matrix with a row for each monomial that occurs, in the power basis."""
    sums = [
        (f.exponents[:, None] + u.exponents).reshape(-1, f.space.variables) for f, u in equation
    ]
    monomials, rows = Support.of(np.vstack(sums))
    columns = np.concatenate([np.tile(u.sources, len(f.sources)) for f, u in equation])
    parameters = np.concatenate([np.repeat(f.sources, len(u.sources)) for f, u in equation])
    values = np.concatenate([np.outer(f.values, u.values).ravel() for f, u in equation])
    shape = len(monomials), int(columns.max()) + 1
    return AffineStructure(shape, int(parameters.max()) + 1, rows, columns, parameters, values)


def sylvester_structure(
    members: Sequence[LinearPolynomial],
    cofactors: Sequence[LinearPolynomial],
    pivot: int,
    rows: Callable[[Equation], AffineStructure],
) -> AffineStructure:
    """The equations u_j f_pivot + u_pivot f_j = 0, one below the other, for any supports."""
    blocks = [
        rows([(members[pivot], u), (f, cofactors[pivot])])
        for j, (f, u) in enumerate(zip(members, cofactors, strict=True))
        if j != pivot
    ]
    tops = accumulate((block.shape[0] for block in blocks), initial=0)
    return AffineStructure.join(list(zip(tops, blocks, strict=False)))


class Sylvester:
    """The equations u_j p + u_pivot f_j = 0 in cofactors u of degree `deg f_j - k`.

    They have a solution exactly when the members f_j share a factor of degree at least k.
    The members are the inputs, followed by their derivatives below order `multiplicity`;
    p is the member chosen as pivot, by default one of lowest degree.
    """

    def __init__(
        self,
        space: Space,
        degrees: Sequence[int],
        k: int,
        multiplicity: int = 1,
        pivot: int | None = None,
    ) -> None:
        self.space, self.k, self.count = space, k, len(degrees)
        self.degrees = [max(n - order, 0) for order in range(multiplicity) for n in degrees]
        self.pivot = self.degrees.index(min(self.degrees)) if pivot is None else pivot
        self.others = [j for j in range(len(self.degrees)) if j != self.pivot]
        self.widths = [space.size(degree - k) for degree in self.degrees]
        order = [*self.others, self.pivot]
        starts = accumulate((self.widths[j] for j in order), initial=0)
        self.first_columns = dict(zip(order, starts, strict=False))
        self.heights = [
            space.size(self.degrees[j] + self.degrees[self.pivot] - k) for j in self.others
        ]
        check_matrix(sum(self.heights), sum(self.widths))

    @cached_property
    def members(self) -> list[LinearPolynomial]:
        space, degrees = self.space, self.degrees[: self.count]
        firsts = accumulate(map(space.size, degrees), initial=0)
        members = [
            LinearPolynomial.generic(space, *pair) for pair in zip(degrees, firsts, strict=False)
        ]
        while len(members) < len(self.degrees):
            members.append(members[-self.count].derivative(generic_direction(space.variables)))
        return members

    @cached_property
    def structure(self) -> AffineStructure:
        cofactors = [
            LinearPolynomial.generic(self.space, degree - self.k, self.first_columns[j])
            for j, degree in enumerate(self.degrees)
        ]
        return sylvester_structure(self.members, cofactors, self.pivot, on_all_monomials)

    def matrix(self, members: Sequence[Array]) -> Array:
        """The dense matrix, by blocks. It is quicker than building the structure for one use."""
        matrix = np.zeros(
            (sum(self.heights), sum(self.widths)), dtype=np.result_type(*members), order="F"
        )
        for j, top, height in zip(
            self.others, accumulate(self.heights, initial=0), self.heights, strict=False
        ):
            for member, unknown in ((self.pivot, j), (j, self.pivot)):
                block = self.space.matrix(members[member], self.degrees[unknown] - self.k)
                matrix[top : top + height, self.first_columns[unknown] :][:, : block.shape[1]] = (
                    block
                )
        return matrix

    def cofactors(self, v: Array) -> list[Array]:
        """The members' cofactors, read from a null vector."""
        pieces = [v[self.first_columns[j] :][:width] for j, width in enumerate(self.widths)]
        return [-piece if j == self.pivot else piece for j, piece in enumerate(pieces)]

    def stack(self, per_member: Sequence[Array]) -> Array:
        """One value per column, from one vector per member."""
        return np.concatenate([per_member[j] for j in self.first_columns])

    def null_vector(self, cofactors: Sequence[Array]) -> Array:
        return self.stack([-u if j == self.pivot else u for j, u in enumerate(cofactors)])

    def scalings(self, balanced: Scaling[Problem]) -> list[tuple[AffineStructure, Array]]:
        """Scaled structures whose singular values are telling, each with its column exponents."""
        plain = np.zeros(sum(self.widths), dtype=int)
        if balanced.is_flat and len(self.degrees) == self.count:
            return [(self.structure, plain)]
        spreads = np.concatenate([w.min() - w for w in balanced.weight_logs])
        choices = [plain]
        if self.space.is_convolution and not balanced.is_flat:
            choices.insert(0, self._tropical_columns(spreads))
        return [(self.structure.equilibrated(spreads, logs), logs) for logs in choices]

    def _tropical_columns(self, size_logs: Array) -> Array:
        """The cofactors' likely sizes: Newton polygons without the k slopes that match best."""
        polygons = []
        for f in self.members:
            logs = np.full(f.degree + 1, -np.inf)
            logs[f.exponents[:, 0]] = size_logs[f.sources] + log2_vector(f.values)
            polygons.append(newton_polygon(logs))
        slopes = [np.diff(polygon) for polygon in polygons]
        gaps = [np.abs(slopes[self.pivot][:, None] - each) for each in slopes]
        unused = [np.ones(len(each), dtype=bool) for each in slopes]
        for best in np.argsort(sum(gap.min(axis=1) for gap in gaps))[: self.k]:
            for gap, free in zip(gaps, unused, strict=True):
                free[np.where(free, gap[best], np.inf).argmin()] = False
        slopes = [each[free] for each, free in zip(slopes, unused, strict=True)]
        sizes = [p[0] + np.cumsum(np.append(0, s)) for p, s in zip(polygons, slopes, strict=True)]
        logs = self.stack(sizes)
        return np.round(logs - logs.max()).astype(int)

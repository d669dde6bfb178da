"""Least-squares quotients and cofactors, from which starting points are put together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...._arithmetic.arrays import Rounded, midpoints
from ...._arithmetic.interface import Arithmetic
from ...._core.data.workspace import Workspace
from ...structures.space import Space
from ...structures.sylvester import Sylvester


@dataclass(frozen=True)
class Algebra:
    """Polynomials in some arithmetic."""

    space: Space
    arithmetic: Arithmetic

    @classmethod
    def of(cls, workspace: Workspace) -> "Algebra":
        return cls(workspace.problem.space, workspace.arithmetic)

    def quotient(
        self,
        dividends: Sequence[Rounded],
        divisors: Sequence[Rounded],
        weights: Sequence[Rounded],
    ) -> Rounded:
        """The q that minimizes the weighted norm of all the dividends less divisors * q."""
        space, arithmetic = self.space, self.arithmetic
        degree = space.degree(dividends[0]) - space.degree(divisors[0])
        scale = np.concatenate(weights)
        matrix = np.vstack([space.matrix(divisor, degree) for divisor in divisors]) * scale[:, None]
        norms = arithmetic.column_norms(matrix)
        return midpoints(
            arithmetic.lstsq(matrix / norms, np.concatenate(dividends) * scale) / norms
        )

    def first_cofactor(self, f: Rounded, g: Rounded, k: int) -> Rounded:
        """f divided by its approximate GCD of degree k with g, up to a constant. g may be zero."""
        space, arithmetic = self.space, self.arithmetic
        sylvester = Sylvester(space, [space.degree(f), space.degree(g)], k)
        norms = arithmetic.norm(f), arithmetic.norm(g)
        matrix = sylvester.matrix([f / norms[0], g / norms[1] if norms[1] > 0 else g])
        return sylvester.cofactors(arithmetic.smallest_singular(matrix)[1])[0]

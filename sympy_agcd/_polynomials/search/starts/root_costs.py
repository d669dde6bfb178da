"""What it costs to give the inputs a root at given points, in doubles.

That an input vanishes at z is one linear condition on its change (Karmarkar and Lakshman). With the
condition scaled to length 1 in the weighted norm, the input's value at z is the least change.
"""

from collections.abc import Sequence

import numpy as np

from ...._arithmetic.arrays import Rounded
from ...._arithmetic.doubles import Doubles
from ...._base.limits import check_matrix
from ...._core.data.workspace import Workspace
from ...structures.linear_polynomial import derivative


def _in_doubles(a: Rounded) -> Rounded:
    return a.astype(complex) if a.dtype == object else a


class RootCosts:
    """Per point and input: the condition as a row of length 1, the input's value, and its slope.

    `costs` is the 2-norm distance at which all the chosen `inputs` vanish at a point.
    """

    def __init__(
        self, workspace: Workspace, points: Rounded, inputs: Sequence[int] | None = None
    ) -> None:
        space, arrays = (
            workspace.problem.space,
            (workspace.feasible_data, workspace.weights, workspace.scales),
        )
        data, weights, scales = (workspace.problem.split(_in_doubles(a)) for a in arrays)
        self.rows, values, slopes = [], [], []
        for i in range(len(data)) if inputs is None else inputs:
            check_matrix(len(points), len(data[i]), words=2 * len(data))
            powers = space.vandermonde(points, len(data[i]) - 1)
            rows = powers * scales[i]
            # Where only held coefficients count, the row is zero and the cost huge but finite.
            least = Doubles.eps * (np.abs(powers) @ np.abs(1 / weights[i]))
            lengths = np.linalg.norm(rows, axis=1) + least
            self.rows.append(rows / lengths[:, None])
            values.append(powers @ data[i] / lengths)
            slopes.append(
                powers @ np.append(derivative(space, data[i]), 0)[: len(data[i])] / lengths
            )
        self.values, self.slopes = np.column_stack(values), np.column_stack(slopes)
        self.costs = np.nan_to_num(np.linalg.norm(self.values, axis=1), nan=np.inf)

    @property
    def steps(self) -> Rounded:
        """The move of each point that brings the inputs' values nearest to zero."""
        squares = (np.abs(self.slopes) ** 2).sum(axis=1)
        return -np.nan_to_num((self.slopes.conj() * self.values).sum(axis=1) / squares)

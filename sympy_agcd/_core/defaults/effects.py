"""How much of a change to the data is left once the factors have made up for it.

That part is the change's projection off the tangent space of the structure. Its norm, the
change's *effect*, is to first order the distance from the changed data back to the structure.
"""

from functools import cached_property

import numpy as np

from ..._arithmetic.arrays import Rounded, Scalar, midpoints
from ..._arithmetic.interface import Arithmetic
from ..data.model import Factors, Model


def off_span(arithmetic: Arithmetic, columns: Rounded, others: Rounded) -> Rounded:
    """The parts of the columns that no combination of the others can make."""
    others = others / arithmetic.column_norms(others)
    others = others.astype(np.result_type(others, columns))
    return midpoints(columns - arithmetic.matmul(others, arithmetic.lstsq(others, columns)))


def _tangents(arithmetic: Arithmetic, model: Model, factors: Factors, weights: Rounded) -> Rounded:
    """Independent columns that span the weighted changes under which the structure stays."""
    jacobian = model.jacobian(factors, range(len(factors))) * weights[:, None]
    influence = midpoints(np.abs(np.concatenate(factors)) * arithmetic.column_norms(jacobian))
    firsts = np.cumsum([0, *map(len, factors)])
    redundant = [
        firsts[j] + place
        for j in range(len(factors))
        if j not in model.carriers
        for place in model.pinned(factors[j], influence[firsts[j] : firsts[j + 1]])
    ]
    return np.delete(jacobian, redundant, axis=1)


class Effects:
    """Of some changes to a structure's values, given as columns.

    `residual` is the weighted difference between those values and the data, if it is known.
    """

    def __init__(
        self,
        arithmetic: Arithmetic,
        model: Model,
        factors: Factors,
        weights: Rounded,
        changes: Rounded,
        residual: Rounded | None = None,
    ) -> None:
        span = _tangents(arithmetic, model, factors, weights)
        last = weights * 0 if residual is None else residual
        left = off_span(arithmetic, np.column_stack([changes * weights[:, None], last]), span)
        self._arithmetic, self._changes, self._residual = arithmetic, left[:, :-1], left[:, -1:]
        # The structure's conditions that these changes leave untouched.
        self.other_conditions = len(span) - span.shape[1] - changes.shape[1]

    @cached_property
    def each(self) -> list[Scalar]:
        return list(map(self._arithmetic.norm, self._changes.T))

    @cached_property
    def least_combined(self) -> Scalar:
        """The least effect of a combination whose coefficients have norm 1."""
        return self._arithmetic.smallest_singular(self._changes)[0]

    @cached_property
    def unexplained(self) -> Scalar:
        """The distance that would remain if these changes were allowed too."""
        return self._arithmetic.norm(off_span(self._arithmetic, self._residual, self._changes))

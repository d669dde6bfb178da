"""Whether a cancelled root is a multiple root of the numerator or the denominator.

Errors spread a multiple root into a cluster, where the polynomial is zero within its error all
over (a pseudozero set). Any root in that blur would cancel, so parting the two has no effect.
But the mean of a cluster is well conditioned, and that a root should meet it is no chance.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ...._arithmetic.arrays import Rounded, Scalar
from ...._core.data.workspace import Workspace
from ..starts.root_tools import roots

_STEPS = np.array([0.25, 0.5, 0.75])  # along the way between two roots, which a blur must hold
_ROUNDINGS = 4  # times the error: a blur's edge, with room for the error of its computed roots


class _Blurs:
    """The regions in which one input is within its error of zero."""

    def __init__(self, workspace: Workspace, f: Rounded, weights: Rounded, error: Scalar) -> None:
        self.workspace, self.f, self.weights, self.error = workspace, f, weights, error

    @cached_property
    def _roots(self) -> Rounded:
        return roots(self.workspace, self.f)

    def cluster(self, z: Any) -> Rounded:
        """The roots that a blur joins to z, or else the nearest."""
        ways = z + np.outer(self._roots - z, _STEPS)
        rows = self.workspace.problem.space.vandermonde(ways.ravel(), len(self.f) - 1)
        reach = self.workspace.arithmetic.column_norms((rows / self.weights).T)
        is_zero = np.abs(rows @ self.f) < _ROUNDINGS * self.error * reach
        is_joined = np.array(is_zero.astype(bool).reshape(ways.shape).all(axis=1))
        points = self._roots.astype(complex)
        is_joined[np.abs(points - complex(z)).argmin()] = True
        return points[is_joined]


def are_concentric(workspace: Workspace, points: Rounded, error: Scalar, slack: float) -> bool:
    """Whether each point lies in a blur, and both inputs' roots there have the same mean."""
    pairs = zip(workspace.inputs, workspace.problem.split(workspace.weights), strict=True)
    parts = [_Blurs(workspace, f, weights, error) for f, weights in pairs]
    for z in points:
        top, bottom = (each.cluster(z) for each in parts)
        both = np.append(top, bottom)
        if len(both) == 2 or abs(top.mean() - bottom.mean()) > slack * np.abs(both).max():
            return False
    return True

"""The structured solvers by name, and the problem that a workspace poses to them."""

from collections.abc import Callable

import numpy as np

from .._arithmetic.arrays import Array, Rounded, adjoint, conj, midpoints
from .._arithmetic.interface import Arithmetic
from .._structures.affine import AffineStructure
from .._structures.workspace import Workspace
from .ctls import QuasiNewton
from .driver import MAX_STEPS, Run, Step, drive
from .risvd import RiemannianSvd
from .stln import Stln
from .structured import StructuredPoint, StructuredProblem

_SOLVERS: dict[str, Callable[[], Callable[[StructuredPoint], Step[StructuredPoint]]]] = {
    "stln": Stln,
    "risvd": RiemannianSvd,
    "ctls": QuasiNewton,
}
STRUCTURED_METHODS = tuple(_SOLVERS)


def solve_structured(
    method: str, start: StructuredPoint, accuracy: float = 0.0, max_steps: int = MAX_STEPS
) -> Run[StructuredPoint]:
    return drive(start, _SOLVERS[method](), accuracy, max_steps)


def _orthonormal(arithmetic: Arithmetic, columns: Rounded) -> Rounded:
    columns = columns.copy()
    for j in range(columns.shape[1]):
        columns[:, j] = midpoints(columns[:, j] / arithmetic.norm(columns[:, j]))
        rest: Array = columns[:, j + 1 :]
        rest -= np.outer(columns[:, j], conj(columns[:, j]) @ rest)
    return columns


def pose(workspace: Workspace, structure: AffineStructure, is_flexible: bool) -> StructuredProblem:
    """Weights and linear equations become a change of parameters. Inequalities are left out."""
    arithmetic, constraints = workspace.arithmetic, workspace.constraints
    c, scales, directions, offset = workspace.data, workspace.scales, None, 0.0
    if constraints is not None and constraints.is_equation.any():
        rows, values = (a[constraints.is_equation] for a in (constraints.rows, constraints.values))
        change, free = arithmetic.solution_space(rows, values, 64 * arithmetic.eps)
        directions = _orthonormal(arithmetic, free)
        along = arithmetic.matmul(directions, arithmetic.matmul(adjoint(directions), change))
        c, offset = c + scales * (change - along), arithmetic.norm(change - along)
    is_flexible = is_flexible and directions is None and not workspace.held.any()
    rounded = structure.rounded(arithmetic)
    return StructuredProblem(arithmetic, rounded, c, scales, directions, offset, is_flexible)

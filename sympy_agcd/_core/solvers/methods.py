"""The structured solvers by name, and the problem that a workspace poses to them."""

from collections.abc import Callable
from typing import cast

import numpy as np

from ..._arithmetic.arrays import Array, Rounded, adjoint, conj, midpoints
from ..._arithmetic.exact import exact_vector
from ..._arithmetic.interface import Arithmetic
from ..data.affine import MatrixStructure
from ..data.workspace import Workspace
from .ctls import QuasiNewton
from .dense_steps import DensePoint, DenseProblem
from .driver import MAX_STEPS, Run, Step, drive
from .fast_steps import FastProblem
from .linear.linear_steps import MAX_PROGRAMS, LinearPrograms
from .risvd import RiemannianSvd
from .stln import Stln, least_in_norm, linear_program
from .structured import StructuredPoint, StructuredProblem

_SOLVERS: dict[str, Callable[[], Callable[[StructuredPoint], Step[StructuredPoint]]]] = {
    "stln": Stln,
    "risvd": RiemannianSvd,
    "ctls": QuasiNewton,
}
STRUCTURED_METHODS = tuple(_SOLVERS)
METHODS_FOR_ANY_NORM = ("stln",)  # RiSVD and CTLS are derived for the 2-norm


def solve_structured(
    method: str, start: StructuredPoint, accuracy: float = 0.0, max_steps: int = MAX_STEPS
) -> Run[StructuredPoint]:
    if start.problem.norm != 2 and method in METHODS_FOR_ANY_NORM:
        assert isinstance(start, DensePoint)
        run = drive(least_in_norm(start), LinearPrograms(linear_program), accuracy, MAX_PROGRAMS)
        return cast(Run[StructuredPoint], run)
    solver = _SOLVERS[method]()

    def step(point: StructuredPoint) -> Step[StructuredPoint]:
        at_rest: Step[StructuredPoint] = Step(point.distance * 0, ())
        if not point.has_tangents:
            return at_rest
        proposed = solver(point)
        return at_rest if proposed.slope <= point.least_slope else proposed

    return drive(start, step, accuracy, max_steps)


def _orthonormal(arithmetic: Arithmetic, columns: Rounded) -> Rounded:
    columns = columns.copy()
    for j in range(columns.shape[1]):
        columns[:, j] = midpoints(columns[:, j] / arithmetic.norm(columns[:, j]))
        rest: Array = columns[:, j + 1 :]
        rest -= np.outer(columns[:, j], conj(columns[:, j]) @ rest)
    return columns


def pose(
    workspace: Workspace,
    structure: MatrixStructure,
    is_flexible: bool,
    active: Array | None,
) -> StructuredProblem:
    """The weights, and the `active` constraints as equations, become a change of parameters."""
    arithmetic, constraints = workspace.arithmetic, workspace.constraints
    c, scales, directions, offset = workspace.data, workspace.scales, None, None
    if constraints is not None and active is not None and active.any():
        rows, values = constraints.rows[active], constraints.values[active]
        change, free = arithmetic.solution_space(rows, values, 64 * arithmetic.eps)
        directions = _orthonormal(arithmetic, free)
        along = arithmetic.matmul(directions, arithmetic.matmul(adjoint(directions), change))
        offset = change - along
        c = midpoints(c + scales * offset)
    is_flexible = is_flexible and directions is None and not workspace.held.any()
    problem, rounded = workspace.problem, structure.rounded(arithmetic)
    parts = arithmetic, rounded, c, scales, directions, offset, is_flexible
    measure = problem.norm, problem.is_complex
    is_plain = is_flexible and problem.norm == 2 and arithmetic.dtype is not object
    if not is_plain:
        return DenseProblem(*parts, *measure)
    c_tail = arithmetic.array(workspace.balanced.data - exact_vector(c))
    return FastProblem(*parts, *measure, c_tail=c_tail)

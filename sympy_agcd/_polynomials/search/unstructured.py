"""The answer without structure: the inputs themselves, moved onto the constraints."""

from dataclasses import replace

from ..._arithmetic.arrays import objects
from ..._arithmetic.exact import ONE
from ..._core.descent.polish import polish
from ..._core.question import Settings, Solution
from ..structures.balancing import Balanced
from ..structures.problem import Problem
from ..structures.sparse_product import common_factor_of_one


def trivial(problem: Problem, settings: Settings, multiplicity: int = 1) -> Solution | None:
    """The factor 1, for the nearest inputs that meet the constraints."""
    model = common_factor_of_one(problem, multiplicity)
    solution = Solution(model, (objects([ONE]), *problem.data), divides_fixed=True)
    if problem.input_is_feasible:
        return solution
    moved = polish(
        Balanced.of(problem),
        replace(solution, status="converged", method="gauss-newton"),
        settings.bits,
    )
    return moved if moved.status == "converged" else None

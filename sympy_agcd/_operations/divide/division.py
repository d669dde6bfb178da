"""The nearest pair (p, q) in which q divides p.

At a given degree of q, this is a common factor of that degree. A divisor may also lose its top
terms, which leaves fewer conditions on p, so lower degrees are tried while that costs less than
the best answer so far.
"""

from dataclasses import replace

from ..._base.errors import ConstraintError
from ..._search.lower_degrees import lowerings, to_beat
from ..._search.question import Settings, Solution
from ..._structures.problem import Problem
from ..gcd.common_factor import common_factor


def _at_full_degree(problem: Problem, settings: Settings) -> Solution:
    degree = problem.degrees[1]
    asked = replace(settings, level=degree) if degree else settings.undoing_rounding(problem)
    return common_factor(problem, asked)


def division(problem: Problem, settings: Settings) -> Solution:
    """Factors (h, u, c) with p = h u and q = h c, for a constant c."""
    best: Solution | None
    try:
        best = _at_full_degree(problem, settings)
    except ConstraintError:
        best = None
    for lowering in lowerings(problem, 1):
        if best and lowering.cost >= to_beat(problem, settings, best):
            break
        found = lowering.solved(_at_full_degree, settings)
        if found and (best is None or found.distance < to_beat(problem, settings, best)):
            best = found
    if best is None:
        raise ConstraintError(
            "No divisor was found that keeps the fixed inputs, kept coefficients and constraints. "
            "Free more coefficients, or use weights='relative', under which zero coefficients "
            "may move."
        )
    return best

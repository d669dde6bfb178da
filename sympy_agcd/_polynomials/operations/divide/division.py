"""The nearest pair (p, q) in which q divides p.

At a given degree of q, this is a common factor of that degree. A divisor may also lose its top
terms, which leaves fewer conditions on p, so lower degrees are tried while that costs less than
the best answer so far.
"""

from dataclasses import replace

import numpy as np

from ...._arithmetic.arrays import Exacts, objects
from ...._arithmetic.exact import ONE, log2_vector
from ...._core.data.model import Factors
from ...._core.data.workspace import Workspace
from ...._core.descent.polish import arithmetics, polish
from ...._core.question import Outcome, Settings, Solution
from ...certificates.lower.claims import Divides
from ...finishing.answer import Answer
from ...search.question.factor_powers import degree_of
from ...search.question.lower_degrees import lowerings, to_beat
from ...search.starts.quotients import Algebra
from ...structures.balancing import Balanced
from ...structures.models import Product
from ...structures.problem import Problem
from ..gcd.common_factor import Gcd, exact_common_factor
from ..operation import Operation


def _by_fixed_divisor(problem: Problem, settings: Settings) -> Solution | None:
    """Plain least squares for the quotient, where a search would first find the divisor's roots."""
    q = problem.data[1]
    is_plain = problem.norm == 2 and problem.constraints is None and not problem.held[0].any()
    if problem.fixed != {1} or not is_plain or problem.supports or settings.method != "auto":
        return None
    if settings.is_exact and Gcd().rank(exact_common_factor(problem)) == problem.degrees[1]:
        return None
    model = Product.common_factor(problem.basis, 2)
    one = objects([ONE])
    balanced = Balanced.of(problem)
    with next(arithmetics(balanced, settings)) as arithmetic:
        workspace = Workspace(balanced, arithmetic)
        h, _, c = workspace.inward(model, [q, one, one])
        u = Algebra.of(workspace).quotient(
            workspace.inputs[:1], [h], problem.split(workspace.weights)[:1]
        )
        factors = tuple(workspace.outward(model, [h, u, c]))

    def with_own_divisor(factors: Factors) -> tuple[Exacts, ...]:
        place = int(np.argmax(log2_vector(q)))
        return q, model.rescaled(factors, 0, q[place] / factors[0][place])[1], one

    start = Solution(model, with_own_divisor(factors), status="converged", method="divisors")
    found = polish(balanced, replace(start, divides_fixed=True), settings.bits)
    return replace(found, factors=with_own_divisor(found.factors), history=(found.distance,))


def _at_full_degree(problem: Problem, settings: Settings) -> Outcome:
    degree = problem.degrees[1]
    if degree and (found := _by_fixed_divisor(problem, settings)):
        return Outcome(found)
    asked = settings.at_least(degree) if degree else settings.undoing_rounding(problem)
    return Gcd().stages(problem, asked)


class Division(Operation):
    """Factors (h, u, c) with p = h u and q = h c, for a constant c."""

    def stages(self, problem: Problem, settings: Settings) -> Outcome:
        best = _at_full_degree(problem, settings)
        for lowering in lowerings(problem, 1):
            bar = to_beat(problem, settings, best.solution) if best else None
            if bar is not None and lowering.cost >= bar:
                break
            found = lowering.solved(_at_full_degree, settings)
            if found and (bar is None or found.solution.distance < bar):
                best = found
        return best

    def refusal(self, settings: Settings) -> str:
        return (
            "No divisor was found that keeps the fixed inputs, kept coefficients and constraints. "
            "Free more coefficients, or use weights='relative', under which zero coefficients "
            "may move."
        )

    def claim(self, answer: Answer, solution: Solution) -> Divides:
        return Divides(degree_of(solution, 0))

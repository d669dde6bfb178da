"""Structure in several variables that only a truncated series explains.

If a variable matters little, a root is nearly a polynomial in it, and so nearly gives a factor. But
the product then has higher powers of that variable than the input, and rounding drops no such terms.
"""

import numpy as np

from ..._arithmetic.arrays import Array
from ..._arithmetic.exact import ZERO, nonzero
from ..._structures.problem import Problem
from ..._structures.support import Sparse
from ..question.question import Settings, Solution
from .rule import data_size

_MOST_EXCESS = (
    1000  # times the error bars or the distance. A truncated series needs about a million
)


def _within_degrees(f: Sparse) -> Array:
    """Which of the listed monomials exceed f's degree in no variable."""
    highest = f.exponents[nonzero(f.vector)].max(axis=0, initial=0)
    return np.asarray((f.exponents <= highest).all(axis=1))


def needs_new_terms(problem: Problem, solution: Solution, settings: Settings) -> bool:
    """Whether no error in the terms within the input's degrees could have caused the distance.

    To first order the change r is a projection of the error e, so |r|**2 = |r . e|. If e lies in
    those terms, and r has the part s there, then |e| is at least |r|**2 / |s|.
    """
    if problem.space.variables == 1 or problem.basis.name != "power":
        return False
    problem = problem.on(solution.model.input_supports)
    masks = list(map(_within_degrees, problem.polynomials))
    if all(mask.all() for mask in masks):
        return False
    rows = zip(solution.model.values(solution.factors), problem.data, masks, strict=True)
    within = problem.measure([np.where(mask, near - f, ZERO) for near, f, mask in rows])
    error = max(solution.distance, settings.error * data_size(problem))
    return bool(solution.distance**2 > (within + solution.floor) * _MOST_EXCESS * error)

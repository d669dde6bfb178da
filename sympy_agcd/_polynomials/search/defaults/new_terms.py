"""Factors in several variables that only a truncated series explains.

If a variable matters little, a root is nearly a polynomial in it, and so nearly gives a factor. But
the Newton polytope of a product is the sum of its factors' polytopes (Ostrowski). Such factors have
terms whose product lies outside the input's polytope, where rounding would have left a term.
"""

from functools import reduce

import numpy as np

from ...._arithmetic.arrays import Array, objects
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.exact import Rational, log2_vector, nonzero
from ...._core.defaults.rule import data_error, data_size
from ...._core.question import Settings
from ...._core.solvers.fit import FitPoint
from ...structures.support import Sparse, Support, product_table
from ...structures.weights.concave_hull import upper_hull
from ...structures.weights.faces import is_known

_HEIGHT_STEPS = 2**20  # per bit, since the hull takes whole heights. Only its extent matters here


def essential_supports(point: FitPoint, share: float) -> list[Support]:
    """Per factor, the terms that change the values by over this share of what its largest does."""
    factors, model = point.factors, point.fit.model
    return [
        Support(model.support(factors, j).exponents[(sizes >= share * sizes.max()).astype(bool)])
        for j, sizes in enumerate(point.fit.influences(point.x))
    ]


def _is_in_polytope(places: Array, f: Sparse) -> bool:
    present = nonzero(f.vector)
    own = Support(f.exponents[present])
    if not len(missing := places[own.index(places) < 0]):
        return True
    heights = objects(int(each * _HEIGHT_STEPS) for each in log2_vector(f.vector[present]))
    return bool(is_known(upper_hull(own.exponents, heights, missing)).all())


def needs_new_terms(point: FitPoint, distance: Rational, settings: Settings) -> bool:
    """Whether the terms within the first half of the factors' digits reach outside an input."""
    problem, model = point.fit.workspace.problem, point.fit.model
    if problem.space.variables == 1 or problem.basis.name != "power":
        return False
    if all(np.all(f) for f in problem.data):
        return False
    error = float(data_error(problem, settings, distance) / data_size(problem))
    supports = essential_supports(point, max(error, Doubles.eps) ** 0.5)  # `point` is unpolished
    for f, term in zip(problem.polynomials, model.terms, strict=True):
        each = (supports[j] for j, power in term for _ in range(power))
        reached = reduce(lambda a, b: product_table(a, b)[0], each)
        if any(f.vector) and not _is_in_polytope(reached.exponents, f):
            return True
    return False

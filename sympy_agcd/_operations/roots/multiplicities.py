"""The nearest polynomial with the fewest distinct factors: its multiple roots, or its parts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..._base.errors import ConstraintError
from ..._certificates.roots.enclosures import roots_stay_apart
from ..._search.levels.highest import highest_within
from ..._search.levels.unstructured import trivial
from ..._search.question import exact_algebra
from ..._search.question.factor_powers import as_product, exact_product, powers_of, variable_powers
from ..._search.question.monomial_factors import held_powers, strip
from ..._search.question.question import Settings, Solution
from ..._structures.balancing import Balanced
from ..._structures.problem import Problem
from ..._structures.workspace import Workspace
from ..gcd.common_factor import common_factor
from .default_search import DefaultSearch
from .multiplicity_search import MultiplicitySearch, Parts
from .sparse_parts import sparse_square_free


def unfactored(problem: Problem, settings: Settings) -> Solution:
    """The input as its own only factor, moved onto the constraints if it breaks them."""
    found = trivial(problem, settings)
    if found is None:
        raise ConstraintError("No polynomial was found that meets the constraints. Relax them.")
    return as_product(found, powers_of(found))


def repeated_factors(problem: Problem, settings: Settings) -> Solution:
    """Powers of square-free factors; several may have the same multiplicity."""
    if settings.tol == 0 and problem.input_is_feasible and problem.degrees[0]:
        return exact_product(
            problem, exact_algebra.square_free_parts(problem.basis.power.space, problem.inputs[0])
        )
    powers = (
        held_powers(problem)
        if any(problem.data[0])
        else np.zeros((1, problem.space.variables + 1), dtype=int)
    )
    rest, found = strip(problem, powers), None
    are_apart = settings.tol is not None and roots_stay_apart(rest, settings.tol, settings.bits)
    if rest.degrees[0] > 1 and not are_apart:
        search: Callable[[Workspace, Settings], MultiplicitySearch] = MultiplicitySearch
        if not settings.is_default_tol:
            search = partial(MultiplicitySearch, univariate=square_free)
        elif rest.space.variables == 1:
            search = DefaultSearch
        found = highest_within(
            Balanced.of(rest), settings, lambda workspace: search(workspace, settings).within
        )
    found = found or unfactored(rest, settings)
    return as_product(found, [*variable_powers(problem, powers[0]), *powers_of(found)])


def nearest_repeated(problem: Problem, settings: Settings) -> Solution:
    return common_factor(problem, replace(settings, level=1), multiplicity=2)


def square_free(problem: Problem, settings: Settings) -> Solution:
    """One factor per multiplicity, in rising order."""
    if problem.supports:
        return sparse_square_free(problem, settings, square_free)
    found = repeated_factors(problem, settings)
    merged: Parts = {}
    *powers, constant = powers_of(found)
    for f, m in powers:
        merged[m] = problem.space.multiply(merged[m], f) if m in merged else f
    return as_product(found, [*((merged[m], m) for m in sorted(merged)), constant])

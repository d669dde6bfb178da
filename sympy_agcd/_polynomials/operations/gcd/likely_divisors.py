"""Divisors of a common factor that the data do not determine as a whole.

A true common factor may come multiplied by chance roots. The nearest factor of its degree need not
be the true one, since in a cluster a chance root can cost less than rounding.
"""

from ...._arithmetic.arrays import Scalar
from ...._core.defaults.determinacy import Determinacy
from ...._core.defaults.judge import Judge
from ...._core.descent.multistart import Candidate, Multistart, nearest
from ...._core.question import Settings
from ...search.starts.quotients import Algebra
from ...search.starts.root_tools import from_roots, real_units, roots

_MOST_ROOTS = 40  # each costs a fit


def likely_divisors(
    judge: Judge, whole: Candidate, settings: Settings, tol: Scalar
) -> list[tuple[int, Candidate]]:
    """By rising degree, products of the roots that are determined alone, the nearest first."""
    workspace = whole.point.fit.workspace
    model = whole.point.fit.model
    (h, *_) = whole.point.factors
    problem = workspace.problem
    if len(problem.data) == 1 or problem.space.variables > 1 or problem.supports:
        return []
    if not 2 < len(h) <= _MOST_ROOTS + 1:
        return []

    def fitted(points: list[complex]) -> Candidate | None:
        divisor = from_roots(workspace, points)
        pairs = zip(workspace.inputs, problem.split(workspace.weights), strict=True)
        start = [divisor, *(Algebra.of(workspace).quotient([f], [divisor], [w]) for f, w in pairs)]
        found = nearest(*Multistart(workspace, model, settings).rough([start], 1))
        return found if found and found.is_within(tol) else None

    points = roots(workspace, h)
    units = [(z,) for z in points] if problem.is_complex else real_units(points)
    alone = [(found, unit) for unit in units if (found := fitted(list(unit)))]
    clear = [pair for pair in alone if Determinacy(judge, pair[0], settings).is_possible()]
    kept: list[complex] = []
    divisors = []
    for _, unit in sorted(clear, key=lambda pair: pair[0].distance):
        if len(kept) + len(unit) < len(points) and (found := fitted([*kept, *unit])):
            kept += unit
            divisors.append((len(kept), found))
    return divisors

"""Whether noise could explain the distance to structure that an answer lacks."""

from ..._arithmetic.arrays import Exacts
from ..._arithmetic.exact import DOUBLE_BITS, Exact, log2, to_exact
from ..._arithmetic.univariate import enclose_roots
from ..._core.question import Solution
from ..._polynomials.search.question.factor_powers import in_power
from ..._polynomials.structures.problem import Problem

_MOST_NOISE = 0.01  # relative to the inputs; data that are worse have hardly a digit
_ROOT_NOISE = 0.0025  # noise e spreads m equal roots by about e**(1/m): 5% for a pair


def _roots(f: Exacts) -> list[Exact]:
    return [to_exact(z) for z, count in enclose_roots(f, DOUBLE_BITS) for _ in range(count)]


def _is_cluster(problem: Problem, centre: Exact, multiplicity: int) -> bool:
    """Whether the inputs' roots that would merge at the centre are close to it already."""
    gaps = [sorted(log2(z - centre) for z in _roots(f)) for f in problem.inputs if any(f[1:])]
    spread = max(each[:multiplicity][-1] for each in gaps)
    count = sum(gap <= spread + 1 for each in gaps for gap in each)
    return bool(max(count, 2) * (spread - log2(centre)) <= log2(to_exact(_ROOT_NOISE)))


def could_be_noise(problem: Problem, found: Solution) -> bool:
    """A small distance is not enough in one variable.

    Evenly spaced roots, as of (x - 1)(x - 2)...(x - 7), are close to merging in that sense too.
    """
    if found.distance > to_exact(_MOST_NOISE) * max(problem.sizes):
        return False
    if problem.space.variables > 1 or not found.model.is_common_factor:
        return True
    multiplicity = 2 if len(problem.data) == 1 else 1
    return any(
        _is_cluster(problem, z, multiplicity) for z in _roots(found.model.shared(in_power(found)))
    )

"""The least common multiple of three or more polynomials, as shared pieces."""

from collections.abc import Sequence
from dataclasses import replace

from ..._arithmetic.arrays import Array, objects
from ..._arithmetic.exact import ONE, ZERO, Rational
from ..._finishing.gauges import monic
from ..._finishing.simplest_answer import Snapper
from ..._search.precision import polish
from ..._search.question import Settings, Solution
from ..._search.subproblems import subproblem
from ..._structures.balancing import Balanced
from ..._structures.models import Product
from ..._structures.problem import Problem
from ..gcd.common_factor import common_factor

_SLACKS = (1000 * ONE, ONE, ONE / 1000)  # errors grow from piece to piece, so try wide first


def _without_debris(problem: Problem, solution: Solution, settings: Settings) -> Sequence[Array]:
    """Scaled weights would take a computed factor's debris for small but true coefficients."""
    if solution.is_exact or problem.space.variables == 1:
        return solution.factors
    tidied = Snapper(Balanced.of(problem), solution, replace(settings, snap=False), monic).tidy()
    return list(map(problem.basis.from_power, tidied.factors))


def _pieces(problem: Problem, settings: Settings, slack: Rational) -> Solution:
    """Each input in turn shares what it can with the pieces so far; its rest is a new piece."""
    pieces: list[tuple[Array, set[int]]] = []
    steps, carriers = [], [objects([ONE]) for _ in problem.data]
    for i, rest in enumerate(problem.data):
        divided = []
        for piece, owners in pieces:
            pair, asked = subproblem(problem, [piece, rest], settings, slack)
            steps.append(common_factor(pair, asked))
            shared, own, rest = _without_debris(pair, steps[-1], asked)
            divided += [(shared, owners | {i}), (own, owners)]
        pieces = [*divided, (rest, {i})]
        constants = [entry for entry in pieces if len(entry[0]) == 1]
        pieces = [entry for entry in pieces if len(entry[0]) > 1]
        for constant, owners in constants:
            for owner in owners:
                carriers[owner] = carriers[owner] * constant
    terms = tuple(
        (*((j, 1) for j, (_, owners) in enumerate(pieces) if i in owners), (len(pieces) + i, 1))
        for i in range(len(problem.data))
    )
    model, factors = Product(problem.basis, terms), (*(piece for piece, _ in pieces), *carriers)
    inexact = [step for step in steps if not step.is_exact]
    if not inexact and problem.input_is_feasible:
        return Solution(model, factors)
    last = (
        inexact[-1]
        if inexact
        else Solution(model, factors, status="converged", method="gauss-newton")
    )
    return polish(
        Balanced.of(problem), replace(last, model=model, factors=factors, accuracy=0), settings.bits
    )


def common_multiple(problem: Problem, settings: Settings) -> Solution:
    """Pieces whose product is the LCM, then one constant per input."""
    for slack in _SLACKS:
        found = _pieces(problem, settings, slack)
        if settings.tol is None or found.distance <= settings.tol:
            return found
    return _pieces(problem, settings, ZERO)

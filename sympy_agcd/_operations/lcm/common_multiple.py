"""The least common multiple of three or more polynomials, as shared pieces."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._arithmetic.arrays import Array, objects
from ..._arithmetic.exact import ONE, ZERO, Rational, log2, log2_vector
from ..._search.precision import polish
from ..._search.question import Settings, Solution
from ..._search.subproblems import subproblem
from ..._structures.balancing import Balanced
from ..._structures.models import Product
from ..._structures.problem import Problem
from ..gcd.common_factor import common_factor

_SLACKS = (1000 * ONE, ONE, ONE / 1000)  # errors grow from piece to piece, so try wide first
_DEBRIS_BITS = 13  # a term this few bits above rounding, beside the largest, is debris


def _without_debris(problem: Problem, solution: Solution, settings: Settings) -> Sequence[Array]:
    """Scaled weights would take a computed factor's debris for small but true coefficients."""
    if solution.is_exact or problem.space.variables == 1:
        return solution.factors
    cutoff, tidied = log2(settings.rounding) + _DEBRIS_BITS, []
    for f in solution.factors:
        tilt = problem.space.exponents(problem.space.degree(f)) @ Balanced.of(problem).shifts
        logs = log2_vector(f) + tilt
        tidied.append(np.where(logs < logs.max() + cutoff, ZERO, f))
    return tidied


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


def is_pair(problem: Problem) -> bool:
    """Whether the GCD and its cofactors are the pieces. A zero input makes the LCM zero."""
    return len(problem.data) < 3 or not all(map(any, problem.data))


def common_multiple(problem: Problem, settings: Settings) -> Solution:
    """Pieces whose product is the LCM, then one constant per input."""
    if is_pair(problem):
        return common_factor(problem, settings)
    for slack in _SLACKS:
        found = _pieces(problem, settings, slack)
        if settings.tol is None or found.distance <= settings.tol:
            return found
    return _pieces(problem, settings, ZERO)

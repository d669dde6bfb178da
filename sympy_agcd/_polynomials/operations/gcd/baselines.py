"""The naive methods that `compare` shows beside the real ones. They work in doubles."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polydiv
from scipy.linalg import svdvals

from ...._arithmetic.arrays import Rounded
from ...._arithmetic.doubles import Doubles, right_singular
from ...._core.data.workspace import Workspace
from ...search.starts.quotients import Algebra
from ...structures.sylvester import Sylvester


def euclid(workspace: Workspace, tol: float, degree: int | None) -> tuple[Rounded, int]:
    """Remainders until one is below `tol` or of the asked degree: the factor and the step count."""
    a, *others = (f / np.linalg.norm(f) for f in workspace.inputs)
    steps = 0
    for b in others:
        a, b = (a, b) if len(a) >= len(b) else (b, a)
        while len(b) - 1 > (degree or 0):
            rest, steps = polydiv(a, b)[1], steps + 1
            if not np.linalg.norm(rest) > (0 if degree else tol):
                break
            a, b = b, rest / np.linalg.norm(rest)
        a = b
    return a, steps


def unstructured_svd(workspace: Workspace, tol: float, degree: int | None) -> Rounded:
    """The factor from the last singular vector, at the highest degree that passes `tol`."""
    inputs, degrees = [f / np.linalg.norm(f) for f in workspace.inputs], workspace.problem.degrees

    def has_full_rank(k: int) -> bool:
        values = svdvals(Sylvester(workspace.problem.space, degrees, k).matrix(inputs))
        return bool(values[-1] > tol * values[0])

    # Each matrix is a block of the one for the degree below, so the rank is lost only once.
    k = degree or bisect_left(range(1, min(degrees) + 1), True, key=has_full_rank)
    if not k:
        return np.ones(1)
    sylvester = Sylvester(workspace.problem.space, degrees, k)
    cofactors = sylvester.cofactors(right_singular(sylvester.matrix(inputs))[1][:, -1])
    return Algebra.of(workspace).quotient(inputs, cofactors, [np.ones(len(f)) for f in inputs])


def distance_with(workspace: Workspace, divisors: Sequence[Rounded], shared: bool = False) -> float:
    """The weighted 2-norm distance to the best multiples of the divisors, one per input.

    With `shared`, all are multiplied by the same polynomial.
    """
    space, inputs = workspace.problem.space, workspace.inputs
    weights = workspace.problem.split(workspace.weights)
    groups = [range(len(inputs))] if shared else [[i] for i in range(len(inputs))]
    changes = []
    for group in groups:
        factor = Algebra.of(workspace).quotient(
            *([each[i] for i in group] for each in (inputs, divisors, weights))
        )
        changes += [(space.multiply(divisors[i], factor) - inputs[i]) * weights[i] for i in group]
    return float(np.linalg.norm(np.concatenate(changes)))


def total_quotient(workspace: Workspace) -> Rounded:
    """The quotient by total least squares on [C(q) | p]."""
    (p, q), (top, bottom) = workspace.inputs, workspace.problem.degrees
    first, second = (w.mean() for w in workspace.problem.split(workspace.weights))
    matrix = np.column_stack([workspace.problem.space.matrix(q * second, top - bottom), p * first])
    v = Doubles().smallest_singular(matrix)[1]
    return -v[:-1] / v[-1] * second / first

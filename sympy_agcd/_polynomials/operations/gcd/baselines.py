"""The naive methods that `compare` shows beside the real ones, and their answers' distances."""

from bisect import bisect_left
from collections.abc import Collection

import numpy as np

from ...._arithmetic.arrays import Rounded, midpoints
from ...._arithmetic.exact import Rational, round_vector
from ...._core.data.model import Factors
from ...._core.data.workspace import Workspace
from ...._core.descent.polish import still_factors
from ...._core.solvers.fit import Fit
from ...._core.solvers.gauss_newton import descend, settle
from ...search.starts.quotients import Algebra
from ...structures.models import Product
from ...structures.sylvester import Sylvester


def _unit(workspace: Workspace, f: Rounded) -> Rounded:
    return midpoints(f / workspace.arithmetic.norm(f))


def _remainder(a: Rounded, b: Rounded) -> Rounded:
    """By long division, without leading zeros. The lowest power comes first."""
    rest = a.copy()
    for top in range(len(a), len(b) - 1, -1):
        span = slice(top - len(b), top)
        rest[span] = midpoints(rest[span] - b * (rest[top - 1] / b[-1]))
    kept = np.flatnonzero(rest[: len(b) - 1] != 0)
    return rest[: kept[-1] + 1] if len(kept) else rest[:1] * 0


def euclid(workspace: Workspace, tol: Rational, degree: int | None) -> tuple[Rounded, int]:
    """Remainders until one is below `tol` or of the asked degree: the factor and the step count."""
    a, *others = (_unit(workspace, f) for f in workspace.inputs)
    negligible, steps = workspace.arithmetic.scalar(0 if degree else tol), 0
    for b in others:
        a, b = (a, b) if len(a) >= len(b) else (b, a)
        while len(b) - 1 > (degree or 0):
            rest, steps = _remainder(a, b), steps + 1
            if not workspace.arithmetic.norm(rest) > negligible:
                break
            a, b = b, _unit(workspace, rest)
        a = b
    return a, steps


def unstructured_svd(workspace: Workspace, tol: Rational, degree: int | None) -> Rounded:
    """The factor from the last singular vector, at the highest degree that passes `tol`."""
    problem, arithmetic = workspace.problem, workspace.arithmetic
    inputs = [_unit(workspace, f) for f in workspace.inputs]

    def has_full_rank(k: int) -> bool:
        matrix = Sylvester(problem.space, problem.degrees, k).matrix(inputs)
        largest = np.linalg.norm(matrix.astype(complex if problem.is_complex else float), 2)
        return bool(arithmetic.smallest_singular(matrix)[0] > arithmetic.scalar(tol) * largest)

    # Each matrix is a block of the one for the degree below, so the rank is lost only once.
    k = degree or bisect_left(range(1, min(problem.degrees) + 1), True, key=has_full_rank)
    if not k:
        return inputs[0][:1] * 0 + 1
    sylvester = Sylvester(problem.space, problem.degrees, k)
    cofactors = sylvester.cofactors(arithmetic.smallest_singular(sylvester.matrix(inputs))[1])
    return Algebra.of(workspace).quotient(inputs, cofactors, [np.ones(len(f)) for f in inputs])


def least_quotient(workspace: Workspace) -> Rounded:
    """The quotient by least squares, which changes the dividend alone."""
    (p, q), (weights, _) = workspace.inputs, workspace.problem.split(workspace.weights)
    return Algebra.of(workspace).quotient([p], [q], [weights])


def total_quotient(workspace: Workspace) -> Rounded:
    """The quotient by total least squares on [C(q) | p]."""
    (p, q), (top, bottom) = workspace.inputs, workspace.problem.degrees
    first, second = (w.sum() / len(w) for w in workspace.problem.split(workspace.weights))
    matrix = np.column_stack([workspace.problem.space.matrix(q * second, top - bottom), p * first])
    v = workspace.arithmetic.smallest_singular(midpoints(matrix))[1]
    return midpoints(-v[:-1] / v[-1] * second / first)


def distance_with(
    workspace: Workspace, factors: Factors, given: Collection[int], bits: int
) -> tuple[Rational, bool] | None:
    """The distance of a common factor and its cofactors, and whether they meet the constraints.

    The `given` factors are a method's own. The others become the best for them, in the problem's
    norm and, if that is possible, under its constraints. Like any answer, all are then rounded to
    `bits` bits and measured exactly. None if the method has overflowed.
    """
    problem = workspace.problem
    model = Product.common_factor(problem.basis, len(problem.data))
    fit = Fit(workspace, model, factors, still_factors(problem, factors, given))
    x = fit.pack([workspace.in_field(f) for f in factors])
    if not np.isfinite(x.astype(float)).all():
        return None
    point = settle(fit, x, fresh=True)
    is_feasible = point is not None
    if point is None:
        fit.constraints = None
        point = settle(fit, x, fresh=True)
    if point is None:
        return None
    if not fit.linear:  # it is the common factor that moves
        point = descend(point).point
    rounded = [round_vector(f, bits) for f in workspace.outward(model, point.factors)]
    changes = [near - f for near, f in zip(model.values(rounded), problem.data, strict=True)]
    return problem.measure(changes, bits + 8), is_feasible

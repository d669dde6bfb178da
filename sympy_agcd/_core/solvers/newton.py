"""Newton's method on the optimality conditions, which turns a minimum found into all its digits.

Residuals are computed in the fit's own arithmetic. The matrix is factored in a coarser one,
so each step adds about as many digits as that one has.
"""

import math
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from ..._arithmetic.arrays import Array, Rounded, Scalar, midpoints
from ..._base.progress import report_step
from .fit import Fit, FitPoint
from .linear.sparse_least_squares import SparseDoubles
from .linear.toeplitz import ConvolutionBlocks, NormalEquations, with_equations

Ending = Literal["converged", "slow", "diverged", "singular"]
_MAX_FACTORIZATIONS = 8  # quadratic convergence needs fewer from any start that it can use
_MATRIX_COST = 8  # a factorization takes about as long as this many steps
_LEAST_BITS_PER_STEP = 3  # slower than this, the matrix is stale
_MULTIPLIER = 1e3  # the most distance that mending a unit of violation may cost
_SAME = 1e-12  # relative: a search in doubles does not tell closer distances apart
_ACTIVE = 1e-7  # residuals this close, relative to the distance, count as equal


@dataclass(frozen=True, eq=False)
class _Smooth:
    """Minimize |r|**2 / 2, or (direction @ r)**2 / 2, subject to rows @ r == values."""

    rows: Rounded
    values: Rounded
    direction: Rounded | None

    def covector(self, residual: Rounded, multipliers: Rounded) -> Rounded:
        if self.direction is not None:
            residual = self.direction * (self.direction @ residual)
        return residual + multipliers @ self.rows if len(self.rows) else residual


def _smooth_problem(point: FitPoint) -> _Smooth:
    """Turn the active inequalities, and the ties of the 1- or max-norm, into equations."""
    fit, r = point.fit, point.residual
    near = _ACTIVE * point.distance + 8 * point.floor
    rows, direction = np.zeros((0, len(r)), dtype=r.dtype), None
    if fit.norm != 2 and point.distance > near:
        signed = np.diag(np.where(r > 0, 1, -1)).astype(r.dtype)
        if fit.norm == 1:
            rows, direction = signed[np.abs(r) <= near], signed[np.abs(r) > near].sum(axis=0)
        else:
            largest = signed[np.abs(r) >= point.distance - near]
            rows, direction = largest[1:] - largest[0], largest[0]
    values = rows[:, 0] * 0
    if fit.constraints is not None:
        active = fit.constraints.is_equation | (point.gaps <= near)
        rows = np.vstack([rows, fit.constraints.rows[active]])
        values = np.append(values, fit.constraints.values[active])
    return _Smooth(rows, values, direction)


@dataclass(frozen=True, eq=False)
class NewtonSystem:
    """`solve` maps (scaled gradient, constraint errors) to (scaled step, multiplier step)."""

    places: Array
    scales: Rounded
    solve: Callable[[Rounded], Rounded]


def _rounded(a: Rounded, coarse: Fit) -> Rounded:
    return a.astype(coarse.arithmetic.dtype)


def _dense_system(
    coarse: Fit, x: Rounded, smooth: _Smooth, covector: Rounded | None
) -> NewtonSystem:
    x, covector = _rounded(x, coarse), None if covector is None else _rounded(covector, coarse)
    arithmetic, local = coarse.arithmetic, coarse.linearized(x)
    measured = local.jacobian
    if smooth.direction is not None:
        measured = arithmetic.matmul(_rounded(smooth.direction, coarse)[None], measured)
    hessian = arithmetic.matmul(measured.T, measured)
    if covector is not None and arithmetic.norm(covector) > 16 * arithmetic.eps:
        hessian = hessian + coarse.curvature(x, covector, local)
    if len(smooth.rows):
        rows = arithmetic.matmul(_rounded(smooth.rows, coarse), local.jacobian)
        corner = arithmetic.identity(len(rows)) * 0
        hessian = np.vstack([np.hstack([hessian, rows.T]), np.hstack([rows, corner])])
    inverse = arithmetic.lstsq(hessian, arithmetic.identity(len(hessian)))
    return NewtonSystem(local.places, local.scales, lambda b: arithmetic.matmul(inverse, b))


def sparse_system(
    coarse: Fit, x: Rounded, equations: Iterable[Rounded] = (), covector: Rounded | None = None
) -> NewtonSystem:
    """By conjugate gradients, with the curvature of `covector @ residual` if that is given."""
    x = _rounded(x, coarse)
    local = coarse.linearized(x)
    assert isinstance(local.arithmetic, SparseDoubles)
    pull = None if covector is None else _rounded(covector, coarse)
    curvature = None if pull is None else partial(coarse.curvature_times, x, pull, local)
    solve = partial(local.arithmetic.solve_normal, local.jacobian, curvature=curvature)
    normals = [_rounded(row, coarse) @ local.jacobian for row in equations]
    return NewtonSystem(local.places, local.scales, with_equations(solve, normals))


def toeplitz_system(
    coarse: Fit, x: Rounded, equations: Iterable[Rounded] = ()
) -> NewtonSystem | None:
    model = coarse.model.convolution_form
    assert model is not None
    factors = coarse.unpack(_rounded(x, coarse))
    partials = model.partials(factors)
    column = {j: place for place, j in enumerate(coarse.moving)}
    rows = sorted({i for i, j in partials if j in column})
    blocks = {(rows.index(i), column[j]): p for (i, j), p in partials.items() if j in column}
    matrix = ConvolutionBlocks(blocks, [len(factors[j]) for j in coarse.moving])
    null = [
        np.concatenate([factors[j] * rates.get(j, 0) for j in coarse.moving])
        for rates in model.scalings()
        if rates.keys() <= column.keys()
    ]
    weights = coarse.workspace.problem.split(coarse.workspace.weights)
    normal = NormalEquations(matrix, [weights[i] for i in rows], null)
    if not normal.is_factored:
        return None
    places = coarse.unknowns(coarse.moving)
    normals = [coarse.gradient(_rounded(x, coarse), _rounded(e, coarse))[places] for e in equations]
    solve = with_equations(lambda b: coarse.to_real(normal.solve(coarse.from_real(b))), normals)
    return NewtonSystem(places, np.ones(len(places)), solve)


def _first_multipliers(coarse: Fit, start: FitPoint, smooth: _Smooth) -> Rounded:
    if not len(smooth.rows):
        return smooth.values
    arithmetic, jacobian = coarse.arithmetic, coarse.linearized(_rounded(start.x, coarse)).jacobian
    pull = _rounded(smooth.covector(start.residual, smooth.values * 0), coarse)
    rows = arithmetic.matmul(_rounded(smooth.rows, coarse), jacobian)
    return arithmetic.lstsq(rows.T, -arithmetic.matmul(jacobian.T, pull))


def refine(start: FitPoint, coarse: Fit, bits: int, toeplitz: bool = False) -> FitPoint | None:
    """The stationary point next to `start`, to `bits` bits; None if the steps do not shrink.

    With `toeplitz`, the steps go through the model's convolution blocks.
    """
    if not start.fit.moving:
        return start
    newton, failures = _Newton(start, coarse, bits, toeplitz), 0
    for attempt in range(_MAX_FACTORIZATIONS):
        ending = newton.with_one_matrix(is_curved=attempt > 0 or len(newton.smooth.rows) > 0)
        failures += ending == "diverged"
        # A fresh matrix often mends one divergence, as at a triple root.
        if ending in ("converged", "singular") or failures > 1:
            break
    if ending != "converged":
        return None

    # Newton's method also finds saddles, so accept only what is no farther.
    point, violation = newton.point, max(start.violation, 0.0)
    slack = 16 * start.floor + _MULTIPLIER * violation + _SAME * start.distance
    is_feasible = point.violation <= 8 * point.floor + violation / _MULTIPLIER
    return point if is_feasible and point.distance <= start.distance + slack else None


class _Newton:
    def __init__(self, start: FitPoint, coarse: Fit, bits: int, toeplitz: bool) -> None:
        self.point, self.floor, self.coarse, self.steps = start, start.floor, coarse, 0
        self.arithmetic, self.smooth = start.fit.arithmetic, _smooth_problem(start)
        self.target = self.arithmetic.eps * 2 ** (self.arithmetic.bits - bits)
        smooth, self.toeplitz = self.smooth, toeplitz
        self.is_sparse = coarse.is_sparse(_rounded(start.x, coarse))
        is_large = toeplitz or self.is_sparse
        first = smooth.values * 0 if is_large else _first_multipliers(coarse, start, smooth)
        self.multipliers = self.arithmetic.array(first)

    def with_one_matrix(self, is_curved: bool) -> Ending:
        """Factor the matrix here, and step with it for as long as the steps shrink quickly."""
        arithmetic, coarse, smooth = self.arithmetic, self.coarse, self.smooth
        fit, x, toeplitz = self.point.fit, self.point.x, self.toeplitz
        if toeplitz:
            system = toeplitz_system(coarse, x, smooth.rows)
        else:
            pull = smooth.covector(self.point.residual, self.multipliers) if is_curved else None
            if self.is_sparse:
                system = sparse_system(coarse, x, smooth.rows, pull)
            else:
                system = _dense_system(coarse, x, smooth, pull)
        if system is None:
            return "singular"

        places, scales, sizes = system.places, arithmetic.array(system.scales), list[Scalar]()
        length = 1.0 if toeplitz else arithmetic.norm(x[places] * scales)
        target, previous = self.target * length, length
        while True:
            report_step(self.steps + len(sizes) + 1)
            # The Lagrangian's scaled gradient, followed by the constraints' errors.
            residual = self.point.residual
            gradient = fit.gradient(self.point.x, smooth.covector(residual, self.multipliers))
            errors = np.append(gradient[places] / scales, smooth.rows @ residual - smooth.values)
            error = arithmetic.norm(errors)
            if not error > 0:
                return "converged" if error == 0 else "singular"

            step = arithmetic.array(system.solve(_rounded(errors / error, coarse))) * error
            move, turn = np.split(step, [len(scales)])
            if (
                toeplitz
            ):  # that solver leaves the factors' scales free, so its steps count by effect
                size = abs(np.dot(np.append(move, -turn), errors)) ** 0.5
            else:
                size = arithmetic.norm(move)
            sizes.append(size)
            if not size < previous:
                break
            x = self.point.x.copy()
            x[places] -= move / scales
            self.point, self.multipliers = fit.at(x), midpoints(self.multipliers - turn)
            if size <= target or (toeplitz and size <= self.floor):
                return "converged"

            # Stop where a new factorization would cost less than the steps that it saves.
            bits_gained = -math.log2(max(float(size / previous), sys.float_info.min))
            bits_left = math.log2(min(float(size / target), sys.float_info.max))
            curvature_pays = not (is_curved or toeplitz) and bits_left > _MATRIX_COST * bits_gained
            if len(sizes) > 1 and (bits_gained < _LEAST_BITS_PER_STEP or curvature_pays):
                break
            previous = size
        self.steps += len(sizes)
        return "slow" if len(sizes) > 2 or sizes[-1] < sizes[0] else "diverged"

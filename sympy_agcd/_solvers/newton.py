"""Newton's method on the optimality conditions, which turns a minimum found into all its digits.

Residuals are computed in the fit's own arithmetic. The matrix is factored in a coarser one,
so each step adds about as many digits as that one has.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._arithmetic.arrays import Array, Scalar, midpoints
from .._arithmetic.toeplitz import ConvolutionBlocks, NormalEquations
from .._base.progress import report_step
from .._structures.models import Product
from .fit import Fit, FitPoint

_MAX_FACTORIZATIONS = 8
_ACTIVE = 1e-7  # residuals this close, relative to the distance, count as equal


@dataclass(frozen=True, eq=False)
class _Smooth:
    """Minimize |r|**2 / 2, or (direction @ r)**2 / 2, subject to rows @ r == values."""

    rows: Array
    values: Array
    direction: Array | None

    def covector(self, residual: Array, multipliers: Array) -> Array:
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
class _Factorization:
    """`solve` maps (scaled gradient, constraint errors) to (scaled step, multiplier step)."""

    places: Array
    scales: Array
    solve: Callable[[Array], Array]


def _rounded(a: Array, coarse: Fit) -> Array:
    return a.astype(coarse.arithmetic.dtype)


def _dense(coarse: Fit, x: Array, smooth: _Smooth, covector: Array | None) -> _Factorization:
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
    return _Factorization(local.places, local.scales, lambda b: arithmetic.matmul(inverse, b))


def _toeplitz(coarse: Fit, x: Array) -> _Factorization | None:
    assert isinstance(coarse.model, Product)
    factors = coarse.unpack(x)
    partials = coarse.model.partials(factors)
    column = {j: place for place, j in enumerate(coarse.moving)}
    rows = sorted({i for i, j in partials if j in column})
    blocks = {(rows.index(i), column[j]): p for (i, j), p in partials.items() if j in column}
    matrix = ConvolutionBlocks(blocks, [len(factors[j]) for j in coarse.moving])
    null = [
        np.concatenate([factors[j] * rates.get(j, 0) for j in coarse.moving])
        for rates in coarse.model.scalings()
        if rates.keys() <= column.keys()
    ]
    weights = coarse.workspace.problem.split(coarse.workspace.weights)
    normal = NormalEquations(matrix, [weights[i] for i in rows], null)
    if not normal.is_factored:
        return None
    places = coarse.unknowns(coarse.moving)
    return _Factorization(
        places, np.ones(len(places)), lambda b: coarse.to_real(normal.solve(coarse.from_real(b)))
    )


def _first_multipliers(coarse: Fit, x: Array, smooth: _Smooth, covector: Array) -> Array:
    if not len(smooth.rows):
        return smooth.values
    arithmetic, jacobian = coarse.arithmetic, coarse.linearized(x).jacobian
    rows = arithmetic.matmul(_rounded(smooth.rows, coarse), jacobian)
    return arithmetic.lstsq(rows.T, -arithmetic.matmul(jacobian.T, _rounded(covector, coarse)))


def refine(start: FitPoint, coarse: Fit, bits: int, toeplitz: bool = False) -> FitPoint | None:
    """The stationary point next to `start`, to `bits` bits; None if the steps do not shrink.

    With `toeplitz`, the unconstrained product of univariate factors is solved in quadratic time.
    """
    fit, arithmetic, smooth = start.fit, start.fit.arithmetic, _smooth_problem(start)
    if not fit.moving:
        return start
    pull = smooth.covector(start.residual, smooth.values * 0)
    multipliers = _first_multipliers(coarse, _rounded(start.x, coarse), smooth, pull)
    point, multipliers = start, arithmetic.array(multipliers)
    target, floor, steps = arithmetic.eps * 2 ** (arithmetic.bits - bits), start.floor, 0
    failures = 0
    for attempt in range(_MAX_FACTORIZATIONS):
        steps_before = steps
        is_curved = not toeplitz and (attempt > 0 or len(smooth.rows) > 0)
        covector = _rounded(smooth.covector(point.residual, multipliers), coarse)
        x = _rounded(point.x, coarse)
        system = (
            _toeplitz(coarse, x)
            if toeplitz
            else _dense(coarse, x, smooth, covector if is_curved else None)
        )
        if system is None:
            return None
        scales, last = arithmetic.array(system.scales), None
        length = 1.0 if toeplitz else arithmetic.norm(point.x[system.places] * scales)
        while True:
            report_step(steps := steps + 1)
            errors = fit.gradient(point.x, smooth.covector(point.residual, multipliers))
            errors = errors[system.places] / scales
            if len(smooth.rows):
                errors = np.append(errors, smooth.rows @ point.residual - smooth.values)
            unit = arithmetic.norm(errors)
            if not unit > 0:
                return _checked(start, point) if unit == 0 else None
            step = arithmetic.array(system.solve(_rounded(errors / unit, coarse))) * unit
            # The Toeplitz solver leaves the factors' scales free, so its steps count by effect.
            size = (
                abs(np.dot(step, errors)) ** 0.5
                if toeplitz
                else arithmetic.norm(step[: len(scales)])
            )
            if not size < length or (last is not None and not size < last):
                break
            following = point.x.copy()
            following[system.places] -= step[: len(scales)] / scales
            point, multipliers = fit.at(following), midpoints(multipliers - step[len(scales) :])
            if size <= target * length or (toeplitz and size <= floor):
                return _checked(start, point)
            if last is not None and _is_slow(
                size / last, size / (target * length), is_curved or toeplitz
            ):
                break
            last = size
        del system  # it may fill gigabytes, so it must go before the next is made
        failures += steps - steps_before <= 2 and not (last is not None and size < last)
        if failures > 1:
            return None
    return None


def _is_slow(rate: Scalar, remaining: Scalar, is_final: bool) -> bool:
    """Whether a new factorization would cost less than the steps that it saves."""
    bits_per_step = -math.log2(max(float(rate), 1e-300))
    bits_left = math.log2(min(float(remaining), 1e300))
    return bits_per_step < 3 or (not is_final and bits_left > 8 * bits_per_step)


def _checked(start: FitPoint, point: FitPoint) -> FitPoint | None:
    """Newton's method also finds saddles, so accept only what is no farther."""
    slack = 16 * start.floor + 1e3 * max(start.violation, 0.0) + 1e-12 * start.distance
    meets = point.violation <= 8 * point.floor + 1e-3 * max(start.violation, 0.0)
    return point if meets and point.distance <= start.distance + slack else None

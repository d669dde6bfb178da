"""Descent on the factors: Levenberg-Marquardt in the 2-norm, linear programs in the others.

The problem is that of `fit`. After each step the factors that enter linearly are solved for
again, which is called settling. That makes this Kaufman's variable projection, and lets it
follow narrow curved valleys.
"""

from collections.abc import Iterator

import numpy as np

from ..._arithmetic.arrays import Array, Rounded, Scalar
from ..data.weighted import Constraints
from .driver import MAX_STEPS, MAX_TRIALS, Run, Step, drive
from .fit import Fit, FitPoint, Linearization
from .linear.linear_steps import (
    LinearModel,
    LinearPrograms,
    least_squares_step,
    linear_program_step,
)

_SHORTER = 0.3  # not 1 / 3, so that a failed length is never tried again
_MAX_RESTORATION_STEPS = 40  # dependent constraints are met only at a linear rate
_RESTRAINT = 1e-3  # the weight of a step's size beside the violation that it mends
_GOOD, _FAIR = 0.6, 0.25  # shares of the promised gain that earn a longer step, or an equal one
_LEAST_FRACTION = 1e-6  # a step cut shorter takes too long to grow back


def _linearized_constraints(point: FitPoint, local: Linearization) -> Constraints | None:
    constraints = point.fit.constraints
    if constraints is None:
        return None
    rows = point.fit.arithmetic.matmul(constraints.rows, local.jacobian)
    return Constraints(rows, point.gaps, constraints.is_equation)


def _best_linear_factors(point: FitPoint, constrained: bool = True) -> FitPoint:
    fit = point.fit
    if not fit.linear:
        return point
    local = fit.linearized(point.x, linear_only=True)
    constraints = _linearized_constraints(point, local) if constrained else None
    if fit.norm == 2 or not constrained or not point.distance > point.floor:
        step = least_squares_step(local.arithmetic, local.jacobian, -point.residual, constraints)
    else:
        radii = np.full(len(local.places), np.inf)
        problem = local.jacobian, -point.residual, constraints, fit.norm
        scaled = linear_program_step(*problem, point.distance, radii)
        if scaled is None:
            return point
        step = fit.arithmetic.array(scaled) * point.distance
    return fit.at(local.moved(point.x, step))


def _restoring_step(point: FitPoint, local: Linearization, active: Array) -> Rounded:
    """Kept zeros make constraints dependent at the solution, so it is damped by the violation."""
    arithmetic, constraints, gaps = local.arithmetic, point.fit.constraints, point.gaps[active]
    assert constraints is not None
    rows = arithmetic.matmul(constraints.rows[active], local.jacobian)
    if point.fit.is_sparse(point.x):  # normal equations would lose the damping
        return arithmetic.constrained_lstsq(local.jacobian, point.residual * 0, rows, gaps)
    damping = max(min(point.violation, _RESTRAINT), arithmetic.eps**0.5)
    restraint = arithmetic.with_ridge(local.jacobian, local.scales * 0 + _RESTRAINT) * damping
    return arithmetic.lstsq(np.vstack([rows, restraint]), np.append(gaps, restraint[:, 0] * 0))


def _restored(point: FitPoint) -> FitPoint | None:
    """Return to the constraints by the steps that change the values least."""
    fit, constraints = point.fit, point.fit.constraints
    assert constraints is not None
    active, worst = constraints.is_equation, (point.violation + 1) / _RESTRAINT
    for _ in range(_MAX_RESTORATION_STEPS):
        if point.is_feasible:
            return point
        if not point.violation < worst:
            break
        local, active = fit.linearized(point.x), active | (point.gaps < 0).astype(bool)
        point = fit.at(local.moved(point.x, _restoring_step(point, local, active)))
    return None


def settle(fit: Fit, x: Rounded, fresh: bool = False) -> FitPoint | None:
    """A feasible point near x with the best linear factors, which are unknown if `fresh`."""
    point = fit.at(x)
    if fresh and (fit.constraints is not None or fit.norm != 2):
        point = _best_linear_factors(point, constrained=False)
    return _settled(point)


def _settled(point: FitPoint) -> FitPoint | None:
    best = _best_linear_factors(point)
    found = [best] if best.is_feasible else []
    # The linear factors alone may meet the constraints only at great cost, or not at all. That
    # can spoil a product that must keep its zeros.
    fair_cost = 2 * (point.distance + abs(point.violation))
    is_dear = point.fit.constraints and not best.distance <= fair_cost
    if (is_dear or not found) and (restored := _restored(point)):
        found += [each for each in (restored, _best_linear_factors(restored)) if each.is_feasible]
    finite = (each for each in found if np.isfinite(float(each.distance)))
    return min(finite, key=lambda each: each.distance, default=None)


def _nonlinear(fit: Fit, local: Linearization) -> Array:
    """The unknowns whose steps need restraint: those outside the linear factors, or else all."""
    mask = np.ones(len(fit.still), dtype=bool)
    if fit.linear and fit.linear != fit.moving:
        mask[fit.unknowns(fit.linear)] = False
    return mask[local.places]


class _LevenbergMarquardt:
    """Where the full step fails, a damped one competes with a shortened one.

    Damping copes with a nearly singular Jacobian, as where factors almost coincide. Shortening does
    not depend on how the unknowns are scaled. It solves for the other linear factors, along which
    the valley of a pair with crowded real roots may be straighter.
    """

    def __init__(self) -> None:
        self.damping: Scalar = 0.0
        self.fraction = 1.0

    def __call__(self, point: FitPoint) -> Step[FitPoint]:
        fit, local = point.fit, point.fit.linearized(point.x)
        arithmetic = local.arithmetic
        constraints = _linearized_constraints(point, local)
        full = least_squares_step(arithmetic, local.jacobian, -point.residual, constraints)
        slope = arithmetic.norm(arithmetic.matmul(local.jacobian, full))

        def tried(step: Rounded, settling: Fit) -> tuple[FitPoint | None, Scalar]:
            """The point reached, and the share of the promised gain that it has."""
            predicted = arithmetic.norm(point.residual + arithmetic.matmul(local.jacobian, step))
            promised = point.distance - predicted
            moved = settling.at(local.moved(point.x, step))
            is_as_predicted = abs(moved.distance - predicted) <= promised / 1000 + 2 * point.floor
            trial = moved if is_as_predicted and not constraints else _settled(moved)
            gained = point.distance - trial.distance + point.floor if trial else -1.0
            return trial, gained / (abs(promised) + point.floor + arithmetic.eps**2)

        def damped() -> FitPoint | None:
            mask = _nonlinear(fit, local)
            length = arithmetic.norm(full[mask]) + arithmetic.eps**2
            self.damping = self.damping or slope / length / 2
            matrix = arithmetic.with_ridge(local.jacobian, np.where(mask, self.damping, 0))
            target = np.append(-point.residual, full * 0)
            trial, share = tried(least_squares_step(arithmetic, matrix, target, constraints), fit)
            self.damping *= 1 / 3 if share > _GOOD else 1 if share > _FAIR else 3
            return trial

        def trials() -> Iterator[FitPoint | None]:
            for _ in range(MAX_TRIALS):
                was_full = self.fraction == 1
                trial, share = tried(full * self.fraction, fit if was_full else fit.twin)
                self.fraction *= 3 if share > _GOOD else 1 if share > _FAIR else _SHORTER
                self.fraction = min(max(self.fraction, _LEAST_FRACTION), 1.0)
                rival = None if was_full and share > _FAIR else damped()
                yield rival if rival and (not trial or rival.distance < trial.distance) else trial

        return Step(slope, trials())


def _linear_model(point: FitPoint) -> LinearModel[FitPoint]:
    fit, local = point.fit, point.fit.linearized(point.x)
    return LinearModel(
        fit.arithmetic,
        local.jacobian,
        point.residual,
        _linearized_constraints(point, local),
        fit.norm,
        _nonlinear(fit, local) & (fit.linear != fit.moving),
        lambda step: settle(fit, local.moved(point.x, step)),
    )


def descend(start: FitPoint, accuracy: float = 0.0, max_steps: int = MAX_STEPS) -> Run[FitPoint]:
    if not start.fit.moving:
        return Run(start, (start.distance,), "converged", True)
    if start.fit.norm != 2:
        return drive(start, LinearPrograms(_linear_model), accuracy, max_steps)
    return drive(start, _LevenbergMarquardt(), accuracy, max_steps)

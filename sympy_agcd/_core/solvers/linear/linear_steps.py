"""The linear subproblems of a descent: minimize |residual + jacobian y| under constraints on y."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic

import numpy as np

from ...._arithmetic.arrays import Array, Rounded, Scalar
from ...._arithmetic.interface import Arithmetic
from ...data.weighted import Constraints
from ..driver import MAX_TRIALS, Point, Step

MAX_PROGRAMS = 100  # a sequence of linear programs converges within these, or crawls
_FEASIBLE = 1e-10  # the tightest tolerance that HiGHS takes
_LEAST_GAIN = 1e-11  # relative: HiGHS resolves no less


def least_squares_step(
    arithmetic: Arithmetic, a: Rounded, b: Rounded, constraints: Constraints | None
) -> Rounded:
    """Minimize |a y - b| in the 2-norm, by an active-set method if there are inequalities."""
    if constraints is None:
        return arithmetic.lstsq(a, b)
    rows, values, is_equation = constraints.rows, constraints.values, constraints.is_equation
    active = is_equation.copy()
    for _ in range(1 + 4 * np.count_nonzero(~is_equation)):
        y = arithmetic.constrained_lstsq(a, b, rows[active], values[active])
        if is_equation.all():
            break
        multipliers = values * 0
        if (active & ~is_equation).any():
            pull = arithmetic.matmul(a.T, b - arithmetic.matmul(a, y))
            multipliers[active] = arithmetic.lstsq(rows[active].T, pull)
        multipliers = np.where(is_equation, 0, multipliers)
        excess = np.where(active, 0, arithmetic.matmul(rows, y) - values)
        if multipliers.min() < 0:
            active[np.argmin(multipliers)] = False
        elif excess.max() > 4 * arithmetic.eps:
            active[np.argmax(excess)] = True
        else:
            break
    return y


def linear_program_step(
    a: Rounded,
    b: Rounded,
    constraints: Constraints | None,
    norm: float,
    scale: Scalar,
    radii: Array,
) -> Rounded | None:
    """Minimize |a y - b| in the 1- or max-norm with |y| <= radii * scale, by HiGHS in doubles.

    `scale` is about the size of b. The answer is y / scale, or None if there is none.
    """
    from scipy.optimize import linprog  # slow to import, and only needed here

    a, b = a.astype(float), (b / scale).astype(float)
    slack = -np.eye(len(a)) if norm == 1 else -np.ones((len(a), 1))
    rows, values = np.block([[a, slack], [-a, slack]]), np.append(b, -b)
    is_equation = np.zeros(len(rows), dtype=bool)
    if constraints is not None:
        padded = np.pad(constraints.rows.astype(float), ((0, 0), (0, slack.shape[1])))
        rows = np.vstack([rows, padded])
        values = np.append(values, (constraints.values / scale).astype(float))
        is_equation = np.append(is_equation, constraints.is_equation)
    if not np.isfinite(rows.sum() + values.sum()):
        return None
    solved = linprog(
        np.append(np.zeros(a.shape[1]), np.ones(slack.shape[1])),
        rows[~is_equation],
        values[~is_equation],
        rows[is_equation],
        values[is_equation],
        bounds=[(-r, r) for r in radii] + [(0, None)] * slack.shape[1],
        options={
            "primal_feasibility_tolerance": _FEASIBLE,
            "dual_feasibility_tolerance": _FEASIBLE,
        },
    )
    return solved.x[: a.shape[1]] if solved.success else None


@dataclass(frozen=True, eq=False)
class LinearModel(Generic[Point]):
    """The residual to first order in a step, and the feasible point that a step leads to.

    The residual is linear in the unknowns that are not `bounded`, so they need no trust region.
    """

    arithmetic: Arithmetic
    jacobian: Rounded
    residual: Rounded
    constraints: Constraints | None
    norm: float
    bounded: Array
    moved: Callable[[Rounded], Point | None]

    def best_step(self, distance: Scalar, radius: float) -> tuple[Rounded, Scalar]:
        """The best step within the radius, and the gain that it promises."""
        radii = np.where(self.bounded, float(radius / distance), np.inf)
        problem = self.jacobian, -self.residual, self.constraints, self.norm
        scaled = linear_program_step(*problem, distance, radii)
        step = self.arithmetic.array(np.zeros(len(radii)) if scaled is None else scaled) * distance
        predicted = self.residual + self.arithmetic.matmul(self.jacobian, step)
        promised = distance - self.arithmetic.p_norm(predicted, self.norm)
        return step, promised if promised > _LEAST_GAIN * distance else 0.0


class LinearPrograms(Generic[Point]):
    """Sequential linear programming in a trust region, for the 1- and max-norms."""

    def __init__(self, model_at: Callable[[Point], LinearModel[Point]]) -> None:
        self.model_at, self.radius = model_at, 0.1  # the unknowns have about unit size

    def __call__(self, point: Point) -> Step[Point]:
        model = self.model_at(point)

        def trials(step: Rounded, promised: Scalar) -> Iterator[Point | None]:
            for _ in range(MAX_TRIALS):
                trial = model.moved(step)
                if trial is None or not point.distance - trial.distance >= promised / 4:
                    self.radius = float(np.abs(step[model.bounded]).max(initial=0.0)) / 4
                elif point.distance - trial.distance >= promised * 3 / 4:
                    self.radius = min(2 * self.radius, 1.0)
                yield trial
                step, promised = model.best_step(point.distance, self.radius)

        step, promised = model.best_step(point.distance, self.radius)
        return Step((promised * point.distance) ** 0.5, trials(step, promised))

"""Structured total least norm (Rosen, Park and Glick; Kaltofen, Yang and Zhi 2006).

Each step minimizes the change under the linearized constraint of `structured`: by least squares
in the 2-norm, and by a linear program in the 1- and max-norms.
"""

from dataclasses import replace

import numpy as np

from ..._arithmetic.arrays import Rounded, join_parts, midpoints, real_form, stack_parts
from .dense_steps import DensePoint
from .driver import Step
from .linear.linear_steps import LinearModel
from .structured import StructuredPoint
from .tangents import Momentum


class Stln:
    """Minimize |y + dy| subject to the linearized constraint H dy + S dv = 0.

    There is no penalty weight (Winkler and Allan 2008). The constraint's part in the range of
    H gives dy, its other part confines dv, and a plain least-squares problem remains.
    """

    def __init__(self) -> None:
        self._momentum = Momentum()

    def __call__(self, point: StructuredPoint) -> Step[StructuredPoint]:
        return self._momentum.step(point, point.least_squares(point.y))


def _keeping_null_vector(point: DensePoint) -> Rounded:
    """A basis of the changes to y under which v stays a null vector."""
    h, problem = point.sensitivity, point.problem
    return problem.arithmetic.solution_space(h, h[:, 0] * 0, problem.cutoff(h))[1]


def _model(point: DensePoint, tangents: Rounded) -> LinearModel[DensePoint]:
    """The unknowns are the shares of the `tangents` of v, then the changes that keep v."""
    problem, arithmetic, count = point.problem, point.problem.arithmetic, tangents.shape[1]
    effects = np.hstack([-point.response(tangents), _keeping_null_vector(point)])
    jacobian, residual = problem.spread(effects), point.change
    bounded = np.arange(effects.shape[1]) < count
    if problem.is_complex:
        jacobian = real_form(jacobian)
        residual = stack_parts(residual)
        bounded = np.tile(bounded, 2)

    def moved(step: Rounded) -> DensePoint | None:
        step = join_parts(step) if problem.is_complex else step
        y = midpoints(point.y + arithmetic.matmul(effects, step))
        if not count:
            return replace(point, y=y)
        projected = problem.project(point.v + arithmetic.matmul(tangents, step[:count]), y)
        return projected and least_in_norm(projected)

    return LinearModel(arithmetic, jacobian, residual, None, problem.norm, bounded, moved)


def least_in_norm(point: DensePoint) -> DensePoint:
    """The point with the same null vector whose change is least in the 1- or max-norm."""
    model = _model(point, point.v[:, None][:, :0])
    if not point.distance > point.floor or not model.jacobian.size:
        return point
    return model.moved(model.best_step(point.distance, np.inf)[0]) or point


def linear_model(point: DensePoint) -> LinearModel[DensePoint]:
    return _model(point, point.tangents)

"""Structured total least norm (Rosen, Park and Glick; Kaltofen, Yang and Zhi 2006).

The constraint S(c + D y) v = 0 of `structured` is bilinear. Each step drops the product of the two
changes, keeps one entry of v so that its column of S is the right-hand side, and solves

    minimize |y + dy|  subject to  H dy + S(c + D y) dv = 0,  dv[pivot] = 0

The papers add the constraint to the objective under a large weight. Here it is eliminated instead
(as in Winkler and Allan 2008). Its part outside the range of H confines dv to the tangents. The
rest gives dy = -R dv + z, with R = H^+ S(c + D y) and any z in the null space of H.
"""

from dataclasses import replace

import numpy as np

from ..._arithmetic.arrays import Rounded, join_parts, midpoints, real_form, stack_parts
from .dense_steps import DensePoint
from .driver import Step
from .linear.linear_steps import LinearModel
from .structured import StructuredPoint
from .tangents import Momentum


def linearized_step(point: StructuredPoint) -> Rounded:
    """The dv of one step in the 2-norm.

    Both y and R dv are orthogonal to the null space of H, so z = 0. What remains is the plain
    least-squares problem of minimizing |y - R dv|.
    """
    return point.least_squares(point.y)


class Stln:
    """Steps in the 2-norm. The next y is the least that the next v allows, not y + dy."""

    def __init__(self) -> None:
        self._momentum = Momentum()

    def __call__(self, point: StructuredPoint) -> Step[StructuredPoint]:
        return self._momentum.step(point, linearized_step(point))


def linear_program(point: DensePoint, moves_v: bool = True) -> LinearModel[DensePoint]:
    """One step in the 1- or max-norm, where z matters. The unknowns are those of dv, then of z."""
    problem, arithmetic, h = point.problem, point.problem.arithmetic, point.sensitivity
    tangents = point.tangents if moves_v else point.v[:, None][:, :0]
    null_space = arithmetic.solution_space(h, h[:, 0] * 0, problem.cutoff(h))[1]
    effects, count = np.hstack([-point.response(tangents), null_space]), tangents.shape[1]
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
    model = linear_program(point, moves_v=False)
    if not point.distance > point.floor or not model.jacobian.size:
        return point
    return model.moved(model.best_step(point.distance, np.inf)[0]) or point

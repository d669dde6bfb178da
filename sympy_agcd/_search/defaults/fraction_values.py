"""What the default asks of a fraction in one variable, beyond well-conditioned factors.

It must keep its values on the imaginary axis and the unit circle, which are the frequency response
of a continuous or a sampled system. Near a cluster of poles, a tiny change in the coefficients can
change them completely. And within such a cluster any zero at all would seem to cancel. Sampling
crowds the poles and zeros towards z = 1, so there a root's distance from 1 is its natural scale.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..._arithmetic.arrays import Array, Exacts, Rounded, Scalar, pad
from ..._arithmetic.exact import DOUBLE_BITS, Rational, log2_vector, powers_of_two
from ..._solvers.fit import FitPoint
from ..._structures.problem import Problem
from ..._structures.weights.named import newton_polygon
from ..._structures.workspace import Workspace
from ..question.question import Settings, Solution
from ..starts.root_tools import roots
from .sensitivity import NARROW, Sensitivity

_BELOW, _ABOVE = 2.1, 2.3  # about a decade past the roots, unevenly so that no sample hits one
_QUARTER_TURN = 1.5  # just short of it, where the angles from 1 and from -1 would meet
_ROUNDINGS = 2  # the change may be this many times the most that rounding the input could cause
_HARMLESS = 0.65  # a power of the rounding unit: so small a share of the response always passes
_BLUR = 0.05  # relative: if a root this far off would cancel as well, the match says nothing
_MOST_BY_ACCIDENT = 6  # a common factor of higher degree is its own evidence, in doubles
_CLOSEST = 0.005  # to z = 1: nearer roots get this scale, as sampling is seldom faster
_CONCENTRIC = 1e-3  # of a root's scale: centres this close are no accident
_STEPS = np.array([0.25, 0.5, 0.75])  # along the way between two roots, which a blur must hold
_OFF_ONE = 8  # times its own move: a pole nearer to z = 1 is an integrator, and no crowd
_FINEST = 1e-6  # no crowd of poles is this narrow
_FARTHEST_SHIFT = 500  # bits by which the variable may be scaled while z = 1 stays a double
_SAMPLES = 96  # on each curve
_WINDOW = 9  # samples over which the response is taken at its peak, since it may have zeros
_SLOWEST = 1e-5  # the lowest angle on the unit circle, from either end


def _frequencies(hulls: list[Array]) -> Array:
    """log of points on the imaginary axis, across the sizes of the roots, and on the circle."""
    sizes = np.concatenate([[0.0], *(-np.diff(hull) for hull in hulls)]) * np.log(2)
    axis = np.linspace(sizes.min() - _BELOW, sizes.max() + _ABOVE, _SAMPLES) + 0.5j * np.pi
    angles = np.geomspace(_SLOWEST, _QUARTER_TURN, _SAMPLES // 2)
    upper = np.array([axis, 1j * np.append(angles, np.pi - angles[::-1])])
    return np.vstack([upper, upper.conj()])


def _values(vectors: list[Exacts], hull: Array, logs: Rounded) -> tuple[list[Rounded], Rounded]:
    """The values over the sum of the hull's terms, which keeps them in range, and its log."""
    levels = np.round(hull)
    terms = logs[..., None] * np.arange(len(hull)) + levels * np.log(2)
    top = terms.real.max(axis=-1)
    powers = np.exp(terms - top[..., None])
    sums = np.abs(powers).sum(axis=-1)
    scaled = ((f * powers_of_two(-levels)).astype(complex) for f in vectors)
    return [powers @ f / sums for f in scaled], top + np.log(sums)


def _applies(problem: Problem, settings: Settings) -> bool:
    is_asked = settings.is_fraction and settings.is_default_tol and len(problem.data) == 2
    is_dense = problem.space.variables == 1 and not problem.supports
    return is_asked and is_dense and all(map(any, problem.data))


def _from_one(workspace: Workspace, points: Rounded) -> Array:
    """The distances from z = 1 in the workspace's variable; infinite outside the power basis."""
    shift = int(workspace.balanced.shifts[0])
    if workspace.problem.basis.name != "power" or abs(shift) > _FARTHEST_SHIFT:
        return np.full(len(points), np.inf)
    return np.abs(points.astype(complex) - 2.0**-shift)


class _Blur:
    """The region in which one part of a fraction is within its error of zero."""

    def __init__(self, workspace: Workspace, f: Rounded, weights: Rounded, error: Scalar) -> None:
        self.workspace, self.f, self.weights, self.error = workspace, f, weights, error

    def holds(self, points: Rounded) -> Array:
        """Whether each row of points lies in it."""
        rows = self.workspace.space.vandermonde(points.ravel(), len(self.f) - 1)
        reach = self.workspace.arithmetic.column_norms((rows / self.weights).T)
        is_zero = np.abs(rows @ self.f) < _ROUNDINGS * self.error * reach
        return np.asarray(is_zero.astype(bool).reshape(points.shape).all(axis=1))

    @cached_property
    def _roots(self) -> Rounded:
        return roots(self.workspace, self.f)

    def centre(self, z: Any) -> complex:
        """The mean of the roots that it joins to z, which is known far better than each."""
        is_joined = self.holds(z + np.outer(self._roots - z, _STEPS))
        points = self._roots.astype(complex)
        is_joined[np.abs(points - complex(z)).argmin()] = True
        return complex(points[is_joined].mean())


def cancels_by_accident(point: FitPoint, error: Rational, settings: Settings) -> bool:
    """Whether a part of the fraction is within `error` of zero all around a cancelled root.

    A multiple root that both parts have is such a blur too, but its two centres agree.
    """
    workspace, h = point.fit.workspace, point.factors[0]
    problem, arithmetic = workspace.problem, workspace.arithmetic
    most = _MOST_BY_ACCIDENT * max(1, DOUBLE_BITS // settings.data_bits)
    if not _applies(problem, settings) or not 1 < len(h) <= most + 1:
        return False
    level = workspace.distance_inward(error)
    if level < arithmetic.eps / 4:  # the data are finer than this arithmetic can judge
        return False
    points = roots(workspace, h)
    sizes = np.abs(points.astype(complex))
    scales = np.minimum(sizes, np.maximum(_from_one(workspace, points), _CLOSEST * sizes))
    ring = np.outer(_BLUR * scales, np.exp(2j * np.pi * np.arange(3) / 3))
    rings = points[:, None] + arithmetic.array(ring)
    pairs = zip(workspace.inputs, problem.split(workspace.weights), strict=True)
    top, bottom = (_Blur(workspace, f, weights, level) for f, weights in pairs)
    return any(
        abs(top.centre(points[i]) - bottom.centre(points[i])) > _CONCENTRIC * scales[i]
        for i in np.flatnonzero(top.holds(rings) | bottom.holds(rings))
    )


def may_be_crowded(sensitivity: Sensitivity, error: Rational, settings: Settings) -> bool:
    """Whether a multiple pole could hide a cluster that is wide beside its distance from z = 1."""
    workspace = sensitivity.workspace
    if not settings.is_fraction or workspace.space.variables > 1 or workspace.problem.supports:
        return False
    level = workspace.distance_inward(error)
    for poles in sensitivity.multiple_roots:
        distances = _from_one(workspace, poles.points)
        is_off = distances > _OFF_ONE * (poles.moves * level).astype(float)
        widths = (poles.squared_widths * level).astype(float) ** 0.5
        if (is_off & (widths > np.maximum(NARROW * distances, _FINEST))).any():
            return True
    return False


def keeps_values(problem: Problem, solution: Solution, settings: Settings) -> bool:
    """Whether the values change by little more than rounding the input could cause."""
    if not _applies(problem, settings):
        return True
    nearby = map(problem.basis.to_power, solution.model.values(solution.factors))
    hulls = [newton_polygon(log2_vector(f)) for f in problem.inputs]
    logs, unit = _frequencies(hulls), 2.0 ** -min(settings.data_bits, 1000)
    with np.errstate(all="ignore"):
        ((f, df), f_log), ((g, dg), g_log) = (
            _values([given, pad(near, len(given)) - given], hull, logs)
            for given, near, hull in zip(problem.inputs, nearby, hulls, strict=True)
        )
        gain = np.log(np.abs(f / g) + unit) + f_log - g_log
        peak = np.exp(maximum_filter1d(gain, _WINDOW, mode="nearest") - f_log + g_log)
        allowed = (
            _ROUNDINGS * unit * (np.abs(f) + np.abs(g)) + unit**_HARMLESS * peak * np.abs(g) ** 2
        )
        return not (np.abs(df * g - f * dg) > allowed).any()

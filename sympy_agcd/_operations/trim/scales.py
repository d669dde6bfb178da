"""The default weights for trimming: what each term must be small beside, to count as rounding.

A term must be small as it is written, and it must stay small when the variable is scaled by the
poles. The second test keeps the 1 in s**2 + 3e9*s + 2e18. It uses the denominator's Newton
polygon D, the upper hull of the logarithms of its coefficients, whose slopes are about the moduli
of the poles. At the scale where s**k matters most, the term c*s**k has the share c/D(k) of the
denominator. In the numerator it adds c/D(k) to the response, which is compared with the peak.

Here all sizes are logarithms to base 2, and a level is the power of the variable.
"""

from dataclasses import replace

import numpy as np

from ..._arithmetic.arrays import Array, objects
from ..._arithmetic.exact import Rational, exp2, log2, log2_vector
from ..._structures.problem import Problem
from ..._structures.weights.named import newton_polygon

# Shares of the tolerance's digits. An end term that is small as written is rounding if it lies
# this far below the polygon of the others; a denominator's leading term needs all the digits.
_POLYNOMIAL_CLIFF, _SLOW_POLE_CLIFF = 1 / 2, 3 / 4


def _levels(problem: Problem, variables: int) -> list[Array]:
    """Each coefficient's degree in the first `variables` generators, or else in all."""
    return [each.exponents[:, : variables or None].sum(axis=1) for each in problem.all_supports]


def _profiles(problem: Problem, levels: list[Array]) -> Array:
    """Per input, the largest coefficient of each level."""
    profiles = np.full((len(levels), max(map(np.max, levels)) + 1), -np.inf)
    for profile, level, f in zip(profiles, levels, problem.data, strict=True):
        np.maximum.at(profile, level, log2_vector(f))
    return profiles


def _continued(profile: Array, is_genuine: Array) -> Array:
    """The Newton polygon of the genuine terms, continued with its end slopes."""
    polygon = newton_polygon(np.where(is_genuine, profile, -np.inf))
    low, high = np.flatnonzero(is_genuine)[[0, -1]]
    if low < high:
        polygon[:low] += (polygon[low + 1] - polygon[low]) * np.arange(-low, 0)
        polygon[high:] += (polygon[high] - polygon[high - 1]) * np.arange(len(polygon) - high)
    return polygon


def _genuine(profile: Array, small: float, cliff: Array | float) -> Array:
    """The terms that are not small as written, and those that continue their polygon."""
    is_genuine = (profile > profile.max() + small) | (profile == profile.max())
    top = np.flatnonzero(np.isfinite(profile))[-1]
    is_genuine[top] |= profile[top] == 0  # a leading 1 is never rounding
    while (more := ~is_genuine & (profile > _continued(profile, is_genuine) + cliff)).any():
        is_genuine |= more
    return is_genuine


def _polynomial_scales(profile: Array, small: float) -> Array:
    """Beyond the genuine terms, the ends are measured only as written."""
    is_genuine = _genuine(profile, small, small * _POLYNOMIAL_CLIFF)
    low, high = np.flatnonzero(is_genuine)[[0, -1]]
    scales = np.full(len(profile), profile.max())
    scales[low : high + 1] = _continued(profile, is_genuine)[low : high + 1]
    return scales


def _denominator_scales(bottom: Array, small: float) -> tuple[Array, Array]:
    """The polygon of the genuine poles, and the scale of each level."""
    is_low, is_present = np.arange(len(bottom)) < bottom.argmax(), np.isfinite(bottom)
    is_genuine = _genuine(bottom, small, small * np.where(is_low, _SLOW_POLE_CLIFF, 1))
    if is_genuine.sum() == 1 and not is_genuine[is_present][-1]:  # as in 1e-15*s + 1
        is_genuine = is_present
    poles = _continued(bottom, is_genuine)
    scales = np.minimum(poles, bottom.max())
    scales[: is_genuine.argmax()] = bottom.max()
    return poles, scales


def _scales(profiles: Array, small: float) -> tuple[list[Array], float]:
    """Per input the scale of each level, and the peak of the response."""
    top, is_zero = profiles[0], not np.isfinite(profiles[0]).any()
    if len(profiles) == 1:
        return [np.zeros(len(top)) if is_zero else _polynomial_scales(top, small)], top.max()
    poles, below = _denominator_scales(profiles[1], small)
    peak = (top - poles).max()
    return [below if is_zero else np.minimum(poles + peak, profiles.max()), below], peak


def peak_size(problem: Problem, tol: Rational, variables: int) -> float:
    """A polynomial's largest coefficient, or about the largest value of a fraction."""
    return _scales(_profiles(problem, _levels(problem, variables)), log2(tol))[1]


def with_trim_weights(
    problem: Problem, tol: Rational, variables: int, largest: float = -np.inf
) -> Problem:
    """`largest` is the peak of a matrix; an entry that vanishes beside it is measured by it."""
    levels = _levels(problem, variables)
    scales, peak = _scales(_profiles(problem, levels), log2(tol))
    if -np.inf < peak < largest + log2(tol):
        scales[0] = np.maximum(scales[0], scales[0] + largest - peak)
    pairs = zip(scales, levels, strict=True)
    weights = (objects(map(exp2, (-scale).tolist()))[level] for scale, level in pairs)
    return replace(problem, weights=tuple(weights))

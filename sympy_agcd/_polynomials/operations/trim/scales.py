"""The default weights for trimming: what each term must be small beside, to count as rounding.

A term must be small as it is written, and it must stay small when the variable is scaled by the
poles. The second test keeps the 1 in s**2 + 3e9*s + 2e18. It uses the denominator's Newton
polygon D, the upper hull of the logarithms of its coefficients, whose slopes are about the moduli
of the poles. At the scale where s**k matters most, the term c*s**k has the share c/D(k) of the
denominator. In the numerator it adds c/D(k) to the response, which is compared with the peak.

In several variables, `units.py` first marks the terms that only their units make small.

Here all sizes are logarithms to base 2, and a level is the power of the variable.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...._arithmetic.arrays import Array, objects
from ...._arithmetic.exact import Rational, exp2, log2, log2_vector
from ...structures.problem import Problem
from .units import Smallness, continued, real_terms

# Shares of the tolerance's digits. An end term that is small as written is rounding if it lies
# this far below the polygon of the others; a denominator's leading term needs all the digits.
_POLYNOMIAL_CLIFF, _SLOW_POLE_CLIFF = 1 / 2, 3 / 4
_FEW_ROUNDINGS = 3  # bits; in doubles 9e-16, which is above cos(pi/2) and below a femtofarad


def _levels(problem: Problem, variables: int) -> list[Array]:
    """Each coefficient's degree in the first `variables` generators, or else in all."""
    return [each.exponents[:, : variables or None].sum(axis=1) for each in problem.all_supports]


def _profiles(problem: Problem, levels: list[Array]) -> Array:
    """Per input, the largest coefficient of each level."""
    profiles = np.full((len(levels), max(map(np.max, levels)) + 1), -np.inf)
    for profile, level, f in zip(profiles, levels, problem.data, strict=True):
        np.maximum.at(profile, level, log2_vector(f))
    return profiles


def _genuine(profile: Array, small: float, cliff: Array | float) -> Array:
    """The terms that are not small as written, and those that continue their polygon."""
    is_genuine = (profile > profile.max() + small) | (profile == profile.max())
    top = np.flatnonzero(np.isfinite(profile))[-1]
    is_genuine[top] |= profile[top] == 0  # a leading 1 is never rounding
    while (more := ~is_genuine & (profile > continued(profile, is_genuine) + cliff)).any():
        is_genuine |= more
    return is_genuine


def _polynomial_scales(profile: Array, small: float) -> Array:
    """Beyond the genuine terms, the ends are measured only as written."""
    is_genuine = _genuine(profile, small, small * _POLYNOMIAL_CLIFF)
    low, high = np.flatnonzero(is_genuine)[[0, -1]]
    scales = np.full(len(profile), profile.max())
    scales[low : high + 1] = continued(profile, is_genuine)[low : high + 1]
    return scales


def _denominator_scales(bottom: Array, small: float) -> tuple[Array, Array]:
    """The polygon of the genuine poles, and the scale of each level."""
    is_low, is_present = np.arange(len(bottom)) < bottom.argmax(), np.isfinite(bottom)
    is_genuine = _genuine(bottom, small, small * np.where(is_low, _SLOW_POLE_CLIFF, 1))
    if is_genuine.sum() == 1 and not is_genuine[is_present][-1]:  # as in 1e-15*s + 1
        is_genuine = is_present
    poles = continued(bottom, is_genuine)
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


@dataclass(frozen=True)
class Trimming:
    tol: Rational
    data_bits: int | None  # None if `tol` was stated, and so is the caller's own evidence
    has_units: Sequence[bool]  # per generator
    variables: int = 0  # how many generators were named, the others being parameters

    @property
    def _small(self) -> Smallness:
        negligible = log2(self.tol)
        if self.data_bits is None:
            return Smallness(negligible, negligible, np.inf)
        return Smallness(negligible, _FEW_ROUNDINGS - self.data_bits, negligible / 2)

    def peak(self, problem: Problem) -> float:
        """A polynomial's largest coefficient, or about the largest value of a fraction."""
        return _scales(_profiles(problem, _levels(problem, self.variables)), log2(self.tol))[1]

    def weighted(self, problem: Problem, largest: float = -np.inf) -> Problem:
        """`largest` is the size beside which a matrix's entry may vanish as a whole."""
        levels, small = _levels(problem, self.variables), self._small
        scales, peak = _scales(_profiles(problem, levels), small.negligible)
        scales = [scale[level] for scale, level in zip(scales, levels, strict=True)]
        if -np.inf < peak < self._beside(problem, largest) + small.negligible:
            scales[0] = np.maximum(scales[0], scales[0] + largest - peak)
        else:
            masks = real_terms(problem, self.has_units, small)
            for scale, f, is_real in zip(scales, problem.data, masks, strict=True):
                # Such a term weighs at least as much as one that is small by half the digits.
                ceilings = log2_vector(f)[is_real] - small.negligible / 2
                scale[is_real] = np.minimum(scale[is_real], ceilings)
        return replace(problem, weights=tuple(objects(map(exp2, (-s).tolist())) for s in scales))

    def _beside(self, problem: Problem, largest: float) -> float:
        """An entry such as 4.7e-13*s has units of its own, so it must be as small as rounding."""
        quantities = problem.all_supports[0].exponents[problem.data[0].astype(bool)]
        if len(problem.data) > 1 or not quantities[:, np.array(self.has_units)].any():
            return largest
        return largest + self._small.rounding - self._small.negligible

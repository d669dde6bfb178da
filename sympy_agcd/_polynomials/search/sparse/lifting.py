"""The terms of factors that are known on one curve, found one variable at a time (Zippel 1979).

While some variables are set to numbers, a factor's coefficient is a sum of its true terms. If it
is one term, its logarithmic derivatives are that term's exponents, and one linear solve gives them
all. If not, the sums are split by the power of one variable. Where its degree is low, a few higher
derivatives do that (Hensel lifting). Otherwise the variable is carried round the unit circle,
Newton's method follows the factors, and a Fourier transform splits them. So no step looks at the
monomials that a factor lacks, and terms that cancel in the product are found like any others.

The factors are only a start for the usual solvers.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import scipy.fft
from numpy.polynomial.polynomial import polyval

from ...._arithmetic.arrays import Array, Rounded
from ...._arithmetic.doubles import Doubles
from ...._base.progress import report_step
from ...structures.models import FactorUses
from ...structures.support import Sparse, Support
from .curves import Curve
from .linear_lifting import by_null_vector
from .stages import FAST_CONVERGENCE, PRODUCT_ROUNDING, Stage

_WHOLE = 0.05  # a logarithmic derivative this near an integer is worth trying as an exponent
_LOW_DEGREE = 4  # up to here, the derivatives' errors grow too little to hide a term
_STEP_CHANGES = 0.25, 3  # the least and the greatest factor from one step to the next
_UNSAFE = 0.2  # a ratio of two Newton steps at which they may jump to another solution
_LONGEST_CORRECTION = 0.3  # relative to the factors
_MAX_STEPS_PER_NODE = 60  # on average, before a path is given up for another
_SPARE_NODES = 2  # their frequencies are zero but for the noise
_VISIBLE = 5  # times the noise: a smaller part of a sum is taken for zero


@dataclass(frozen=True, eq=False)
class _Split:
    """One factor's coefficients as sums: `parts[i, k]` multiplies a variable's `powers[k]`."""

    powers: Array
    parts: Rounded
    errors: Array  # per coefficient

    def polynomial(self, f: Sparse, margin: float) -> Sparse:
        """f in one more variable, without the parts below `margin` times their error."""
        sizes = np.abs(self.parts)
        largest = sizes.max(axis=1)[:, None]
        least = np.maximum(margin * self.errors[:, None], PRODUCT_ROUNDING * largest)
        rows, columns = np.nonzero(~(sizes < np.minimum(least, largest)))
        exponents = np.column_stack([f.exponents[rows], self.powers[columns]])
        return Sparse.collected(self.parts[rows, columns], exponents)


def _moments(stage: Stage, column: int, count: int) -> Rounded:
    """Row k holds the coefficients' k-th derivatives by the logarithm of a variable.

    Each term of their Taylor series solves a linear system with the same Jacobian. What the earlier
    terms contribute to the products is a Cauchy integral, which enough points make exact.
    """
    series, degree = [stage.x], max(sum(e for _, e in each) for each in stage.uses)
    for k in range(1, count):
        target = stage.target(stage.powers(column) ** k / math.factorial(k))
        if (points := degree * (k - 1) + 1) > k:
            circle = np.exp(2j * np.pi * np.arange(points) / points) / count
            target -= np.mean([stage.values(polyval(z, series)) / z**k for z in circle], axis=0)
        series.append(stage.inverse @ target)
    return np.array([each * math.factorial(k) for k, each in enumerate(series)])


def _by_derivatives(stage: Stage, column: int, low: int, high: int) -> list[_Split]:
    """The k-th moment of a sum is that of its parts, each times the k-th power of its exponent.

    Errors grow with k, so each factor gets the range of exponents that predicts the next best.
    """

    def splits(moments: Rounded) -> Iterator[_Split]:
        for first, last in combinations_with_replacement(range(low, high + 1), 2):
            powers, count = np.arange(first, last + 1), last - first + 1
            table = np.vander(powers, count + 1, increasing=True).T
            parts = np.linalg.solve(table[:-1], moments[:count])
            errors = np.abs(moments[count] - table[-1] @ parts) / math.factorial(count)
            yield _Split(powers, parts.T, errors)

    pieces = stage.split(_moments(stage, column, high - low + 2).T)
    return [
        min(splits(moments.T), key=lambda split: np.linalg.norm(split.errors / scales))
        for moments, scales in zip(pieces, stage.split(stage.inverse.row_norms), strict=True)
    ]


def _samples(stage: Stage, column: int, count: int) -> Rounded | None:
    """The factors where one variable is turned by each `count`-th root of unity."""
    powers, spacing = stage.powers(column), 2 * np.pi / count
    x, inverse, angle, step, samples = stage.x, stage.inverse, 0.0, spacing / 2, [stage.x]
    for _ in range(_MAX_STEPS_PER_NODE * count):
        node = len(samples) * spacing
        ahead = min(angle + step, node)
        slope = inverse @ stage.target(powers * np.exp(1j * angle * powers))
        rate = np.nan_to_num((slope / x).real).clip(powers.min(), powers.max())
        turn = 1j * (ahead - angle)  # exact for one term, and right to first order for a sum
        guess = (x + turn * (slope - rate * x)) * np.exp(turn * rate)
        target, there = stage.target(np.exp(1j * ahead * powers)), stage.inverse_at(guess)
        first = there @ (target - stage.values(guess))
        second = there @ (target - stage.values(guess + first))
        size, length = np.linalg.norm(first), np.linalg.norm(x)
        ratio = np.linalg.norm(second) / (size + length * Doubles.eps**0.5)
        ratio = max(ratio, _UNSAFE * size / length / _LONGEST_CORRECTION, Doubles.eps)
        longer = (ahead - angle) * float(np.clip((FAST_CONVERGENCE / ratio) ** 0.5, *_STEP_CHANGES))
        if not ratio < _UNSAFE:
            step = longer
            continue
        x, inverse, angle = guess + first + second, there, ahead
        step = max(step, longer) if ahead == node else longer
        if ahead == node:
            if (corrected := stage.converged(x, target, there)) is None:
                return None
            samples.append(x := corrected)
            if len(samples) == count:
                return np.array(samples)
    return None


def _by_fourier(stage: Stage, column: int, low: int, high: int) -> list[_Split] | None:
    powers = np.arange(low, high + 1)
    if (samples := _samples(stage, column, len(powers) + _SPARE_NODES)) is None:
        return None
    spectrum = np.roll(scipy.fft.fft(samples, axis=0, norm="forward"), -low, axis=0).T
    return [
        _Split(powers, each[:, : len(powers)], np.abs(each[:, len(powers) :]).max(axis=1))
        for each in stage.split(spectrum)
    ]


def _with_sums_split(stage: Stage, column: int) -> Stage | None:
    """The stage with one more variable."""
    low, high = int(stage.powers(column).min()), int(stage.powers(column).max())
    method = _by_derivatives if high - low <= _LOW_DEGREE else _by_fourier
    if (splits := method(stage, column, low, high)) is None:
        return None
    # Dropping the parts within their errors keeps the fit small. Where roots crowd, it can also
    # take the start out of Newton's reach, so the fit with all parts is tried next.
    for margin in (_VISIBLE, 0) if method is _by_derivatives else (_VISIBLE,):
        factors = [
            each.polynomial(f, margin) for each, f in zip(splits, stage.factors, strict=True)
        ]
        if wider := stage.widened([column], factors):
            return wider.pruned()
    return None


def _next_stage(stage: Stage, unknown: list[int]) -> Stage | None:
    """Read off the variables in which no coefficient is a sum, or else split by a telling one."""
    slopes = np.column_stack([stage.target(stage.powers(j)) for j in unknown])
    exponents = np.nan_to_num(stage.inverse @ slopes / stage.x[:, None])
    whole = np.round(exponents.real.clip(-(2**40), 2**40)).astype(int)
    errors = np.abs(exponents - whole)
    if (is_plain := errors.max(axis=0) < _WHOLE).any():
        factors = [
            Sparse.collected(f.vector, np.hstack([f.exponents, more]))
            for f, more in zip(stage.factors, stage.split(whole[:, is_plain]), strict=True)
        ]
        if found := stage.widened(np.compress(is_plain, unknown).tolist(), factors):
            return found
    widths = np.max([np.ptp(each.coordinates[:, unknown], axis=0) for each in stage.images], axis=0)
    gains = np.minimum(errors, _WHOLE).sum(axis=0) / widths.clip(1) * widths.astype(bool)
    column = unknown[int(gains.argmax())]
    return _with_sums_split(stage, column) or by_null_vector(stage, column)


def _anchored(uses: FactorUses, factors: Sequence[Sparse]) -> list[Sparse]:
    """Each factor's anchor is 1, and the carriers make up for it."""
    scaled = list(factors)
    for *shared, (carrier, _) in uses:
        for j, e in shared:
            scaled[carrier] = scaled[carrier] * factors[j].vector[0] ** e
            scaled[j] = factors[j] * (1 / factors[j].vector[0])
    return scaled


def _polynomials(uses: FactorUses, curve: Curve, factors: Sequence[Sparse]) -> list[Sparse]:
    """No monomial divides a factor other than a carrier, which has all that divide its input."""
    found = list(map(curve.polynomial, factors))
    lows = [f.exponents.min(axis=0) for f in found]
    shifts = [-low for low in lows]
    for (*shared, (carrier, _)), image in zip(uses, curve.images, strict=True):
        shifts[carrier] = image.lowest + sum(e * lows[j] for j, e in shared)
    return list(map(Sparse.shifted, found, shifts))


def _completed(stage: Stage | None, curve: Curve) -> list[Sparse] | None:
    stage = stage and stage.pruned()
    every = range(curve.images[0].coordinates.shape[1])
    while stage and (unknown := [j for j in every if j not in stage.columns]):
        report_step(len(stage.columns))
        stage = _next_stage(stage, unknown)
    if stage is None:
        return None
    order = np.argsort(stage.columns)
    factors = [Sparse(f.vector, Support(f.exponents[:, order])) for f in stage.factors]
    found = _polynomials(stage.uses, curve, factors)
    return found if all(f.exponents.min() >= 0 for f in found) else None


def lifted(
    uses: FactorUses, curve: Curve, factors: Sequence[Sparse], noise: float
) -> list[Sparse] | None:
    """The factors in all the variables, from those in t. None if they are not there to be found.

    `uses` are a product model's terms, and `noise` is as for a `Stage`.
    """
    with Doubles():
        stage = Stage(uses, curve.images, noise, [0], _anchored(uses, factors))
        return _completed(stage.fitted(), curve)

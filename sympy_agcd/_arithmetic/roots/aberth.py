"""All the roots of a polynomial in quadratic time, by Aberth's iteration. Nothing here is proved.

Each point z takes Newton's step for f divided by the factors of all the other points w:

    z <- z - 1 / (f'(z) / f(z) - sum of 1 / (z - w)).

The points start on circles whose radii are the slopes of the Newton polygon. They are always
doubles, but f can be evaluated in more digits where its terms cancel.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Array, Rounded
from .evaluation import evaluate

# At each point, Newton's step f / f' and the part of it that rounding errors may account for.
NewtonSteps = Callable[[Rounded], tuple[Rounded, Rounded]]

_EPS = float(np.finfo(float).eps)
_MOST_SWEEPS = 200  # random polynomials need about 15, and a ring of ill-conditioned roots 100
SAFETY = 16  # a point stands apart if the others are this many times farther than its root can be
DOUBLE_RANGE = 900  # binary orders of magnitude that leave room for sums and derivatives
LAPACK_DEGREE = 100  # up to here, eigenvalues cost no more than Aberth's iteration
_FEW_SWEEPS, _POLISHED = 3, 1e-12  # so many take good eigenvalues to this relative error
_TWIST = 0.7  # radians; starts that are symmetric about the real axis would stay so
_PAIRS_AT_ONCE = 2**15  # differences between points that fit in the processor's cache


def starting_logarithms(logs: Array) -> Rounded:
    """Those of starts, by rising modulus, from log2 of coefficients whose ends are not zero."""
    corner, circles = 0, []
    while corner < len(logs) - 1:
        slopes = (logs[corner + 1 :] - logs[corner]) / np.arange(1, len(logs) - corner)
        count = len(slopes) - int(np.argmax(slopes[::-1]))
        angles = 2 * np.pi * np.arange(count) / count + _TWIST + corner
        circles.append(1j * angles - slopes.max() * np.log(2))
        corner += count
    return np.concatenate(circles)


def steps_in_doubles(f: Rounded) -> NewtonSteps:
    """Outside the unit circle the reversed polynomial is evaluated, so that nothing overflows."""
    raised = f * np.arange(len(f))  # z f'(z)

    def steps(z: Rounded) -> tuple[Rounded, Rounded]:
        outside = np.abs(z) > 1
        inner = np.where(outside, 1 / z, z)
        both = evaluate([f, raised, f[::-1], raised[::-1]], inner)
        values, slopes = np.where(outside, both[2:], both[:2])
        forward, backward = evaluate([np.abs(f), np.abs(f[::-1])], np.abs(inner))
        sizes = np.where(outside, backward, forward)
        return z * values / slopes, 4 * _EPS * np.abs(z * sizes / slopes)

    return steps


def steps_in_rescaled_doubles(mantissas: Rounded, exponents: Array) -> NewtonSteps:
    """For coefficients mantissas * 2**exponents that span more than doubles do.

    Points of like modulus share a scaling of the variable, under which their terms are about 1.
    """
    width = max(DOUBLE_RANGE // len(mantissas), 1)

    def steps(points: Rounded) -> tuple[Rounded, Rounded]:
        found, errors = np.zeros_like(points), np.zeros(len(points))
        shifts = np.round(np.frexp(np.abs(points))[1] / width) * width
        for shift in np.unique(shifts):
            chosen, tilted = shifts == shift, exponents + shift * np.arange(len(mantissas))
            scaled = steps_in_doubles(mantissas * np.exp2(tilted - tilted.max()))
            step, error = scaled(points[chosen] * np.exp2(-shift))
            found[chosen], errors[chosen] = step * np.exp2(shift), error * np.exp2(shift)
        return found, errors

    return steps


def differences(points: Rounded, chosen: Array) -> Iterator[tuple[Array, Rounded]]:
    """Some chosen points z at a time, and their rows z - w. Each is infinitely far from itself."""
    height = max(_PAIRS_AT_ONCE // len(points), 1)
    for first in range(0, len(chosen), height):
        rows = chosen[first : first + height]
        block = points[rows, None] - points
        block[np.arange(len(rows)), rows] = np.inf
        yield rows, block


def nearest_distances(points: Rounded) -> Rounded:
    """From each point to the nearest other one."""
    blocks = differences(points, np.arange(len(points)))
    return np.concatenate([np.abs(block).min(axis=1) for _, block in blocks])


def pulls(points: Rounded, chosen: Array) -> Rounded:
    """For each chosen point z, the sum of 1 / (z - w) over the others."""
    blocks = differences(points, chosen)
    return np.concatenate([np.reciprocal(block).sum(axis=1) for _, block in blocks])


def iterate(
    steps: NewtonSteps, start: Rounded, sweeps: int = _MOST_SWEEPS
) -> tuple[Rounded, Rounded]:
    """The points once their steps are lost in rounding, and an estimate of each one's error."""
    points, errors, moving = start.copy(), np.full(len(start), np.inf), np.arange(len(start))
    with np.errstate(all="ignore"):
        for _ in range(sweeps):
            newton, noise = steps(points[moving])
            errors[moving] = np.abs(newton) + noise
            goes_on = np.abs(newton) > noise + 2 * _EPS * np.abs(points[moving])
            moving, newton = moving[goes_on], newton[goes_on]
            if not len(moving):
                break
            step = newton / (1 - newton * pulls(points, moving))
            points[moving] -= np.where(np.isfinite(step), step, 0)
    return points, errors


def told_apart(points: Rounded, errors: Rounded, is_real: bool) -> Rounded | None:
    """The points, if each is far nearer to its root than to the others.

    For a real polynomial the real roots come first, rising, and then exact conjugate pairs.
    """
    with np.errstate(all="ignore"):
        gaps = nearest_distances(points)  # some root lies within n times Newton's step
        if not (SAFETY * len(points) * (errors + _EPS * np.abs(points)) < gaps).all():
            return None
    if not is_real:
        return points
    on_axis = np.abs(points.imag) < gaps / 4  # a conjugate would be nearer than the nearest point
    upper = np.sort(points[~on_axis & (points.imag > 0)])
    pairs = np.column_stack([upper, upper.conj()]).ravel()
    paired = np.concatenate([np.sort(points[on_axis].real), pairs])
    return paired if len(paired) == len(points) else None


def approximate_roots(f: Rounded) -> tuple[Rounded, Rounded | None]:
    """Aberth's points for doubles whose ends are not zero, and those again if `told_apart`."""
    steps, is_real = steps_in_doubles(f), not f.imag.any()
    if len(f) <= LAPACK_DEGREE:  # eigenvalues are quicker, if a few sweeps make them good
        points = np.roots((f.real if is_real else f)[::-1]).astype(complex)
        for _ in range(_FEW_SWEEPS):
            points, errors = iterate(steps, points, 1)
            is_polished = (errors < _POLISHED * np.abs(points)).all()
            if is_polished and (apart := told_apart(points, errors, is_real)) is not None:
                return points, apart
    with np.errstate(all="ignore"):
        points, errors = iterate(steps, np.exp(starting_logarithms(np.log2(np.abs(f)))))
    return points, told_apart(points, errors, is_real)

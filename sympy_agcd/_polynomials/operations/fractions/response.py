"""Where the frequency response of an answer is nothing like that of the input fraction.

Among crowded poles a tiny change in the coefficients can do that. An ordinary cancellation does
not: it changes the response much only right next to the cancelled pole, so a change counts only
if it spans a band of frequencies.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly, arb
from scipy.ndimage import maximum_filter1d

from ...._arithmetic.arrays import Array, Exacts
from ...._arithmetic.exact import Rational, exp2, log2_vector, nonzero, to_ball
from ...._arithmetic.precision import ball_precision
from ...structures.weights.named import newton_polygon

_SAMPLES = 64  # on a curve, or more on an axis of over 16 decades
_SAMPLES_PER_OCTAVE = 1.2
_MOST_SAMPLES = 400
_MARGIN = 3.1  # octaves beyond the answer's roots; not whole, so that no sample meets a root
_WINDOW = 5  # samples over which a response is taken at its peak, since it may have zeros
_SLOWEST = 1e-4  # radians per sample, in a sampled system
_NARROWEST = 0.1  # a band at 1 or -1 that is narrower may be plain algebra, if time is unknown
_GUARD_BITS = 64


class Distortion(NamedTuple):
    is_sampled: bool  # on the unit circle, and not on the imaginary axis
    frequency: Rational  # in radians per sample, or per unit of time
    given: Rational  # the moduli of the two responses there
    found: Rational


def _axis(kept: Sequence[Exacts], given: Sequence[Exacts]) -> Array:
    """log2 of frequencies across the roots that did not cancel or, if none is left, all."""
    for halves in (kept, given):
        spans = (f[places[0] : places[-1] + 1] for f in halves if len(places := nonzero(f)))
        sizes = np.concatenate([-np.diff(newton_polygon(log2_vector(f))) for f in spans])
        if len(sizes):
            break
    low, high = (sizes.min() - _MARGIN, sizes.max() + _MARGIN) if len(sizes) else (-1.1, 1.2)
    count = int(np.clip((high - low) * _SAMPLES_PER_OCTAVE, _SAMPLES, _MOST_SAMPLES))
    return np.linspace(low, high, count)


def _log2(z: acb) -> float:
    size = abs(z.mid()).mid()
    return float(size.log()) / np.log(2) if size else -np.inf


def _largest_change(
    fractions: Sequence[Sequence[acb_poly]], points: Sequence[acb], counts: Array
) -> tuple[int, float, float] | None:
    """If the change exceeds the smaller response on a band that `counts`, where it does so most."""
    values = [[top(z).mid() / bottom(z).mid() for z in points] for top, bottom in fractions]
    given, found = (np.array([_log2(z) for z in each]) for each in values)
    change = np.array([_log2(a - b) for a, b in zip(*values, strict=True)])
    peaks = (maximum_filter1d(each, _WINDOW, mode="nearest") for each in (given, found))
    with np.errstate(invalid="ignore"):
        excess = np.nan_to_num(change - np.minimum(*peaks), nan=-np.inf)
    is_changed = (excess > 0) & counts
    if not (is_changed[1:] & is_changed[:-1]).any():
        return None
    place = int(excess.argmax())
    return place, given[place], found[place]


def distortion(
    given: Sequence[Exacts],
    answer: Sequence[Exacts],
    kept: Sequence[Exacts],
    is_sampled: bool | None,
    bits: int,
) -> Distortion | None:
    """For a numerator and a denominator each, in powers, and the answer's uncancelled factors.

    `is_sampled` is None if the time base is unknown.
    """
    if not any(given[0]) or not any(answer[0]):
        return None
    slow = np.geomspace(_SLOWEST, _NARROWEST, _SAMPLES // 2, endpoint=False)
    angles = np.append(slow, np.linspace(_NARROWEST, np.pi - _NARROWEST, _SAMPLES))
    with ball_precision(bits + _GUARD_BITS):
        fractions = [[acb_poly([*map(to_ball, f)]) for f in each] for each in (given, answer)]
        for on_circle in (True, False) if is_sampled is None else (is_sampled,):
            logs = np.log2(angles) if on_circle else _axis(kept, given)
            frequencies = [exp2(each) for each in logs.tolist()]
            points = [acb(0, arb(w)).exp() if on_circle else acb(0, arb(w)) for w in frequencies]
            counts = angles >= _NARROWEST * (not is_sampled) if on_circle else np.isfinite(logs)
            if change := _largest_change(fractions, points, counts):
                sizes = (exp2(each) if np.isfinite(each) else 0 for each in change[1:])
                return Distortion(on_circle, frequencies[change[0]], *sizes)
    return None

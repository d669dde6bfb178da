"""By how much a change of a balanced system alters its frequency response.

With y = [C (zI - A)^-1, I] before the change, and x = [(zI - A)^-1 B; I] after it, the response
moves by exactly y @ change @ x. So the difference is found without cancellation.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..._arithmetic.arrays import Rounded
from .system import System

_MOST_POLES = 24  # at whose frequencies the response is sampled
_ASIDE = 2.0**-7  # no sample falls exactly on an undamped pole
_UNDAMPED = 1e-12  # a pole so near the unit circle is on it, but for rounding


class Distortion(NamedTuple):
    share: float  # of the response, beyond what the data's errors explain
    point: complex  # where that is; in balanced units, until it is reported


def frequencies(poles: Iterable[complex], time: int, is_discrete: bool | None) -> list[complex]:
    """The points of the imaginary axis, or the unit circle, at which balanced poles act most."""
    rising = sorted({complex(z) for z in poles}, key=abs)
    points = []
    for z in rising[:: len(rising) // _MOST_POLES + 1]:
        if is_discrete is not True:
            points.append(1j * np.copysign(abs(z), z.imag) * (1 + _ASIDE))
        if is_discrete is not False and abs(time) < 100:
            radius = 2.0**time
            damping = abs(abs(z) / radius - 1)
            angle = np.angle(z) + (damping / 2 if damping > _UNDAMPED else _ASIDE)
            points.append(radius * np.exp(1j * angle))
    return points


def _share(changes: Rounded, gains: Rounded) -> float:
    """An entry that is small beside both its row and its column may be a computed zero."""
    shares = changes / np.minimum(gains.max(axis=1)[:, None], gains.max(axis=0))
    return float(shares[np.isfinite(shares)].max(initial=0))


def distortion(
    system: System, change: Rounded, errors: Rounded, points: Sequence[complex]
) -> Distortion:
    """The worst at these points. `errors` are the entries' own, whose effect is excused."""
    n, worst = system.order, Distortion(0.0, 0j)
    A, B, C, D = system.parts
    moved_A, moved_B, _, _ = System(system.matrix + change, n).parts
    for z in points:
        try:
            y = np.linalg.solve((z * np.eye(n) - A).T, C.T).T
            x = np.linalg.solve(z * np.eye(n) - moved_A, moved_B)
        except np.linalg.LinAlgError:  # a pole, where there is no response to keep
            continue
        with np.errstate(all="ignore"):
            gains = np.abs(y @ B + D)
            y, x = np.hstack([y, np.eye(len(C))]), np.vstack([x, np.eye(B.shape[1])])
            excess = np.abs(y @ change @ x) - np.abs(y) @ errors @ np.abs(x)
            share = _share(excess, gains)
        worst = Distortion(share, z) if share > worst.share else worst
    return worst


def distortion_of_fractions(
    values: Rounded, change: Rounded, errors: Rounded, points: Sequence[complex]
) -> Distortion:
    """The same for arrays [numerator or denominator, row, column, power] of coefficients."""
    worst = Distortion(0.0, 0j)
    for z in points:
        with np.errstate(all="ignore"):
            powers = z ** np.arange(values.shape[-1])
            (p, q), (dp, dq) = values @ powers, change @ powers
            top_error, bottom_error = errors @ np.abs(powers)
            excess = np.abs(dp * q - p * dq) - top_error * np.abs(q) - bottom_error * np.abs(p)
            share = _share(excess / np.abs(q * (q + dq)), np.abs(p / q))
        worst = Distortion(share, z) if share > worst.share else worst
    return worst

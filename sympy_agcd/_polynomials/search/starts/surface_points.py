"""Sample points of a hypersurface, found on seeded random lines, in doubles."""

import numpy as np
import scipy.fft

from ...._arithmetic.arrays import Array
from ...._arithmetic.roots.in_doubles import roots_in_doubles
from ...structures.space import Space


def zeros_on_line(space: Space, f: Array, random: np.random.Generator) -> Array:
    """The points, one per row, at which f vanishes on a random complex line."""
    degree, shape = space.degree(f), (2, space.variables)
    base, direction = np.exp(2j * np.pi * random.random(shape)) * random.uniform(0.5, 1, shape)
    circle = np.exp(2j * np.pi * np.arange(degree + 1) / (degree + 1))
    values = space.basis_values(base / 2 + circle[:, None] * direction, degree) @ f
    return base / 2 + roots_in_doubles(scipy.fft.fft(values))[:, None] * direction


def whole_numbers(values: Array, total: int) -> Array | None:
    """Positive integers near the values that add up to `total`, if there are any."""
    if not np.isfinite(values).all() or abs(values.sum() - total) > 0.5 + total / 4:
        return None
    rounded = np.round(values).astype(int)
    while excess := int(np.sign(rounded.sum() - total)):
        rounded[np.argmax((rounded - values) * excess)] -= excess
    return rounded if rounded.min() >= 1 else None

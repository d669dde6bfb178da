"""Zeros, simple rationals and names among the numbers of an answer about a matrix."""

from .._arithmetic.arrays import Array, Exacts, Scalar, objects
from .._arithmetic.exact import TWO, ZERO, Rational, from_parts, parts
from .._core.question import Settings
from .._numbers.named_numbers import Names
from .._numbers.simple_numbers import simple_rational
from .dense import each_exact
from .problem import MatrixSpace

SLACK = 16  # radii: how much farther the answer may be for all its simple numbers
_COMPUTED, _STATED = 64, 8  # roundings in a radius: by default, and if a distance is asked for
_SHARP = 64  # a radius over the rounding that it stands for


def snapping_radius(space: MatrixSpace, distance: Scalar) -> Scalar:
    """The distance by which the data may have been off, if structure was found this far away."""
    settings = space.settings
    roundings = _COMPUTED if settings.is_default_tol else _STATED
    radius = space.size * space.arithmetic.scalar(settings.rounding * roundings)
    if not settings.level:
        radius = max(radius, 4 * distance)
    return radius if settings.tol is None else min(radius, space.inward(settings.tol))


class Snapper:
    def __init__(self, settings: Settings) -> None:
        self.rounding, self.names = settings.rounding, Names(settings.constants, settings.bits)
        self.roundoff = TWO ** (1 - settings.bits)

    def rational(self, q: Rational, radius: Rational) -> Rational | None:
        if abs(q) <= radius:
            return ZERO
        return simple_rational(q, radius, max(self.rounding, radius / abs(q) / _SHARP))

    def named(self, q: Rational, radius: Rational) -> Rational:
        """The value of its name, or else the number itself."""
        name = self.names.find(q, radius, self.rounding) if self.names else None
        return name.value if name else q

    def all_rational(self, values: Array, radii: Array) -> Exacts | None:
        """Rationals for all of an exact array's entries, each within its radius; or None."""
        found = []
        for z, radius in zip(each_exact(values), each_exact(radii), strict=True):
            pair = [self.rational(q, radius + abs(q) * self.roundoff) for q in parts(z)]
            if any(q is None for q in pair):
                return None
            found.append(from_parts(*pair))
        return objects(found).reshape(values.shape)

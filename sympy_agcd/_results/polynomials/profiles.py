"""The distances to a common factor of each degree, as `degree_profile` returns them."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy

from ..._arithmetic.exact import DOUBLE_BITS
from ..._reading.numbers import NumberReader
from ..shared import display
from ..shared.display import Displayed, Line
from ..shared.storage import Stored
from .common_factors import GcdResult


@dataclass(frozen=True, repr=False)
class ProfileEntry(Stored, Displayed):
    """The least distance to a GCD of at least `degree` lies between `lower` and `distance`."""

    degree: int
    """The least degree of the common factor."""
    distance: sympy.Expr
    """The distance of the nearest such polynomials that were found."""
    lower: sympy.Rational
    """It is proved that none are nearer than this."""
    result: GcdResult
    """The result of `approx_gcd` at this degree."""

    def _lines(self, in_full: bool) -> list[Line]:
        distance, lower = map(NumberReader(DOUBLE_BITS).read, (self.distance, self.lower))
        numbers = display.number(distance, 4), display.number(lower, 4, "down")
        return [
            display.sentence(f"degree {self.degree}", "found at {}, none nearer than {}", *numbers)
        ]


@dataclass(frozen=True, repr=False)
class DegreeProfile(Stored, Displayed):
    """The result of `degree_profile`: the distance to a common factor of each degree.

    Iterate over it for the entries by rising degree, or index it with a degree.
    """

    entries: tuple[ProfileEntry, ...]
    """One per degree, in rising order."""
    tol: sympy.Expr | None
    """The tolerance that was given, if any."""

    def __iter__(self) -> Iterator[ProfileEntry]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, degree: int) -> ProfileEntry:
        return {entry.degree: entry for entry in self.entries}[degree]

    def _lines(self, in_full: bool) -> list[Line]:
        lines = [line for entry in self.entries for line in entry._lines(in_full)]
        return lines or [Line.words("degree 0", "no common factor is possible")]

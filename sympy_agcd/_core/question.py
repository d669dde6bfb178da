"""What an operation is asked, and what it finds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from .._arithmetic.arrays import Exacts
from .._arithmetic.exact import DOUBLE_BITS, TWO, ZERO, Rational
from .data.model import Model
from .data.weighted import WeightedData

_BITS_PER_FARTHER_DIGIT = 18  # doubles get three digits beyond the default tolerance


@dataclass(frozen=True)
class Within:
    """The most structure within a distance."""

    tol: Rational


@dataclass(frozen=True)
class Default(Within):
    """The most structure that the data determine. `tol` is what rounding may explain."""


@dataclass(frozen=True)
class AtLeast:
    """The nearest answer with so much structure. With `tol`, a farther one is an error."""

    level: int
    tol: Rational | None = None


@dataclass(frozen=True)
class AtGap:
    """The structure after which the distances jump."""


Question: TypeAlias = Within | AtLeast | AtGap


@dataclass(frozen=True)
class Settings:
    """A question, with what is known about the data and how the answer is to be found."""

    bits: int = DOUBLE_BITS  # the precision of the answer
    data_bits: int = DOUBLE_BITS  # the precision to which the inputs are trusted
    question: Question = AtLeast(0)
    method: str = "auto"
    snap: bool = True
    seed: int = 0
    is_exact: bool = False  # the inputs are exact numbers
    order: Callable[[tuple[int, ...]], Any] = tuple  # sorts monomials; the greatest leads
    is_fraction: bool = False  # the inputs are a numerator and a denominator
    is_reduced: bool = False  # and the way that they were written shows that nothing cancels
    constants: tuple[Any, ...] = ()  # SymPy numbers such as pi, which the answer may name
    # The weighted norm of an input's error bars over its own; zero if that is one rounding.
    bars: Rational = ZERO

    @property
    def tol(self) -> Rational | None:
        return None if isinstance(self.question, AtGap) else self.question.tol

    @property
    def level(self) -> int | None:
        """The degree, or the number of parts, that was asked for."""
        return self.question.level if isinstance(self.question, AtLeast) else None

    @property
    def is_default_tol(self) -> bool:
        return isinstance(self.question, Default)

    @property
    def infers_tol(self) -> bool:
        return isinstance(self.question, AtGap)

    def asking(self, question: Question) -> "Settings":
        return replace(self, question=question)

    def with_tol(self, tol: Rational | None) -> "Settings":
        """The same kind of question with another tolerance, if it has one."""
        if tol is None or isinstance(self.question, AtGap):
            return self
        return self.asking(replace(self.question, tol=tol))

    def at_least(self, level: int) -> "Settings":
        return self.asking(AtLeast(level, self.tol))

    def after_finding(self, level: int) -> "Settings":
        """The question that is left once so much structure has been set aside."""
        return self if self.level is None else self.at_least(max(self.level - level, 0))

    @property
    def error(self) -> Rational:
        """How far the data may be off, relative to their weighted size."""
        return self.bars or TWO**-self.data_bits

    @property
    def rounding(self) -> Rational:
        """The relative change that rounding alone explains."""
        return TWO ** (3 - min(self.bits, self.data_bits))

    def farther(self) -> "Settings":
        """The search a few digits beyond the default tolerance."""
        digits = max(1, round(self.data_bits / _BITS_PER_FARTHER_DIGIT))
        return self.with_tol(self.tol and self.tol * 10**digits)

    def covering(self, distance: Rational) -> "Settings":
        """The settings that were used, for an answer that the default may have found farther."""
        is_farther = self.is_default_tol and self.tol and self.tol < distance <= self.farther().tol
        return self.farther() if is_farther else self

    def undoing_rounding(self, problem: WeightedData, may_be_exact: bool = True) -> "Settings":
        """The question of what structure the inputs have anyway, but for rounding."""
        tol = ZERO if self.is_exact and may_be_exact else 4 * self.rounding * max(problem.sizes)
        return self.asking(Within(tol))

    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


Kind = TypeVar("Kind", bound=Model, covariant=True)


@dataclass(frozen=True, eq=False)
class Solution(Generic[Kind]):
    """Unrounded factors, in the problem's coordinates, as exact numbers."""

    model: Kind
    factors: tuple[Exacts, ...]
    distance: Rational = ZERO
    history: tuple[Rational, ...] = (ZERO,)
    status: str = "exact"
    method: str = "exact"
    floor: Rational = ZERO  # the rounding error in `distance`
    accuracy: int = 0  # the bits to which the factors are known to be stationary
    working_bits: int = DOUBLE_BITS  # the highest precision in which a matrix was factored
    divides_fixed: bool = False  # the first factor divides the fixed inputs exactly
    exact_factors: frozenset[int] = frozenset()  # these are exact, though others are not

    @property
    def is_exact(self) -> bool:
        return self.status == "exact"


Found = TypeVar("Found", bound=Solution | None, covariant=True)


@dataclass(frozen=True, eq=False)
class Outcome(Generic[Found]):
    """What a search found. It is false if that is nothing.

    `withheld` has the distances, relative to the inputs' size, of structure that lies within the
    default tolerance but was left out, because the data do not determine it.
    """

    solution: Found
    withheld: tuple[Rational, ...] = ()

    def __bool__(self) -> bool:
        return self.solution is not None

    def after(self, *earlier: "Outcome") -> "Outcome[Found]":
        """This outcome, with what earlier stages withheld too."""
        return Outcome(self.solution, sum((each.withheld for each in earlier), self.withheld))

    def changed(self, change: Callable[[Solution], Solution | None]) -> "Outcome":
        solution: Solution | None = self.solution
        return Outcome(solution and change(solution), self.withheld)


NOTHING: Outcome = Outcome(None)


def best_of(outcomes: Sequence[Outcome], rank: Callable[[Solution], Any]) -> Outcome:
    """The first solution of the highest rank, with all that any of the searches withheld."""
    solutions = (each.solution for each in outcomes if each)
    return Outcome(max(solutions, key=rank, default=None)).after(*outcomes)

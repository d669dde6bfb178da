"""What an operation is asked, and what it finds."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._arithmetic.arrays import Exacts
from .._arithmetic.exact import DOUBLE_BITS, TWO, ZERO, Rational
from .._polynomials.structures.models import Model
from .._polynomials.structures.problem import Problem

_BITS_PER_FARTHER_DIGIT = 18  # doubles get three digits beyond the default tolerance


@dataclass(frozen=True)
class Settings:
    bits: int = DOUBLE_BITS  # the precision of the answer
    data_bits: int = DOUBLE_BITS  # the precision to which the inputs are trusted
    tol: Rational | None = None
    infers_tol: bool = False
    is_default_tol: bool = False  # the caller stated no `tol`, degree or parts
    level: int | None = None  # the degree, or the number of parts, that was asked for
    method: str = "auto"
    snap: bool = True
    seed: int = 0
    is_exact: bool = False  # the inputs are exact numbers
    order: Callable[[tuple[int, ...]], Any] = tuple  # sorts monomials; the greatest leads
    is_fraction: bool = False  # the inputs are a numerator and a denominator
    constants: tuple[Any, ...] = ()  # SymPy numbers such as pi, which the answer may name
    # The weighted norm of an input's error bars over its own; zero if that is one rounding.
    bars: Rational = ZERO
    # Every stage of one call adds the relative distances of the structure that it withholds.
    withheld: list[Rational] = field(default_factory=list, compare=False)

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
        return replace(self, tol=self.tol and self.tol * 10**digits)

    def covering(self, distance: Rational) -> "Settings":
        """The settings that were used, for an answer that the default may have found farther."""
        is_farther = self.is_default_tol and self.tol and self.tol < distance <= self.farther().tol
        return self.farther() if is_farther else self

    def withhold(self, problem: Problem, distance: Rational) -> None:
        self.withheld.append(distance / max(problem.sizes))

    def undoing_rounding(self, problem: Problem, may_be_exact: bool = True) -> "Settings":
        """The question of what structure the inputs have anyway, but for rounding."""
        tol = ZERO if self.is_exact and may_be_exact else 4 * self.rounding * max(problem.sizes)
        return replace(self, level=None, infers_tol=False, tol=tol)

    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


@dataclass(frozen=True, eq=False)
class Solution:
    """Unrounded factors, in the problem's coordinates, as exact numbers."""

    model: Model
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

    def in_power(self) -> list[Exacts]:
        return self.model.converted(self.factors, self.model.basis.to_power)

    def degree(self, index: int) -> int:
        return self.model.support(self.factors, index).degree

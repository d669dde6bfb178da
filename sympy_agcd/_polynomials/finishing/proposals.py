"""Proposals for simpler factors, for `simplest_answer` to accept or reject.

A coefficient that is tiny beside its factor's others is proposed to be zero, and one that lies next
to a simple rational or a named constant is proposed to be that. Nothing is decided here: whether a
change is small enough is for the weights to say. A radius is the log2 of a relative change.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import filterfalse, product

import numpy as np

from ..._arithmetic.arrays import Array, objects, spans
from ..._arithmetic.exact import (
    ONE,
    ZERO,
    Exact,
    Rational,
    equal,
    exp2,
    from_parts,
    is_real,
    log2_vector,
    split_parts,
)
from ..._core.question import Settings, Solution
from ..._numbers.named_numbers import Names
from ..._numbers.simple_numbers import may_be_simple, simple_rational
from ..search.question.factor_powers import in_power
from ..structures.balancing import Balanced
from ..structures.support import Support
from ..structures.weights.named import newton_polygon
from .gauges import Gauge

_KEPT_BITS = 4  # leading bits that a coefficient keeps, however wide the radius
_BELOW_ROUNDING = 8  # a vanished leading coefficient is set this many bits below the roundoff
# A long factor is left alone once so many of its coefficients, and so large a share of those tried,
# are not simple. The few that are simple are then so by chance.
_MISSES, _MISSED_SHARE = 64, 0.9
_NO_SCALE = -1e300  # stands for the log of zero where infinities would give NaN


@dataclass(frozen=True, eq=False)
class Tidied:
    """Power-basis factors in normal form.

    `simple` marks the coefficients that are exact, one factor after the other. It has a row for
    the real parts and, if the field is complex, one for the imaginary parts.
    """

    factors: tuple[Array, ...]
    simple: Array
    distance: Rational = ZERO  # if tidying has changed it

    @property
    def masks(self) -> list[Array]:
        """`simple`, by factors."""
        return [self.simple[:, span] for span in spans(self.factors)]

    @cached_property
    def rational(self) -> frozenset[int]:
        """The factors that are exact throughout."""
        are_exact = np.logical_and.reduceat(self.simple.all(axis=0), _starts(self.factors))
        return frozenset(np.flatnonzero(are_exact).tolist())

    @cached_property
    def exact_part(self) -> tuple[list[Exact], bytes]:
        return np.concatenate(self.factors)[self.simple.all(axis=0)].tolist(), self.simple.tobytes()


@dataclass(frozen=True, eq=False)
class _Sizes:
    """The real and imaginary parts of all the factors, laid out like `Tidied.simple`."""

    factors: tuple[Array, ...]
    pieces: Array
    logs: Array
    scales: Array  # per coefficient, the log2 beside which its parts are judged

    @cached_property
    def obvious(self) -> Array:
        """The parts that are 0 or 1 already."""
        mask, are_units = self.logs == -np.inf, self.logs == 0
        mask[are_units] = self.pieces[are_units] == ONE
        return mask

    def debris(self, radius: float) -> Array:
        """The parts that are not zero, but below 2**radius times their scale."""
        return (self.logs > -np.inf) & (self.logs < self.scales + radius)


class Tidier:
    """Makes the proposals for one solution."""

    def __init__(
        self,
        balanced: Balanced,
        solution: Solution,
        settings: Settings,
        gauge: Gauge,
        names: Names | None = None,
    ) -> None:
        self.balanced, self.problem, self.solution = balanced, balanced.problem, solution
        self.settings, self.gauge, self.names = settings, gauge, names
        self.model = replace(solution.model, basis=self.problem.basis.power)
        self.space, self._rounding = self.model.basis.space, settings.rounding
        self._spans, self._starts = spans(solution.factors), _starts(solution.factors)
        # Exact inputs determine these factors, so they must not move.
        every = set(range(len(solution.factors)))
        self._locked = (
            every
            if solution.exact_factors
            else solution.model.fixed_factors(solution.factors, self.problem.fixed)
        )
        self._known: dict[int, _Sizes] = {}
        self._not_simple: set[int] = set()  # the factors that the widest radius left alone

    def _sizes(self, factors: tuple[Array, ...]) -> _Sizes:
        if id(factors) not in self._known:
            stacked = np.concatenate(factors)
            is_complex = self.problem.is_complex or not is_real(stacked)
            pieces = split_parts(stacked) if is_complex else stacked[None]
            logs = log2_vector(pieces.ravel()).reshape(pieces.shape)
            self._known[id(factors)] = _Sizes(factors, pieces, logs, self._scales(logs.max(axis=0)))
        return self._known[id(factors)]

    def _support(self, index: int) -> Support:
        return self.model.support(self.solution.factors, index)

    def _scales(self, logs: Array) -> Array:
        """log2 of the size that each coefficient would have if it were as large as the rest."""
        tilt: Array | int = 0
        if self.space.variables > 1:
            exponents = [self._support(j).exponents for j in range(len(self._spans))]
            tilt = np.vstack(exponents) @ self.balanced.shifts
        elif self.balanced.is_graded and self.problem.basis.name == "power":
            return np.concatenate([newton_polygon(logs[span]) for span in self._spans])
        largest = np.maximum.reduceat(np.maximum(logs + tilt, _NO_SCALE), self._starts)
        return np.repeat(largest, list(map(len, self.solution.factors))) - tilt

    def _without_debris(self, index: int, sizes: _Sizes, debris: Array) -> Array:
        f, span = sizes.factors[index], self._spans[index]
        if not debris[:, span].any() or index in self._locked:
            return f
        cleared = _joined(np.where(debris[:, span], ZERO, sizes.pieces[:, span]))
        top = self._support(index).top
        if index not in self.model.carriers and not any(cleared[top]):
            cleared[top] = f[top]  # keep the degree: it stands for a root near infinity
        return cleared

    def _simple(self, value: Rational, radius: Rational) -> Rational | None:
        """A simple rational within the radius, or else the value of a name."""
        if (simple := simple_rational(value, radius, self._rounding)) or not self.names:
            return simple
        name = self.names.find(value, radius, self._rounding)
        return name.value if name else None

    def _hopeful(self, sizes: _Sizes, reaches: Array, whole: bool) -> Array:
        """The parts that are worth an exact search for a simple number."""
        unknown = ~sizes.obvious & self.settings.snap
        # The sieve knows no radius of zero. With `whole`, one miss ends the search.
        if self._locked or whole:
            return unknown
        hopeful = unknown.copy()
        hopeful[unknown] = may_be_simple(sizes.pieces[unknown], reaches[unknown], self._rounding)
        if self.names:
            hopeful[unknown] |= self.names.are_worth_trying(sizes.logs[unknown], reaches[unknown])
        return hopeful

    def _simple_parts(
        self, index: int, sizes: _Sizes, reaches: Array, hopeful: Array, whole: bool
    ) -> dict[tuple[int, int], Rational]:
        """The simple numbers for a factor's parts, by their places. With `whole`, all or none."""
        f, span, is_locked = sizes.factors[index], self._spans[index], index in self._locked
        is_inexact = is_locked and self.problem.fixed and not self.solution.divides_fixed
        if is_inexact or id(f) in self._not_simple:
            return {}

        def radius(place: tuple[int, int]) -> Rational:
            return ZERO if is_locked else exp2(reaches[place])

        places = product(range(len(reaches)), range(span.start, span.stop))
        found = {}
        for count, place in enumerate(filterfalse(sizes.obvious.item, places), 1):
            if hopeful[place] and (simple := self._simple(sizes.pieces[place], radius(place))):
                found[place] = simple
            elif whole or count - len(found) > max(_MISSES, _MISSED_SHARE * count):
                return {}
        if not (found or self.names):  # a narrower radius can find a longer name, but no rational
            self._not_simple.add(id(f))
        return found

    def plain(self) -> Tidied:
        """The solution in normal form. A root at infinity becomes a huge finite one."""
        factors, carriers = in_power(self.solution), self.model.carriers
        for j, f in enumerate(factors):
            if not (f[-1] or j in carriers or any(f[self._support(j).top])) and any(f):
                scale = self._sizes(tuple(factors)).scales[self._spans[j]][-1]
                factors[j] = np.append(f[:-1], exp2(scale - self.settings.bits - _BELOW_ROUNDING))
        return self._normal(factors)

    def _normal(self, factors: Sequence[Array]) -> Tidied:
        normal = tuple(self.gauge(self.model, factors, self.settings))
        return Tidied(normal, self._sizes(normal).obvious)

    def has_debris(self, start: Tidied, radius: float) -> bool:
        return bool(self._sizes(start.factors).debris(radius).any())

    def cleared(self, start: Tidied, radius: float) -> Tidied:
        """Without the coefficients below 2**radius times their scale."""
        sizes = self._sizes(start.factors)
        if not (debris := sizes.debris(radius)).any():
            return start
        found = self._normal(
            [self._without_debris(j, sizes, debris) for j in range(len(start.factors))]
        )
        simple = found.simple.copy()
        for span, f, before in zip(self._spans, found.factors, start.factors, strict=True):
            if equal(f, before):
                simple[:, span] = start.simple[: len(simple), span]
        return replace(found, simple=simple)

    def proposal(self, start: Tidied, radius: float, whole: bool) -> Tidied:
        """Move each coefficient by up to 2**radius times its scale."""
        sizes = self._sizes(self.cleared(start, radius).factors)
        reaches = np.minimum(sizes.scales + radius, sizes.logs - _KEPT_BITS)
        factors, pieces, simple = list(sizes.factors), sizes.pieces.copy(), sizes.obvious.copy()
        hopeful = self._hopeful(sizes, reaches, whole)
        for j in np.flatnonzero(np.logical_or.reduceat(hopeful.any(axis=0), self._starts)).tolist():
            if found := self._simple_parts(j, sizes, reaches, hopeful, whole):
                for place, value in found.items():
                    pieces[place], simple[place] = value, True
                factors[j] = _joined(pieces[:, self._spans[j]])
        return Tidied(tuple(factors), simple)


def _starts(factors: Sequence[Array]) -> list[int]:
    return [span.start for span in spans(factors)]


def _joined(pieces: Array) -> Array:
    return objects(map(from_parts, *pieces)) if len(pieces) == 2 else pieces[0]

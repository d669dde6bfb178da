"""Proposals for simpler factors, for `simplest_answer` to accept or reject.

A coefficient that is tiny beside its factor's others is proposed to be zero, and one that lies next
to a simple rational or a named constant is proposed to be that. Nothing is decided here: whether a
change is small enough is for the weights to say. A radius is the log2 of a relative change.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arithmetic.arrays import Array, imag, objects, real
from .._arithmetic.exact import ONE, ZERO, Rational, equal, exp2, from_parts, is_real, log2_vector
from .._search.question.question import Settings, Solution
from .._structures.balancing import Balanced
from .._structures.support import Support
from .._structures.weights.named import newton_polygon
from .gauges import Gauge
from .named_numbers import Names
from .simple_numbers import simple_rational

_KEPT_BITS = 4  # leading bits that a coefficient keeps, however wide the radius
_BELOW_ROUNDING = 8  # a vanished leading coefficient is set this many bits below the roundoff
# A long factor is left alone once so many of its coefficients, and so large a share of those tried,
# are not simple. The few that are simple are then so by chance.
_MISSES, _MISSED_SHARE = 64, 0.9
_NO_SCALE = -1e300  # stands for the log of zero where infinities would give NaN


@dataclass(frozen=True, eq=False)
class Tidied:
    """Power-basis factors in normal form.

    `simple` marks the coefficients that are exact, in a row for the real parts and, if the field
    is complex, one for the imaginary parts.
    """

    factors: tuple[Array, ...]
    simple: tuple[Array, ...]
    distance: Rational = ZERO  # if tidying has changed it

    @cached_property
    def rational(self) -> frozenset[int]:
        """The factors that are exact throughout."""
        return frozenset(j for j, mask in enumerate(self.simple) if mask.all())

    @cached_property
    def exact_part(self) -> list[object]:
        pairs = zip(self.factors, self.simple, strict=True)
        return [(f[mask.all(axis=0)].tolist(), mask.tobytes()) for f, mask in pairs]


@dataclass(frozen=True, eq=False)
class _Sizes:
    """A factor's real and imaginary parts, their log2, and the log2 beside which each is judged."""

    factor: Array
    pieces: Array
    logs: Array
    scales: Array

    @cached_property
    def obvious(self) -> Array:
        """The parts that are 0 or 1 already."""
        mask = self.logs == -np.inf
        for part, place in zip(*(self.logs == 0).nonzero(), strict=True):
            mask[part, place] = self.pieces[part, place] == ONE
        return mask

    @cached_property
    def smallest(self) -> float:
        ratios = (self.logs - self.scales).ravel().tolist()
        return min(filter((-np.inf).__lt__, ratios), default=np.inf)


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
        self.space = self.model.basis.space
        self._known: dict[int, _Sizes] = {}
        self._not_simple: set[int] = set()  # the factors that the widest radius left alone

    def _sizes(self, index: int, f: Array) -> _Sizes:
        if id(f) not in self._known:
            is_complex = self.problem.is_complex or not is_real(f)
            pieces = np.array([real(f), imag(f)]) if is_complex else f[None]
            logs = log2_vector(pieces.ravel()).reshape(pieces.shape)
            largest = logs.max(axis=0) if is_complex else logs[0]
            self._known[id(f)] = _Sizes(f, pieces, logs, self._scales(index, largest))
        return self._known[id(f)]

    def _support(self, index: int) -> Support:
        return self.model.support(self.solution.factors, index)

    def _scales(self, index: int, logs: Array) -> Array:
        """log2 of the size that each coefficient would have if it were as large as the rest."""
        if self.space.variables > 1:
            tilt = self._support(index).exponents @ self.balanced.shifts
            return max((logs + tilt).max(), _NO_SCALE) - tilt
        if self.balanced.is_graded and self.problem.basis.name == "power":
            return logs if len(logs) == 2 and logs.min() > -np.inf else newton_polygon(logs)
        return np.full(len(logs), max(logs.max(), _NO_SCALE))

    def _is_locked(self, index: int) -> bool:
        """Whether exact inputs determine this factor, so that it must not move."""
        return index in self.problem.fixed_factors or bool(self.solution.exact_factors)

    def _without_debris(self, index: int, f: Array, radius: float) -> Array:
        sizes = self._sizes(index, f)
        if sizes.smallest >= radius or self._is_locked(index):
            return f
        cleared = _joined(np.where(sizes.logs < sizes.scales + radius, ZERO, sizes.pieces))
        top = self._support(index).top
        if index not in self.model.carriers and not any(cleared[top]):
            cleared[top] = f[top]  # keep the degree: it stands for a root near infinity
        return cleared

    def _simple(self, value: Rational, radius: Rational) -> Rational | None:
        """A simple rational within the radius, or else the value of a name."""
        rounding = self.settings.rounding
        if (simple := simple_rational(value, radius, rounding)) or not self.names:
            return simple
        name = self.names.find(value, radius, rounding)
        return name.value if name else None

    def _simplified(self, index: int, f: Array, radius: float, whole: bool) -> tuple[Array, Array]:
        """f with simple rationals put in, and their mask. With `whole`, all of them or none."""
        sizes, is_locked = self._sizes(index, f), self._is_locked(index)
        if not self.settings.snap or (
            is_locked and self.problem.fixed and not self.solution.divides_fixed
        ):
            return f, sizes.obvious
        if id(f) in self._not_simple:
            return f, sizes.obvious
        found, mask = sizes.pieces.copy(), sizes.obvious.copy()
        misses = 0
        for count, (part, place) in enumerate(zip(*(~mask).nonzero(), strict=True), 1):
            reach = min(sizes.scales[place] + radius, sizes.logs[part, place] - _KEPT_BITS)
            simple = self._simple(found[part, place], ZERO if is_locked else exp2(reach))
            if simple is not None:
                found[part, place], mask[part, place] = simple, True
            elif whole or (misses := misses + 1) > max(_MISSES, _MISSED_SHARE * count):
                return f, sizes.obvious
        if (mask == sizes.obvious).all():
            if not self.names:  # a narrower radius can find a longer name, but no other rational
                self._not_simple.add(id(f))
            return f, sizes.obvious
        return _joined(found), mask

    def plain(self) -> Tidied:
        """The solution in normal form. A root at infinity becomes a huge finite one."""
        factors = self.solution.in_power()
        for j, f in enumerate(factors):
            if j not in self.model.carriers and not any(f[self._support(j).top]) and any(f):
                tiny = exp2(self._sizes(j, f).scales[-1] - self.settings.bits - _BELOW_ROUNDING)
                factors[j] = np.append(f[:-1], tiny)
        normal = self.gauge(self.model, factors, self.settings)
        return self._as_they_are(normal)

    def _as_they_are(self, factors: Sequence[Array]) -> Tidied:
        return Tidied(
            tuple(factors), tuple(self._sizes(*each).obvious for each in enumerate(factors))
        )

    def has_debris(self, start: Tidied, radius: float) -> bool:
        return any(self._sizes(*each).smallest < radius for each in enumerate(start.factors))

    def cleared(self, start: Tidied, radius: float) -> Tidied:
        """Without the coefficients below 2**radius times their scale."""
        if not self.has_debris(start, radius):
            return start
        kept = [self._without_debris(j, f, radius) for j, f in enumerate(start.factors)]
        found = self._as_they_are(self.gauge(self.model, kept, self.settings))
        masks = (
            old if equal(f, before) else new
            for f, new, before, old in zip(
                found.factors, found.simple, start.factors, start.simple, strict=True
            )
        )
        return replace(found, simple=tuple(masks))

    def proposal(self, start: Tidied, radius: float, whole: bool) -> Tidied:
        """Move each coefficient by up to 2**radius times its scale."""
        factors = self.cleared(start, radius).factors
        pairs = [self._simplified(j, f, radius, whole) for j, f in enumerate(factors)]
        return Tidied(tuple(f for f, _ in pairs), tuple(mask for _, mask in pairs))


def _joined(pieces: Array) -> Array:
    return objects(map(from_parts, *pieces)) if len(pieces) == 2 else pieces[0]

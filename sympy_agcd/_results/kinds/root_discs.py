"""The discs around a result's roots, as SymPy numbers and as a warning in print."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import sympy

from ..._arithmetic.arrays import objects
from ..._arithmetic.exact import DOUBLE_BITS, ONE, TWO, Rational, norm_bound, parts, squared_modulus
from ..._base.errors import InputError, OptionError
from ..._certificates.roots.enclosures import enclosures
from ..._certificates.roots.rouche import Disc
from ..._finishing.answer import Answer
from ..._reading.numbers import NumberReader, brief
from ..core import display
from ..core.display import Line
from ..core.outputs import to_number
from ..core.result import Result

_WIDE = ONE / 10**4  # a disc is wide if it leaves its centre fewer than four digits
_PRINTED_DEGREE = 200  # up to here the discs take too little time to slow the printing
_CENTRE_BITS = 17  # four digits in print


class Enclosure(NamedTuple):
    """The closed disc |z - centre| <= radius, which holds `count` roots."""

    centre: sympy.Expr
    radius: sympy.Expr
    count: int  # type: ignore[assignment]


def _significant_bits(q: Rational) -> int:
    top = abs(int(q.p))
    return (top // (top & -top)).bit_length() if top else 0


def _to_enclosure(disc: Disc, bits: int) -> Enclosure:
    """Floats that hold the proved numbers without rounding."""
    bits = max(bits, *map(_significant_bits, parts(disc.centre)))
    return Enclosure(to_number(disc.centre, bits), to_number(disc.radius, DOUBLE_BITS), disc.count)


def _size(z: Any) -> Rational:
    return norm_bound(objects([z]))


def _described(disc: Disc) -> tuple[Line, Line]:
    centre = display.formula("", to_number(disc.centre, _CENTRE_BITS))
    return display.number(disc.radius, 2, direction="up"), centre


def _uncertainty(answer: Answer, discs: Sequence[Disc]) -> list[Line]:
    """A line on the worst that the input's rounding can do to the roots, if that is much."""
    roots = [-f.vector[0] for f in answer.factors[:-1]]
    if lost := answer.problem.degrees[0] - sum(disc.count for disc in discs):
        text = f"the input's rounding leaves {lost} of the roots without a bound; see enclosures()"
        return [Line.words("uncertain", text)]

    def held(disc: Disc) -> int:
        inside = (squared_modulus(z - disc.centre) <= disc.radius**2 for z in roots)
        return sum(inside) if disc.count > 1 else 1

    def width(disc: Disc) -> Rational:
        """Relative to the centre, or around zero to the largest root."""
        size = _size(disc.centre)
        return disc.radius / (size if size > disc.radius else max(map(_size, roots)) or ONE)

    if discs and held(crowded := max(discs, key=held)) > 1:
        text = f"the input's digits do not tell apart the {crowded.count} roots within {{}} of {{}}"
        return [display.sentence("uncertain", text + "; see enclosures()", *_described(crowded))]
    if discs and width(widest := max(discs, key=width)) > _WIDE:
        which = "a root" if widest.count == 1 else f"{widest.count} roots"
        text = f"the input's digits place {which} only within {{}} of {{}}"
        return [display.sentence("uncertain", text + "; see enclosures()", *_described(widest))]
    return []


def _read_distance(value: Any) -> Rational:
    try:
        tol, imaginary = parts(NumberReader(64).read(value))
        if tol >= 0 and not imaginary:
            return tol
    except InputError:
        pass
    raise OptionError(f"tol must be a finite number that is not negative, not {brief(value)}.")


@dataclass(frozen=True, eq=False, repr=False)
class WithEnclosures(Result):
    """A result whose factors are linear, but for a last constant."""

    # The distance that the rounding of the input's floats explains. Format 1 did not store it.
    _rounding: Rational | None = field(default=None, repr=False)

    def _discs(self, tol: Rational) -> list[Disc]:
        problem = self._answer.problem
        if problem.space.variables > 1:
            raise InputError(
                "Roots that depend on parameters lie in no fixed discs. Substitute numbers for the "
                "parameters, and call approx_roots again."
            )
        if len(problem.data) > 1:
            raise InputError(
                "Enclosures are for the roots of one polynomial, but the input was a fraction. "
                "Call approx_roots on its numerator."
            )
        return enclosures(problem, tol, self._answer.bits)

    @cached_property
    def _default_discs(self) -> list[Disc]:
        as_doubles = self._answer.problem.sizes[0] * TWO**-DOUBLE_BITS
        return self._discs(as_doubles if self._rounding is None else self._rounding)

    def enclosures(self, tol: Any = None) -> tuple[Enclosure, ...]:
        """Disjoint discs `(centre, radius, count)`: what the input's digits say about its roots.

        Every polynomial within `tol` of the input is proved to have exactly `count` roots in each.
        `tol` is measured like `distance`, and held coefficients stay as they are. By default it
        is the rounding of the input's floats, or 0 if there are none.

        Roots that may reach infinity, as when the leading coefficient can vanish, get no disc.
        They lie outside all the discs, and the counts then add up to less than the degree.

        >>> from sympy_agcd import approx_roots
        >>> r = approx_roots([1, -3.001, 2.003, -0.002])
        >>> [(round(float(centre), 3), count) for centre, radius, count in r.enclosures()]
        [(0.001, 1), (1.0, 1), (2.0, 1)]
        >>> [count for centre, radius, count in r.enclosures(tol=0.05)]
        [1, 2]
        """
        discs = self._default_discs if tol is None else self._discs(_read_distance(tol))
        return tuple(_to_enclosure(disc, self._answer.bits) for disc in discs)

    def _lines(self, in_full: bool) -> list[Line]:
        if not self._rounding or self._answer.problem.degrees[0] > _PRINTED_DEGREE:
            return super()._lines(in_full)
        return [*super()._lines(in_full), *_uncertainty(self._answer, self._default_discs)]

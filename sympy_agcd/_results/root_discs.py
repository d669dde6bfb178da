"""The discs around a result's roots, as SymPy numbers and as a warning in print."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import sympy

from .._arithmetic.arrays import objects
from .._arithmetic.exact import DOUBLE_BITS, ONE, Rational, norm_bound, parts, squared_modulus
from .._certificates.rouche import Disc
from .._finishing.answer import Answer
from . import display
from .display import Line
from .outputs import to_number

_WIDE = ONE / 10**4  # a disc is wide if it leaves its centre fewer than four digits
_CENTRE_BITS = 17  # four digits in print


class Enclosure(NamedTuple):
    """The closed disc |z - centre| <= radius, which holds `count` roots."""

    centre: sympy.Expr
    radius: sympy.Expr
    count: int  # type: ignore[assignment]


def _significant_bits(q: Rational) -> int:
    top = abs(int(q.p))
    return (top // (top & -top)).bit_length() if top else 0


def to_enclosure(disc: Disc, bits: int) -> Enclosure:
    """Floats that hold the proved numbers without rounding."""
    bits = max(bits, *map(_significant_bits, parts(disc.centre)))
    return Enclosure(to_number(disc.centre, bits), to_number(disc.radius, DOUBLE_BITS), disc.count)


def _size(z: Any) -> Rational:
    return norm_bound(objects([z]))


def _described(disc: Disc) -> tuple[Line, Line]:
    centre = display.formula("", to_number(disc.centre, _CENTRE_BITS))
    return display.number(disc.radius, 2, direction="up"), centre


def uncertainty(answer: Answer, discs: Sequence[Disc]) -> list[Line]:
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

"""How a result writes its numbers in expressions: by name, as Rationals or as Floats."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy

from ..._arithmetic.exact import TWO, ZERO, Rational, map_parts, parts
from ..._numbers.named_numbers import Name, Names
from ..._numbers.simple_numbers import is_simple, simple_rational, simplest_fraction
from ..._polynomials.finishing.answer import Shown
from ..shared.outputs import to_rational
from .polys import Spelled


def rational_name(q: Rational) -> Name:
    return Name(to_rational(q), q)


def _distinct_parts(shown: Shown) -> list[Rational]:
    return list(dict.fromkeys(q for z in shown.vector for q in parts(z) if q))


def _spelled(shown: Shown, names: dict[Rational, Name], bits: int | None) -> Spelled:
    vector = map_parts(lambda q: names[q].value if q in names else q, shown.vector)
    spellings = {name.value: name.expr for name in names.values()}
    return Spelled(vector, bits, shown.may_be_integers, shown.support, spellings)


@dataclass(frozen=True)
class Notation:
    constants: tuple[sympy.Expr, ...]
    bits: int  # the answer's precision
    data_bits: int  # that of the input's floats, or what the caller asked for instead
    has_floats: bool  # if not, exact numbers stay exact however long they are

    @property
    def rounding(self) -> Rational:
        """The relative error of a number that a few roundings to `bits` bits have made."""
        return TWO ** (3 - self.bits)

    def rational(self, q: Rational) -> Rational | None:
        """The simple rational of which q is the rounding."""
        return simple_rational(q, abs(q) * self.rounding, self.rounding)

    def namer(self, count: int = 1) -> Callable[[Rational], Name | None]:
        """For about `count` numbers, finds the name of which each is the rounding."""
        names = Names(self.constants, self.bits, count)
        return lambda q: names.find(q, abs(q) * self.rounding, self.rounding)

    def named(self, *polys: Shown) -> tuple[Shown, ...]:
        """With names for the numbers that have one, whose values then have many more digits.

        Rationals stand beside the names only if no Float is left in their polynomial.
        """
        if not self.constants:
            return polys
        name_of = self.namer(sum(len(f.vector) for f in polys))

        def with_names(shown: Shown) -> Shown:
            if shown.bits is None and is_simple(shown.vector, self.rounding):
                return shown
            simple = {q: self.rational(q) for q in _distinct_parts(shown)}
            names = {q: name for q, r in simple.items() if not r and (name := name_of(q))}
            is_whole = all(r or q in names for q, r in simple.items())
            rationals = {q: rational_name(r) for q, r in simple.items() if r and is_whole}
            return _spelled(shown, names | rationals, shown.bits) if names or is_whole else shown

        return tuple(map(with_names, polys))

    def without_floats(self, shown: Shown, lost_bits: int) -> Shown:
        """Each number by name, or as the simplest Rational within its rounding error.

        Numbers that will cancel in `lost_bits` of their leading bits keep so many more.
        """
        if not (shown.bits or self.has_floats):
            return shown
        name_of, roundoff = self.namer(), TWO ** -(self.bits + lost_bits)
        known = shown.spellings if isinstance(shown, Spelled) else {}

        def simplest(q: Rational) -> Name:
            if q in known:
                return Name(known[q], q)
            simple = simple_rational(q, ZERO, roundoff) or (not lost_bits and self.rational(q))
            if not simple and (name := name_of(q)):
                return name
            return rational_name(simple or simplest_fraction(q, abs(q) * roundoff))

        return _spelled(shown, {q: simplest(q) for q in _distinct_parts(shown)}, None)

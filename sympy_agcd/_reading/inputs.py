"""A call's inputs, read together: their generators, their precision and their exact terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
import sympy
from mpmath.libmp import dps_to_prec, prec_to_dps
from sympy.polys.rings import PolyElement

from .._arithmetic.arrays import Exacts
from .._arithmetic.exact import DOUBLE_BITS, TWO
from .._base.errors import InputError
from .._polynomials.structures.bases import Basis
from .._polynomials.structures.space import Space
from .._polynomials.structures.support import Terms
from .coprime import SHORT, is_reduced_as_written
from .error_bars import Barred, expanded
from .expressions import Expander, inverted
from .generators import Generators, find_generators
from .lowest_terms import Cancellation
from .numbers import (
    Accuracy,
    NumberReader,
    digits_in_bits,
    rounding_tol,
)
from .polynomials import Bars, PolynomialReader, ReadPolynomial, as_terms, power_bars
from .series import NUMPY_SERIES
from .terms import dense, modulus_above, total_degree


@dataclass(frozen=True, eq=False)
class Inputs:
    gens: tuple[sympy.Expr, ...]
    polynomials: tuple[Terms | Exacts, ...]  # as they were read; a vector only in one variable
    bits: int  # the working precision
    data_bits: int  # that of the least precise float, or `bits` if there is none
    is_exact: bool = False
    order: Any = None  # that of the first ring element, if any
    rational: frozenset[int] = frozenset()  # the inputs without floats
    bases: frozenset[Basis] = frozenset()  # of the inputs that came in another basis
    named: tuple[sympy.Expr, ...] = ()  # the generators that the caller or a Poly named
    has_floats: bool = True
    given: tuple[tuple[sympy.Poly, Terms], ...] = ()  # the caller's Polys in several variables
    bars: tuple[Bars | None, ...] = ()  # None where each coefficient is off by one rounding
    float_bits: int = DOUBLE_BITS  # `data_bits` before `digits` lowered them
    digits: int | None = None  # to which the floats are good, if they carry more
    constants: tuple[sympy.Expr, ...] = ()  # such as pi, which were evaluated
    has_capped_bars: bool = False  # a stated `tol` made some narrower than the numbers' errors
    dust: tuple[Terms, ...] = ()  # per input, the power terms that were written and are left out
    radii: tuple[Terms, ...] = ()  # per input, proved around its power terms as they were written
    cancelled: tuple[Cancellation, ...] = ()  # inside a nested fraction
    is_reduced: bool = False  # a long fraction that was plainly written in lowest terms
    roots: tuple[Any, ...] = ()

    @cached_property
    def terms(self) -> tuple[Terms, ...]:
        """Per input, the non-zero coefficients by their exponents."""
        return tuple(map(as_terms, self.polynomials))

    @property
    def has_cancelled_terms(self) -> bool:
        """Whether some written terms added up to zero, or to less than their error bar."""
        pairs = zip(self.bars, self.terms, strict=True)
        return any(bars and bars[1].keys() - terms.keys() for bars, terms in pairs)

    @cached_property
    def vectors(self) -> tuple[Exacts, ...]:
        """Per input, all power coefficients up to its total degree, if the limits allow them."""
        space = Space(len(self.gens))
        return tuple(f if isinstance(f, np.ndarray) else dense(space, f) for f in self.polynomials)


def _generators(items: Sequence[Any], given: Any, with_parameters: bool) -> Generators:
    found = find_generators(items, given, with_parameters)
    names = [item.symbol for item in items if isinstance(item, NUMPY_SERIES)]
    return found if found.gens else Generators((sympy.Symbol(names[0] if names else "x"),))


def _read(
    items: Sequence[Any],
    gens: Generators,
    dps: int | None,
    accuracy: Accuracy,
    read: Callable[[PolynomialReader], list[ReadPolynomial]],
) -> Inputs:
    bits = dps_to_prec(dps or mpmath.mp.dps)
    reader = PolynomialReader(gens, bits, accuracy)
    found = read(reader)
    numbers = reader.numbers
    if dps is None and max(numbers.precisions, default=0) > bits:
        bits = dps_to_prec(prec_to_dps(max(numbers.precisions)))
    printed_bits = digits_in_bits(accuracy.digits) if accuracy.digits else numbers.data_bits
    digits = accuracy.digits if numbers.floats and printed_bits < numbers.data_bits else None
    is_exact = numbers.are_integers and not (digits or accuracy.encloses)
    # Only now is it known how many digits the constants need, and whether all floats are whole.
    has_lost_terms = any(f.bars and f.bars[1].keys() - as_terms(f.polynomial) for f in found)
    if (bits > numbers.bits and numbers.has_constants) or (is_exact and has_lost_terms):
        accuracy = Accuracy(is_exact=True) if is_exact else accuracy
        reader = PolynomialReader(gens, bits, accuracy)
        found = read(reader)
    radii = tuple(each.radii or {} for each in found)
    if numbers.has_constants and not any(radii):  # in a series or a state-space system
        radii = tuple(power_bars(reader.space, each.bars) for each in found)
    return Inputs(
        gens=gens.gens,
        polynomials=tuple(each.polynomial for each in found),
        bits=bits,
        data_bits=printed_bits if digits else min(numbers.precisions, default=bits),
        is_exact=is_exact,
        order=next((item.ring.order for item in items if isinstance(item, PolyElement)), None),
        rational=frozenset(i for i, flag in enumerate(reader.is_rational) if flag),
        bases=frozenset(f.bars[0] for f in found if f.bars and f.bars[0].name != "power"),
        named=gens.named,
        has_floats=bool(numbers.floats),
        given=tuple(reader.given),
        bars=tuple(each.bars for each in found),
        digits=digits,
        float_bits=min(numbers.precisions, default=bits),
        constants=tuple(numbers.constants),
        has_capped_bars=numbers.has_capped_bars,
        dust=tuple(each.dust or {} for each in found),
        radii=radii,
        cancelled=tuple(reader.expander.cancelled),
    )


def read_polynomials(
    items: Sequence[Any],
    gens: Any,
    dps: int | None,
    with_parameters: bool = False,
    accuracy: Accuracy | None = None,
) -> Inputs:
    """With parameters, symbols other than the named generators become further generators."""
    if not items:
        raise InputError("No polynomial was given. Pass at least one.")
    generators = _generators(items, gens, with_parameters)
    return _read(
        items, generators, dps, accuracy or Accuracy(), lambda reader: [*map(reader.read, items)]
    )


def read_fraction(
    top: Any,
    bottom: Any,
    gens: Any,
    dps: int | None,
    accuracy: Accuracy | None = None,
    rounded: Sequence[Any] = (),
) -> Inputs:
    """The numerator and denominator of top / bottom, each of which may be a fraction itself.

    If these were computed exactly from `rounded` numbers, they are trusted only as far as those.
    """

    def read(reader: PolynomialReader) -> list[ReadPolynomial]:
        is_rounded = any(reader.numbers.bars(rounded))
        (a, b), (c, d) = reader.quotient(top), inverted(reader.quotient(bottom))
        halves = [expanded(reader.space, each) for each in (a + c, b + d)]
        if is_rounded:
            error = reader.numbers.relative_error
            bars = ({m: modulus_above(z) * error for m, z in f.terms.items()} for f in halves)
            halves = [replace(f, bars=each) for f, each in zip(halves, bars, strict=True)]
        reader.is_rational = [not (reader.numbers.floats and f.bars) for f in halves]
        if reader.numbers.accuracy.is_exact:
            reader.is_rational = [not reader.numbers.floats] * 2
        return list(map(reader.from_barred, halves))

    generators, accuracy = _generators([top, bottom], gens, True), accuracy or Accuracy()
    inputs = _read([top, bottom], generators, dps, accuracy, read)
    is_long = len(inputs.gens) == 1 and min(map(total_degree, inputs.terms)) > SHORT
    is_written = all(isinstance(each, sympy.Expr) for each in (top, bottom))
    if not (is_long and is_written) or inputs.is_exact or accuracy.is_exact or generators.spellings:
        return inputs
    tol = max(rounding_tol(inputs.float_bits), TWO**-inputs.data_bits)
    expander = Expander(inputs.gens, NumberReader(inputs.bits, accuracy))
    return replace(inputs, is_reduced=is_reduced_as_written(expander, top, bottom, tol))


def polynomial_if_possible(fraction: Inputs) -> Inputs:
    """One input in place of a numerator and a constant denominator."""
    if total_degree(fraction.terms[1]):
        return fraction
    basis = Basis(len(fraction.gens))
    halves = zip(fraction.terms, fraction.bars, fraction.dust, fraction.radii, strict=True)
    top, bottom = (Barred(f, bars[1] if bars else {}, *rest) for f, bars, *rest in halves)
    scaled = expanded(basis.space, [(top, 1), (bottom.reciprocal(), 1)])
    rational = frozenset(() if fraction.has_floats else (0,))
    return replace(
        fraction,
        polynomials=(scaled.terms,),
        bars=((basis, scaled.bars),),
        dust=(scaled.dust,),
        radii=(scaled.radii,),
        rational=rational,
    )

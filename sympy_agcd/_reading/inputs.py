"""Every kind of polynomial input, read once into exact numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, compress
from typing import Any, NamedTuple, TypeAlias

import mpmath
import numpy as np
import sympy
from mpmath.libmp import dps_to_prec, prec_to_dps
from sympy.polys.densebasic import dmp_zero
from sympy.polys.rings import PolyElement

from .._arithmetic.arrays import Exacts, objects
from .._arithmetic.exact import DOUBLE_BITS, ZERO, from_parts, parts
from .._arithmetic.univariate import trim
from .._base.errors import InputError
from .._base.limits import check_limit
from .._structures.bases import Basis
from .._structures.space import Space
from .._structures.support import Terms
from .error_bars import Barred, expanded
from .expressions import Expander, Quotient, inverted
from .generators import Generators, find_generators
from .numbers import (
    SEQUENCES,
    Accuracy,
    NumberReader,
    brief,
    digits_in_bits,
    from_mpf,
    matrix_refusal,
    read_coefficients,
)
from .series import NUMPY_SERIES, is_bernstein, read_bernstein, read_numpy_series
from .terms import check_terms, dense, moduli_above, modulus_above, sparse, total_degree

Bars: TypeAlias = tuple[Basis, Terms]  # of the coordinates in the basis in which an input came


@dataclass(frozen=True, eq=False)
class Computed:
    """A polynomial in one variable that is computed from written numbers, such as its roots."""

    expand: Callable[[NumberReader], Barred]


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

    @cached_property
    def terms(self) -> tuple[Terms, ...]:
        """Per input, the non-zero coefficients by their exponents."""
        return tuple(map(_as_terms, self.polynomials))

    @cached_property
    def vectors(self) -> tuple[Exacts, ...]:
        """Per input, all power coefficients up to its total degree, if the limits allow them."""
        space = Space(len(self.gens))
        return tuple(f if isinstance(f, np.ndarray) else dense(space, f) for f in self.polynomials)


def _as_terms(f: Terms | Exacts) -> Terms:
    return sparse(Space(1), f) if isinstance(f, np.ndarray) else f


def _poly_terms(poly: sympy.Poly) -> list[tuple[tuple[int, ...], Any]]:
    """The terms in the Poly's own numbers, read one variable at a time.

    `as_dict` walks to the bottom of every nested zero, and makes a tuple at every step.
    """
    rows, exponents = [poly.rep.to_list()], np.zeros((1, 0), dtype=int)
    for depth in reversed(range(len(poly.gens))):
        zero = dmp_zero(depth - 1) if depth else None
        entries = list(chain.from_iterable(rows))
        is_term = [each != zero for each in entries] if depth else list(map(bool, entries))
        sizes, places = np.fromiter(map(len, rows), int), np.flatnonzero(is_term)
        parents = np.repeat(np.arange(len(rows)), sizes)[places]
        exponents = np.column_stack([exponents[parents], np.cumsum(sizes)[parents] - 1 - places])
        rows = list(compress(entries, is_term))
    return list(zip(map(tuple, exponents[::-1].tolist()), rows[::-1], strict=True))


class _Read(NamedTuple):
    polynomial: Terms | Exacts
    bars: Bars | None = None


class _Reader:
    def __init__(self, generators: Generators, bits: int, accuracy: Accuracy) -> None:
        gens = generators.gens
        self.gens, self.space, self.numbers = gens, Space(len(gens)), NumberReader(bits, accuracy)
        self.expander = Expander(gens, self.numbers, generators.spellings)
        self.needs_bars = bool(accuracy.digits)  # even where nothing is computed
        self.given: list[tuple[sympy.Poly, Terms]] = []
        self.is_rational: list[bool] = []

    def read(self, item: Any) -> _Read:
        before = self.numbers.floats
        kind = next((each for each in POLYNOMIAL_KINDS.values() if each.accepts(item)), None)
        if kind is None:
            raise _refusal(item)
        found = kind.read(self, item)
        self.is_rational.append(self.numbers.floats == before)
        self.numbers.finish_input()
        return found

    def quotient(self, item: Any) -> Quotient:
        if _is_expression(item):
            return self.expander.quotient(item)
        self.needs_bars = True
        if isinstance(item, Computed):
            self._check_one_variable()
            return [(item.expand(self.numbers), 1)], []
        polynomial, found = self.read(item)
        basis, bars = found or (Basis(1), {})
        if basis.name != "power":
            vector = dense(self.space, bars)
            bars = sparse(self.space, moduli_above(basis.power_matrix(len(vector) - 1)) @ vector)
        return [(Barred(_as_terms(polynomial), bars), 1)], []

    def from_barred(self, f: Barred) -> _Read:
        return _Read(f.terms, (Basis(len(self.gens)), f.bars))

    def expression(self, item: sympy.Expr) -> _Read:
        return self.from_barred(self.expander.polynomial(item))

    def number(self, item: Any) -> _Read:
        return self.from_barred(Barred.term(self.expander.constant, *self.numbers.with_bar(item)))

    def _check_one_variable(self) -> None:
        if len(self.gens) > 1:
            raise InputError(
                f"A coefficient sequence has one variable, but there are {self.gens}. Pass a Poly."
            )

    def sequence(self, item: Any) -> _Read:
        self._check_one_variable()
        values = item.coeffs if isinstance(item, np.poly1d) else item
        vector = trim(read_coefficients(values, self.numbers)[::-1])
        if not self.needs_bars and not any(isinstance(c, sympy.Add) for c in values):
            return _Read(vector)
        return _Read(vector, (Basis(1), sparse(self.space, self.numbers.bars(values)[::-1])))

    def series(self, item: Any) -> _Read:
        self._check_one_variable()
        found = (read_bernstein if is_bernstein(item) else read_numpy_series)(item, self.numbers)
        return _Read(found.vector, (found.basis, sparse(self.space, found.bars)))

    def poly(self, item: Any) -> _Read:
        owner = item if isinstance(item, sympy.Poly) else item.ring
        symbols, domain = item.gens if owner is item else owner.symbols, owner.domain
        if domain.characteristic():
            raise InputError(
                f"Polynomials over the finite field {domain} have no neighbours. Use rational or "
                "float coefficients."
            )
        if not set(symbols) <= set(self.gens) or not domain.is_Numerical:
            return self.expression(item.as_expr())
        found = self._from_terms(item, symbols, domain)
        if domain.is_Exact or not self.needs_bars:
            return _Read(found)
        bars = {
            m: sum((self.numbers.float_bar(part, domain.precision) for part in parts(z)), ZERO)
            for m, z in _as_terms(found).items()
        }
        return _Read(found, (Basis(len(self.gens)), {m: bar for m, bar in bars.items() if bar}))

    def _from_terms(self, item: Any, symbols: Sequence[sympy.Expr], domain: Any) -> Terms | Exacts:
        def convert(value: Any) -> Any:
            if domain.is_RealField:
                return self.numbers.rounded(from_mpf(value._mpf_), precision)
            if domain.is_ComplexField:
                return from_parts(
                    *(self.numbers.rounded(from_mpf(p), precision) for p in value._mpc_)
                )
            return self.numbers.read(
                value if domain.is_ZZ or domain.is_QQ else domain.to_sympy(value)
            )

        precision = None if domain.is_Exact else domain.precision
        if isinstance(item, sympy.Poly) and len(self.gens) == 1:
            self.space.check_degree(max(item.degree(), 0))
            return objects(map(convert, item.rep.to_list()[::-1] or [domain.zero]))
        pairs = _poly_terms(item) if isinstance(item, sympy.Poly) else item.items()
        check_terms(len(pairs))
        terms = {monomial: convert(z) for monomial, z in pairs}
        check_limit("max_degree", total_degree(terms), "The degree")
        if tuple(symbols) == self.gens:
            self.given += [(item, terms)] if type(item) is sympy.Poly else []
            return terms
        places = [symbols.index(g) if g in symbols else None for g in self.gens]
        return {tuple(0 if i is None else m[i] for i in places): z for m, z in terms.items()}


class _Kind(NamedTuple):
    accepts: Callable[[Any], bool]
    read: Callable[[_Reader, Any], _Read]


def _is_expression(item: Any) -> bool:
    return isinstance(item, sympy.Expr) and not item.is_Matrix


def _wraps_sympy(item: Any) -> bool:
    return isinstance(getattr(item, "sympy", None), sympy.Basic)  # as lcapy's expressions do


def _is_number(item: Any) -> bool:
    converts = any(hasattr(item, name) for name in ("__float__", "__complex__", "denominator"))
    return converts and not getattr(item, "is_Matrix", False) and not _wraps_sympy(item)


def _of_type(*types: Any) -> Callable[[Any], bool]:
    return lambda item: isinstance(item, types)


POLYNOMIAL_KINDS = {
    "Poly": _Kind(_of_type(sympy.Poly), _Reader.poly),
    "ring element": _Kind(_of_type(PolyElement), _Reader.poly),
    "expression": _Kind(_is_expression, _Reader.expression),
    "sequence": _Kind(_of_type(*SEQUENCES, np.poly1d), _Reader.sequence),
    "NumPy series": _Kind(_of_type(*NUMPY_SERIES), _Reader.series),
    "BPoly": _Kind(is_bernstein, _Reader.series),
    "number": _Kind(_is_number, _Reader.number),
}


def _refusal(item: Any) -> InputError:
    if isinstance(item, (str, bytes)):
        return InputError(f"{brief(item)} is text. Read it with sympy_agcd.parse_polynomial first.")
    if _wraps_sympy(item):
        return InputError(f"A {type(item).__name__} wraps a SymPy expression. Pass its `.sympy`.")
    if getattr(item, "is_Matrix", False):
        return matrix_refusal(item)
    return InputError(
        f"{brief(item)} is a {type(item).__name__}, not a polynomial. Pass a Poly, an "
        "expression, a ring element, a numpy.polynomial object or a sequence of coefficients."
    )


def _generators(items: Sequence[Any], given: Any, with_parameters: bool) -> Generators:
    found = find_generators(items, given, with_parameters)
    names = [item.symbol for item in items if isinstance(item, NUMPY_SERIES)]
    return found if found.gens else Generators((sympy.Symbol(names[0] if names else "x"),))


def _read(
    items: Sequence[Any],
    gens: Generators,
    dps: int | None,
    accuracy: Accuracy,
    read: Callable[[_Reader], list[_Read]],
) -> Inputs:
    bits = dps_to_prec(dps or mpmath.mp.dps)
    found = read(reader := _Reader(gens, bits, accuracy))
    numbers = reader.numbers
    if dps is None and max(numbers.precisions, default=0) > bits:
        bits = dps_to_prec(prec_to_dps(max(numbers.precisions)))
    printed_bits = digits_in_bits(accuracy.digits) if accuracy.digits else numbers.data_bits
    digits = accuracy.digits if numbers.floats and printed_bits < numbers.data_bits else None
    is_exact = numbers.are_integers and not digits
    # Only now is it known how many digits the constants need, and whether all floats are whole.
    has_lost_terms = any(f.bars and f.bars[1].keys() - _as_terms(f.polynomial) for f in found)
    if (bits > numbers.bits and numbers.has_constants) or (is_exact and has_lost_terms):
        accuracy = Accuracy(is_exact=True) if is_exact else accuracy
        found = read(reader := _Reader(gens, bits, accuracy))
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

    def read(reader: _Reader) -> list[_Read]:
        is_rounded = any(reader.numbers.bars(rounded))
        (a, b), (c, d) = reader.quotient(top), inverted(reader.quotient(bottom))
        halves = [expanded(reader.space, each) for each in (a + c, b + d)]
        if is_rounded:
            error = reader.numbers.relative_error
            bars = ({m: modulus_above(z) * error for m, z in f.terms.items()} for f in halves)
            halves = list(map(Barred, (f.terms for f in halves), bars))
        reader.is_rational = [not (reader.numbers.floats and f.bars) for f in halves]
        if reader.numbers.accuracy.is_exact:
            reader.is_rational = [not reader.numbers.floats] * 2
        return list(map(reader.from_barred, halves))

    generators = _generators([top, bottom], gens, True)
    return _read([top, bottom], generators, dps, accuracy or Accuracy(), read)


def polynomial_if_possible(fraction: Inputs) -> Inputs:
    """One input in place of a numerator and a constant denominator."""
    if total_degree(fraction.terms[1]):
        return fraction
    basis = Basis(len(fraction.gens))
    pairs = zip(fraction.terms, fraction.bars, strict=True)
    top, bottom = (Barred(f, bars[1] if bars else {}) for f, bars in pairs)
    scaled = expanded(basis.space, [(top, 1), (bottom.reciprocal(), 1)])
    rational = frozenset(() if fraction.has_floats else (0,))
    return replace(
        fraction, polynomials=(scaled.terms,), bars=((basis, scaled.bars),), rational=rational
    )

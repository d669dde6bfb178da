"""Every kind of polynomial input, read once into exact numbers."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, compress
from typing import Any

import mpmath
import numpy as np
import sympy
from mpmath.libmp import dps_to_prec, prec_to_dps
from sympy.polys.densebasic import dmp_zero
from sympy.polys.rings import PolyElement

from .._arithmetic.arrays import Exacts, objects, pad
from .._arithmetic.exact import DOUBLE_BITS, ONE, Rational, from_parts, is_real, reciprocal
from .._arithmetic.univariate import trim
from .._base.errors import InputError
from .._base.limits import check_limit
from .._structures.bases import Basis
from .._structures.models import Composition
from .._structures.space import Space
from .expressions import Expander, Quotient, inverted
from .generators import Generators, find_generators
from .numbers import NumberReader, brief, from_mpf
from .terms import Terms, check_terms, dense, expanded, sparse, summed, total_degree

_SERIES: dict[str, Callable[..., Any]] = {
    "Legendre": sympy.legendre_poly,
    "Hermite": sympy.hermite_poly,
    "HermiteE": sympy.hermite_prob_poly,
    "Laguerre": sympy.laguerre_poly,
}
SEQUENCES = list, tuple, range, np.ndarray, sympy.Tuple
_NUMPY_SERIES = tuple(
    getattr(np.polynomial, name) for name in ("Polynomial", "Chebyshev", *_SERIES)
)


@dataclass(frozen=True, eq=False)
class Inputs:
    gens: tuple[sympy.Expr, ...]
    polynomials: tuple[Terms | Exacts, ...]  # as they were read; a vector only in one variable
    bits: int  # the working precision
    data_bits: int  # that of the least precise float, or `bits` if there is none
    is_exact: bool
    order: Any  # that of the first ring element, if any
    rational: frozenset[int]  # the inputs without floats
    bases: frozenset[Basis]  # of the inputs that came in another basis
    named: tuple[sympy.Expr, ...] = ()  # the generators that the caller or a Poly named
    has_floats: bool = True
    given: tuple[tuple[sympy.Poly, Terms], ...] = ()  # the caller's Polys in several variables

    @cached_property
    def terms(self) -> tuple[Terms, ...]:
        """Per input, the non-zero coefficients by their exponents."""
        return tuple(map(_as_terms, self.polynomials))

    @cached_property
    def vectors(self) -> tuple[Exacts, ...]:
        """Per input, all power coefficients up to its total degree, if the limits allow them."""
        space = Space(len(self.gens))
        return tuple(dense(space, f) if isinstance(f, dict) else f for f in self.polynomials)


def _as_terms(f: Terms | Exacts) -> Terms:
    return f if isinstance(f, dict) else sparse(Space(1), f)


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


def _is_bernstein(item: object) -> bool:
    interpolate = sys.modules.get("scipy.interpolate")  # never imported for this check alone
    return interpolate is not None and isinstance(item, interpolate.BPoly)


def read_coefficients(values: Any, numbers: NumberReader) -> Exacts:
    if not isinstance(values, SEQUENCES) or getattr(values, "ndim", 1) != 1 or not len(values):
        raise InputError(
            "A coefficient sequence must be flat and not empty. Pass one sequence per polynomial."
        )
    Space(1).check_degree(len(values) - 1)
    if any(isinstance(value, sympy.Basic) and value.free_symbols for value in values):
        raise InputError(
            "A coefficient sequence holds a symbol. Write the polynomial as an expression or, to "
            "pass several, unpack the list with *."
        )
    return objects(map(numbers.read, values))


def read_interval(ends: Any) -> tuple[Rational, Rational]:
    values = read_coefficients(ends, NumberReader(DOUBLE_BITS))
    if len(values) != 2 or values[0] == values[1] or not is_real(values):
        raise InputError(f"The interval {brief(ends)} must have two different real ends.")
    return values[0], values[1]


class _Reader:
    def __init__(self, generators: Generators, bits: int) -> None:
        gens = generators.gens
        self.gens, self.space, self.numbers = gens, Space(len(gens)), NumberReader(bits)
        self.expander = Expander(gens, self.numbers, generators.spellings)
        self.bases: set[Basis] = set()
        self.is_rational: list[bool] = []
        self.given: list[tuple[sympy.Poly, Terms]] = []

    def read(self, item: Any) -> Terms | Exacts:
        before = self.numbers.floats
        polynomial = self._polynomial(item)
        self.is_rational.append(self.numbers.floats == before)
        self.numbers.finish_input()
        return polynomial

    def quotient(self, item: Any) -> Quotient:
        if isinstance(item, sympy.Expr) and not item.is_Matrix:
            return self.expander.quotient(item)
        return [(_as_terms(self.read(item)), 1)], []

    def _polynomial(self, item: Any) -> Terms | Exacts:
        if isinstance(item, sympy.Poly):
            return self._from_terms(item, item.gens, item.domain)
        if isinstance(item, PolyElement):
            return self._from_terms(item, item.ring.symbols, item.ring.domain)
        if isinstance(item, (str, bytes)):
            raise InputError(
                f"{brief(item)} is text. Read it with sympy_agcd.parse_polynomial first."
            )
        if getattr(item, "is_Matrix", False):
            raise InputError(
                f"{brief(item)} is a matrix, not a polynomial. Pass one of its entries."
            )
        if isinstance(item, sympy.Expr):
            return self.expander.terms(item)
        if _is_bernstein(item):
            return self._from_bernstein(item)
        if isinstance(item, _NUMPY_SERIES):
            return self._from_series(item)
        if isinstance(item, (*SEQUENCES, np.poly1d)):
            return trim(
                self._coefficients(item.coeffs if isinstance(item, np.poly1d) else item)[::-1]
            )
        try:
            z = self.numbers.read(item)
            return {self.expander.constant: z} if z else {}
        except InputError:
            if hasattr(item, "__float__") or hasattr(item, "__complex__"):
                raise
        raise InputError(
            f"{brief(item)} is a {type(item).__name__}, not a polynomial. Pass a Poly, an "
            "expression, a ring element, a numpy.polynomial object or a sequence of coefficients."
        )

    def _coefficients(self, values: Any) -> Exacts:
        if len(self.gens) > 1:
            raise InputError(
                f"A coefficient sequence has one variable, but there are {self.gens}. Pass a Poly."
            )
        return read_coefficients(values, self.numbers)

    def _from_terms(self, item: Any, symbols: Sequence[sympy.Expr], domain: Any) -> Terms | Exacts:
        if domain.characteristic():
            raise InputError(
                f"Polynomials over the finite field {domain} have no neighbours. Use rational or "
                "float coefficients."
            )
        if not set(symbols) <= set(self.gens) or not domain.is_Numerical:
            return self.expander.terms(item.as_expr())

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

    def _from_bernstein(self, item: Any) -> Exacts:
        if item.c.ndim != 2 or item.c.shape[1] != 1:
            raise InputError(
                "A BPoly must have one piece and scalar values. Pass the pieces one at a time."
            )
        basis = Basis.on("bernstein", read_interval(item.x))
        values = self._coefficients(item.c[:, 0])
        self.bases.add(basis)
        return trim(basis.to_power(values / basis.units(len(values) - 1)))

    def _from_series(self, item: Any) -> Exacts:
        (a, b), (c, d) = read_interval(item.domain), read_interval(item.window)
        slope, values = (d - c) / (b - a), self._coefficients(item.coef)
        if isinstance(item, np.polynomial.Chebyshev):
            basis = Basis.on("chebyshev", (a + (-1 - c) / slope, a + (1 - c) / slope))
            self.bases.add(basis)
            return trim(basis.to_power(values))
        if family := _SERIES.get(type(item).__name__):
            members = (family(n, self.gens[0]) for n in range(len(values)))
            columns = [pad(self.expander.polynomial(p), len(values)) for p in members]
            values = np.column_stack(columns) @ values
        line = objects([c - slope * a, slope])
        return trim(
            values if list(line) == [0, ONE] else Composition(Basis(1)).values([values, line])[0]
        )


def _generators(items: Sequence[Any], given: Any, with_parameters: bool) -> Generators:
    found = find_generators(items, given, with_parameters)
    names = [item.symbol for item in items if isinstance(item, _NUMPY_SERIES)]
    return found if found.gens else Generators((sympy.Symbol(names[0] if names else "x"),))


def _read(
    items: Sequence[Any], gens: Generators, dps: int | None, read: Callable[[_Reader], list[Any]]
) -> Inputs:
    bits = dps_to_prec(dps or mpmath.mp.dps)
    polynomials = read(reader := _Reader(gens, bits))
    precisions = reader.numbers.precisions
    if dps is None and max(precisions, default=0) > bits:
        bits = dps_to_prec(prec_to_dps(max(precisions)))
        if reader.numbers.has_constants:
            polynomials = read(reader := _Reader(gens, bits))
    order = next((item.ring.order for item in items if isinstance(item, PolyElement)), None)
    is_exact = reader.numbers.are_integers
    return Inputs(
        gens.gens,
        tuple(polynomials),
        bits,
        min(precisions, default=bits),
        is_exact,
        order,
        frozenset(i for i, flag in enumerate(reader.is_rational) if flag),
        frozenset(reader.bases),
        gens.named,
        bool(reader.numbers.floats),
        tuple(reader.given),
    )


def read_polynomials(
    items: Sequence[Any], gens: Any, dps: int | None, with_parameters: bool = False
) -> Inputs:
    """With parameters, symbols other than the named generators become further generators."""
    if not items:
        raise InputError("No polynomial was given. Pass at least one.")
    generators = _generators(items, gens, with_parameters)
    return _read(items, generators, dps, lambda reader: list(map(reader.read, items)))


def read_fraction(
    top: Any, bottom: Any, gens: Any, dps: int | None, rounded: Sequence[Any] = ()
) -> Inputs:
    """The numerator and denominator of top / bottom, each of which may be a fraction itself.

    If these were computed exactly from `rounded` numbers, they are trusted only as far as those.
    """

    def read(reader: _Reader) -> list[Terms]:
        for number in rounded:
            reader.numbers.read(number)
        (a, b), (c, d) = reader.quotient(top), inverted(reader.quotient(bottom))
        return [expanded(reader.space, a + c), expanded(reader.space, b + d)]

    return _read([top, bottom], _generators([top, bottom], gens, True), dps, read)


def polynomial_if_possible(fraction: Inputs) -> Inputs:
    """One input in place of a numerator and a constant denominator."""
    top, bottom = fraction.terms
    if total_degree(bottom):
        return fraction
    scale = reciprocal(*bottom.values())
    scaled = top if scale == 1 else summed((m, z * scale) for m, z in top.items())
    rational = frozenset(() if fraction.has_floats else (0,))
    return replace(fraction, polynomials=(scaled,), rational=rational)

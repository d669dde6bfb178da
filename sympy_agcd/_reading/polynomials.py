"""Every kind of polynomial, read into exact coefficients and their error bars."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy
from sympy.polys.rings import PolyElement

from .._arithmetic.arrays import Exacts, objects
from .._arithmetic.exact import ZERO, from_parts, parts
from .._arithmetic.univariate import trim
from .._base.errors import InputError
from .._base.limits import check_limit
from .._polynomials.structures.bases import Basis
from .._polynomials.structures.space import Space
from .._polynomials.structures.support import Terms
from .error_bars import Barred
from .expressions import Expander, Quotient
from .generators import Generators
from .numbers import (
    SEQUENCES,
    Accuracy,
    NumberReader,
    brief,
    from_mpf,
    matrix_refusal,
    read_coefficients,
)
from .series import NUMPY_SERIES, is_bernstein, read_bernstein, read_numpy_series
from .sympy_internals import nested_lists, nested_zero
from .terms import check_terms, dense, moduli_above, sparse, total_degree

Bars: TypeAlias = tuple[Basis, Terms]  # of the coordinates in the basis in which an input came


@dataclass(frozen=True, eq=False)
class Computed:
    """A polynomial in one variable that is computed from written numbers, such as its roots."""

    expand: Callable[[NumberReader], Barred]


def as_terms(f: Terms | Exacts) -> Terms:
    return sparse(Space(1), f) if isinstance(f, np.ndarray) else f


def _poly_terms(poly: sympy.Poly) -> list[tuple[tuple[int, ...], Any]]:
    """The terms in the Poly's own numbers, read one variable at a time.

    `as_dict` walks to the bottom of every nested zero, and makes a tuple at every step.
    """
    rows, exponents = [nested_lists(poly)], np.zeros((1, 0), dtype=int)
    for depth in reversed(range(len(poly.gens))):
        zero = nested_zero(depth) if depth else None
        entries = list(chain.from_iterable(rows))
        is_term = [each != zero for each in entries] if depth else list(map(bool, entries))
        sizes, places = np.fromiter(map(len, rows), int), np.flatnonzero(is_term)
        parents = np.repeat(np.arange(len(rows)), sizes)[places]
        exponents = np.column_stack([exponents[parents], np.cumsum(sizes)[parents] - 1 - places])
        rows = list(compress(entries, is_term))
    return list(zip(map(tuple, exponents[::-1].tolist()), rows[::-1], strict=True))


class ReadPolynomial(NamedTuple):
    polynomial: Terms | Exacts
    bars: Bars | None = None
    dust: Terms | None = None  # the power terms that were written, and are left out
    radii: Terms | None = None  # proved, around the power terms as they were written


def power_bars(space: Space, found: Bars | None) -> Terms:
    """A change of basis does the same sums on absolute values."""
    basis, bars = found or (Basis(1), {})
    if basis.name == "power":
        return bars
    vector = dense(space, bars)
    return sparse(space, moduli_above(basis.power_matrix(len(vector) - 1)) @ vector)


class PolynomialReader:
    def __init__(self, generators: Generators, bits: int, accuracy: Accuracy) -> None:
        gens = generators.gens
        self.gens, self.space, self.numbers = gens, Space(len(gens)), NumberReader(bits, accuracy)
        self.expander = Expander(gens, self.numbers, generators.spellings)
        self.needs_bars = bool(accuracy.digits)  # even where nothing is computed
        self.given: list[tuple[sympy.Poly, Terms]] = []
        self.is_rational: list[bool] = []

    def read(self, item: Any) -> ReadPolynomial:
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
        polynomial, found, dust, radii = self.read(item)
        bars = power_bars(self.space, found)
        radii = radii or (bars if self.numbers.accuracy.encloses else {})
        return [(Barred(as_terms(polynomial), bars, dust or {}, radii), 1)], []

    def from_barred(self, f: Barred) -> ReadPolynomial:
        f = f.without_dust() if f.dust else f
        return ReadPolynomial(f.terms, (Basis(len(self.gens)), f.bars), f.dust, f.radii)

    def expression(self, item: sympy.Expr) -> ReadPolynomial:
        return self.from_barred(self.expander.polynomial(item))

    def number(self, item: Any) -> ReadPolynomial:
        return self.from_barred(Barred.term(self.expander.constant, *self.numbers.enclosed(item)))

    def _check_one_variable(self) -> None:
        if len(self.gens) > 1:
            raise InputError(
                f"A coefficient sequence has one variable, but there are {self.gens}. Pass a Poly."
            )

    def sequence(self, item: Any) -> ReadPolynomial:
        self._check_one_variable()
        values = item.coeffs if isinstance(item, np.poly1d) else item
        vector = trim(read_coefficients(values, self.numbers)[::-1])
        needs_bars = self.needs_bars or any(isinstance(c, sympy.Add) for c in values)
        if not (needs_bars or self.numbers.has_constants):
            return ReadPolynomial(vector)
        columns = zip(*map(self.numbers.enclosed, values[::-1]), strict=True)
        written, bars, radii = (sparse(self.space, objects(each)) for each in columns)
        if not needs_bars:
            return ReadPolynomial(vector, radii=radii)
        f = Barred(written, bars, radii=radii).without_dust()
        return self.from_barred(f)._replace(polynomial=dense(self.space, f.terms))

    def series(self, item: Any) -> ReadPolynomial:
        self._check_one_variable()
        found = (read_bernstein if is_bernstein(item) else read_numpy_series)(item, self.numbers)
        return ReadPolynomial(
            found.vector, (found.basis, sparse(self.space, found.bars)), found.dust
        )

    def poly(self, item: Any) -> ReadPolynomial:
        owner = item if isinstance(item, sympy.Poly) else item.ring
        symbols, domain = item.gens if owner is item else owner.symbols, owner.domain
        if domain.characteristic():
            raise InputError(
                f"Polynomials over the finite field {domain} have no neighbours. Use rational or "
                "float coefficients."
            )
        if not set(symbols) <= set(self.gens) or not domain.is_Numerical or domain.is_Algebraic:
            return self.expression(item.as_expr())
        found = self._from_terms(item, symbols, domain)
        if domain.is_Exact or not self.needs_bars:
            return ReadPolynomial(found)
        bars = {
            m: sum((self.numbers.float_bar(part, domain.precision) for part in parts(z)), ZERO)
            for m, z in as_terms(found).items()
        }
        return ReadPolynomial(
            found, (Basis(len(self.gens)), {m: bar for m, bar in bars.items() if bar})
        )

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
            return objects(map(convert, nested_lists(item)[::-1] or [domain.zero]))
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
    read: Callable[[PolynomialReader, Any], ReadPolynomial]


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
    "Poly": _Kind(_of_type(sympy.Poly), PolynomialReader.poly),
    "ring element": _Kind(_of_type(PolyElement), PolynomialReader.poly),
    "expression": _Kind(_is_expression, PolynomialReader.expression),
    "sequence": _Kind(_of_type(*SEQUENCES, np.poly1d), PolynomialReader.sequence),
    "NumPy series": _Kind(_of_type(*NUMPY_SERIES), PolynomialReader.series),
    "BPoly": _Kind(is_bernstein, PolynomialReader.series),
    "number": _Kind(_is_number, PolynomialReader.number),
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

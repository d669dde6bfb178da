"""Exact vectors as Polys, expressions and printed lines, without touching any global precision."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import dropwhile
from operator import not_
from typing import Any, TypeAlias

import sympy
from mpmath.libmp import prec_to_dps
from sympy import QQ, QQ_I
from sympy.polys.domains import ComplexField, RealField

from ..._arithmetic.exact import (
    Exact,
    Rational,
    equal,
    is_real,
    log2_vector,
    nonzero,
    parts,
    zeros,
)
from ..._polynomials.finishing.answer import Shown
from ..._polynomials.structures.support import Sparse, Terms
from ..._reading.sympy_internals import element_maker, nested_zero, poly_from_nested
from ..shared.display import Line, as_it_is, joined_terms, shortened
from ..shared.outputs import raw_float, to_number

MOST_TERMS = 12  # in a printed polynomial
Given: TypeAlias = Sequence[tuple[sympy.Poly, Terms]]  # with their terms


@dataclass(frozen=True, eq=False)
class Spelled(Shown):
    """In an expression, some of its real and imaginary parts have a spelling of their own."""

    spellings: Mapping[Rational, sympy.Expr] = field(default_factory=dict)


@lru_cache(maxsize=64)
def _float_field(bits: int, is_complex: bool) -> Any:
    return (ComplexField if is_complex else RealField)(dps=prec_to_dps(bits))


def _nested(terms: list[tuple[tuple[int, ...], Any]], axis: int, blanks: list[Any]) -> Any:
    """SymPy's nested lists, highest power first. Its own builder makes every zero anew."""
    depth = len(blanks) - 1 - axis
    if not terms:
        return blanks[depth]
    if len(terms) == 1:
        monomial, inner = terms[0]
        for e, zero in zip(reversed(monomial[axis:]), blanks, strict=False):
            inner = [inner, *[zero] * e] if e else [inner]
        return inner
    groups: dict[int, list[tuple[tuple[int, ...], Any]]] = {}
    for term in terms:
        groups.setdefault(term[0][axis], []).append(term)
    return [
        _nested(groups[n], axis + 1, blanks) if n in groups else blanks[depth - 1]
        for n in range(max(groups), -1, -1)
    ]


def _elements(numbers: Iterable[Exact], domain: Any, bits: int | None) -> list[Any]:
    """The domain's own conversions would round, or take three times as long."""
    pairs = map(parts, numbers)
    if bits and domain.is_ComplexField:
        make = element_maker(domain)
        return [make((raw_float(re, bits), raw_float(im, bits))) for re, im in pairs]
    if bits:
        make = element_maker(domain)
        return [make(raw_float(re, bits)) for re, _ in pairs]
    exact = ([QQ(int(q.p), int(q.q)) for q in pair] for pair in pairs)
    return [QQ_I(re, im) if domain is QQ_I else re for re, im in exact]


def to_poly(shown: Shown, gens: Sequence[sympy.Expr], given: Given = ()) -> sympy.Poly:
    """One of the `given` Polys if it is the same, since many variables make building slow."""
    bits, is_complex = shown.bits, not is_real(shown.vector)
    domain = _float_field(bits, is_complex) if bits else QQ_I if is_complex else QQ
    if shown.may_be_integers:
        return to_poly(Shown(shown.vector, support=shown.support), gens).retract()
    if len(gens) == 1:
        falling = dropwhile(not_, reversed(shown.vector.tolist()))
        return poly_from_nested(_elements(falling, domain, bits), domain, gens)
    table = shown.polynomial(len(gens)).terms
    for poly, own in given:
        if (poly.gens, poly.domain) == (tuple(gens), domain) and own == table:
            return poly
    terms = list(zip(table, _elements(table.values(), domain, bits), strict=True))
    blanks = [domain.zero, *map(nested_zero, range(1, len(gens) + 1))]
    return poly_from_nested(_nested(terms, 0, blanks), domain, gens)


def _is_same(a: Shown, b: Shown) -> bool:
    is_alike = (a.bits, a.may_be_integers, a.support) == (b.bits, b.may_be_integers, b.support)
    return is_alike and len(a.vector) == len(b.vector) and equal(a.vector, b.vector)


def to_polys(
    every: Sequence[Shown], gens: Sequence[sympy.Expr], given: Given = ()
) -> tuple[sympy.Poly, ...]:
    """Equal ones are built once, as the cofactors and neighbours of a trivial answer are."""
    polys: list[sympy.Poly] = []
    for shown in every:
        twins = (poly for old, poly in zip(every, polys, strict=False) if _is_same(old, shown))
        twin = next(twins, None) if shown.support else None
        polys.append(to_poly(shown, gens, given) if twin is None else twin)
    return tuple(polys)


def number_in(shown: Shown, z: Exact) -> sympy.Expr:
    """One of a polynomial's coefficients, as an expression writes it."""
    if not isinstance(shown, Spelled):
        return to_number(z, shown.bits)
    re, im = (shown.spellings.get(q) or to_number(q, shown.bits) for q in parts(z))
    return re + im * sympy.I


def linear_root(shown: Shown) -> sympy.Expr:
    """The root of a monic linear polynomial in one variable, as an expression writes it."""
    c = shown.vector[0]
    return -number_in(shown, c) if isinstance(shown, Spelled) else to_number(-c, shown.bits)


def to_terms(shown: Shown, gens: Sequence[sympy.Expr]) -> dict[tuple[int, ...], sympy.Expr]:
    """The terms by their exponents, with x in place of 1.0*x."""
    return {
        monomial: sympy.Mul(
            to_number(z, None) if z in (1, -1) else number_in(shown, z),
            *map(sympy.Pow, gens, monomial),
        )
        for monomial, z in shown.polynomial(len(gens)).terms.items()
    }


def to_expr(shown: Shown, gens: Sequence[sympy.Expr]) -> sympy.Expr:
    """Like `to_poly(...).as_expr()`, but with x in place of 1.0*x, and with any names."""
    return sympy.Add(*to_terms(shown, gens).values())


def coefficients_in_first(shown: Shown, gens: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """The coefficients of the powers of the first generator, lowest first."""
    rows: dict[int, dict[tuple[int, ...], Any]] = {}
    for (n, *rest), z in shown.polynomial(len(gens)).terms.items():
        rows.setdefault(n, {})[0, *rest] = z
    polys = (Sparse.from_terms(rows.get(n, {}), len(gens)) for n in range(max(rows, default=0) + 1))
    return [to_expr(replace(shown, vector=f.vector, support=f.support), gens) for f in polys]


def polynomial_line(shown: Shown, gens: Sequence[sympy.Expr]) -> Line:
    """By falling powers of the generators, in their order.

    A long polynomial shows its highest terms, or in several variables its largest ones.
    """
    places, vector = nonzero(shown.vector), shown.vector
    if len(gens) > 1 and len(places) > MOST_TERMS:
        places = places[log2_vector(vector[places]).argsort(kind="stable")]
    hidden = places[: -MOST_TERMS // 2] if len(places) > MOST_TERMS else places[:0]
    if len(hidden):
        vector = vector.copy()
        vector[hidden] = zeros(len(hidden))
    terms = to_terms(replace(shown, vector=vector), gens)
    falling = shortened(*(terms[monomial] for monomial in sorted(terms, reverse=True)))
    lines = [as_it_is("", term) for term in falling]
    line = Line("", joined_terms([t.text for t in lines]), joined_terms([t.latex for t in lines]))
    if not len(hidden):
        return line
    return Line("", f"{line.text} + ({len(hidden)} more terms)", rf"{line.latex} + \dots")

"""Coefficient sequences, alone or as a pair (numerator, denominator)."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from ..._arithmetic.arrays import Exacts, objects
from ..._arithmetic.exact import DOUBLE_BITS, parts
from ..._base.errors import InputError
from ..generators import checked_gens
from ..numbers import SEQUENCES, NumberReader, brief
from ..systems import Form, Grid, Part, Ratio, grid_of
from .lookalikes import warn_if_polynomials, warn_if_sections

_USUAL_VARIABLES = "s", "x", "z"


def exact(values: Iterable[Any]) -> Exacts:
    return objects(map(NumberReader(DOUBLE_BITS).read, values))


def in_sympy(values: Exacts) -> list[sympy.Expr]:
    pairs = ([sympy.Rational(int(q.p), int(q.q)) for q in parts(z)] for z in values)
    return [re + sympy.I * im if im else re for re, im in pairs]


def _symbols(item: Any) -> set[sympy.Symbol]:
    return item.free_symbols if isinstance(item, sympy.Basic) else set()


def holds_symbols(item: Any) -> bool:
    """Whether this is a flat sequence of coefficients that are not all numbers."""
    is_flat = isinstance(item, SEQUENCES) and getattr(item, "ndim", 1) == 1
    return is_flat and any(map(_symbols, item))


def with_symbols(sequences: Sequence[Any], gens: Any, name: str) -> tuple[list[Any], sympy.Expr]:
    """Coefficient sequences as expressions, and their variable: the first of `gens`, or `name`."""
    listed: list[Any] = [f for f in sequences if isinstance(f, SEQUENCES)]
    is_taken = any(str(each) == name for f in listed for c in f for each in _symbols(c))
    x = (sympy.Dummy if is_taken else sympy.Symbol)(name) if gens is None else checked_gens(gens)[0]
    for f in listed:
        may_be_equations = len(f) > 1 and all(_symbols(c) and not c.is_Atom for c in f)
        holds_variable = any(_symbols(c) & x.free_symbols for c in f)
        has_relation = any(getattr(c, "is_Relational", False) for c in f)
        if holds_variable or has_relation or (x.is_Dummy and gens is None and may_be_equations):
            raise InputError(
                f"{brief(f)} is no sequence of coefficients in {name if gens is None else x}, and "
                "systems of equations are not solved. Pass one polynomial, a tuple (numerator, "
                "denominator) or a Matrix. If these are coefficients, name another variable."
            )

    def coefficient(c: Any) -> sympy.Expr:
        if isinstance(c, (sympy.Expr, sympy.Poly)):
            return c.as_expr()
        (number,) = in_sympy(exact([c]))
        return number if hasattr(c, "denominator") else sympy.sympify(c, strict=True)

    def polynomial(f: Any) -> sympy.Expr:
        return sympy.Add(*(coefficient(c) * x**n for n, c in enumerate(reversed(f))))

    return [polynomial(f) if isinstance(f, SEQUENCES) else f for f in sequences], x


def is_pair(item: Any) -> bool:
    return isinstance(item, (list, tuple, sympy.Tuple)) and len(item) == 2


def is_no_polynomial(pair: Any, gens: Any) -> bool:
    """Whether two entries are a fraction, where they could also be two coefficients."""
    if any(map(np.iterable, pair)):
        is_square = all(isinstance(f, list) and len(f) == 2 for f in (pair, *pair))
        return not is_square or any(map(holds_symbols, pair))  # else it may be meant as a matrix
    if isinstance(pair, list):
        return False
    if any(isinstance(f, sympy.Poly) for f in pair):
        return True
    top, bottom = map(_symbols, pair)
    if gens is not None:
        return bool((top | bottom) & checked_gens(gens)[0].free_symbols)
    return bool(top & bottom) or any(str(each) in _USUAL_VARIABLES for each in top | bottom)


def type_name(item: Any) -> str:
    """The way in which a polynomial, or one half of a pair, is given back."""
    if isinstance(item, (np.ndarray, np.poly1d)) and np.asarray(item).dtype != object:
        return "poly1d" if isinstance(item, np.poly1d) else "row" if item.ndim == 2 else "array"
    if isinstance(item, np.polynomial.Polynomial):
        return "Polynomial"
    if isinstance(item, SEQUENCES):
        is_plain = all(isinstance(c, (int, float, complex, np.number)) for c in item)
        return f"{'tuple' if isinstance(item, tuple) else 'list'}{'' if is_plain else ' of SymPy'}"
    return "Poly" if isinstance(item, sympy.Poly) else "expression"


def _as_type(name: str, part: Part, length: int = 0) -> Any:
    """A sequence gets leading zeros up to `length`."""
    if name in ("expression", "Poly"):
        return part.poly() if name == "Poly" else part.expr()
    sequence = tuple if name.startswith("tuple") else list
    if name.endswith("of SymPy"):
        listed = part.coefficients()
        return sequence([sympy.S.Zero] * (length - len(listed)) + listed)
    doubles = part.doubles()
    if name == "Polynomial":
        return np.polynomial.Polynomial(doubles[::-1], symbol=str(part.poly().gen))
    if name == "poly1d":
        return np.poly1d(doubles)
    doubles = np.pad(doubles, (max(length - len(doubles), 0), 0))
    return {"array": doubles, "row": doubles[None]}.get(name, sequence(doubles.tolist()))


def one_with_symbols(item: Any, gens: Any) -> tuple[sympy.Expr, sympy.Expr]:
    """A sequence that stands alone as an expression, and its variable."""
    (f,), x = with_symbols([item], gens, "x")
    if gens is None:
        warn_if_polynomials(item, x, is_alone=True)
    return f, x


def read_polynomial(item: Any, gens: Any) -> Ratio:
    form = Form("polynomial", 0, (type_name(item),))
    if holds_symbols(item):
        f, x = one_with_symbols(item, gens)
        return Ratio(f, like=form, variable=x)
    return Ratio(item, like=form)


def write_polynomial(form: Form, top: Part, bottom: Part, cancelled: Part) -> Any:
    return _as_type(form.details[0], top)


def _lengths(halves: Sequence[Any]) -> tuple[int, int]:
    lists = [f.coeffs if isinstance(f, np.poly1d) else f for f in halves]
    is_listed = [isinstance(f, SEQUENCES) for f in lists]
    pairs = list(zip(lists, is_listed, strict=True))
    others = (f for f, listed in pairs if not listed)
    if not any(is_listed) or any(np.iterable(f) or _symbols(f) for f in others):
        return 0, 0
    top, bottom = (len(f) if listed else 1 for f, listed in pairs)
    return top, bottom


def read_pair(pair: Any, gens: Any) -> Ratio | Grid:
    top, bottom = halves = tuple(pair)
    warn_if_sections(pair)
    if isinstance(top, np.ndarray) and top.ndim == 2:  # one row per output, as from ss2tf
        rows: Any = [[read_pair((row, bottom), gens)] for row in np.asarray(top)]
        found = grid_of(rows, Form("pair"))
        if isinstance(found, Grid):
            return found
        return replace(found, like=replace(found.like, details=(type_name(top), type_name(bottom))))
    sequences = [f for f in halves if isinstance(f, (*SEQUENCES, np.poly1d))]
    others = [f for f in halves if not isinstance(f, sympy.Tuple) and _symbols(f)]
    if sequences and others and gens is None:
        raise InputError(
            "The pair mixes a coefficient sequence with an expression, so its variable is unclear. "
            "Name it after the pair."
        )
    names = list(map(type_name, halves))
    if sequences:  # a number beside a sequence is a sequence too
        names = [type_name(sequences[0] if np.isscalar(f) else f) for f in halves]
    form = Form("pair", 0, tuple(names), _lengths(halves))
    if any(map(holds_symbols, halves)) or (sequences and others):
        lists = [f.coeffs if isinstance(f, np.poly1d) else f for f in halves]
        (top, bottom), s = with_symbols(lists, gens, "s")
        for half in lists if gens is None else ():
            warn_if_polynomials(half, s, is_alone=False)
        names = [n if n in ("Poly", "expression") else "list of SymPy" for n in names]
        return Ratio(top, bottom, replace(form, details=tuple(names)), s)
    return Ratio(top, bottom, form, form.variable if sequences else None)


def write_pair(form: Form, top: Part, bottom: Part, cancelled: Part) -> tuple[Any, ...]:
    """Equal lengths stay equal, since only then do powers of z and of 1/z give the same filter."""
    length = max(len(f.coefficients()) for f in (top, bottom)) if form.has_equal_lengths else 0
    return _as_type(form.details[0], top, length), _as_type(form.details[1], bottom, length)

"""Cancelling inside a nested fraction, whose degree would otherwise triple with every level.

With exact numbers the common factors are exact. With floats they are not: elimination, as in
`LUsolve`, rounds the products that should make each pivot divide the next. So a factor is also
cancelled if it divides another to within the error bars of that one, and within a stated `tol`.
What was cancelled is handed on, for the result to show.
"""

from dataclasses import replace
from operator import add, sub
from typing import NamedTuple, TypeAlias

import numpy as np

from .._arithmetic.arrays import Array, objects
from .._arithmetic.exact import (
    ONE,
    ZERO,
    exact_vector,
    is_real,
    log2_vector,
    powers_of_two,
    to_exact,
)
from .._polynomials.structures.space import Space
from .._polynomials.structures.support import Terms
from .error_bars import Barred, WrittenProduct
from .numbers import NumberReader
from .terms import FlintPolynomial, moduli_above, modulus_above, summed, total_degree

_LARGEST_FIT = 4_000_000  # matrix entries; a larger division is left to the search
_HOPELESS = 1e-6  # a relative residual in doubles that refinement cannot bring within the bars
_SOLVE_BITS = 40  # gained by each step of refinement, unless the division is ill conditioned


class Cancellation(NamedTuple):
    factor: Terms
    is_exact: bool  # the fraction is still the one that was written


_Cofactors: TypeAlias = tuple[Barred, Barred, Cancellation]


def _with_bars(quotient: Terms, dividend: Barred, divisor: Terms) -> Barred:
    """A coefficient's bar is the change that would use up a bar of the dividend; an estimate."""
    if not dividend.bars:
        return Barred(quotient)
    sizes = {k: modulus_above(z) for k, z in divisor.items()}
    bars = summed(
        (m, min(dividend.bars.get(tuple(map(add, m, k)), ZERO) / z for k, z in sizes.items()))
        for m in quotient
    )
    return Barred(quotient, bars)


def _exact_cofactors(space: Space, f: Barred, g: Barred) -> _Cofactors | None:
    """Both over their GCD. FLINT has no complex GCD, so a complex one must be f or g itself."""
    a, b = (FlintPolynomial.of(space, each.terms) for each in (f, g))
    common = min(a, b, key=FlintPolynomial.degree) if a.im or b.im else a.real_gcd(b)
    if common.degree() < 1 or (top := a.over(common)) is None or (bottom := b.over(common)) is None:
        return None
    divisor = common.terms()
    cancelled = Cancellation(divisor, is_exact=not (f.dust or g.dust or f.radii or g.radii))
    return _with_bars(top.terms(), f, divisor), _with_bars(bottom.terms(), g, divisor), cancelled


def _places(rows: list[tuple[int, ...]], divisor: Terms) -> dict[tuple[int, ...], list[int]]:
    """The monomials that a quotient can have, each with the rows of its products with `divisor`."""
    index, lead = {m: i for i, m in enumerate(rows)}, max(divisor)
    found = (m for m in (tuple(map(sub, row, lead)) for row in rows) if min(m) >= 0)
    places = {m: [index.get(tuple(map(add, m, k)), -1) for k in divisor] for m in found}
    return {m: each for m, each in places.items() if min(each) >= 0}


def _near_quotient(f: Barred, divisor: Terms, numbers: NumberReader) -> Barred | None:
    """By least squares, with each coefficient of f measured in its bar."""
    rows = list({**f.terms, **f.bars})
    places = _places(rows, divisor)
    if not 0 < len(rows) * len(places) <= _LARGEST_FIT:
        return None
    target, bars = (objects(each.get(m, ZERO) for m in rows) for each in (f.terms, f.bars))
    # Printed digits are no licence to cancel here, where the certificate does not see it.
    share = min(ONE, numbers.computing_error / numbers.relative_error)
    roundings = objects(numbers.capped(z * numbers.relative_error, z) for z in moduli_above(target))
    allowed = (bars + roundings) * share
    row_logs = log2_vector(allowed).round()
    table, values = np.array(list(places.values())), objects(divisor.values())
    column_logs = (row_logs[table] - log2_vector(values)).min(axis=1).round()
    weights, units = powers_of_two(-row_logs), powers_of_two(column_logs)
    entries = weights[table] * np.outer(units, values)
    kind = float if is_real(target) and is_real(values) else complex
    matrix = np.zeros((len(rows), len(places)), kind)
    matrix[table, np.arange(len(places))[:, None]] = entries.astype(kind)
    quotient: Array = units * 0
    residual = target * weights
    for _ in range(1 + numbers.data_bits // _SOLVE_BITS):
        size = max(moduli_above(residual)) or ONE
        rounded = (residual / size).astype(kind)
        step = np.linalg.lstsq(matrix, rounded, rcond=None)[0]
        if to_exact(max(np.abs(rounded - matrix @ step).max() - _HOPELESS, 0.0)) * size > 1:
            return None
        exact = exact_vector(step) * size
        quotient = quotient + exact
        np.subtract.at(residual, table, entries * exact[:, None])
    if max(moduli_above(residual)) > 1:
        return None
    terms = summed(zip(places, quotient * units, strict=True))
    found = Barred(terms, dict(zip(places, units / share, strict=True))).without_dust()
    return replace(found, dust={})  # that of a fit, and not of anything written


def _capped(f: Barred, numbers: NumberReader) -> Barred:
    """Bars forget that errors are related, so they would grow many times too fast with the levels.

    An inner result is therefore trusted as far as any computed float is.
    """
    most = max(numbers.computing_error, numbers.relative_error)
    bars = {m: min(b, most * modulus_above(f.terms[m])) for m, b in f.bars.items() if m in f.terms}
    return replace(f, bars={m: f.bars[m] for m in f.dust if m in f.bars} | bars)


def _cofactors(space: Space, f: Barred, g: Barred, numbers: NumberReader) -> _Cofactors | None:
    """What is left of each once a common factor is cancelled, or None if none is found."""
    if not (total_degree(f.terms) and total_degree(g.terms)):
        return None
    if (exact := _exact_cofactors(space, f, g)) or not (f.bars or g.bars):
        return exact
    one = Barred.term((0,) * space.variables, ONE)
    if total_degree(f.terms) >= total_degree(g.terms):
        quotient = _near_quotient(f, g.terms, numbers)
        return (quotient, one, Cancellation(g.terms, is_exact=False)) if quotient else None
    quotient = _near_quotient(g, f.terms, numbers)
    return (one, quotient, Cancellation(f.terms, is_exact=False)) if quotient else None


def in_lowest_terms(
    space: Space, top: WrittenProduct, bottom: WrittenProduct, numbers: NumberReader
) -> tuple[WrittenProduct, WrittenProduct, list[Cancellation]]:
    done, waiting, bottom, cancelled = [], list(top), list(bottom), []
    while waiting:
        f, n = waiting.pop()
        for place, (g, m) in enumerate(bottom):
            if found := _cofactors(space, f, g, numbers):
                count = min(n, m)
                cancelled.append(found[2])
                waiting += [pair for pair in ((f, n - count), (found[0], count)) if pair[1]]
                bottom[place : place + 1] = [p for p in ((g, m - count), (found[1], count)) if p[1]]
                break
        else:
            done.append((f, n))
    top, bottom = ([(_capped(f, numbers), n) for f, n in each] for each in (done, bottom))
    return top, bottom, cancelled

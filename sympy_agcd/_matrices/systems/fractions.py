"""Exact passages between a matrix of fractions and state space.

The entries are listed row by row. Coefficients have the lowest power first.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..._arithmetic.arrays import Exacts, objects, pad, real
from ..._arithmetic.exact import ONE, TWO, ZERO, Exact, log2, nonzero, parts
from ..._arithmetic.roots.products import expand_roots
from ..._arithmetic.univariate import convolve, divide, gcd, monic, trim
from ..._base.limits import check_matrix
from ..rational import product
from .system import System

_PLAIN_BITS = 4  # poles within this many binary orders of 1 leave the ones of a companion matrix
_EXACT_WORDS = 64  # the memory of an exact entry, in doubles


class Entry(NamedTuple):
    """A proper fraction. The numerator is padded to the denominator's length."""

    top: Exacts
    bottom: Exacts


def _lowest_terms(entry: Entry) -> Entry:
    common = gcd(trim(entry.top), entry.bottom)
    return Entry(divide(entry.top, common)[0], divide(entry.bottom, common)[0])


def _lcm(a: Exacts, b: Exacts) -> Exacts:
    return convolve(a, divide(b, gcd(a, b))[0])


def _by_columns(columns: Sequence[Sequence[Entry]], multiples: Sequence[Exacts]) -> System:
    """One companion matrix per column, for the common multiple of its denominators.

    Where the poles are far from 1 in size, the states are scaled to give the entries their size.
    """
    n = sum(len(q) - 1 for q in multiples)
    check_matrix(n, n, words=_EXACT_WORDS)
    matrix, first = np.full((n + len(columns[0]), n + len(columns)), ZERO), 0
    for j, (column, q) in enumerate(zip(columns, multiples, strict=True)):
        states = np.arange(first, first + len(q) - 1)
        first += len(states)
        lowest = nonzero(q)[0]
        size = round(log2(q[lowest]) / max(len(states) - lowest, 1))
        link = TWO**size if abs(size) > _PLAIN_BITS else ONE
        units = objects(link**-k for k in range(len(states)))
        if len(states):
            matrix[states[0], states], matrix[states[0], n + j] = -q[-2::-1] * units, ONE
            matrix[states[1:], states[:-1]] = link
        for i, (top, bottom) in enumerate(column):
            p = pad(trim(convolve(top, divide(q, bottom)[0])), len(q))
            matrix[n + i, states], matrix[n + i, n + j] = (p - q * p[-1])[-2::-1] * units, p[-1]
    return System(matrix, n)


def companion_form(entries: Sequence[Entry], shape: tuple[int, int], most: float) -> System | None:
    """The controller or the observer form, whichever is smaller; None if its order exceeds `most`.

    With one input or one output it is minimal.
    """
    reduced = list(map(_lowest_terms, entries))
    rows = [reduced[i * shape[1] : (i + 1) * shape[1]] for i in range(shape[0])]
    sides = [list(map(list, zip(*rows, strict=True))), rows]
    multiples = [[monic(reduce(_lcm, (e.bottom for e in line))) for line in s] for s in sides]
    orders = [sum(len(q) - 1 for q in each) for each in multiples]
    if min(orders) > most:
        return None
    if orders[0] <= orders[1]:
        return _by_columns(sides[0], multiples[0])
    return _by_columns(sides[1], multiples[1]).dual


def cancelled_poles(entries: Sequence[Entry]) -> Exacts:
    """A companion matrix of the denominators' roots that cancel, wholly or in part, everywhere."""
    written, needed = (
        reduce(_lcm, (e.bottom for e in each)) for each in (entries, map(_lowest_terms, entries))
    )
    q = monic(divide(written, needed)[0])
    return _by_columns([[Entry(q, q)]], [q]).parts[0]


def _in_twos(roots: Sequence[Exact], is_real: bool) -> list[list[Exact]]:
    """The roots of real quadratics by their angle, and last those of any linear factor."""
    if not is_real:
        return [[z] for z in roots]
    pairs = sorted((z for z in roots if parts(z)[1] > 0), key=lambda z: np.angle(complex(z)))
    single = sorted(z for z in roots if not parts(z)[1])
    return [
        *([z, z.conjugate()] for z in pairs),
        *(single[k : k + 2] for k in range(0, len(single), 2)),
    ]


def cascade(zeros: Sequence[Exact], poles: Sequence[Exact], gain: Exact, is_real: bool) -> System:
    """Sections of order 1 or 2 in series. A holds the poles' parts, so it keeps their digits."""
    empty = np.full((0, 1), ZERO)
    A, B, C, D = np.full((0, 0), ZERO), empty, empty.T, np.array([[gain]])
    tops = iter(_in_twos(zeros, is_real))
    for own in _in_twos(poles, is_real):
        above = next(tops, [])
        q, p = (
            pad(expand_roots(objects(each)) if each else objects([ONE]), len(own) + 1)
            for each in (own, above)
        )
        q, p = (real(f) if is_real else f for f in (q, p))
        rest, (x, y) = p - q * p[-1], parts(own[0])
        if len(own) == 1:
            a, b, c = [[own[0]]], [[ONE]], [[rest[0]]]
        else:  # its states are (link, s - x) / q times its input
            link = y or abs(own[1]) or ONE
            a, b = [[x, link], [-y, parts(own[1])[0]]], [[ZERO], [ONE]]
            c = [[(rest[0] + rest[1] * x) / link, rest[1]]]
        A = np.block(
            [[A, np.full((len(A), len(own)), ZERO)], [product(np.array(b), C), np.array(a)]]
        )
        B, C, D = np.vstack([B, b @ D]), np.hstack([C * p[-1], c]), D * p[-1]
    return System.of(A, B, C, D)


def over_denominators(system: System, bottoms: Sequence[Exacts], spare: int = 0) -> list[Exacts]:
    """Each entry of the transfer matrix times its denominator, as a series in falling powers.

    It is listed from the power -spare upwards. If `spare` is the system's order and those terms
    vanish, then so do all the later ones (Cayley-Hamilton), and the rest is the exact numerator.
    """
    A, B, C, D = system.parts
    terms = [D.ravel()]
    for _ in range(max(map(len, bottoms)) + spare - 1):
        terms.append(product(C, B).ravel())
        B = product(A, B)
    series, found = np.array(terms), []
    for place, q in enumerate(bottoms):
        count = len(q) + spare
        found.append(pad(convolve(series[:count, place], q[::-1])[:count], count)[::-1])
    return found

"""Partial fractions in terms of their poles, in exact arithmetic.

A linear denominator has one pole p. A quadratic has p + iw and p - iw, where w may be a formula in
the parameters. Keeping such a pair together is what makes the closed forms real. Only w**2 is
needed until they are written down, since each residue is a + b / (iw) for some rational a and b.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import sympy
from sympy import S

from ..._base.errors import InputError
from ..._polynomials.finishing.answer import Shown
from ..._polynomials.operations.fractions.fraction_terms import Term
from .numerals import Numerals
from .polys import coefficients_in_first, to_expr


@dataclass(frozen=True)
class Piece:
    """weight * numerator / denominator**power, with lists of coefficients, lowest power first.

    The weight holds what depends on the variable without being a polynomial in it.
    """

    weight: sympy.Expr
    numerator: list[sympy.Expr]
    denominator: list[sympy.Expr]
    power: int


class Residue(NamedTuple):
    """a + b / (iw). At a single pole, b is 0."""

    a: sympy.Expr
    b: sympy.Expr = S.Zero


@dataclass(frozen=True)
class Mode:
    """weight * residues[k] / (s - p - iw)**(k + 1), summed over k.

    Unless w is 0, the same with -i for i is added.
    """

    weight: sympy.Expr
    p: sympy.Expr
    w_squared: sympy.Expr
    residues: Sequence[Residue]

    @property
    def is_pair(self) -> bool:
        return self.w_squared != 0


def _exact(f: Shown) -> Shown:
    return Shown(f.vector, support=f.support)


def tied_generators(gens: Sequence[sympy.Expr]) -> list[bool]:
    """Whether each is a delay, or another function of the variable that is not the first."""
    return [i > 0 and g.has(*gens[0].free_symbols) for i, g in enumerate(gens)]


def pieces_of(term: Term, gens: Sequence[sympy.Expr]) -> Iterator[Piece]:
    """One for each product of delays, or of other functions of the variable, in the term."""
    variable = gens[0].free_symbols
    is_tied = np.array(tied_generators(gens))
    scale = sympy.Mul(*(to_expr(_exact(f), gens) ** m for f, m in term.scale))
    free, tied = scale.as_independent(*variable, as_Add=False)
    top, denominator = term.numerator.polynomial(len(gens)), _exact(term.denominator)
    exponents = top.exponents * is_tied
    for row in np.unique(exponents[top.vector.astype(bool)], axis=0):
        part = top.part((exponents == row).all(axis=1)).shifted(-row)
        numerator = coefficients_in_first(Shown(part.vector, support=part.support), gens)
        yield Piece(
            sympy.Mul(*map(sympy.Pow, gens, row.tolist())) / tied,
            [c / free for c in numerator],
            coefficients_in_first(denominator, gens),
            term.power,
        )


def combined(numerals: Numerals, scaled: Iterable[tuple[sympy.Expr, Residue]]) -> Residue:
    """The sum of some multiples of residues."""
    products = [(c * a, c * b) for c, (a, b) in scaled]
    return Residue(*(numerals.total(*(each[j] for each in products)) for j in (0, 1)))


def quarter_discriminant(quadratic: Sequence[sympy.Expr], numerals: Numerals) -> sympy.Expr:
    """b**2 / 4 - a * c, for the coefficients (c, b, a)."""
    c, b, a = quadratic
    parts = sympy.expand(b**2 / 4), sympy.expand(-a * c)
    return numerals.total(*parts) or sympy.Add(*parts)


def _with_square_outside(f: sympy.Expr) -> sympy.Expr:
    """a**2 * (1 - b**2) for a**2 - a**2 * b**2, so that its root is a * sqrt(1 - b**2)."""
    terms = sympy.Add.make_args(f)
    powers = [{g: e for g, e in term.as_powers_dict().items() if S(e).is_Integer} for term in terms]
    least = {g: min(each.get(g, 0) for each in powers) for g in f.free_symbols}
    square = sympy.Mul(*(g ** (e - e % 2) for g, e in least.items()))
    return square * sympy.Add(*(term / square for term in terms))


def _pair(piece: Piece, numerals: Numerals) -> Mode:
    """With u = s - p and v = iw, expand (n1 u + C) / ((u - v) (u + v))**m about u = v."""
    (_, c1, c2), m = piece.denominator, piece.power
    n0, n1 = (c / c2**m for c in (*piece.numerator, S.Zero)[:2])
    p = -c1 / (2 * c2)
    w_squared = _with_square_outside(-quarter_discriminant(piece.denominator, numerals)) / c2**2
    C = numerals.total(n0, n1 * p)

    def coefficient(k: int, extra: int = 0) -> Residue:
        """That of (u - v)**-k in (u**2 + w**2)**-m, times v**extra."""
        n = 2 * m - k
        half, is_odd = divmod(n - extra, 2)  # v**-2 is -1 / w**2
        size = S.NegativeOne ** (m - k + half) * sympy.binomial(n - 1, m - 1) / 2**n
        size = size / w_squared**half if k <= m else S.Zero
        return Residue(S.Zero, size) if is_odd else Residue(size)

    residues = [
        combined(numerals, [(C, coefficient(k)), (n1, coefficient(k, 1)), (n1, coefficient(k + 1))])
        for k in range(1, m + 1)
    ]
    return Mode(piece.weight, p, w_squared, residues)


def modes_of(pieces: Iterable[Piece], numerals: Numerals) -> list[Mode]:
    """One for each weight and pole, or pair of poles."""
    # For each weight, p and w**2, the residues that add up at each power.
    groups: dict[tuple[sympy.Expr, ...], dict[int, list[Residue]]] = {}
    for piece in (each for each in pieces if each.power):
        if len(piece.denominator) > 3:
            raise InputError(
                f"A factor of the denominator has degree {len(piece.denominator) - 1}, so its "
                "poles have no simple formula. Substitute numbers for the parameters first."
            )
        if len(piece.denominator) == 3:
            pair = _pair(piece, numerals)
            p, w_squared, residues = pair.p, pair.w_squared, dict(enumerate(pair.residues))
        else:
            c0, c1 = piece.denominator
            p, w_squared = numerals.total(-c0 / c1), S.Zero
            residue = Residue(numerals.total(piece.numerator[0] / c1**piece.power))
            residues = {piece.power - 1: residue}
        group = groups.setdefault((piece.weight, p, w_squared), {})
        for k, residue in residues.items():
            group.setdefault(k, []).append(residue)

    def added(group: dict[int, list[Residue]]) -> list[Residue]:
        summands = ([(S.One, r) for r in group.get(k, ()) if any(r)] for k in range(max(group) + 1))
        return [combined(numerals, each) for each in summands]

    return [Mode(weight, p, w2, added(group)) for (weight, p, w2), group in groups.items()]


def conjugates_joined(modes: Sequence[Mode], numerals: Numerals) -> list[Mode]:
    """For a real fraction, whose poles are real or in pairs even if it was split as complex."""
    poles, joined = {mode.p for mode in modes}, []
    for mode in modes:
        if mode.is_pair or not all(z.is_number for z in (mode.p, *(r.a for r in mode.residues))):
            joined.append(mode)
            continue
        (p, w), parts = mode.p.as_real_imag(), [r.a.as_real_imag() for r in mode.residues]
        if w != 0 and p - sympy.I * w in poles:
            residues = [Residue(re, -im * w) for re, im in parts]
            joined += [Mode(mode.weight, p, w**2, residues)] if w > 0 else []
        elif w == 0 or (numerals.is_rounded and abs(w) * 2**numerals.notation.bits <= 16 * abs(p)):
            joined.append(replace(mode, p=p, residues=[Residue(re) for re, _ in parts]))
        else:
            joined.append(mode)
    return joined


def over_powers_of_pole(mode: Mode, numerals: Numerals) -> list[Residue]:
    """residues[k] / (p + iw)**k, for a pole that is not 0."""
    p, w_squared, quotients = mode.p, mode.w_squared, []
    modulus_squared = squared_modulus(mode, numerals)
    for k, (a, b) in enumerate(mode.residues):
        for _ in range(k):
            if mode.is_pair:  # 1 / (p + iw) is (p + w**2 / (iw)) / (p**2 + w**2)
                a, b = (
                    numerals.total(a * p, -b) / modulus_squared,
                    numerals.total(a * w_squared, b * p) / modulus_squared,
                )
            else:
                a = numerals.total(a / p)
        quotients.append(Residue(a, b))
    return quotients


def squared_modulus(mode: Mode, numerals: Numerals) -> sympy.Expr:
    """The product of a pair's two poles."""
    return numerals.total(sympy.expand(mode.p**2), sympy.expand(mode.w_squared))

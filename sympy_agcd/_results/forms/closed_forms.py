"""Residues, inverse Laplace transforms and integrals, written down from partial fractions.

Each term is first put in terms of its poles. A linear denominator has one pole p. A quadratic has
p + iw and p - iw, where w may be a formula in the parameters. Keeping such a pair together is
what makes the results real.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy
from sympy import S

from ..._arithmetic.arrays import Array
from ..._base.errors import InputError
from ..._reading.numbers import brief

_GUARD_DIGITS = 10
_SHORT_FRACTION = 10**6


@dataclass(frozen=True)
class Piece:
    """weight * numerator / denominator**power, with lists of coefficients, lowest power first.

    The weight holds what depends on the variable without being a polynomial in it.
    """

    weight: sympy.Expr
    numerator: list[sympy.Expr]
    denominator: list[sympy.Expr]
    power: int
    is_pole_rounded: bool


@dataclass(frozen=True)
class Mode:
    """weight * (a + ib) / (s - p - iw)**power, plus the same with -i for i unless w is 0."""

    weight: sympy.Expr
    p: sympy.Expr
    w: sympy.Expr
    power: int
    a: sympy.Expr
    b: sympy.Expr


def in_decimals(expr: sympy.Expr, digits: int) -> sympy.Expr:
    """A number as a Float. In a formula, short fractions such as the exponent 1/2 stay."""
    if expr.is_number:
        return expr.n(digits)
    long = (q for q in expr.atoms(sympy.Rational) if max(abs(q.p), q.q) > _SHORT_FRACTION)
    return expr.xreplace({z: z.n(digits) for z in (*long, *expr.atoms(sympy.Float))})


def _pair(piece: Piece, digits: int | None) -> Iterator[Mode]:
    """With u = s - p and v = iw, expand (B u + C) / ((u - v) (u + v))**m about u = v."""
    (c0, c1, c2), m = piece.denominator, piece.power
    n0, n1 = (c / c2**m for c in (*piece.numerator, S.Zero)[:2])
    p = -c1 / (2 * c2)
    squared = sympy.expand(4 * c0 * c2 - c1**2) / (4 * c2**2)
    w = sympy.sqrt(
        in_decimals(squared, digits + _GUARD_DIGITS)
        if digits and piece.is_pole_rounded
        else squared
    )

    def coefficient(k: int) -> list[sympy.Expr]:
        """That of (u - v)**-k in (u**2 + w**2)**-m, as the factors of 1 and of i."""
        n = 2 * m - k
        size = (-1) ** abs(m - k + (n + 1) // 2) * sympy.binomial(n - 1, m - 1) / (2 * w) ** n
        return [S.Zero, S.Zero] if k > m else [S.Zero, size] if n % 2 else [size, S.Zero]

    for k in range(1, m + 1):
        (re, im), (next_re, next_im), C = coefficient(k), coefficient(k + 1), n0 + n1 * p
        a, b = C * re - n1 * w * im + n1 * next_re, C * im + n1 * w * re + n1 * next_im
        yield Mode(piece.weight, p, w, k, a, b)


def _modes(piece: Piece, digits: int | None) -> Iterable[Mode]:
    if len(piece.denominator) > 3:
        raise InputError(
            f"A factor of the denominator has degree {len(piece.denominator) - 1}, so its poles "
            "have no simple formula. Substitute numbers for the parameters first."
        )
    if len(piece.denominator) == 3:
        return _pair(piece, digits)
    c0, c1 = piece.denominator
    residue = piece.numerator[0] / c1**piece.power
    return [Mode(piece.weight, -c0 / c1, S.Zero, piece.power, residue, S.Zero)]


def _real_part(z: sympy.Expr) -> sympy.Expr:
    return sympy.re(z) if z.is_number else z


def _conjugates_joined(modes: Sequence[Mode], digits: int | None) -> list[Mode]:
    """For a real fraction, whose poles are real or in pairs even if it was split as complex."""
    poles, joined = {mode.p for mode in modes}, []
    for mode in modes:
        if mode.w != 0 or not (mode.p.is_number and mode.a.is_number):
            joined.append(mode)
            continue
        (p, w), (a, b) = mode.p.as_real_imag(), mode.a.as_real_imag()
        if w != 0 and p - sympy.I * w in poles:
            joined += [Mode(mode.weight, p, w, mode.power, a, b)] if w > 0 else []
        else:
            is_real = w == 0 or (digits and abs(w) * 10**digits <= abs(p))
            joined.append(replace(mode, p=p, a=a) if is_real else mode)
    return joined


class Expansion:
    """A polynomial part and modes. If anything was rounded, `digits` is the Floats' precision."""

    def __init__(
        self, pieces: Sequence[Piece], variable: sympy.Expr, digits: int | None, is_real: bool
    ) -> None:
        self.s, self.digits = variable, digits
        self.polynomials = [
            replace(piece, numerator=list(map(_real_part, piece.numerator))) if is_real else piece
            for piece in pieces
            if not piece.power
        ]
        totals: dict[Any, Mode] = {}
        for piece in pieces:
            for mode in _modes(piece, digits) if piece.power else ():
                if piece.is_pole_rounded:
                    mode = replace(mode, p=self._rounded(mode.p), w=self._rounded(mode.w))
                if old := totals.get(key := (mode.weight, mode.p, mode.w, mode.power)):
                    mode = replace(mode, a=mode.a + old.a, b=mode.b + old.b)
                totals[key] = mode
        self.modes = (
            _conjugates_joined([*totals.values()], digits) if is_real else [*totals.values()]
        )

    def _rounded(self, value: sympy.Expr) -> sympy.Expr:
        return in_decimals(value, self.digits) if self.digits else value

    def _check(self, name: str, weights: Iterable[sympy.Expr] = ()) -> None:
        """The variable must be a symbol, and be absent from the poles and the given weights."""
        s = self.s
        suspects = [*weights, *(each for mode in self.modes for each in (mode.p, mode.w))]
        if found := s if not s.is_Symbol else next((f for f in suspects if f.has(s)), None):
            raise InputError(
                f"{name} has no closed form here, because {brief(found)} is not a polynomial in a "
                "symbol. `value` holds the terms."
            )

    def _weights(self) -> list[sympy.Expr]:
        return [piece.weight for piece in self.polynomials] + [mode.weight for mode in self.modes]

    def residue(self) -> tuple[Array, Array, Array]:
        residues: dict[complex, dict[int, complex]] = {}
        for mode in self.modes:
            for i in (sympy.I, -sympy.I) if mode.w != 0 else (sympy.I,):
                by_power = residues.setdefault(complex(mode.p + i * mode.w), {})
                by_power[mode.power] = complex(mode.a + i * mode.b)
        poles = sorted(residues, key=lambda z: (abs(z), z.real, -z.imag))
        pairs = [(residues[z].get(k + 1, 0), z) for z in poles for k in range(max(residues[z]))]
        direct = [complex(c) for piece in self.polynomials for c in piece.numerator[::-1]]
        r, p = np.array(pairs, dtype=complex).reshape(-1, 2).T
        r, p, k = (a if a.imag.any() else a.real for a in (r, p, np.array(direct, dtype=complex)))
        return r, p, k

    def _delay(self, weight: sympy.Expr) -> sympy.Expr:
        base, exponent = sympy.powsimp(weight).as_base_exp()
        delay = -sympy.diff(exponent, self.s) if base is S.Exp1 else S.Zero
        is_delay = weight == 1 or (base is S.Exp1 and sympy.expand(exponent + delay * self.s) == 0)
        if not is_delay or delay.has(self.s) or delay.is_nonnegative is False:
            raise InputError(
                f"inverse_laplace has no closed form here, because {brief(weight)} is not a delay "
                f"exp(-T*{self.s}). `value` holds the terms."
            )
        return delay

    def inverse_laplace(self, t: sympy.Expr) -> sympy.Expr:
        self._check("inverse_laplace")
        groups: dict[tuple[sympy.Expr, sympy.Expr], sympy.Expr] = {}
        for mode in self.modes:
            u = t - (delay := self._delay(mode.weight))
            size = sympy.Rational(1 if mode.w == 0 else 2, sympy.factorial(mode.power - 1))
            a = self._rounded(size * mode.a)
            b = self._rounded(size * mode.b)
            growth = u ** (mode.power - 1)
            wave = a * growth * sympy.cos(mode.w * u) - b * growth * sympy.sin(mode.w * u)
            groups[delay, mode.p] = groups.get((delay, mode.p), S.Zero) + wave
        responses: dict[sympy.Expr, sympy.Expr] = {}
        for (delay, p), wave in groups.items():
            elapsed = t if delay == 0 else sympy.Max(0, t - delay)  # no overflow before the delay
            responses[delay] = responses.get(delay, S.Zero) + wave * sympy.exp(p * elapsed)
        impulses = (
            self._rounded(c) * sympy.DiracDelta(t - self._delay(piece.weight), *([k] if k else []))
            for piece in self.polynomials
            for k, c in enumerate(piece.numerator)
        )
        steps = (
            f if delay == 0 else f * sympy.Heaviside(t - delay) for delay, f in responses.items()
        )
        return sympy.Add(*impulses, *steps)

    def _integral(self, mode: Mode) -> sympy.Expr:
        u, w, n, rounded = self.s - mode.p, mode.w, mode.power - 1, self._rounded
        if w == 0 and n:
            return rounded(-mode.a / n) / u**n
        if w == 0:
            may_be_negative = mode.p.is_number and mode.p.is_real and not u.is_positive
            if may_be_negative:
                return rounded(mode.a / 2) * sympy.log(u**2, evaluate=False)
            return rounded(mode.a) * sympy.log(u)
        if not n:
            angle = sympy.atan(u / w)
            return rounded(mode.a) * sympy.log(u**2 + w**2) - rounded(2 * mode.b) * angle
        # The real part of (a + ib) (u + iw)**n.
        cycle = mode.a, -mode.b, -mode.a, mode.b
        terms = (
            rounded(-2 * cycle[j % 4] * sympy.binomial(n, j) * w**j / n) * u ** (n - j)
            for j in range(n + 1)
        )
        return sympy.Add(*terms) / (u**2 + w**2) ** n

    def integral(self) -> sympy.Expr:
        self._check("integral", self._weights())
        powers = (
            self._rounded(c / k) * self.s**k
            for piece in self.polynomials
            for k, c in enumerate(piece.numerator, 1)
        )
        return sympy.Add(*powers, *map(self._integral, self.modes))

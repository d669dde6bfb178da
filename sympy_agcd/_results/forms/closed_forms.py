"""Residues, inverse Laplace and z-transforms, and integrals, written down from partial fractions.

The two inverse transforms are one computation. A pole's terms give a polynomial in the time, times
an envelope, times a wave if it is one of a pair. Only the kernel differs: 1 / (s - P)**(k + 1) is
the transform of t**k / k! * exp(P*t), and z / (z - P)**(k + 1) that of binomial(n, k) * P**(n - k).
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import sympy
from sympy import S
from sympy.functions.combinatorial.numbers import stirling

from ..._arithmetic.arrays import Array
from ..._base.errors import InputError
from ..._reading.numbers import brief
from .modes import (
    Mode,
    Piece,
    Residue,
    combined,
    conjugates_joined,
    modes_of,
    over_powers_of_pole,
    squared_modulus,
)
from .numerals import Numerals

_DOUBLE_GUARD_DIGITS = 30


def _real_part(z: sympy.Expr) -> sympy.Expr:
    return sympy.re(z) if z.is_number else z


def _impulse(n: sympy.Expr, index: int) -> sympy.Expr:
    """SymPy takes milliseconds to find that it cannot tell whether a symbol is this index."""
    if index and n.is_Symbol:
        return sympy.KroneckerDelta(index, n, evaluate=False)
    return sympy.KroneckerDelta(n, index)


def _as_scipy_does(
    modes: Iterable[Mode], direct: Iterable[sympy.Expr]
) -> tuple[Array, Array, Array]:
    """(r, p, k), with the poles by rising modulus and each one's residues by rising power."""
    poles: dict[complex, list[complex]] = {}
    for mode in modes:
        w = sympy.sqrt(mode.w_squared.n(_DOUBLE_GUARD_DIGITS))
        for iw in (sympy.I * w, -sympy.I * w) if mode.is_pair else (S.Zero,):
            poles[complex(mode.p + iw)] = [
                complex(a + b / iw if b else a) for a, b in mode.residues
            ]
    order = sorted(poles, key=lambda z: (abs(z), z.real, -z.imag))
    r, p = np.array([(r, z) for z in order for r in poles[z]], dtype=complex).reshape(-1, 2).T
    k = np.array(list(map(complex, direct)), dtype=complex)
    r, p, k = (a if a.imag.any() else a.real for a in (r, p, k))
    return r, p, k


class Expansion:
    """A polynomial part and modes.

    The methods for sequences take it to be the expansion of z**(delay - 1) * H(z). Its modes then
    give the sequence of H from n = delay on, and its polynomial part gives the samples before.
    """

    def __init__(
        self, pieces: Sequence[Piece], variable: sympy.Expr, numerals: Numerals, is_real: bool
    ) -> None:
        self.s, self.numerals = variable, numerals
        self.polynomials = [
            replace(piece, numerator=list(map(_real_part, piece.numerator))) if is_real else piece
            for piece in pieces
            if not piece.power
        ]
        modes = modes_of(pieces, numerals)
        self.modes = conjugates_joined(modes, numerals) if is_real else modes

    def _check(self, name: str, may_have_weights: bool = False) -> None:
        """The variable must be a symbol, and be absent from the poles and the weights."""
        s = self.s
        weights = (
            []
            if may_have_weights
            else [f.weight for f in self.polynomials] + [m.weight for m in self.modes]
        )
        suspects = [*weights, *(each for mode in self.modes for each in (mode.p, mode.w_squared))]
        if found := s if not s.is_Symbol else next((f for f in suspects if f.has(s)), None):
            raise InputError(
                f"{name} has no closed form here, because {brief(found)} is not a polynomial in a "
                "symbol. `value` holds the terms."
            )

    def residue(self) -> tuple[Array, Array, Array]:
        direct = (c for piece in self.polynomials for c in piece.numerator[::-1])
        return _as_scipy_does(self.modes, direct)

    def _wave(
        self,
        mode: Mode,
        coefficients: Sequence[Residue],
        time: sympy.Expr,
        rate: sympy.Expr,
        w: sympy.Expr | None = None,
    ) -> sympy.Expr:
        """The sum of coefficients[j] * time**j * exp(i * rate * time), plus its mirror image.

        `w` is the pole's imaginary part, if that is not to be written as a square root.
        """
        numerals, terms = self.numerals, []
        for j, (a, b) in enumerate(coefficients):
            if not mode.is_pair:
                terms.append(numerals.of(a) * time**j)
                continue
            sine = numerals.root(mode.w_squared, 2 * b, -1) if w is None else numerals.of(2 * b) / w
            terms.append(numerals.of(2 * a) * time**j * sympy.cos(rate * time))
            terms.append(sine * time**j * sympy.sin(rate * time))
        return sympy.Add(*terms)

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
        self._check("inverse_laplace", may_have_weights=True)
        numerals = self.numerals
        waves: dict[tuple[sympy.Expr, sympy.Expr], sympy.Expr] = {}
        for mode in self.modes:
            delay = self._delay(mode.weight)
            key = delay, mode.p
            coefficients = [
                combined(numerals, [(1 / sympy.factorial(k), r)])
                for k, r in enumerate(mode.residues)
            ]
            wave = self._wave(mode, coefficients, t - delay, numerals.root(mode.w_squared))
            waves[key] = waves.get(key, S.Zero) + wave
        responses: dict[sympy.Expr, sympy.Expr] = {}
        for (delay, p), wave in waves.items():
            elapsed = t if delay == 0 else sympy.Max(0, t - delay)  # no overflow before the delay
            envelope = sympy.exp(numerals.of(p) * elapsed)
            responses[delay] = responses.get(delay, S.Zero) + wave * envelope
        impulses = (
            numerals.of(c) * sympy.DiracDelta(t - self._delay(piece.weight), *([k] if k else []))
            for piece in self.polynomials
            for k, c in enumerate(piece.numerator)
        )
        steps = (
            f if delay == 0 else f * sympy.Heaviside(t - delay) for delay, f in responses.items()
        )
        return numerals.written(sympy.Add(*impulses, *steps))

    @property
    def geometric_modes(self) -> list[Mode]:
        """Those whose pole is not 0."""
        return [mode for mode in self.modes if mode.p != 0 or mode.is_pair]

    def impulses(self, delay: int) -> dict[int, sympy.Expr]:
        """The single samples that a sequence has besides its geometric modes, by their index."""
        self._check("The inverse z-transform")
        samples = {
            delay - 1 - j: c for piece in self.polynomials for j, c in enumerate(piece.numerator)
        }
        for mode in self.modes:
            if mode.p == 0 and not mode.is_pair:
                samples |= {delay + k: a for k, (a, _) in enumerate(mode.residues)}
        if min(samples, default=0) < 0:
            raise InputError(
                "This fraction is not the z-transform of a causal sequence, because it grows like "
                f"z**{-min(samples)}. Divide it by that power. In a pair (b, a), a[0] must not "
                "be 0."
            )
        return {index: c for index, c in samples.items() if c != 0}

    def residuez(self) -> tuple[Array, Array, Array]:
        """z / (z - P)**(k + 1) is P**-k * q * (q - 1)**k, where q = 1 / (1 - P/z)."""
        samples, modes = self.impulses(0), []
        for mode in self.geometric_modes:
            quotients = list(enumerate(over_powers_of_pole(mode, self.numerals)))
            residues = [
                combined(
                    self.numerals,
                    (((-1) ** (k + j) * sympy.binomial(k, j), r) for k, r in quotients),
                )
                for j, _ in quotients
            ]
            modes.append(replace(mode, residues=residues))
        direct = (samples.get(j, S.Zero) for j in range(max(samples, default=-1) + 1))
        return _as_scipy_does(modes, direct)

    def _sequence(self, mode: Mode, n: sympy.Expr, is_late: bool) -> sympy.Expr:
        """The mode's samples. A late one is also evaluated at n < 0, where it must not overflow."""
        numerals = self.numerals
        elapsed = n
        if is_late and not (sympy.Abs(mode.p) ** 2 + mode.w_squared - 1).is_nonnegative:
            elapsed = n * sympy.Heaviside(n, 1)  # Max gives NumPy's integers, which lack 2**-n
        quotients = list(enumerate(over_powers_of_pole(mode, numerals)))
        coefficients = [  # of the powers of n in the binomials
            combined(
                numerals,
                (
                    (stirling(k, j, kind=1, signed=True) / sympy.factorial(k), r)
                    for k, r in quotients
                ),
            )
            for j, _ in quotients
        ]
        if not mode.is_pair:
            term = self._wave(mode, coefficients, n, S.Zero) * numerals.of(mode.p) ** elapsed
            return term if mode.p.is_number else sympy.powsimp(term, combine="exp")
        if mode.w_squared.is_negative:  # the poles are real, and a wave would hide that
            roots = [(sign, sign * numerals.root(-mode.w_squared)) for sign in (1, -1)]
            return sympy.Add(
                *(
                    (numerals.of(a) + numerals.root(-mode.w_squared, sign * b, -1))
                    * n**j
                    * (numerals.of(mode.p) + root) ** elapsed
                    for j, (a, b) in enumerate(coefficients)
                    for sign, root in roots
                )
            )
        square = squared_modulus(mode, numerals)
        radius = numerals.root(square)
        if mode.p.is_Rational and mode.w_squared.is_Rational:
            angle = numerals.angle(mode.p, mode.w_squared)
            return self._wave(mode, coefficients, n, angle) * radius**elapsed
        cosine = numerals.root(square, mode.p, -1)  # any angle with this cosine will do
        angle = cosine.args[0] if isinstance(cosine, sympy.cos) else sympy.acos(cosine)
        wave = self._wave(mode, coefficients, n, angle, radius * sympy.sin(angle))
        return wave * radius**elapsed

    def inverse_z(self, n: sympy.Expr, delay: int) -> sympy.Expr:
        samples = self.impulses(delay).items()
        impulses = (self.numerals.of(c) * _impulse(n, j) for j, c in samples)
        modes = self.geometric_modes
        tail = sympy.Add(*(self._sequence(mode, n - delay, delay > 0) for mode in modes))
        step = sympy.Heaviside(n - delay, 1) if delay else S.One
        return self.numerals.written(sympy.Add(*impulses, tail * step))

    def _integral(self, mode: Mode, n: int) -> sympy.Expr:
        """That of the mode's term of power n + 1."""
        numerals, (a, b), w_squared = self.numerals, mode.residues[n], mode.w_squared
        u = self.s - numerals.of(mode.p)
        if not mode.is_pair and n:
            return numerals.of(-a / n) / u**n
        if not mode.is_pair:
            if mode.p.is_number and mode.p.is_real and not (self.s - mode.p).is_positive:
                return numerals.of(a / 2) * sympy.log(u**2)
            return numerals.of(a) * sympy.log(u)
        quadratic = u**2 + numerals.of(w_squared)
        if not n:
            angle = sympy.atan(u * numerals.root(w_squared, power=-1))
            return (
                numerals.of(a) * sympy.log(quadratic) + numerals.root(w_squared, 2 * b, -1) * angle
            )
        terms = (  # of the real part of (a + b / (iw)) * (u + iw)**n
            numerals.of(-2 * (a, b)[j % 2] * sympy.binomial(n, j) * (-w_squared) ** (j // 2) / n)
            * u ** (n - j)
            for j in range(n + 1)
        )
        return sympy.Add(*terms) / quadratic**n

    def integral(self) -> sympy.Expr:
        self._check("integral")
        powers = (
            self.numerals.of(c / k) * self.s**k
            for piece in self.polynomials
            for k, c in enumerate(piece.numerator, 1)
        )
        terms = (self._integral(mode, n) for mode in self.modes for n in range(len(mode.residues)))
        return self.numerals.written(sympy.Add(*powers, *terms))

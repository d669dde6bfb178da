"""The numbers in a closed form, as a person would write them.

A formula is first built with a stand-in for each number, because the choice is made for all of
them together. If each is a short fraction, a short radical or a name, they are written so.
Otherwise all but the integers and the names become Floats. For exact input whose factors are
exact, every number stays exact.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy
from flint import acb, fmpq
from mpmath.libmp import dps_to_prec, prec_to_dps
from sympy import S

from ..._arithmetic.exact import TWO, Rational, sqrt_bound, to_exact
from ..._arithmetic.precision import ball_precision
from ..._polynomials.certificates.distance.identities import CANCELLED_BITS
from ..shared.outputs import to_number, to_rational
from .notation import Notation

_SHORT_FRACTION = 10**6  # the most that a numerator times its denominator may be
_SHORT_RADICAND = 100
_GUARD_BITS = 64


def is_short(expr: sympy.Expr) -> bool:
    """Whether its fractions are short, and its radicals are square roots of small numbers."""
    radicals = (p for p in expr.atoms(sympy.Pow) if p.base.is_Rational and p.exp.is_Rational)
    return all(abs(p.base) <= _SHORT_RADICAND and p.exp.q == 2 for p in radicals) and all(
        abs(q.p) * q.q <= _SHORT_FRACTION for q in expr.atoms(sympy.Rational)
    )


def _exact(q: sympy.Expr) -> Rational:
    return fmpq(int(q.p), int(q.q))


def _common_denominator(terms: Sequence[sympy.Expr]) -> sympy.Expr:
    """Of the factors that hold parameters, as they are written."""
    powers: dict[sympy.Expr, int] = {}
    for base, e in (f.as_base_exp() for z in terms for f in sympy.Mul.make_args(z)):
        if base.free_symbols and e.is_Integer:
            powers[base] = max(powers.get(base, 0), -int(e))
    return sympy.Mul(*(base**e for base, e in powers.items()))


@dataclass(frozen=True)
class _Number:
    """A positive number that is a function of a rational: itself, its root, or an angle."""

    value: Rational
    argument: Rational
    function: Callable[[sympy.Expr], sympy.Expr] = S


def _angle(tangent_squared: sympy.Expr) -> sympy.Expr:
    return sympy.atan(sympy.sqrt(tangent_squared))


def _obtuse_angle(tangent_squared: sympy.Expr) -> sympy.Expr:
    return sympy.pi - _angle(tangent_squared)


class Numerals:
    """The stand-ins of one formula.

    `is_rounded` says that its numbers come from rounded factors. If its terms cancel in
    `lost_bits` leading bits, the Floats get so many more than the data have.
    """

    def __init__(self, notation: Notation, is_rounded: bool, lost_bits: int = 0) -> None:
        self.notation, self.is_rounded, self.lost_bits = notation, is_rounded, lost_bits
        self.keeps_exact = not (is_rounded or notation.has_floats)
        self._working_bits = notation.bits + lost_bits + _GUARD_BITS
        self._stand_ins: dict[_Number, sympy.Dummy] = {}

    def total(self, *summands: sympy.Expr) -> sympy.Expr:
        """The sum as one fraction, without terms that would cancel but for rounding."""
        terms = [z for z in summands if z != 0]
        below = _common_denominator(terms) if len(terms) > 1 else S.One
        if below == 1:
            return self._sum(terms)
        above = self._sum([sympy.expand(z * below, power_exp=False, log=False) for z in terms])
        return above / below if self.is_rounded else sympy.factor(above / below)

    def _sum(self, summands: Sequence[sympy.Expr]) -> sympy.Expr:
        plain = [
            sympy.expand_complex(z) if z.has(S.ImaginaryUnit) and z.is_number else z
            for z in summands
        ]
        if not self.is_rounded:
            return sympy.Add(*plain)
        groups: dict[sympy.Expr, list[sympy.Expr]] = {}
        for term in (term for z in plain for term in sympy.Add.make_args(z)):
            coefficient, rest = term.as_coeff_Mul()
            groups.setdefault(rest, []).append(coefficient)
        roundoff = to_rational(TWO ** (CANCELLED_BITS - self.notation.bits - self.lost_bits))
        return sympy.Add(
            *(
                sum(group) * rest
                for rest, group in groups.items()
                if abs(sum(group)) > roundoff * sum(map(abs, group))
            )
        )

    def _stand_in(self, number: _Number) -> sympy.Expr:
        if number.value in (0, 1):
            return to_rational(number.value)
        return self._stand_ins.setdefault(number, sympy.Dummy())

    def of(self, expr: sympy.Expr) -> sympy.Expr:
        """An exact expression with stand-ins for its coefficients, but not for its exponents."""
        if expr.is_Rational:
            size = abs(_exact(expr))
            return sympy.sign(expr) * self._stand_in(_Number(size, size))
        if expr.is_Pow:
            return self.of(expr.base) ** expr.exp
        return expr.func(*map(self.of, expr.args)) if expr.is_Add or expr.is_Mul else expr

    def root(self, square: sympy.Expr, factor: sympy.Expr = S.One, power: int = 1) -> sympy.Expr:
        """factor * root**power, for one of the two square roots, and always the same one."""
        scale, rest = square.as_coeff_Mul()
        pairs = [f.as_base_exp() for f in sympy.Mul.make_args(rest)]
        outside = sympy.Mul(*(base ** (e / 2) for base, e in pairs if e.is_even))
        inside = sympy.Mul(*(base**e for base, e in pairs if not e.is_even))
        if scale < 0:
            scale, inside = -scale, -inside
        coefficient, others = (factor * outside**power).as_coeff_Mul()
        size = _exact(coefficient**2 * scale**power)
        number = _Number(sqrt_bound(size, False, self._working_bits), size, sympy.sqrt)
        formula = self.of(others) * sympy.sqrt(self.of(inside)) ** power
        return sympy.sign(coefficient) * self._stand_in(number) * formula

    def angle(self, x: sympy.Rational, y_squared: sympy.Rational) -> sympy.Expr:
        """That of the point (x, y) in the upper half plane."""
        if not x:
            return sympy.pi / 2
        with ball_precision(self._working_bits):
            point = acb(_exact(x), sqrt_bound(_exact(y_squared), False, self._working_bits))
            value = to_exact(point.arg())
        function = _angle if x > 0 else _obtuse_angle
        return self._stand_in(_Number(value, _exact(y_squared / x**2), function))

    def _short_form(self, number: _Number) -> sympy.Expr | None:
        argument = self.notation.rational(number.argument) if self.is_rounded else number.argument
        if not argument or argument.p * argument.q > _SHORT_FRACTION**2 * _SHORT_RADICAND:
            return None
        expr = number.function(to_rational(argument))
        return expr if is_short(expr) and not expr.has(sympy.atan) else None

    def _stands_for(self, expr: sympy.Expr, number: _Number) -> bool:
        """Among Floats that cancel, a short number must be right to all their digits."""
        if not self.lost_bits:
            return True
        error = expr.n(prec_to_dps(self._working_bits)) / to_rational(number.value) - 1
        return bool(abs(error) <= to_rational(self.notation.rounding / TWO**self.lost_bits))

    def written(self, formula: sympy.Expr) -> sympy.Expr:
        """The formula with numbers for its stand-ins."""
        used, name_of = formula.free_symbols, self.notation.namer()
        numbers = {symbol: each for each, symbol in self._stand_ins.items() if symbol in used}
        exact, named = {}, {}
        for symbol, number in numbers.items():
            short = self._short_form(number)
            name = None if short is not None and short.is_Rational else name_of(number.value)
            if name:
                named[symbol] = name.expr
            elif short is not None:
                exact[symbol] = short
            elif self.keeps_exact:
                exact[symbol] = number.function(to_rational(number.argument))
        if len(exact) + len(named) == len(numbers):
            whole = formula.xreplace(exact | named)  # SymPy may join short numbers into long ones
            if self.keeps_exact or is_short(whole):
                return whole
        exact = {key: z for key, z in exact.items() if z.is_Integer or z.has(sympy.pi)}
        kept = {key: z for key, z in (exact | named).items() if self._stands_for(z, numbers[key])}
        bits = dps_to_prec(prec_to_dps(self.notation.data_bits + self.lost_bits))
        floats = {symbol: to_number(number.value, bits) for symbol, number in numbers.items()}
        return formula.xreplace(floats | kept)

"""Exact expansion of SymPy expressions into numerators and denominators.

SymPy's own `Poly` and `expand` round every coefficient to one precision. Here every float keeps
its exact value. Products stay as they are written until they are added to something, so that a
sum of fractions goes over the least common multiple of the written denominators.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import sympy

from .._arithmetic.arrays import Exacts
from .._arithmetic.exact import ONE, reciprocal
from .._base.errors import InputError, LimitError
from .._base.limits import check_limit
from .._structures.space import Space
from .generators import Spelling, whole_exponent
from .numbers import NumberReader, brief
from .terms import Powers, Terms, dense, expanded, summed, total_degree

Quotient: TypeAlias = tuple[Powers, Powers]


def inverted(quotient: Quotient) -> Quotient:
    top, bottom = quotient
    if not all(f for f, _ in top):
        raise InputError("The expression divides by zero. Check its denominators.")
    return bottom, top


def _power(quotient: Quotient, n: int) -> Quotient:
    top, bottom = (
        [(f, m * abs(n)) for f, m in each if n]
        for each in (quotient if n >= 0 else inverted(quotient))
    )
    return top, bottom


def _product(quotients: Sequence[Quotient]) -> Quotient:
    tops, bottoms = zip(*quotients, strict=True)
    return sum(tops, []), sum(bottoms, [])


class Expander:
    def __init__(
        self,
        gens: Sequence[sympy.Expr],
        numbers: NumberReader,
        spellings: Mapping[sympy.Expr, Spelling] | None = None,
    ) -> None:
        self.spellings = spellings or {}
        self.space, self.numbers = Space(len(gens)), numbers
        self.constant = zero = (0,) * len(gens)
        self.generators = {g: (*zero[:i], 1, *zero[i + 1 :]) for i, g in enumerate(gens)}

    def quotient(self, expr: sympy.Expr) -> Quotient:
        """The numerator and denominator. Nothing is cancelled between them."""
        try:
            check_limit("max_degree", max(self._degrees(expr)), "The degree")
            return self._quotient(expr)
        except RecursionError:
            raise LimitError(
                "The expression is nested more deeply than Python's recursion limit allows. "
                "Pass a Poly, or raise the limit with sys.setrecursionlimit."
            ) from None

    def terms(self, expr: sympy.Expr) -> Terms:
        """Those of a polynomial."""
        top, bottom = self.quotient(expr)
        if any(total_degree(f) for f, _ in bottom):
            raise InputError(
                f"{brief(expr)} is not a polynomial, because it divides by a generator. "
                "Use approx_cancel or approx_factor for rational functions."
            )
        scales = [({self.constant: reciprocal(f[self.constant])}, n) for f, n in bottom]
        return expanded(self.space, top + scales)

    def polynomial(self, expr: sympy.Expr) -> Exacts:
        return dense(self.space, self.terms(expr))

    def _degrees(self, expr: sympy.Expr) -> tuple[int, int]:
        """Degrees that the expansion reaches unless terms cancel, found before any arithmetic."""
        if expr in self.generators:
            return 1, 0
        if expr in self.spellings:
            return 0, 0  # it is checked when it is multiplied out
        if (n := whole_exponent(expr)) is not None:
            top, bottom = self._degrees(expr.base)
            return (n * top, n * bottom) if n >= 0 else (-n * bottom, -n * top)
        if not (expr.is_Add or expr.is_Mul):
            return 0, 0
        tops, bottoms = zip(*map(self._degrees, expr.args), strict=True)
        return (sum(tops), sum(bottoms)) if expr.is_Mul else (max(tops), max(bottoms))

    def _sum(self, quotients: Sequence[Quotient]) -> Quotient:
        """Denominators that differ by a constant factor count as one."""
        written: dict[Any, Terms] = {}  # the first form of each, by its monic form
        common: Counter[Any] = Counter()
        summands = []
        for top, bottom in quotients:
            own: Counter[Any] = Counter()
            for f, n in bottom:
                scale = reciprocal(f[lead := max(f)])
                key = frozenset((m, z * scale) for m, z in f.items())
                if (first := written.setdefault(key, f)) != f:
                    top = [*top, ({self.constant: first[lead] * scale}, n)]
                own[key] += n
            if own:
                common |= own
            summands.append((top, own))
        numerators = (
            expanded(self.space, top + [(written[key], n) for key, n in (common - own).items()])
            for top, own in summands
        )
        total = summed(term for each in numerators for term in each.items())
        return [(total, 1)], [(written[key], n) for key, n in common.items()]

    def _term(self, expr: sympy.Expr) -> Terms | None:
        """A number times powers of generators, which most summands are, read directly."""
        number, exponents = None, dict.fromkeys(self.generators, 0)
        for factor in sympy.Mul.make_args(expr):
            if factor in exponents:
                exponents[factor] += 1
            elif factor.is_Number and number is None:
                number = factor
            elif (
                factor.is_Pow
                and factor.exp.is_Integer
                and factor.exp.p > 0
                and factor.base in exponents
            ):
                exponents[factor.base] += factor.exp.p
            else:
                return None
        z = ONE if number is None else self.numbers.read(number)
        return {tuple(exponents.values()): z} if z else {}

    def _quotient(self, expr: sympy.Expr) -> Quotient:
        if expr.is_Add:
            terms = list(map(self._term, expr.args))
            plain = summed(term for each in terms if each for term in each.items())
            rest = [self._quotient(e) for e, t in zip(expr.args, terms, strict=True) if t is None]
            return self._sum([([(plain, 1)], []), *rest]) if rest else ([(plain, 1)], [])
        if expr in self.generators:
            return [({self.generators[expr]: ONE}, 1)], []
        if expr in self.spellings:
            return _product([_power(self._quotient(g), n) for g, n in self.spellings[expr]])
        if expr.is_Mul:
            return _product(list(map(self._quotient, expr.args)))
        is_constant = expr.is_Atom or expr.is_number
        if not is_constant and (n := whole_exponent(expr)) is not None:
            return _power(self._quotient(expr.base), n)
        if is_constant or not expr.has(*self.generators):
            z = self.numbers.read(expr)
            return [({self.constant: z} if z else {}, 1)], []
        raise InputError(
            f"{brief(expr)} is not a polynomial in {', '.join(map(str, self.generators))}. "
            "Replace it by a symbol or by a polynomial approximation."
        )

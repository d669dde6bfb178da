"""Exact expansion of SymPy expressions into numerators and denominators.

SymPy's own `Poly` and `expand` round every coefficient to one precision. Here every float keeps
its exact value. Products stay as they are written until they are added to something, so that a
sum of fractions goes over the least common multiple of the written denominators. Only a
sum with fractions inside fractions is cancelled as it is formed, and so is what holds such a sum.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import sympy

from .._arithmetic.exact import ONE, ZERO, Rational, parts, reciprocal
from .._base.errors import InputError, LimitError
from .._base.limits import check_limit
from .._polynomials.structures.space import Space
from .._polynomials.structures.support import Terms
from .error_bars import Barred, WrittenProduct, expanded, total
from .generators import Spelling, whole_exponent
from .lowest_terms import Cancellation, in_lowest_terms
from .numbers import NumberReader, brief
from .terms import total_degree

Quotient: TypeAlias = tuple[WrittenProduct, WrittenProduct]

_NESTED = 2  # the depth of a fraction inside a fraction, such as one closed loop
_FEW_FRACTIONS = 8  # more are added by halves, since each would need all the others' denominators


class Shape(NamedTuple):
    """What is known of an expression before any arithmetic."""

    top: int = 0  # the degrees that its expansion reaches unless terms cancel
    bottom: int = 0
    depth: int = 0  # how many fraction bars lie inside one another


def is_single_fraction(expr: sympy.Expr) -> bool:
    """Whether no sum in an expression has a denominator, outside the arguments of functions."""
    stack, seen = [(expr, False)], set()
    while stack:
        entry = node, is_in_sum = stack.pop()
        if entry in seen:
            continue
        seen.add(entry)
        if node.is_Add or node.is_Mul:
            stack += [(each, is_in_sum or node.is_Add) for each in node.args]
        elif node.is_Pow and node.exp.is_number and not node.base.is_number:
            if is_in_sum and node.exp.is_negative:
                return False
            stack += [(node.base, is_in_sum)] if whole_exponent(node) is not None else []
    return True


def inverted(quotient: Quotient) -> Quotient:
    top, bottom = quotient
    if not all(f.terms for f, _ in top):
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


def _monic_denominators(quotient: Quotient) -> list[tuple[Rational, ...]]:
    """An order in which fractions with poles near each other are neighbours."""
    falling = ([f.terms[m] for m in sorted(f.terms, reverse=True)] for f, _ in quotient[1])
    return [parts(z * reciprocal(lead)) for lead, *rest in falling for z in rest]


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
        # A subexpression may occur exponentially often, as a pivot does in `LUsolve`.
        self._shapes: dict[sympy.Expr, Shape] = {}
        self._sums: dict[sympy.Expr, tuple[Quotient, int]] = {}  # with the floats that each holds
        self.cancelled: list[Cancellation] = []

    def quotient(self, expr: sympy.Expr) -> Quotient:
        """The numerator and denominator, between which only a deep nest is cancelled."""
        try:
            shape = self.shape(expr)
            check_limit("max_degree", max(shape.top, shape.bottom), "The degree")
            quotient = self._quotient(expr)
            return self._reduced(quotient) if shape.depth > _NESTED else quotient
        except RecursionError:
            raise LimitError(
                "The expression is nested more deeply than Python's recursion limit allows. "
                "Pass a Poly, or raise the limit with sys.setrecursionlimit."
            ) from None

    def polynomial(self, expr: sympy.Expr) -> Barred:
        top, bottom = self.quotient(expr)
        if any(total_degree(f.terms) for f, _ in bottom):
            raise InputError(
                f"{brief(expr)} is not a polynomial, because it divides by a generator. "
                "Use approx_cancel or approx_factor for rational functions."
            )
        return expanded(self.space, top + [(f.reciprocal(), n) for f, n in bottom])

    def terms(self, expr: sympy.Expr) -> Terms:
        return self.polynomial(expr).terms

    def shape(self, expr: sympy.Expr) -> Shape:
        if expr in self.generators:
            return Shape(1)
        if expr.is_Atom or expr in self.spellings:
            return Shape()  # a spelling is checked when it is multiplied out
        if (n := whole_exponent(expr)) is not None:
            top, bottom, depth = shape = self.shape(expr.base)
            if n < 0:
                return Shape(-n * bottom, -n * top, depth + any(shape))
            return Shape(n * top, n * bottom, depth)
        if not (expr.is_Add or expr.is_Mul):
            return Shape()
        if expr not in self._shapes:
            tops, bottoms, depths = zip(*map(self.shape, expr.args), strict=True)
            if expr.is_Mul:
                return Shape(sum(tops), sum(bottoms), max(depths))
            top, bottom = (0, 0) if max(depths) >= _NESTED else (max(tops), max(bottoms))
            self._shapes[expr] = Shape(top, bottom, max(depths))
        return self._shapes[expr]

    def _ratio(self, f: Barred, g: Barred, lead: tuple[int, ...]) -> Barred:
        """The constant f / g, with the radius that constants such as pi give it."""
        a, b = (Barred.term(self.constant, h.terms[lead], 0, h.radii.get(lead, 0)) for h in (f, g))
        return expanded(self.space, [(a, 1), (b.reciprocal(), 1)])

    def _sum(self, quotients: Sequence[Quotient]) -> Quotient:
        """Denominators that differ by a constant factor count as one."""
        if sum(bool(bottom) for _, bottom in quotients) > _FEW_FRACTIONS:
            # Halves that are alike hardly cancel in their product, so its bars stay sharp.
            ordered = sorted(quotients, key=_monic_denominators)
            quotients = [self._sum(ordered[0::2]), self._sum(ordered[1::2])]
        written: dict[Any, Barred] = {}  # the first form of each, by its monic form
        common: Counter[Any] = Counter()
        summands = []
        for top, bottom in quotients:
            own: Counter[Any] = Counter()
            for f, n in bottom:
                lead = max(f.terms)
                scale = reciprocal(f.terms[lead])
                key = frozenset((m, z * scale) for m, z in [*f.terms.items(), *f.dust.items()])
                first = written.setdefault(key, f)
                if first.terms != f.terms:
                    top = [*top, (self._ratio(first, f, lead), n)]
                own[key] += n
            if own:
                common |= own
            summands.append((top, own))
        numerators = (
            expanded(self.space, top + [(written[key], n) for key, n in (common - own).items()])
            for top, own in summands
        )
        return [(total(numerators), 1)], [(written[key], n) for key, n in common.items()]

    def _term(self, expr: sympy.Expr) -> Barred | None:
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
        found = (ONE, ZERO, ZERO) if number is None else self.numbers.enclosed(number)
        return Barred.term(tuple(exponents.values()), *found)

    def _constants_on_top(self, quotient: Quotient) -> Quotient:
        top, bottom = quotient
        constants = [(f.reciprocal(), n) for f, n in bottom if not total_degree(f.terms)]
        return top + constants, [(f, n) for f, n in bottom if total_degree(f.terms)]

    def _reduced(self, quotient: Quotient) -> Quotient:
        top, bottom, cancelled = in_lowest_terms(self.space, *quotient, self.numbers)
        self.cancelled += cancelled
        return self._constants_on_top((top, bottom))

    def _added(self, expr: sympy.Expr) -> Quotient:
        terms = list(map(self._term, expr.args))
        plain: Quotient = [(total(filter(None, terms)), 1)], []
        rest = [self._quotient(e) for e, t in zip(expr.args, terms, strict=True) if t is None]
        if not rest:
            return plain
        if self.shape(expr).depth < _NESTED:
            return self._sum([plain, *rest])
        return self._reduced(self._sum([plain, *map(self._reduced, rest)]))

    def _quotient(self, expr: sympy.Expr) -> Quotient:
        if expr.is_Add:
            before = self.numbers.floats
            if expr not in self._sums:
                self._sums[expr] = self._added(expr), self.numbers.floats - before
            quotient, floats = self._sums[expr]
            self.numbers.floats = before + bool(floats)
            return quotient
        if expr in self.generators:
            return [(Barred.term(self.generators[expr], ONE), 1)], []
        if expr in self.spellings:
            return _product([_power(self._quotient(g), n) for g, n in self.spellings[expr]])
        if expr.is_Mul:
            return _product(list(map(self._quotient, expr.args)))
        is_constant = expr.is_Atom or expr.is_number
        if not is_constant and (n := whole_exponent(expr)) is not None:
            return _power(self._quotient(expr.base), n)
        if is_constant or not expr.has(*self.generators):
            return [(Barred.term(self.constant, *self.numbers.enclosed(expr)), 1)], []
        raise InputError(
            f"{brief(expr)} is not a polynomial in {', '.join(map(str, self.generators))}. "
            "Replace it by a symbol or by a polynomial approximation."
        )

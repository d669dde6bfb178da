"""An exact answer for people to read: short numbers stay, and long ones become Floats."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from .._reading.sympy_internals import float_bits
from .._results.forms.numerals import is_short
from ._rationals import mapped

_SPARE_DIGITS = 3  # that a sum may lose to cancellation before its Floats get more
_MOST_LOST_DIGITS = 1000  # a sum that cancels beyond this is taken to be zero
_EXACT_ONLY = sympy.RootSum, sympy.hyper, sympy.meijerg, sympy.Order  # they misread Floats
INFINITE = sympy.oo, -sympy.oo, sympy.zoo, sympy.nan
UNEVALUATED = sympy.Integral, sympy.Sum, sympy.Product, sympy.Limit, sympy.Derivative


def is_long(expr: sympy.Expr) -> bool:
    """Whether it has a long fraction, or an algebraic number that is no short square root."""
    roots = (p for p in expr.atoms(sympy.Pow) if p.is_number and not p.exp.is_Integer)
    return expr.has(sympy.CRootOf) or any(p.base.is_Add for p in roots) or not is_short(expr)


def _size(expr: sympy.Expr, point: Mapping[sympy.Expr, Any]) -> sympy.Expr:
    """The value that it would have if nothing cancelled."""
    if expr.is_Add or expr.is_Mul:
        return expr.func(*(_size(each, point) for each in expr.args))
    return abs(expr.evalf(subs=point))


def lost_digits(expr: sympy.Expr, places: Sequence[Mapping[sympy.Expr, Any]] = ({},)) -> int:
    """The leading digits in which its terms cancel at the worst of these places; 0 if they are few.

    Symbols without a value get ordinary ones. Each place is tried twice, lest it be a zero.
    """
    if expr.is_number or expr.has(*UNEVALUATED, *_EXACT_ONLY, sympy.core.function.AppliedUndef):
        return 0
    symbols = sorted(expr.free_symbols, key=sympy.default_sort_key)
    if not all(x.is_Symbol for x in symbols):
        return 0
    ordinary = {x: sympy.Rational(61 + 97 * k, 101) for k, x in enumerate(symbols)}
    ordinary |= {x: sympy.ceiling(ordinary[x]) for x in symbols if x.is_integer}
    lost = 0.0
    for place in places:
        points = [{x: k * value for x, value in (ordinary | dict(place)).items()} for k in (1, 2)]
        values = [abs(expr.evalf(subs=point, maxn=_MOST_LOST_DIGITS)) for point in points]
        sizes = [_size(expr, point) for point in points]
        pairs = zip(sizes, values, strict=True)
        # A Float of one bit is how SymPy says that it found no digit.
        ratios = [a / b for a, b in pairs if a.is_Float and b.is_Float and float_bits(b) > 1]
        lost = max(lost, min((float(sympy.log(r)) for r in ratios if r), default=0) / math.log(10))
    return math.ceil(lost) if lost > _SPARE_DIGITS else 0


def _number(value: sympy.Expr, digits: int) -> sympy.Expr:
    """Without the part that has no digits, such as Cardano's formula gives a real root."""
    parts = value.evalf(digits, maxn=_MOST_LOST_DIGITS).as_real_imag()
    re, im = (0 if part.is_Float and float_bits(part) == 1 else part for part in parts)
    return re + im * sympy.I


def _monic(product: sympy.Expr) -> sympy.Expr:
    """Without the huge integers by which SymPy has cleared the denominators of its factors."""
    factors = []
    for factor in sympy.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        terms = base.as_ordered_terms() if base.is_Add and not base.is_number else []
        integers = [term.as_coeff_Mul()[0] for term in terms]
        if (
            exponent.is_Rational
            and all(c.is_Integer for c in integers)
            and is_long(sympy.Tuple(*integers))
        ):
            scale = abs(terms[0].as_independent(*base.free_symbols, as_Add=False)[0])
            factors += [scale**exponent, sympy.Add(*(term / scale for term in terms)) ** exponent]
        else:
            factors.append(factor)
    return sympy.Mul(*factors)


def in_floats(expr: sympy.Basic, digits: int) -> sympy.Basic:
    """With Floats for all numbers but small integers, their multiples of constants, and powers."""
    if isinstance(expr, _EXACT_ONLY):
        return expr
    if isinstance(expr, sympy.Expr) and expr.is_number and not expr.has(*UNEVALUATED):
        is_plain = all(q.is_Integer for q in expr.atoms(sympy.Number)) and not is_long(expr)
        return expr if is_plain or expr.has(*INFINITE) else _number(expr, digits)
    if expr.is_Pow and expr.exp.is_Rational and (expr.exp.is_Integer or is_short(expr.exp)):
        return in_floats(expr.base, digits) ** expr.exp
    if expr.is_Add or expr.is_Mul:
        numbers, rest = sympy.sift(
            expr.args,
            lambda each: each.is_number and not each.has(*UNEVALUATED),
            binary=True,
        )
        return expr.func(*(in_floats(each, digits) for each in (expr.func(*numbers), *rest)))
    args = tuple(in_floats(each, digits) for each in expr.args)
    return expr if args == expr.args else expr.func(*args)


def readable(answer: Any, digits: int) -> Any:
    """Each expression that has a long number in Floats, with more digits if its terms cancel."""

    def convert(expr: sympy.Basic) -> sympy.Basic:
        if not isinstance(expr, sympy.Expr):  # an equation, a tuple or a set
            args = tuple(mapped(convert, each) for each in expr.args)
            return expr if args == expr.args else expr.func(*args)
        if is_long(expr) or (expr.is_number and expr.has(sympy.Float)):
            if not expr.has(*_EXACT_ONLY):
                expr = expr.replace(lambda f: f.is_Mul or f.is_Pow, _monic)
            return in_floats(expr, digits + lost_digits(expr))
        return expr

    return mapped(convert, answer)

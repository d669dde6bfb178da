"""Floats as rationals, wherever they are in an argument, and sums that are 0 but for rounding."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

import mpmath
import numpy as np
import sympy
from mpmath.libmp import prec_to_dps
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from .._arithmetic.arrays import objects
from .._arithmetic.entry_points import entry_point
from .._arithmetic.exact import DOUBLE_BITS
from .._numbers.simple_numbers import simple_rational, simplest_fraction
from .._reading.numbers import NumberReader, rounding_tol
from .._reading.options import read_accuracy
from .._results.shared.outputs import to_rational
from ._options import stated, undoes_rounding_only

_FLOATS = float, complex, np.inexact, Decimal, mpmath.mpf, mpmath.mpc
_FEW_ROUNDINGS = 4  # by which a result such as 0.1 + 0.2 can miss the number that was meant
_SHORT_ODDS = 1000  # to be taken from so far, that number must be this much simpler than chance
_LONGEST_EXPONENT = 100  # SymPy reads exp(p*x/q) as a polynomial of degree p in exp(x/q)


def mapped(function: Callable[[Any], Any], item: Any) -> Any:
    """A copy, with `function` applied to every SymPy object and every float in it."""
    if isinstance(item, dict):
        return {mapped(function, key): mapped(function, value) for key, value in item.items()}
    if isinstance(item, (list, tuple, set, frozenset)):
        rebuild = getattr(type(item), "_make", type(item))  # a named tuple takes no iterable
        return rebuild([mapped(function, each) for each in item])
    if isinstance(item, np.ndarray) and item.dtype.kind in "fcO":
        return objects(mapped(function, each) for each in item.flat).reshape(item.shape)
    if isinstance(item, (sympy.MatrixBase, sympy.NDimArray)):
        return item.applyfunc(function)
    if isinstance(item, sympy.Poly):
        expr = item.as_expr()
        changed = function(expr)
        return item if changed is expr else type(item)(changed, *map(function, item.gens))
    if isinstance(item, _FLOATS):
        return function(sympy.sympify(item))
    return function(item) if isinstance(item, sympy.Basic) else item


def floats_in(item: Any) -> set[sympy.Float]:
    found: set[sympy.Float] = set()

    def note(expr: sympy.Basic) -> sympy.Basic:
        found.update(expr.atoms(sympy.Float))
        return expr

    mapped(note, item)
    return found


def _simple(number: sympy.Float) -> sympy.Rational | None:
    """The short fraction or decimal of which a float is the rounding."""
    value, bar = NumberReader(DOUBLE_BITS).with_bar(number)
    if not value or read_accuracy(stated()).is_exact:
        return to_rational(value)
    rounding = bar / abs(value)
    found = simple_rational(value, _FEW_ROUNDINGS * bar, rounding, _SHORT_ODDS)
    found = found or simple_rational(value, bar, rounding)
    return to_rational(found) if found else None


def _simplest(number: sympy.Float) -> sympy.Rational:
    simple = _simple(number)
    if simple is not None and (simple == 0 or "digits" not in stated()):
        return simple
    value, bar = NumberReader(DOUBLE_BITS, read_accuracy(stated())).with_bar(number)
    return to_rational(simplest_fraction(value, bar))


def _replaced(item: Any, rational: Callable[[sympy.Float], sympy.Expr]) -> Any:
    table = {number: rational(number) for number in floats_in(item)}
    return mapped(lambda expr: expr.xreplace(table), item)


@entry_point
def rationalize(anything: Any) -> Any:
    """The same object, with the simplest rationals that its floats' error bars allow.

    It may be a number, an expression, an equation, a `Poly`, a matrix, an array, or any container
    of these. A float's bar is one rounding, or what `options(digits=...)` says. A short number is
    also recognized a few roundings away, as 3/10 is in 0.1 + 0.2.

    >>> from sympy.abc import x
    >>> from sympy_agcd.dropin import rationalize
    >>> rationalize({x: [0.1 + 0.2, x / 3.0 + 1.5e-9]})
    {x: [3/10, x/3 + 3/2000000000]}
    """
    return _replaced(anything, _simplest)


def exactly(item: Any) -> Any:
    """With each float as the short number that it stands for, or else as its binary value.

    Binary values share their denominators, which keeps exact linear algebra quick.
    """
    return _replaced(item, lambda number: _simple(number) or sympy.Rational(number))


def is_short_exponent(q: sympy.Rational) -> bool:
    return bool(max(abs(q.p), q.q) <= _LONGEST_EXPONENT)


def rates_in(expr: sympy.Basic, *variables: sympy.Expr) -> set[sympy.Float]:
    """The floats in the exponents of powers, and in the arguments of waves, of these variables."""
    waves = expr.atoms(TrigonometricFunction, HyperbolicFunction)
    powers = (f for f in expr.atoms(sympy.Pow, sympy.exp) if f.has(*variables))
    return floats_in([f.exp for f in powers] + [f.args[0] for f in waves if f.has(*variables)])


def for_sympy(item: Any, are_rates: bool = False) -> Any:
    """With rationals for its floats, except for long ones that are or will be in exponents."""
    rational = _simplest if "digits" in stated() else exactly
    table = {number: rational(number) for number in floats_in(item)}
    short = {key: q for key, q in table.items() if is_short_exponent(q)}

    def converted(expr: sympy.Basic) -> sympy.Basic:
        powers = {
            power: power.func(*map(converted, power.args[:-1]), power.exp.xreplace(short))
            for power in expr.atoms(sympy.Pow, sympy.exp)
            if power.exp.has(sympy.Float)
        }
        return expr.xreplace(table | powers)

    return mapped((lambda expr: expr.xreplace(short)) if are_rates else converted, item)


def is_whole(item: Any) -> bool:
    """Whether its floats are all integers, so that rounding has hidden nothing."""
    numbers = map(sympy.Rational, floats_in(item))
    return undoes_rounding_only() and all(q.q == 1 and abs(q) < 2**DOUBLE_BITS for q in numbers)


def data_bits(item: Any) -> int:
    """The precision of its least precise float."""
    reader = NumberReader(DOUBLE_BITS)
    for number in floats_in(item):
        reader.read(number)
    return reader.data_bits


def digits_for(item: Any) -> int:
    """Those of the Floats in an answer about it, as for the operations."""
    return int(stated().get("dps") or max(mpmath.mp.dps, prec_to_dps(data_bits(item))))


def noise_in(item: Any) -> sympy.Rational:
    """The share of its terms up to which a sum of its numbers counts as zero."""
    tol, digits = stated().get("tol", "auto"), stated().get("digits")
    if not isinstance(tol, str) and not digits:
        return sympy.Rational(sympy.sympify(tol).n())
    return sympy.Rational(5, 10**digits) if digits else to_rational(rounding_tol(data_bits(item)))


def by_parameters(summands: Iterable[sympy.Expr]) -> dict[sympy.Expr, list[sympy.Expr]]:
    """For each product of parameters in a sum, the numbers by which it is multiplied."""
    groups: dict[sympy.Expr, list[sympy.Expr]] = {}
    for term in (each for f in summands for each in sympy.Add.make_args(sympy.expand(f))):
        numbers, rest = sympy.sift(sympy.Mul.make_args(term), lambda f: f.is_number, binary=True)
        groups.setdefault(sympy.Mul(*rest), []).append(sympy.Mul(*numbers))
    return groups


def without_dust(summands: Iterable[sympy.Expr], noise: sympy.Rational) -> sympy.Expr:
    """The sum, without the products of parameters whose numbers cancel to within `noise`."""
    return sympy.Add(
        *(
            sympy.Add(*numbers) * rest
            for rest, numbers in by_parameters(summands).items()
            if abs(sympy.Add(*numbers).n()) > noise * sum(abs(z.n()) for z in numbers)
        )
    )

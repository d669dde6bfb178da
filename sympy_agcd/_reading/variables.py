"""Which generator is the variable of roots or partial fractions, when there are several."""

from typing import Any

import sympy

from .._base.errors import InputError
from .inputs import Inputs
from .numbers import brief


def _is_tied(x: sympy.Expr, inputs: Inputs) -> bool:
    """Whether another generator depends on x, as sin(x) does."""
    return any(g.has(x) for g in inputs.gens if g != x)


def _candidates(inputs: Inputs, may_be_tied: bool) -> list[sympy.Expr]:
    symbols = [g for g in inputs.gens if g.is_Symbol] or inputs.gens
    return [x for x in symbols if may_be_tied or not _is_tied(x, inputs)]


def variable_of(inputs: Inputs, function: str, may_be_tied: bool) -> Any:
    """The one generator that is named, or else the only symbol in the input.

    With `may_be_tied`, functions of the variable count as parameters.
    """
    symbols = set().union(*(g.free_symbols for g in inputs.gens))
    if len(inputs.named) == 1:
        (x,) = inputs.named
    elif len(inputs.gens) == 1:
        (x,) = inputs.gens
    elif len(symbols) == 1 and symbols <= set(inputs.gens):
        (x,) = symbols
    else:
        choices = _candidates(inputs, may_be_tied)
        remedy = (
            f"Name it, as in {function}(f, {brief(choices[0])}); the others are then parameters."
            if choices
            else "Replace the functions in it by polynomial approximations."
        )
        raise InputError(
            f"{function} needs one variable, but the input has {inputs.gens}. {remedy}"
        )
    if not may_be_tied and (x not in inputs.gens or _is_tied(x, inputs)):
        other = next(g for g in inputs.gens if g != x and g.free_symbols & x.free_symbols)
        raise InputError(
            f"The input is not a polynomial in {x}, because it holds {brief(other)}. Replace that "
            "by a symbol or by a polynomial approximation."
        )
    return x

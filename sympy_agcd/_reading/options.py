"""The options that the public functions share, checked and turned into a problem."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from numbers import Integral
from typing import Any, TypedDict

import mpmath
import numpy as np
import sympy
from sympy.polys.orderings import MonomialOrder, monomial_key

from .._arithmetic.arrays import objects
from .._arithmetic.exact import Rational, is_real
from .._base.errors import InputError, OptionError
from .._base.limits import check_limit
from .numbers import Accuracy, NumberReader, brief, check_magnitude

_ORDERS = ("lex", "grlex", "grevlex", "ilex", "igrlex", "igrevlex")


class Options(TypedDict, total=False):
    """docs/reference.md describes each. None always means the default."""

    tol: Any
    weights: Any
    dps: int | None
    method: str | None
    field: str | None
    gens: Any
    order: Any
    snap: bool | None
    seed: int | None
    fixed: Any
    keep: Any
    constraints: Any
    norm: Any
    basis: str | None
    progress: bool | None
    digits: int | None
    constants: Any


def _hint(word: object, choices: Collection[str]) -> str:
    close = difflib.get_close_matches(str(word).lower(), choices, 1)
    return f"Did you mean {close[0]!r}?" if close else f"Use one of: {', '.join(choices)}."


def check_names(
    function: str, options: Mapping[str, Any], known: Collection[str] = Options.__annotations__
) -> None:
    for name in options:
        if name not in known:
            raise OptionError(f"{function} has no option {name!r}. {_hint(name, known)}")


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    """One of the choices; the first is the default."""
    if value is not None and not (isinstance(value, str) and value in choices):
        raise OptionError(f"{name}={brief(value)} is not known. {_hint(value, choices)}")
    return value or choices[0]


def whole_number(name: str, value: Any, least: int) -> int | None:
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, Integral) or value < least
    ):
        raise OptionError(f"{name} must be an integer of at least {least}, not {brief(value)}.")
    return None if value is None else int(value)


def flag(name: str, value: Any, default: bool) -> bool:
    if value is not None and not isinstance(value, (bool, np.bool_)):
        raise OptionError(f"{name} must be True or False, not {brief(value)}.")
    return default if value is None else bool(value)


def read_dps(value: Any) -> int | None:
    dps = whole_number("dps", value, 1)
    check_limit("max_dps", dps or mpmath.mp.dps, "The precision in digits")
    return dps


def read_tol(value: Any) -> Rational | None:
    """None for no `tol`, and for "auto"."""
    if value is None or (isinstance(value, str) and value == "auto"):
        return None
    try:
        tol = NumberReader(64).read(value)
        if is_real(objects([tol])) and tol >= 0:
            return tol
    except InputError:
        pass
    raise OptionError(
        f"tol must be a finite number that is not negative, or 'auto', not {brief(value)}."
    )


def read_accuracy(options: Mapping[str, Any]) -> Accuracy:
    tol, digits = read_tol(options.get("tol")), whole_number("digits", options.get("digits"), 1)
    check_limit("max_dps", digits or 0, "The number of digits")
    if options.get("encloses"):  # not a caller's option: `approx_roots` reads again with it
        return Accuracy(digits, encloses=True)
    if tol == 0:
        return Accuracy(is_exact=True)
    weights = options.get("weights")
    if weights is None:
        weights = "bars" if digits else "relative"
    if not isinstance(weights, str) or weights == "bars":  # these count a change in error bars
        return Accuracy(digits)
    return Accuracy(digits, tol=tol, is_tol_absolute=weights == "absolute")


def read_constants(value: Any) -> tuple[sympy.Expr, ...]:
    """Exact SymPy numbers that an answer may name. Rationals need no naming."""
    is_listed = isinstance(value, (list, tuple, set, frozenset, sympy.Tuple))
    listed = list(value) if is_listed else [] if value is None else [value]
    for each in listed:
        is_number = isinstance(each, sympy.Expr) and each.is_number and not each.has(sympy.Float)
        if is_number:
            check_magnitude(each)
        if not (is_number and each.evalf().is_finite):
            raise OptionError(
                f"constants must list exact SymPy numbers such as pi, not {brief(each)}."
            )
    if isinstance(value, (set, frozenset)):
        listed.sort(key=sympy.default_sort_key)
    return tuple(each for each in listed if not each.is_Rational)


def read_order(value: Any) -> Any:
    return (
        value if isinstance(value, MonomialOrder) else monomial_key(choice("order", value, _ORDERS))
    )

"""The one rule that every drop-in name follows.

1. Input without floats goes to SymPy untouched.
2. Otherwise one of our operations answers, if it takes this input and these flags.
3. Anything else goes to SymPy with rationals for its floats, and long numbers come back as Floats.

A function that is decorated here is step 2 alone. Its parameters are the flags that it implements,
and it leaves an input to step 3 by raising `DeclinedError`.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import wraps
from inspect import signature
from typing import Any

import sympy
from sympy.matrices.exceptions import MatrixError, NonInvertibleMatrixError
from sympy.polys.polyerrors import BasePolynomialError

from .._arithmetic.entry_points import entry_point
from .._base.errors import AgcdError, AmbiguousStructureWarning, warn
from ._floats import readable
from ._patience import OutOfPatience, within_limit
from ._rationals import digits_for, floats_in, for_sympy

Function = Callable[..., Any]

_NO_DATA = "ratio", "chop"  # SymPy's flags whose values are floats


class DeclinedError(Exception):
    """This input is for step 3."""


# Step 2 takes the input apart with SymPy's functions, which refuse with the errors after ours.
_REFUSALS = (
    DeclinedError,
    OutOfPatience,
    AgcdError,
    BasePolynomialError,
    ValueError,
    TypeError,
    AttributeError,
    NotImplementedError,
)


def require(condition: object) -> None:
    """Leave the input to step 3 unless the condition holds."""
    if not condition:
        raise DeclinedError


def expression(item: Any) -> sympy.Expr:
    """A scalar argument as a SymPy expression. Text is left for SymPy to read."""
    expr = item.as_expr() if isinstance(item, sympy.Poly) else sympy.sympify(item, strict=True)
    require(isinstance(expr, sympy.Expr) and expr.is_commutative and not expr.is_Matrix)
    return expr


def side(equation: Any) -> sympy.Expr:
    """What an equation says is zero."""
    is_equality = isinstance(equation, sympy.Eq)
    return expression(equation.lhs - equation.rhs if is_equality else equation)


def with_rationals(
    original: Function, args: tuple[Any, ...], flags: Mapping[str, Any], are_rates: bool = False
) -> Any:
    """Step 3. If SymPy cannot finish with rationals, it gets the floats, as before the import."""
    if flags.get("rational") is False:  # the caller forbids exactly this step
        return original(*args, **flags)
    try:
        exact_args, exact_flags = for_sympy((args, dict(flags)), are_rates)
        answer = within_limit(lambda: original(*exact_args, **exact_flags))
    except NonInvertibleMatrixError:
        raise
    except (Exception, OutOfPatience) as error:
        is_slow = isinstance(error, OutOfPatience)
    else:
        with suppress(*_REFUSALS):  # an answer that takes no Floats stays exact
            if not flags.get("rational"):
                return readable(answer, digits_for((args, flags)))
        return answer
    answer = original(*args, **flags)
    cause = "exceeded the limit max_exact_calls" if is_slow else "failed"
    warn(
        f"SymPy's {original.__name__} {cause} with rationals for the floats. This is its answer "
        "for the floats themselves, which may miss structure that rounding hides.",
        AmbiguousStructureWarning,
    )
    return answer


def replaces(
    original: Function, has_rates: Callable[[Any], bool] | None = None
) -> Callable[[Function], Function]:
    """Make step 2 a function with the signature of SymPy's `original`, that follows the rule.

    `has_rates` says of the first argument whether SymPy will put its numbers into exponents.
    """
    theirs = signature(original)

    def is_default(name: str, value: Any) -> bool:
        parameter = theirs.parameters.get(name)
        if parameter is None or type(value) is not type(parameter.default):
            return False
        return bool(value == parameter.default)

    def decorate(operation: Function) -> Function:
        @wraps(operation)
        def by_the_rule(*args: Any, **keywords: Any) -> Any:
            given = theirs.bind(*args, **keywords).arguments
            if not floats_in([value for name, value in given.items() if name not in _NO_DATA]):
                return original(*args, **keywords)
            flags = {name: value for name, value in keywords.items() if not is_default(name, value)}
            try:
                return entry_point(operation)(*args, **flags)  # an unknown flag is a TypeError
            except _REFUSALS as error:
                if type(error) in (MatrixError, NonInvertibleMatrixError):  # these are answers
                    raise
            are_rates = has_rates is not None and has_rates(next(iter(given.values())))
            return with_rationals(original, args, flags, are_rates)

        by_the_rule.__signature__ = theirs  # type: ignore[attr-defined]
        return by_the_rule

    return decorate

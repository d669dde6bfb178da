"""What the public functions' signatures share: checked keywords, their help, and generators."""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from itertools import takewhile
from numbers import Number
from typing import Any, ParamSpec, TypeVar, cast

import sympy

from .._arithmetic.entry_points import entry_point
from .._base.errors import AgcdWarning, OptionError, warn
from .options import Options, check_names

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_HELP = {
    "degree": "the least degree of the factor, however far the nearest such answer lies.",
    "parts": "the least number of factors or components, however far that answer lies.",
    "tol": 'the largest distance allowed, or "auto". By default only rounding is undone.',
    "digits": "the significant digits to which the input's floats are good, as in a printout.",
    "weights": '"scaled", "relative", "absolute", "coefficientwise", "bars", or a list per input.',
    "dps": "the decimal digits of the answer; by default mpmath's, or the input's if it has more.",
    "method": '"auto", "stln", "risvd", "ctls" or "companion".',
    "field": '"real" or "complex": where the changes may lie. By default that of the input.',
    "gens": "the generators, in order.",
    "order": 'a monomial order, such as "lex" or "grlex". It picks the term that is made 1.',
    "snap": "whether simple rationals may replace floats.",
    "seed": "the seed of the random starts.",
    "fixed": "the positions of the inputs that are exact.",
    "keep": '"leading", "support" or both: the coefficients that must not change.',
    "constraints": "linear equations and inequalities in coeff(i, monomial).",
    "norm": "1, 2 or oo.",
    "basis": '"power", "bernstein" or "chebyshev": the coefficients whose change is measured.',
    "progress": "whether to show a status line.",
    "constants": "constants such as pi that the answer may name, besides the input's own.",
    "deep": "whether to work inside the arguments of functions and powers too.",
}
_WITHOUT_FIXED = (
    "fixed= makes no sense in {}: its answer is the structure of an input that may move. Use "
    "tol=0 for the exact structure, or keep= to hold coefficients."
)
_WITHOUT_METHOD = "{} runs every method. Leave method out."


def _check_keywords(name: str, given: dict[str, Any], known: Sequence[str]) -> None:
    """Explain the two options that a function lacks although its kin have them."""
    if "constraints" in known:
        for option, message in (("fixed", _WITHOUT_FIXED), ("method", _WITHOUT_METHOD)):
            value = None if option in known else given.pop(option, None)
            if value is not None and not (hasattr(value, "__len__") and len(value) == 0):
                raise OptionError(message.format(name))
    check_names(name, given, known)


def _warn_of_generators(name: str, extras: Sequence[Any]) -> None:
    """SymPy reads gcd(f, g, x) as two polynomials and a generator."""
    if symbols := list(takewhile(lambda f: isinstance(f, sympy.Symbol), extras[::-1]))[::-1]:
        listed = ", ".join(map(str, symbols))
        warn(
            f"{name} takes {listed} as input, like the polynomials before. To name generators, "
            f"pass gens={symbols if symbols[1:] else listed} instead; if it is meant as a "
            f"polynomial, write Poly({symbols[-1]}).",
            AgcdWarning,
        )


def _as_input(item: Any) -> Any:
    """The value of `approx_roots`, alone or in a pair, stands for its product, as in SymPy."""
    if type(item) is tuple and len(item) == 2:
        return tuple(map(_as_input, item))
    return item._sympy_() if isinstance(item, dict) and hasattr(item, "_sympy_") else item


def public(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Answer an unknown keyword with a hint, and add the shared options' meanings to the help."""
    parameters = inspect.signature(function).parameters.values()
    known = [each.name for each in parameters if each.kind is not each.VAR_POSITIONAL]
    takes_many = any(each.name == "polys" for each in parameters)
    usual_count = 1 if "multiplicity" in known else 2  # one polynomial can have a multiple factor

    @wraps(function)
    def checked(*args: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        _check_keywords(function.__name__, keywords, known)
        if takes_many:
            _warn_of_generators(function.__name__, args[usual_count:])
        inputs: Any = map(_as_input, args)
        return function(*inputs, **keywords)

    text = inspect.getdoc(function) or ""
    lines = [
        textwrap.fill(f"- `{name}`: {_HELP[name]}", 92, subsequent_indent="  ")
        for name in _HELP
        if name in known
    ]
    if "options are:" not in text:
        checked.__doc__ = "\n".join([text, "", "The options are:", "", *lines])
    return entry_point(checked)


def options_among(arguments: Mapping[str, Any]) -> Options:
    """The shared options, from a public function's `locals()`."""
    shared = Options.__annotations__
    return cast(Options, {name: arguments[name] for name in shared if name in arguments})


def named_generators(positional: Sequence[Any], gens: Any) -> Any:
    """The generators that follow the input, as in SymPy, or else those of the keyword."""
    if not positional:
        return gens
    if gens is not None:
        raise OptionError("The generators are given after the input and as gens=. Drop one.")
    return positional[0] if len(positional) == 1 else tuple(positional)


def split_number(positional: Sequence[Any], value: Any, name: str) -> tuple[tuple[Any, ...], Any]:
    """The generators, and an option that may come after them by position."""
    is_there = positional and (positional[-1] is None or isinstance(positional[-1], Number))
    if not is_there:
        return tuple(positional), value
    if value is not None:
        raise OptionError(f"{name} is given by position and by name. Drop one.")
    return tuple(positional[:-1]), positional[-1]

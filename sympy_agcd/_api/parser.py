"""Polynomials as people type them, read without evaluating any text."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import sympy
from mpmath.libmp import dps_to_prec

from .._base.errors import AgcdWarning, InputError, OptionError, warn
from .._base.limits import check_limit
from .._reading.numbers import NumberReader
from .._reading.options import read_dps
from .._reading.text.second_readings import doubts, misreading
from .._reading.text.tokens import IMAGINARY_UNITS, LETTER, PI_NAMES, plain_text, tokens_of
from .._results.shared.outputs import to_number

_CONSTANTS = dict.fromkeys(IMAGINARY_UNITS, sympy.I) | dict.fromkeys(PI_NAMES, sympy.pi)
_REMEDIES = {
    ",": "Write 6.3 for 6,3 and 1000 for 1,000, and give each polynomial separately.",
    "=": "Move everything to one side and leave out the equals sign.",
    ";": "Leave the semicolon out, and give each polynomial separately.",
    ".": "Write x^2 for x.^2, and a decimal with digits beside its point.",
    "\\": "Write LaTeX's commands as plain text, such as alpha, 1/2 and *.",
} | dict.fromkeys(
    "'\"‘’“”", 'Leave quotes out; in a shell, put a polynomial in straight ones: "x".'
)
_MOST_DOUBTS = 4  # in one warning


@dataclass(frozen=True)
class _Value:
    """An expression, with bounds on its degree and on the digits of its numbers."""

    expr: sympy.Expr
    degree: int = 0
    digits: float = 0.0

    def checked(self) -> "_Value":
        check_limit("max_degree", self.degree, "The degree")
        check_limit("max_exponent", int(self.digits), "A number's decimal exponent")
        return self


class _Parser:
    def __init__(self, text: str, bits: int, symbols: Mapping[str, sympy.Symbol]) -> None:
        self.bits, self.symbols = bits, symbols
        self.shown = repr(text if len(text) <= 60 else text[:57] + "...")
        self.plain = plain_text(text)
        self.tokens = list(tokens_of(self.plain, symbols))
        self.place = self.depth = 0

    def fail(self, cause: str) -> InputError:
        return InputError(f"Cannot read {self.shown}: {cause}")

    def unexpected(self, wanted: str) -> InputError:
        kind, token, _ = self.tokens[self.place]
        if token == ",":
            return self.fail(f"it has a comma, perhaps a decimal comma. {_REMEDIES[token]}")
        found = "it ends" if kind == "end" else f"{token!r} stands"
        return self.fail(f"{found} where {wanted} should be. {_REMEDIES.get(token, '')}".strip())

    def take(self, *tokens: str) -> str | None:
        kind, token, _ = self.tokens[self.place]
        if kind != "operator" or token not in tokens:
            return None
        self.place += 1
        return token

    def sum(self) -> _Value:
        terms = [self.product()]
        while self.tokens[self.place].text in ("+", "-"):
            terms.append(self.product())
        degree, digits = max(t.degree for t in terms), max(t.digits for t in terms)
        return _Value(sympy.Add(*(t.expr for t in terms)), degree, digits + math.log10(len(terms)))

    def product(self) -> _Value:
        value = self.power()
        while True:
            operator = self.take("*", "/")
            kind, token, _ = self.tokens[self.place]
            if operator is None and kind == "number":
                raise self.fail(
                    f"the number {token} follows without an operator. Put * or + before it."
                )
            if operator is None and kind not in ("name", "function") and token != "(":
                return value
            other = self.power()
            if operator == "/" and (other.degree or other.expr.is_zero):
                raise self.fail("it divides by a variable or by zero, so it is not a polynomial.")
            size = _Value(
                value.expr, value.degree + other.degree, value.digits + other.digits
            ).checked()
            value = _Value(
                value.expr / other.expr if operator == "/" else value.expr * other.expr,
                size.degree,
                size.digits,
            )

    def power(self) -> _Value:
        sign = 1
        while operator := self.take("+", "-"):
            sign *= -1 if operator == "-" else 1
        base = self.atom()
        if self.take("^", "**"):
            exponent = self.nested(self.power).expr
            if not exponent.is_Integer or (exponent < 0 and (base.degree or base.expr.is_zero)):
                raise self.fail(
                    "an exponent must be a whole number, and not negative on a variable."
                )
            times = min(abs(int(exponent)), 10**40)
            size = _Value(base.expr, base.degree * times, max(base.digits, 0.01) * times).checked()
            base = _Value(base.expr**exponent, size.degree, size.digits)
        return _Value(sign * base.expr, base.degree, base.digits)

    def nested(self, read: Callable[[], _Value]) -> _Value:
        self.depth += 1
        check_limit("max_nesting", self.depth, "The nesting of brackets and powers")
        value = read()
        self.depth -= 1
        return value

    def atom(self) -> _Value:
        kind, token, _ = self.tokens[self.place]
        if self.take("("):
            value = self.nested(self.sum)
            if not self.take(")"):
                raise self.unexpected("a closing bracket")
            return value
        if kind == "function":
            raise self.fail(
                f"{token} has no place in a polynomial. Use finite numbers, variables, + - * / "
                "and ^. If it is a variable's name, or part of one, pass that name in symbols=."
            )
        if kind not in ("number", "name"):
            raise self.unexpected("a number, a variable or a bracket")
        self.place += 1
        if kind == "number":
            return _number(token, self.bits)
        if token in self.symbols:
            return _Value(self.symbols[token], 1)
        if token in _CONSTANTS:
            return _Value(_CONSTANTS[token], 0, 0.5)
        return _Value(sympy.Symbol(token), 1)


def _number(token: str, bits: int) -> _Value:
    exponent = token.lower().partition("e")[2].lstrip("+-0")
    check_limit("max_exponent", int(exponent[:40] or 0), "A number's decimal exponent")
    decimal, numbers = Decimal(token), NumberReader(53)
    exact = numbers.read(decimal)
    return _Value(
        to_number(exact, None if token.isdigit() else max(bits, *numbers.precisions)),
        0,
        abs(decimal.adjusted()) + 0.5 if decimal else 0,
    )


def _declared(symbols: Any) -> dict[str, sympy.Symbol]:
    if symbols is None:
        return {}
    if isinstance(symbols, str):
        symbols = symbols.replace(",", " ").split()
    declared = {}
    for each in symbols if isinstance(symbols, Iterable) else [symbols]:
        symbol = sympy.Symbol(each) if isinstance(each, str) else each
        name = plain_text(symbol.name).strip() if isinstance(symbol, sympy.Symbol) else ""
        if not re.fullmatch(rf"{LETTER}\w*", name):
            raise OptionError(
                'symbols takes names or Symbols, as in symbols="Kp Ki". A name is a letter, and '
                f"then letters, digits or _; {each!r:.40} is not."
            )
        declared[name] = symbol
    return declared


def parse_polynomial(text: str, *, dps: int | None = None, symbols: Any = None) -> sympy.Expr:
    """Read a typed polynomial. The text is never evaluated as code.

    Powers are written ^, ** or as superscripts, and * may be left out. A variable is one letter
    or the name of a Greek one, with an optional index, as in x1, K_p and omega_n. `symbols` lists
    other variables, as names or Symbols. Unless it lists them, i, I and j are the imaginary unit.
    Decimals become Floats with at least `dps` digits, by default 15.

    Where the text may have been meant otherwise, as with Kp or 1d-3, a warning says how it was
    read and how to write the other meaning.

    >>> from sympy_agcd import parse_polynomial
    >>> parse_polynomial("2x^2 - 1.5e-3xy + (y + 1)**2")
    2*x**2 - 0.0015*x*y + (y + 1)**2
    >>> parse_polynomial("Kp s + ½Ki", symbols="Kp Ki")
    Ki/2 + Kp*s
    """
    if not isinstance(text, str):
        raise InputError(
            f"parse_polynomial reads text, not a {type(text).__name__}. Pass other polynomials "
            "directly."
        )
    parser = _Parser(text, dps_to_prec(read_dps(dps) or 15), _declared(symbols))
    if cause := misreading(parser.plain):
        raise parser.fail(cause)
    try:
        value = parser.sum()
    except RecursionError:
        raise parser.fail(
            "it is nested more deeply than Python's recursion limit allows."
        ) from None
    if parser.tokens[parser.place].kind != "end":
        raise parser.unexpected("an operator")
    if sentences := doubts(parser.plain, parser.tokens, parser.symbols):
        warn(f"In {parser.shown}: {' '.join(sentences[:_MOST_DOUBTS])}", AgcdWarning)
    return value.expr

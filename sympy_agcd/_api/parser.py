"""Polynomials as people type them, read without evaluating any text."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

import sympy
from mpmath.libmp import dps_to_prec

from .._base.errors import InputError
from .._base.limits import check_limit
from .._reading.numbers import NumberReader
from .._reading.options import read_dps
from .._results.shared.outputs import to_number

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_SYNONYMS = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2014\u2010\u2011", "-")
    | dict.fromkeys("\u00d7\u00b7\u22c5\u2217", "*")
    | {"[": "(", "]": ")", "{": "(", "}": ")", "\u00f7": "/", "\ufeff": " ", "\u200b": " "}
)
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>(?i:nan|inf(?:inity)?|sqrt|sin|cos|tan|exp|log|ln|abs)|pi|oo|[^\W\d_](?:_?[0-9]+)?)"
    r"|(?P<operator>\*\*|[-+*/^()])|(?P<other>\S))"
)
_CONSTANTS = {"i": sympy.I, "I": sympy.I, "j": sympy.I, "pi": sympy.pi, "π": sympy.pi}
_REMEDIES = {
    ",": "Write 6.3 for 6,3 and 1000 for 1,000, and give each polynomial separately.",
    "=": "Move everything to one side and leave out the equals sign.",
}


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
    def __init__(self, text: str, bits: int) -> None:
        self.text, self.bits = text, bits
        plain = re.sub(
            "[⁰¹²³⁴⁵⁶⁷⁸⁹]+",
            lambda m: f"^({m[0].translate(_SUPERSCRIPTS)})",
            text.translate(_SYNONYMS),
        )
        self.tokens = [
            (str(m.lastgroup), m[str(m.lastgroup)]) for m in _TOKEN.finditer(plain.rstrip())
        ]
        self.tokens.append(("end", ""))
        self.place = self.depth = 0

    def fail(self, cause: str) -> InputError:
        shown = self.text if len(self.text) <= 60 else self.text[:57] + "..."
        return InputError(f"Cannot read {shown!r}: {cause}")

    def unexpected(self, wanted: str) -> InputError:
        kind, token = self.tokens[self.place]
        if token == ",":
            return self.fail(f"it has a comma, perhaps a decimal comma. {_REMEDIES[token]}")
        found = "it ends" if kind == "end" else f"{token!r} stands"
        return self.fail(f"{found} where {wanted} should be. {_REMEDIES.get(token, '')}".strip())

    def take(self, *tokens: str) -> str | None:
        kind, token = self.tokens[self.place]
        if kind != "operator" or token not in tokens:
            return None
        self.place += 1
        return token

    def sum(self) -> _Value:
        terms = [self.product()]
        while self.tokens[self.place][1] in ("+", "-"):
            terms.append(self.product())
        degree, digits = max(t.degree for t in terms), max(t.digits for t in terms)
        return _Value(sympy.Add(*(t.expr for t in terms)), degree, digits + math.log10(len(terms)))

    def product(self) -> _Value:
        value = self.power()
        while True:
            operator, (kind, token) = self.take("*", "/"), self.tokens[self.place]
            if operator is None and kind == "number":
                raise self.fail(
                    f"the number {token} follows without an operator. Put * or + before it."
                )
            if operator is None and kind != "name" and token != "(":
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
        kind, token = self.tokens[self.place]
        if self.take("("):
            value = self.nested(self.sum)
            if not self.take(")"):
                raise self.unexpected("a closing bracket")
            return value
        if kind not in ("number", "name"):
            raise self.unexpected("a number, a variable or a bracket")
        self.place += 1
        if kind == "number":
            return _number(token, self.bits)
        if token in _CONSTANTS:
            return _Value(_CONSTANTS[token], 0, 0.5)
        if token.isalpha() and len(token) > 1:
            raise self.fail(
                f"{token} has no place in a polynomial. Use finite numbers, one-letter variables, "
                "+ - * / and ^."
            )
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


def parse_polynomial(text: str, *, dps: int | None = None) -> sympy.Expr:
    """Read a typed polynomial. The text is never evaluated as code.

    Powers are written ^, ** or as superscripts, and * may be left out. A variable is one letter,
    with optional digits; i, I and j are the imaginary unit. Decimals become Floats with at
    least `dps` digits, by default 15.

    >>> from sympy_agcd import parse_polynomial
    >>> parse_polynomial("2x^2 - 1.5e-3xy + (y + 1)**2")
    2*x**2 - 0.0015*x*y + (y + 1)**2
    """
    if not isinstance(text, str):
        raise InputError(
            f"parse_polynomial reads text, not a {type(text).__name__}. Pass other polynomials "
            "directly."
        )
    parser = _Parser(text, dps_to_prec(read_dps(dps) or 15))
    try:
        value = parser.sum()
    except RecursionError:
        raise parser.fail(
            "it is nested more deeply than Python's recursion limit allows."
        ) from None
    if parser.tokens[parser.place][0] != "end":
        raise parser.unexpected("an operator")
    return value.expr

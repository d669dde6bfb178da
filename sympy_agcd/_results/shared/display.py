"""Results as text and as mathematics."""

import math
import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy
from flint import fmpq
from sympy.printing.defaults import Printable
from sympy.printing.latex import LatexPrinter
from sympy.printing.pretty.stringpict import prettyForm
from sympy.printing.str import StrPrinter

from ..._arithmetic.exact import Rational, log2
from ..._reading.sympy_internals import float_bits
from .outputs import to_number

_SHOWN_BITS = 36  # ten digits
_LONG_INTEGER, _LONG_FRACTION = 10**20, 10**12  # from here on, p or p * q reads better as a decimal
_LONG_DECIMAL = 10**4  # the same for p * q, if the decimal ends


def latex_text(text: str) -> str:
    """Words in math mode. MathJax reads no escapes inside text, so those stand outside it."""
    pieces = re.split(r"([&%#$_{}])", text)
    return "".join(
        f"\\{piece}" if i % 2 else rf"\text{{{piece}}}" for i, piece in enumerate(pieces) if piece
    )


@dataclass(frozen=True)
class Line:
    """One labelled line, in both notations."""

    label: str
    text: str
    latex: str

    @classmethod
    def words(cls, label: str, text: str) -> "Line":
        return cls(label, text, latex_text(text))


def _is_long(q: sympy.Rational) -> bool:
    return bool(abs(q.p) >= _LONG_INTEGER if q.q == 1 else abs(q.p) * q.q >= _LONG_FRACTION)


def _is_decimal(q: sympy.Rational) -> bool:
    """Whether it is a fraction that ten decimal digits show in full."""
    return q.q > 1 and Fraction(int(q.p), int(q.q)) == Fraction(str(q.n(10)))


def _is_better_as_decimal(q: sympy.Rational) -> bool:
    digits = len(Decimal(str(q.n(10))).normalize().as_tuple().digits)
    return bool(abs(q.p) * q.q >= max(_LONG_DECIMAL, 10**digits))


def _coefficients(expr: Any) -> set[Any]:
    """Its numbers, without the exponents."""
    if expr.is_Number:
        return {expr}
    return set().union(*map(_coefficients, expr.args[:1] if expr.is_Pow else expr.args))


def _replaced(expr: Any, floats: dict[Any, Any]) -> Any:
    if not expr.args:
        return floats.get(expr, expr)
    kept = expr.args[1:] if expr.is_Pow else ()
    args = (*(_replaced(each, floats) for each in expr.args[: len(expr.args) - len(kept)]), *kept)
    return expr if all(map(operator.is_, args, expr.args)) else expr.func(*args)


def shortened(*exprs: Any) -> list[Any]:
    """Floats and long fractions to ten digits. The attributes hold them all.

    1223/100 reads better as 12.23, and then so do the other decimal fractions beside it.
    """
    numbers = set().union(*map(_coefficients, exprs))
    precisions = {z: min(float_bits(z), _SHOWN_BITS) for z in numbers if z.is_Float}
    rationals = [q for q in numbers if q.is_Rational]
    decimals, long = list(filter(_is_decimal, rationals)), list(filter(_is_long, rationals))
    if long or any(map(_is_better_as_decimal, decimals)):
        precisions |= dict.fromkeys(decimals + long, _SHOWN_BITS)
    floats = {z: sympy.Float(z, precision=bits) for z, bits in precisions.items()}
    return [_replaced(expr, floats) for expr in exprs]


class _Text(StrPrinter):
    def _print_Pow(self, expr: Any, rational: bool = False) -> str:  # noqa: N802
        """1/(s + 1)**2, which SymPy prints as (s + 1)**(-2) unless it has a coefficient."""
        if expr.exp.is_Integer and expr.exp < -1:
            return "1/" + super()._print_Pow(sympy.Pow(expr.base, -expr.exp, evaluate=False))
        return super()._print_Pow(expr, rational)


def _escaped(name: str) -> str:
    """A name may be LaTeX on purpose, as x_{1} is. Only what would break the page is escaped."""
    if r"\begin" in name:
        return name
    special = "&%#$" if name.count("{") == name.count("}") else "&%#${}"
    escaped = re.sub(rf"(?<!\\)[{special}]", r"\\\g<0>", name)
    return escaped + "backslash{}" if name.endswith("\\") else escaped


class _Latex(LatexPrinter):
    def _print_Symbol(self, expr: Any, *args: Any, **options: Any) -> str:  # noqa: N802
        return super()._print_Symbol(sympy.Symbol(_escaped(expr.name)), *args, **options)

    def _print_AppliedUndef(self, expr: Any, **options: Any) -> str:  # noqa: N802
        return self._print_Function(sympy.Function(_escaped(expr.name))(*expr.args), **options)


def as_it_is(label: str, expr: Any) -> Line:
    printer = _Text({"full_prec": False})
    is_table = expr.is_Matrix and 0 not in expr.shape
    return Line(
        label, expr.table(printer) if is_table else printer.doprint(expr), _Latex().doprint(expr)
    )


def joined_terms(terms: Sequence[str]) -> str:
    """Printed terms as their sum, in the given order."""
    first, *rest = terms or ["0"]
    return first + "".join(f" - {t[1:].lstrip()}" if t[0] == "-" else f" + {t}" for t in rest)


def formula(label: str, expr: Any) -> Line:
    return as_it_is(label, *shortened(expr))


def product(label: str, powers: Sequence[tuple[Line, int]]) -> Line:
    zero = [(line, 1) for line, _ in powers if line.text == "0"][:1]
    powers = zero or [each for each in powers if each[0].text != "1"] or [(Line("", "1", "1"), 1)]
    if len(powers) == 1 and powers[0][1] == 1:
        return Line(label, powers[0][0].text, powers[0][0].latex)
    sign = "-" if powers[0][0].text == "-1" and powers[0][1] == 1 else ""
    texts, formulas = [], []
    for place, (line, e) in enumerate(powers[len(sign) :], len(sign)):
        is_bare = re.fullmatch(r"[^\W\d]\w*(\(\w+\))?", line.text) or (
            place == 0 and e == 1 and " " not in line.text
        )
        texts.append((line.text if is_bare else f"({line.text})") + (f"**{e}" if e > 1 else ""))
        formulas.append(
            (line.latex if is_bare else rf"\left({line.latex}\right)")
            + (f"^{{{e}}}" if e > 1 else "")
        )
    return Line(label, sign + "*".join(texts), sign + r"\,".join(formulas))


def number(value: Rational, digits: int = 3, direction: str = "nearest") -> Line:
    if not value:
        return Line("", "0", "0")
    place = fmpq(10) ** (math.floor(log2(value) / math.log2(10)) - digits + 1)
    whole = {"up": fmpq.ceil, "down": fmpq.floor, "nearest": round}[direction](value / place)
    rounded = to_number(whole * place, 53)
    options = {"full_prec": False, "min": -3, "max": 4}
    return Line("", sympy.sstr(rounded, **options), sympy.latex(rounded, **options))


def sentence(label: str, template: str, *values: Line) -> Line:
    """Words with mathematics put in for each {}."""
    first, *rest = map(latex_text, template.split("{}"))
    latex = first + "".join(value.latex + words for value, words in zip(values, rest, strict=False))
    return Line(label, template.format(*(value.text for value in values)), latex)


class Displayed(Printable):
    """Prints the lines that `_lines` gives. The LaTeX form may take the time to prove more."""

    def _lines(self, in_full: bool) -> list[Line]:
        raise NotImplementedError

    def _sympystr(self, printer: object = None) -> str:
        lines = self._lines(False)
        width = max(len(line.label) for line in lines)
        rows = (f"{line.label:<{width}}  {line.text}" for line in lines)
        return "\n".join(row.replace("\n", "\n" + " " * (width + 2)) for row in rows)

    def _pretty(self, printer: object) -> Any:
        return prettyForm(self._sympystr())

    def _latex(self, printer: object) -> str:
        rows = (
            rf"\text{{{line.label}}} & \displaystyle {line.latex}" for line in self._lines(True)
        )
        return r"\begin{array}{ll} " + r" \\[4pt] ".join(rows) + r" \end{array}"

    def __repr__(self) -> str:
        return self._sympystr()

    __str__ = __repr__

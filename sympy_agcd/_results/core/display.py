"""Results as text and as mathematics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy
from flint import fmpq
from sympy.printing.defaults import Printable
from sympy.printing.pretty.stringpict import prettyForm

from ..._arithmetic.exact import Rational, log2, log2_vector, nonzero, zeros
from ..._finishing.answer import Shown
from ..._structures.problem import Problem
from .outputs import to_expr, to_number

MOST_TERMS = 12
_CHEAP = 150  # coefficients
_SHOWN_BITS = 36  # ten digits
_LONG_INTEGER, _LONG_FRACTION = 10**20, 10**12  # from here on, p or p * q reads better as a decimal


@dataclass(frozen=True)
class Line:
    """One labelled line, in both notations."""

    label: str
    text: str
    latex: str

    @classmethod
    def words(cls, label: str, text: str) -> "Line":
        return cls(label, text, rf"\text{{{text}}}")


def is_cheap(problem: Problem) -> bool:
    """Whether printing may search or prove. On listed monomials that could turn dense."""
    return not problem.supports and sum(map(len, problem.data)) <= _CHEAP


def shortened(expr: Any) -> Any:
    """Floats and long fractions to ten digits. The attributes hold them all."""
    floats = {f: min(f._prec, _SHOWN_BITS) for f in expr.atoms(sympy.Float)}
    long = (q for q in expr.atoms(sympy.Rational) if _is_long(q))
    precisions = floats | dict.fromkeys(long, _SHOWN_BITS)
    return expr.xreplace({z: sympy.Float(z, precision=bits) for z, bits in precisions.items()})


def _is_long(q: sympy.Rational) -> bool:
    return bool(abs(q.p) >= _LONG_INTEGER if q.q == 1 else abs(q.p) * q.q >= _LONG_FRACTION)


def formula(label: str, expr: Any) -> Line:
    expr = shortened(expr)
    return Line(label, sympy.sstr(expr, full_prec=False), sympy.latex(expr))


def polynomial(shown: Shown, gens: Sequence[sympy.Expr]) -> Line:
    """A long polynomial shows its highest terms, or in several variables its largest ones."""
    places, vector = nonzero(shown.vector), shown.vector
    if len(gens) > 1 and len(places) > MOST_TERMS:
        places = places[log2_vector(vector[places]).argsort(kind="stable")]
    hidden = places[: -MOST_TERMS // 2] if len(places) > MOST_TERMS else places[:0]
    if len(hidden):
        vector = vector.copy()
        vector[hidden] = zeros(len(hidden))
    line = formula("", to_expr(replace(shown, vector=vector), gens))
    if not len(hidden):
        return line
    return Line("", f"{line.text} + ({len(hidden)} more terms)", rf"{line.latex} + \dots")


def product(label: str, powers: Sequence[tuple[Line, int]]) -> Line:
    powers = [(line, e) for line, e in powers if line.text != "1"] or [(Line("", "1", "1"), 1)]
    if len(powers) == 1 and powers[0][1] == 1:
        return Line(label, powers[0][0].text, powers[0][0].latex)
    texts, formulas = [], []
    for place, (line, e) in enumerate(powers):
        is_bare = line.text.isidentifier() or (place == 0 and e == 1 and " " not in line.text)
        texts.append((line.text if is_bare else f"({line.text})") + (f"**{e}" if e > 1 else ""))
        formulas.append(
            (line.latex if is_bare else rf"\left({line.latex}\right)")
            + (f"^{{{e}}}" if e > 1 else "")
        )
    return Line(label, "*".join(texts), r"\,".join(formulas))


def number(value: Rational, digits: int = 3, direction: str = "nearest") -> Line:
    if not value:
        return Line("", "0", "0")
    unit = fmpq(10) ** (math.floor(log2(value) / math.log2(10)) - digits + 1)
    whole = {"up": fmpq.ceil, "down": fmpq.floor, "nearest": round}[direction](value / unit)
    rounded = to_number(whole * unit, 53)
    options = {"full_prec": False, "min": -3, "max": 4}
    return Line("", sympy.sstr(rounded, **options), sympy.latex(rounded, **options))


def sentence(label: str, template: str, *values: Line) -> Line:
    """Words with mathematics put in for each {}."""
    latex = r"\text{" + template.format(*("}" + value.latex + r"\text{" for value in values)) + "}"
    return Line(
        label, template.format(*(value.text for value in values)), latex.replace(r"\text{}", "")
    )


class Displayed(Printable):
    """Prints the lines that `_lines` gives. The LaTeX form may take the time to prove more."""

    def _lines(self, in_full: bool) -> list[Line]:
        raise NotImplementedError

    def _sympystr(self, printer: object = None) -> str:
        lines = self._lines(False)
        width = max(len(line.label) for line in lines)
        return "\n".join(f"{line.label:<{width}}  {line.text}" for line in lines)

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

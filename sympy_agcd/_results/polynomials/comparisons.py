"""The table in which `compare` shows several methods."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import sympy

from ..._reading.options import whole_number
from ..shared.storage import Stored

_HEADINGS = (
    "method",
    "degree",
    "distance",
    "certified",
    "steps",
    "time",
    "check and proof",
    "note",
)
_LATEX_ESCAPES = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$"}


@dataclass(frozen=True)
class ComparisonRow(Stored):
    """A method's outcome. Without an answer, `degree` is None and `note` says why."""

    method: str
    """The method's name."""
    degree: int | None = None
    """The degree that it found."""
    distance: sympy.Expr | None = None
    """The distance of its answer from the inputs."""
    certified: bool = False
    """Whether that distance is proved."""
    steps: int | None = None
    """The number of its iterations, if it has any."""
    seconds: float = 0.0
    """The processor time of the method itself."""
    note: str = ""
    """Why it has no answer, or what else to know of it."""
    result: Any = field(default=None, repr=False)
    """The whole result, for the methods of `approx_gcd`."""
    check_seconds: float | None = None
    """For those, the rest of the call's time: the check by Gauss-Newton, the polish, the proof."""

    def _cells(self) -> list[str]:
        distance = None if self.distance is None else sympy.sstr(self.distance.n(4), min=-3, max=4)
        values = self.method, self.degree, distance, "yes" if self.certified else "no", self.steps
        return [
            *("-" if v is None else str(v) for v in values),
            _milliseconds(self.seconds),
            "-" if self.check_seconds is None else _milliseconds(self.check_seconds),
            self.note,
        ]

    def _latex_cells(self, digits: int) -> list[str]:
        method, degree, _, certified, steps, *times, note = self._cells()
        numbers = [steps, *(each.removesuffix(" ms") for each in times)]
        distance = "-" if self.distance is None else _scientific(self.distance, digits)
        cells = ["--" if c == "-" else c for c in (degree, distance, certified, *numbers)]
        return [_escaped(method), *cells, _escaped(note)]


def _milliseconds(seconds: float) -> str:
    return f"{seconds * 1000:.{2 if seconds < 1e-3 else 1}f} ms"


def _escaped(text: str) -> str:
    return re.sub(r"[&%#$_{}\\^~<>]", lambda m: _LATEX_ESCAPES.get(m[0], f"\\{m[0]}"), text)


def _scientific(value: sympy.Expr, digits: int) -> str:
    if not value:
        return "$0$"
    rounded = Decimal(str(value.n(digits + 10)))
    mantissa, exponent = f"{rounded:.{digits - 1}e}".split("e")
    return rf"${mantissa} \times 10^{{{int(exponent)}}}$"


@dataclass(frozen=True, repr=False)
class Comparison(Stored):
    """The result of `compare` and `compare_div`: a table with one row per method.

    It prints as text, and shows as HTML in a notebook. Index it with a method's name.
    """

    rows: tuple[ComparisonRow, ...]
    """One per method."""

    def __iter__(self) -> Iterator[ComparisonRow]:
        return iter(self.rows)

    def __getitem__(self, method: str) -> ComparisonRow:
        return {row.method.lower(): row for row in self.rows}[method.lower()]

    def to_latex(self, digits: int = 4) -> str:
        r"""The table as a `tabular` that needs no package, with `digits` in each distance.

        >>> from sympy_agcd import compare
        >>> table = compare([1, -6, 5], [1, -6.3, 5.72], degree=1, methods=["SVD", "STLN"])
        >>> print(table.to_latex(3))  # doctest: +ELLIPSIS
        \begin{tabular}{lrrcrrr}
        \hline
        Method & Degree & Distance & Certified & Steps & Time (ms) & Check and proof (ms) \\
        \hline
        SVD & 1 & $... \times 10^{-2}$ & no & 1 & ... & -- \\
        STLN & 1 & $... \times 10^{-3}$ & yes & ... \\
        \hline
        \end{tabular}
        """
        shown, width = whole_number("digits", digits, 1) or 4, len(self._table()[0])
        units = {"time": " (ms)", "check and proof": " (ms)"}
        headings = [each.capitalize() + units.get(each, "") for each in _HEADINGS]
        first, *body = (
            " & ".join(cells[:width]).rstrip() + r" \\"
            for cells in (headings, *(row._latex_cells(shown) for row in self.rows))
        )
        opening = rf"\begin{{tabular}}{{{'lrrcrrrl'[:width]}}}"
        return "\n".join([opening, r"\hline", first, r"\hline", *body, r"\hline", r"\end{tabular}"])

    def _table(self) -> list[list[str]]:
        width = len(_HEADINGS) - (not any(row.note for row in self.rows))
        return [cells[:width] for cells in (list(_HEADINGS), *(row._cells() for row in self.rows))]

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self._table(), strict=True)]
        return "\n".join(
            "  ".join(map(str.ljust, cells, widths)).rstrip() for cells in self._table()
        )

    def _repr_html_(self) -> str:
        def line(cells: list[str], tag: str) -> str:
            marked = (f'<{tag} style="text-align: left">{html.escape(c)}</{tag}>' for c in cells)
            return f"<tr>{''.join(marked)}</tr>"

        headings, *body = self._table()
        rows = "".join(line(cells, "td") for cells in body)
        return f"<table><thead>{line(headings, 'th')}</thead><tbody>{rows}</tbody></table>"

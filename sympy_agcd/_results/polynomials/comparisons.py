"""The table in which `compare` shows several methods."""

import html
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import sympy

from ..shared.storage import Stored

_HEADINGS = ("method", "degree", "distance", "certified", "steps", "time", "note")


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
    """The time that it took."""
    note: str = ""
    """Why it has no answer, or what else to know of it."""
    result: Any = field(default=None, repr=False)
    """The whole result, for STLN and RiSVD."""

    def _cells(self) -> list[str]:
        distance = None if self.distance is None else sympy.sstr(self.distance.n(4), min=-3, max=4)
        values = self.method, self.degree, distance, "yes" if self.certified else "no", self.steps
        return [
            *("-" if v is None else str(v) for v in values),
            f"{self.seconds * 1000:.1f} ms",
            self.note,
        ]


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

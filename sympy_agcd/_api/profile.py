"""The distance to a common factor of each degree."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import sympy

from .._arithmetic.exact import DOUBLE_BITS
from .._base.errors import ConstraintError, OptionError
from .._base.progress import showing_progress
from .._operations.gcd.factor_search import sweep_degrees
from .._reading.numbers import NumberReader
from .._reading.options import whole_number
from .._reading.requests import Defaults, read_request
from .._reading.signatures import options_among, public
from .._results import display
from .._results.common_factors import GcdResult
from .._results.display import Displayed, Line
from .._results.outputs import to_number
from .._results.storage import Stored
from .gcd import solve_common_factor


@dataclass(frozen=True, repr=False)
class ProfileEntry(Stored, Displayed):
    """The least distance to a GCD of at least `degree` lies between `lower` and `distance`."""

    degree: int
    distance: sympy.Expr
    lower: sympy.Rational
    result: GcdResult

    def _lines(self, in_full: bool) -> list[Line]:
        distance, lower = map(NumberReader(DOUBLE_BITS).read, (self.distance, self.lower))
        numbers = display.number(distance, 4), display.number(lower, 4, "down")
        return [
            display.sentence(f"degree {self.degree}", "found at {}, none nearer than {}", *numbers)
        ]


@dataclass(frozen=True, repr=False)
class DegreeProfile(Stored, Displayed):
    """Iterate over it for the entries by rising degree, or index it with a degree."""

    entries: tuple[ProfileEntry, ...]
    tol: sympy.Expr | None

    def __iter__(self) -> Iterator[ProfileEntry]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, degree: int) -> ProfileEntry:
        return {entry.degree: entry for entry in self.entries}[degree]

    def _lines(self, in_full: bool) -> list[Line]:
        lines = [line for entry in self.entries for line in entry._lines(in_full)]
        return lines or [Line.words("degree 0", "no common factor is possible")]


@public
def degree_profile(
    *polys: Any,
    degrees: Iterable[int] | None = None,
    tol: Any = None,
    weights: Any = None,
    dps: int | None = None,
    method: str | None = "auto",
    field: str | None = None,
    gens: Any = None,
    order: Any = None,
    snap: bool | None = True,
    seed: int | None = 0,
    fixed: Any = None,
    keep: Any = None,
    constraints: Any = None,
    norm: Any = 2,
    basis: str | None = None,
    progress: bool | None = False,
) -> DegreeProfile:
    """For each degree, the least distance found to a common factor, and a proved lower bound.

    A jump in the distances marks the degree that the data support. The options are those of
    `approx_gcd`; a `tol` is only recorded, for the plot.

    >>> from sympy.abc import x
    >>> from sympy_agcd import degree_profile
    >>> profile = degree_profile(x**2 - 3*x + 2, x**2 - 4.001*x + 3)
    >>> [(e.degree, f"{e.distance:.2g}", e.lower <= e.distance) for e in profile]
    [(1, '0.000064', True), (2, '0.064', True)]
    """
    options = options_among(locals())
    request = read_request(polys, options, Defaults("degree_profile"), 1)
    top = min(
        (n for n, f in zip(request.problem.degrees, request.problem.data, strict=True) if any(f)),
        default=0,
    )
    if degrees is not None and not isinstance(degrees, Iterable):
        raise OptionError("degrees must be a list or range of degrees.")
    levels = (
        range(1, top + 1)
        if degrees is None
        else sorted({whole_number("degrees", k, 1) or 1 for k in degrees})
    )
    results: dict[int, GcdResult] = {}
    with showing_progress(request.progress):
        if 4 * len(levels) > top:  # else a search for each is cheaper
            sweep_degrees(request.problem, request.settings)
        for k in reversed(levels):
            settings = replace(request.settings, level=k, tol=None)
            with suppress(ConstraintError):
                found = solve_common_factor(
                    GcdResult,
                    replace(request, settings=settings, progress=False, chose_weights=True),
                )
                results[k] = found
    entries, lower = [], sympy.S.Zero
    for k in sorted(results):
        best = min(
            (found for j, found in sorted(results.items()) if j >= k),
            key=lambda found: found.distance,
        )
        with results[k].certificate._briefly() as certificate:
            lower = max(lower, certificate.lower)
        entries.append(ProfileEntry(k, best.distance, lower, best))
    tol = request.settings.tol
    return DegreeProfile(tuple(entries), None if tol is None else to_number(tol, DOUBLE_BITS))

"""The distance to a common factor of each degree."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy

from .._arithmetic.exact import DOUBLE_BITS
from .._base.errors import ConstraintError, OptionError
from .._base.progress import showing_progress
from .._core.question import AtLeast
from .._polynomials.operations.gcd.common_factor import Gcd
from .._polynomials.operations.gcd.degree_search import swept_degrees
from .._reading.options import whole_number
from .._reading.requests import Defaults, read_request
from .._reading.signatures import options_among, public
from .._results.polynomials.common_factors import GcdResult
from .._results.polynomials.profiles import DegreeProfile, ProfileEntry
from .._results.shared.outputs import to_number
from .gcd import solve_common_factor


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
    digits: int | None = None,
    constants: Any = None,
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
        are_most = 4 * len(levels) > top  # else a search for each is cheaper
        swept = swept_degrees(request.problem, request.settings) if are_most else None
        gcd = Gcd(may_vanish=range(len(request.problem.data)), swept=swept)
        for k in reversed(levels):
            settings = request.settings.asking(AtLeast(k))
            with suppress(ConstraintError):
                found = solve_common_factor(
                    GcdResult,
                    replace(request, settings=settings, progress=False, chose_weights=True),
                    gcd,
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

"""Dropping the terms that rounding left where zeros belong."""

from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from .._base.errors import OptionError
from .._core.question import Solution
from .._polynomials.certificates.lower.few_terms import FewTerms
from .._polynomials.finishing.given_terms import as_given
from .._polynomials.operations.trim.fewest_terms import negligible_terms, without
from .._polynomials.operations.trim.scales import Trimming
from .._reading.generators import has_units
from .._reading.inputs import Inputs, polynomial_if_possible
from .._reading.kinds.table import take_apart_anything
from .._reading.options import Options
from .._reading.requests import Defaults, Request, build_request
from .._reading.signatures import named_generators, options_among, public, split_number
from .._reading.systems import Form, Grid, Ratio
from .._results.polynomials.conclusion import conclude
from .._results.polynomials.matrices import MatrixResult
from .._results.polynomials.promise import checked
from .._results.polynomials.trimmed import TrimResult
from .parts import partwise

_TRIM = Defaults("approx_trim", weights="relative", allows_fixed=False)


def _read(ratio: Ratio, options: Options) -> tuple[Inputs, Request]:
    inputs = ratio.read(options)
    if not isinstance(ratio.like, Form) or ratio.like.kind in ("polynomial", "equation"):
        inputs = polynomial_if_possible(inputs)
    # Error bars have removed what they can. What is left is judged by the floats' own precision.
    plain = replace(
        inputs, data_bits=inputs.float_bits, digits=None, bars=(None,) * len(inputs.bars)
    )
    return inputs, build_request(plain, {**options, "basis": "power"}, _TRIM)


def _trimming(inputs: Inputs, request: Request) -> Trimming:
    data_bits = inputs.float_bits if request.settings.is_default_tol else None
    return Trimming(request.settings.tol, data_bits, has_units(inputs.gens), len(inputs.named))


def _trim(ratio: Ratio, inputs: Inputs, request: Request, largest: float) -> TrimResult:
    problem, settings = request.problem, request.settings
    is_plain = len(problem.data) == 1 and not settings.is_default_tol and largest == -np.inf
    if settings.tol and not request.chose_weights and not is_plain:
        problem = _trimming(inputs, request).weighted(problem, largest)
        written = replace(request.written, problem=problem)
        request = replace(request, problem=problem, weights="trim", written=written)
    terms = negligible_terms(problem, settings.tol)
    answer = as_given(problem, without(problem, terms), settings, inputs.has_floats)
    solution = Solution(answer.model, (), answer.bounds.distance, (answer.bounds.distance,))
    request = replace(request, chose_weights=True)  # a leading term may go, so it needs no warning
    found = checked(request, lambda _: (answer, solution))
    return conclude(TrimResult, found, FewTerms(len(terms)), ratio.like_for(inputs))


def _trim_entries(item: Any, options: Options) -> Any:
    source = take_apart_anything(item, options["gens"])
    if not isinstance(source, Grid):
        return _trim(source, *_read(source, options), -np.inf)
    read = [(each, *_read(each, options)) for each in source.entries]
    largest = max((_trimming(i, r).peak(r.problem) for _, i, r in read), default=-np.inf)
    return MatrixResult(tuple(_trim(*each, largest) for each in read), source.shape, source.like)


@public
def approx_trim(
    expr: Any,
    *generators: Any,
    tol: Any = None,
    weights: Any = None,
    dps: int | None = None,
    gens: Any = None,
    keep: Any = None,
    norm: Any = 2,
    digits: int | None = None,
    constants: Any = None,
) -> Any:
    """The nearest polynomial, fraction, matrix or system with the fewest terms within `tol`.

    By default a term goes only if it is at the level of rounding both as it is written and in
    the units that the other terms fix. `value` is of the input's kind. The distance is proved, and
    so is that no more terms can go. `tol` may also follow the input by position.

    It returns a `TrimResult`, or for a matrix a `MatrixResult`.

    >>> from sympy.abc import s
    >>> from sympy_agcd import approx_trim
    >>> approx_trim((2.27e-13*s**2 - 5.46e-11*s + 1e7) / (s**3 + 1000*s**2 + 1e4*s)).value
    10000000.0/(s**3 + 1000.0*s**2 + 10000.0*s)
    >>> approx_trim((s + 1.5e9) / (s**2 + 3e9*s + 2e18)).dropped
    0
    """
    generators, tol = split_number(generators, tol, "tol")
    gens = named_generators(generators, gens)
    options = options_among(locals())
    if isinstance(tol, str) and tol == "auto":
        raise OptionError("approx_trim has no tol='auto'. Give a number, or leave tol out.")
    if isinstance(expr, sympy.Eq):  # its sides are judged beside each other
        return _trim_entries(expr, options)
    return partwise(lambda part: _trim_entries(part, options), expr)

"""Exact, naive and structured methods on the same input, in one table."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy
from sympy.polys.polyerrors import BasePolynomialError

from .._arithmetic.arrays import Exacts, Rounded, pad
from .._arithmetic.doubles import Doubles
from .._arithmetic.exact import DOUBLE_BITS, round_vector
from .._base.deadline import within_seconds
from .._base.errors import InputError
from .._core.data.workspace import Workspace
from .._polynomials.finishing.answer import Shown
from .._polynomials.operations.gcd import baselines
from .._polynomials.structures.balancing import Balanced
from .._polynomials.structures.models import Product
from .._reading.inputs import read_polynomials
from .._reading.options import Options, whole_number
from .._reading.requests import Defaults, Request, read_request
from .._reading.signatures import options_among, public
from .._results.forms.polys import to_poly
from .._results.polynomials.common_factors import CommonFactorResult, GcdResult
from .._results.polynomials.comparisons import Comparison, ComparisonRow
from .._results.shared.outputs import to_number
from .gcd import read_division, solve_common_factor, solve_division

_SYMPY_SECONDS = 2.0
_USUAL_TOL, _LEAST_TOL = 1e-8, 1e-14  # for the naive methods: if none is given, and in doubles


def _timed(work: Callable[[], ComparisonRow]) -> ComparisonRow:
    start = time.process_time()
    return replace(work(), seconds=time.process_time() - start)


def _run_sympy(
    operation: str, inputs: list[Shown], gens: tuple[sympy.Expr, ...]
) -> tuple[tuple[Exacts, bool] | str, float]:
    """The answer of a method of Poly, or why there is none, and the seconds that it took."""
    polys, start = [to_poly(f, gens) for f in inputs], time.process_time()
    try:
        answer = reduce(getattr(sympy.Poly, operation), polys)
    except (BasePolynomialError, ArithmeticError, MemoryError, RecursionError) as error:
        return f"it raised {type(error).__name__}", time.process_time() - start
    seconds = time.process_time() - start
    return (read_polynomials([answer], gens, 15).vectors[0], answer.domain.is_Exact), seconds


class _Bench:
    """The naive methods' answers are measured in doubles, in the weighted 2-norm."""

    def __init__(self, request: Request, options: Options) -> None:
        self.problem = request.problem.on(None)
        self.request = replace(request, problem=self.problem)
        data, balanced = self.problem.data, Balanced.of(self.problem)
        if len(data) < 2 or not all(map(any, data)) or not balanced.fits_doubles:
            raise InputError(
                "A comparison needs two or more non-zero polynomials whose coefficients fit in "
                "doubles."
            )
        self.workspace = Workspace(balanced, Doubles())
        self.model = Product.common_factor(self.problem.basis, len(self.problem.data))
        tol = request.settings.tol
        self.tol = (
            _USUAL_TOL if tol is None else max(float(tol / max(self.problem.sizes)), _LEAST_TOL)
        )

    def row(
        self, method: str, degree: int, distance: float, steps: int | None = None
    ) -> ComparisonRow:
        if not math.isfinite(distance):
            return ComparisonRow(method, note="it overflowed")
        problem = self.problem
        is_plain = problem.norm == 2 and problem.constraints is None and not problem.fixed
        shown = to_number(self.workspace.distance_outward(distance), DOUBLE_BITS)
        note = "" if is_plain else "unconstrained 2-norm"
        return ComparisonRow(method, degree, shown, False, steps, note=note)

    def with_factor(self, method: str, h: Rounded, steps: int | None = None) -> ComparisonRow:
        degree = self.problem.space.degree(h)
        distance = (
            baselines.distance_with(self.workspace, [h] * len(self.problem.data)) if degree else 0.0
        )
        return self.row(method, degree, distance, steps)

    def by_sympy(
        self, operation: str, read: Callable[[Exacts, bool], ComparisonRow]
    ) -> ComparisonRow:
        """`read` makes the row from the coefficients of SymPy's answer, and whether it is exact."""
        bits = None if self.request.settings.is_exact else self.request.settings.bits
        inputs = [Shown(round_vector(f, bits) if bits else f, bits) for f in self.problem.inputs]
        work = partial(_run_sympy, operation, inputs, self.request.gens)
        try:
            finished = within_seconds(work, _SYMPY_SECONDS)
        except ChildProcessError as error:
            return ComparisonRow("SymPy", note=f"its process {error}")
        outcome, seconds = finished or (f"stopped after {_SYMPY_SECONDS:g} s", _SYMPY_SECONDS)
        row = ComparisonRow("SymPy", note=outcome) if isinstance(outcome, str) else read(*outcome)
        return replace(row, seconds=seconds)

    def inward(self, factor: Exacts) -> Rounded:
        factors = [self.problem.basis.from_power(factor), *self.problem.data]
        return self.workspace.inward(self.model, factors)[0]

    def structured(
        self, solve: Callable[[Request], CommonFactorResult], shown_factor: int
    ) -> list[ComparisonRow]:
        def run(name: str) -> ComparisonRow:
            settings = replace(self.request.settings, method=name.lower())
            result = solve(replace(self.request, settings=settings))
            degree = max(result.certificate.factors[shown_factor].total_degree(), 0)
            note = "" if result.status in ("exact", "converged") else result.status
            certified, steps = result.certificate.verify(), len(result.history) - 1
            return ComparisonRow(name, degree, result.distance, certified, steps, 0.0, note, result)

        return [_timed(partial(run, name)) for name in ("STLN", "RiSVD")]


@public
def compare(
    *polys: Any,
    degree: int | None = None,
    tol: Any = None,
    weights: Any = None,
    dps: int | None = None,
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
) -> Comparison:
    """SymPy's GCD, floating-point Euclid, the unstructured SVD, STLN and RiSVD, side by side.

    The options are those of `approx_gcd`. A naive method's distance is that to the nearest
    multiples of its factor, and is not proved. SymPy is stopped after two seconds.

    >>> from sympy.abc import x
    >>> from sympy_agcd import compare
    >>> table = compare(x**2 - 6*x + 5, x**2 - 6.3*x + 5.72, tol=0.03, weights="absolute")
    >>> table["SymPy"].degree, table["STLN"].degree, table["STLN"].certified
    (0, 1, True)
    """
    options = options_among(locals())
    level = whole_number("degree", degree, 0)
    bench = _Bench(read_request(polys, options, Defaults("compare"), level), options)
    structured = bench.structured(partial(solve_common_factor, GcdResult), 0)

    def by_euclid() -> ComparisonRow:
        if not bench.problem.space.is_convolution:
            return ComparisonRow("Euclid", note="only for powers of one variable")
        return bench.with_factor("Euclid", *baselines.euclid(bench.workspace, bench.tol, level))

    def read(gcd: Exacts, is_exact: bool) -> ComparisonRow:
        row = bench.with_factor("SymPy", bench.inward(gcd))
        return replace(row, distance=sympy.S.Zero, certified=True) if is_exact else row

    def by_svd() -> ComparisonRow:
        factor = baselines.unstructured_svd(bench.workspace, bench.tol, level)
        return bench.with_factor("SVD", factor, 1)

    with Doubles():
        naive = [bench.by_sympy("gcd", read), _timed(by_euclid), _timed(by_svd)]
    return Comparison((*naive, *structured))


@public
def compare_div(
    p: Any,
    q: Any,
    *,
    tol: Any = None,
    weights: Any = None,
    dps: int | None = None,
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
) -> Comparison:
    """SymPy's division, least squares, total least squares, STLN and RiSVD, side by side.

    The degree is the quotient's. SymPy's distance is that of dropping the remainder, and that of
    least squares moves p alone. Total least squares loses the structure, so its distance is to
    the nearest pair with its quotient. These three are not proved.

    >>> from sympy_agcd import compare_div
    >>> table = compare_div([3.02, 6.98, 2], [2.78, 0.96], weights="absolute")
    >>> [round(table[method].distance, 4) for method in ("SymPy", "LS", "TLS", "STLN")]
    [0.0502, 0.0472, 0.0290, 0.0234]
    """
    options = options_among(locals())
    bench = _Bench(read_division(p, q, options, "compare_div"), options)
    workspace, (top, bottom) = bench.workspace, bench.problem.degrees
    structured = bench.structured(solve_division, 1)

    def read(rest: Exacts, is_exact: bool) -> ComparisonRow:
        size = len(bench.problem.data[0])
        if len(rest) > size:
            return ComparisonRow("SymPy", note="the remainder has a higher degree than p")
        distance = bench.problem.measure(
            [bench.problem.basis.from_power(pad(rest, size)), bench.problem.data[1] * 0]
        )
        return ComparisonRow("SymPy", top - bottom, to_number(distance, DOUBLE_BITS), is_exact)

    def by_least_squares() -> ComparisonRow:
        return bench.row(
            "LS", top - bottom, baselines.distance_with(workspace, [workspace.inputs[1]] * 2), 1
        )

    def by_total_least_squares() -> ComparisonRow:
        divisors = [baselines.total_quotient(workspace), np.ones(1)]
        return bench.row(
            "TLS", top - bottom, baselines.distance_with(workspace, divisors, shared=True), 1
        )

    with Doubles():
        naive = [
            bench.by_sympy("rem", read),
            _timed(by_least_squares),
            _timed(by_total_least_squares),
        ]
    return Comparison((*naive, *structured))

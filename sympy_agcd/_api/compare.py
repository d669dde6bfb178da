"""Exact, naive and structured methods on the same question, in one table.

So that the table is fair, every row works at the same precision, is measured in the same way, and
is charged for its own time only. No row's distance pays for simple numbers.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any, TypeVar

import sympy
from mpmath.libmp import prec_to_dps
from sympy.polys.polyerrors import BasePolynomialError

from .._arithmetic.arrays import Exacts, Rounded, pad
from .._arithmetic.doubles import Doubles
from .._arithmetic.exact import DOUBLE_BITS, ONE, TWO, ZERO, Rational, round_vector
from .._arithmetic.multiprecision import Multiprecision
from .._base.deadline import within_seconds
from .._base.errors import InputError, OptionError, quietly
from .._base.stopwatch import stopwatch
from .._core.data.workspace import Workspace
from .._polynomials.finishing.answer import Shown
from .._polynomials.operations.gcd import baselines
from .._polynomials.structures.balancing import Balanced
from .._polynomials.structures.models import Product
from .._reading.inputs import read_polynomials
from .._reading.numbers import brief
from .._reading.options import Options, whole_number
from .._reading.requests import Defaults, Request, read_request
from .._reading.signatures import options_among, public
from .._results.forms.polys import to_poly
from .._results.polynomials.common_factors import CommonFactorResult, DivisionResult, GcdResult
from .._results.polynomials.comparisons import Comparison, ComparisonRow
from .._results.shared.outputs import to_number
from .gcd import read_division, solve_common_factor, solve_division

Value = TypeVar("Value")

_STRUCTURED = ("STLN", "RiSVD", "CTLS", "Gauss-Newton")
_SYMPY_SECONDS = 2.0
_WARM_UP_SECONDS = 0.2  # a run as short as this mostly fills caches, so a second one is timed
_USUAL_TOL = ONE / 10**8  # for the naive methods, where no tolerance is given
_ROUNDING_BITS = 6  # a distance of up to 2**this roundoffs is mere rounding


def _read_methods(methods: Any, naive: Sequence[str]) -> list[str]:
    """The rows' names as they are printed, in the caller's order."""
    if methods is None:
        return [*naive, *_STRUCTURED[:2]]
    known = {name.lower(): name for name in (*naive, *_STRUCTURED)}
    given = (
        list(methods)
        if isinstance(methods, Iterable) and not isinstance(methods, str)
        else [methods]
    )
    keys = [str(each).lower().replace("_", "-").replace(" ", "-") for each in given]
    if not keys or not known.keys() >= set(keys):
        raise OptionError(
            f"methods must list some of {', '.join(known.values())}, not {brief(methods)}."
        )
    return [known[key] for key in dict.fromkeys(keys)]


def _timed(work: Callable[[], Value]) -> tuple[Value, dict[str, float]]:
    """The value, and the seconds on each account of the stopwatch."""
    with stopwatch() as watch:
        value = work()
    if sum(watch.seconds.values()) < _WARM_UP_SECONDS:
        with quietly(), stopwatch() as watch:
            work()
    return value, watch.seconds


def _run_sympy(
    operation: str, inputs: list[Shown], gens: tuple[sympy.Expr, ...], dps: int
) -> tuple[tuple[Exacts, bool] | str, float]:
    """The answer of a method of Poly, or why there is none, and the seconds that it took."""
    polys, start = [to_poly(f, gens) for f in inputs], time.process_time()
    try:
        answer = reduce(getattr(sympy.Poly, operation), polys)
    except (BasePolynomialError, ArithmeticError, MemoryError, RecursionError) as error:
        return f"it raised {type(error).__name__}", time.process_time() - start
    seconds = time.process_time() - start
    return (read_polynomials([answer], gens, dps).vectors[0], answer.domain.is_Exact), seconds


def _is_rounding(request: Request, distance: Rational) -> bool:
    bits = (
        min(request.settings.bits, request.float_bits)
        if request.has_floats
        else request.settings.bits
    )
    return bool(distance <= max(request.problem.sizes) * TWO ** (_ROUNDING_BITS - bits))


def _structured_row(
    name: str, request: Request, solve: Callable[[Request], GcdResult | DivisionResult]
) -> ComparisonRow:
    method = name.lower()

    def run(snap: bool) -> tuple[CommonFactorResult, bool, int]:
        settings = replace(request.settings, method=method, snap=snap)
        result = solve(replace(request, settings=settings))
        return result, result.certificate.verify(), len(result.history) - 1

    (result, certified, steps), seconds = _timed(partial(run, False))
    own = seconds["method"] + (seconds["search"] if method == "gauss-newton" else 0)
    notes = []
    if result.status not in ("exact", "converged"):
        notes.append(result.status.replace("_", " "))
    has_failed = result.method not in (method, "exact")
    if has_failed:
        notes.append(f"not its own answer, but that of {result.method}")
    distance = result.distance
    if _is_rounding(request, result.certificate._distance):
        notes += ["only rounding"] if distance else []
        if request.settings.snap:  # `result` keeps simple numbers that cost no more than rounding
            with quietly():
                simple, _, _ = run(True)
            if _is_rounding(request, simple.certificate._distance):
                result = simple
    shown = result.gcd if isinstance(result, GcdResult) else result.quotient
    return ComparisonRow(
        name,
        max(shown.total_degree(), 0),
        distance,
        certified,
        None if has_failed else steps,
        own,
        "; ".join(notes),
        result,
        sum(seconds.values()) - own,
    )


class _Bench:
    """Where the naive methods run and are measured."""

    def __init__(self, request: Request, options: Options) -> None:
        self.problem, self.bits = request.problem.on(None), request.settings.bits
        self.request = replace(request, problem=self.problem)
        if len(self.problem.data) < 2 or not all(map(any, self.problem.data)):
            raise InputError("A comparison needs two or more non-zero polynomials.")
        balanced = Balanced.of(self.problem)
        in_doubles = self.bits == DOUBLE_BITS and balanced.fits_doubles
        self.arithmetic = Doubles() if in_doubles else Multiprecision(self.bits)
        with self.arithmetic:
            self.workspace = Workspace(balanced, self.arithmetic)
        self.restrictions = ["keep"] * bool(options.get("keep"))
        self.restrictions += ["constraints"] * (self.problem.constraints is not None)
        # With `digits`, an input without floats is fixed too.
        self.fixed = "that an input is exact" if options.get("fixed") is None else "fixed"

    def relative(self, tol: Rational | None) -> Rational:
        """The naive methods' threshold, for inputs of norm 1."""
        least = TWO ** (_ROUNDING_BITS - self.bits)
        return _USUAL_TOL if tol is None else max(tol / max(self.problem.sizes), least)

    def row(
        self, method: str, degree: int, distance: Rational, is_feasible: bool, keeps_fixed: bool
    ) -> ComparisonRow:
        """With notes on where its answer is none to the question that was asked."""
        moves_fixed = bool(self.problem.fixed) and not keeps_fixed
        ignored, notes = self.restrictions + [self.fixed] * moves_fixed, []
        if ignored and is_feasible and not moves_fixed:
            notes.append(f"ignores {' and '.join(ignored)}, except in its distance")
        elif ignored or not is_feasible:
            notes.append(f"ignores {' and '.join(ignored) or 'the held coefficients'}")
        tol = self.request.settings.tol
        if distance and _is_rounding(self.request, distance):
            notes.append("only rounding")
        elif tol is not None and distance > tol:
            notes.append("beyond tol")
        shown = to_number(distance, max(self.bits, DOUBLE_BITS))
        return ComparisonRow(method, degree, shown, note="; ".join(notes))

    def with_factor(self, method: str, h: Rounded) -> ComparisonRow:
        space = self.problem.space
        degree = space.degree(h)
        if not degree and self.problem.input_is_feasible:
            return self.row(method, 0, ZERO, True, keeps_fixed=False)
        cofactors = [pad(h[:1] * 0, space.size(n - degree)) for n in self.problem.degrees]
        measured = baselines.distance_with(self.workspace, [h, *cofactors], [0], self.bits)
        if measured is None:
            return ComparisonRow(method, note="it overflowed")
        return self.row(method, degree, *measured, keeps_fixed=False)

    def with_quotient(self, method: str, quotient: Rounded, moves_divisor: bool) -> ComparisonRow:
        divisor, (top, bottom) = self.workspace.inputs[1], self.problem.degrees
        factors = [divisor, quotient, divisor[:1] * 0 + 1]
        given = [1, 2] if moves_divisor else [0, 2]
        measured = baselines.distance_with(self.workspace, factors, given, self.bits)
        if measured is None:
            return ComparisonRow(method, note="it overflowed")
        keeps_fixed = not moves_divisor and self.problem.fixed == {1}
        return self.row(method, top - bottom, *measured, keeps_fixed)

    def by_sympy(
        self, operation: str, read: Callable[[Exacts, bool], ComparisonRow]
    ) -> ComparisonRow:
        """`read` makes the row from the coefficients of SymPy's answer, and whether it is exact."""
        bits = None if self.request.settings.is_exact else self.bits
        inputs = [Shown(round_vector(f, bits) if bits else f, bits) for f in self.problem.inputs]
        work = partial(_run_sympy, operation, inputs, self.request.gens, prec_to_dps(self.bits))
        try:
            finished = within_seconds(work, _SYMPY_SECONDS)
        except ChildProcessError as error:
            return ComparisonRow("SymPy", note=f"its process {error}")
        outcome, seconds = finished or (f"stopped after {_SYMPY_SECONDS:g} s", _SYMPY_SECONDS)
        if isinstance(outcome, str):
            return ComparisonRow("SymPy", seconds=seconds, note=outcome)
        with self.arithmetic:
            return replace(read(*outcome), seconds=seconds)

    def inward(self, factor: Exacts) -> Rounded:
        model = Product.common_factor(self.problem.basis, len(self.problem.data))
        factors = [self.problem.basis.from_power(factor), *self.problem.data]
        return self.workspace.inward(model, factors)[0]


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
    methods: Any = None,
) -> Comparison:
    """SymPy's GCD, floating-point Euclid, the unstructured SVD, STLN and RiSVD, side by side.

    The options are those of `approx_gcd`. `methods` lists the rows to run: "SymPy", "Euclid",
    "SVD", "STLN", "RiSVD", "CTLS" and "Gauss-Newton"; by default the first five. All work at `dps`
    digits. A naive method's distance is that to the nearest multiples of its factor, and is not
    proved. SymPy is stopped after two seconds.

    >>> from sympy.abc import x
    >>> from sympy_agcd import compare
    >>> table = compare(x**2 - 6*x + 5, x**2 - 6.3*x + 5.72, tol=0.03, weights="absolute")
    >>> table["SymPy"].degree, table["STLN"].degree, table["STLN"].certified
    (0, 1, True)
    """
    options = options_among(locals())
    level = whole_number("degree", degree, 0)
    names = _read_methods(methods, ("SymPy", "Euclid", "SVD"))
    bench = _Bench(read_request(polys, options, Defaults("compare"), level), options)
    if (level or 0) > min(bench.problem.degrees):
        raise OptionError(
            f"A factor of degree {level} cannot divide inputs of degrees "
            f"{', '.join(map(str, bench.problem.degrees))}. Ask for less."
        )
    solve, workspace = partial(solve_common_factor, GcdResult), bench.workspace
    rows = {n: _structured_row(n, bench.request, solve) for n in names if n in _STRUCTURED}
    allowed = bench.request.settings.tol
    if bench.request.settings.infers_tol:
        with quietly():
            allowed = solve(bench.request).certificate._tol
    threshold = bench.relative(allowed)

    def read(gcd: Exacts, is_exact: bool) -> ComparisonRow:
        if is_exact and bench.problem.input_is_feasible:
            row = bench.row("SymPy", bench.problem.space.degree(gcd), ZERO, True, keeps_fixed=False)
            return replace(row, certified=True)
        return bench.with_factor("SymPy", bench.inward(gcd))

    if "SymPy" in names:
        rows["SymPy"] = bench.by_sympy("gcd", read)
    with bench.arithmetic:
        if "Euclid" in names and not bench.problem.space.is_convolution:
            rows["Euclid"] = ComparisonRow("Euclid", note="only for powers of one variable")
        elif "Euclid" in names:
            (h, steps), seconds = _timed(lambda: baselines.euclid(workspace, threshold, level))
            row = bench.with_factor("Euclid", h)
            rows["Euclid"] = replace(row, steps=steps, seconds=seconds["other"])
        if "SVD" in names:
            h, seconds = _timed(lambda: baselines.unstructured_svd(workspace, threshold, level))
            rows["SVD"] = replace(bench.with_factor("SVD", h), steps=1, seconds=seconds["other"])
    return Comparison(tuple(rows[name] for name in names))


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
    methods: Any = None,
) -> Comparison:
    """SymPy's division, least squares, total least squares, STLN and RiSVD, side by side.

    The degree is the quotient's. SymPy's distance is that of dropping the remainder, and that of
    least squares moves p alone. Total least squares loses the structure, so its distance is to
    the nearest pair with its quotient. These three are not proved. `methods` lists the rows to
    run: "SymPy", "LS", "TLS", "STLN", "RiSVD", "CTLS" and "Gauss-Newton". The default is the first
    five.

    >>> from sympy_agcd import compare_div
    >>> table = compare_div([3.02, 6.98, 2], [2.78, 0.96], weights="absolute")
    >>> [round(table[method].distance, 4) for method in ("SymPy", "LS", "TLS", "STLN")]
    [0.0502, 0.0472, 0.0290, 0.0234]
    """
    options = options_among(locals())
    names = _read_methods(methods, ("SymPy", "LS", "TLS"))
    bench = _Bench(read_division(p, q, options, "compare_div"), options)
    problem, (top, bottom) = bench.problem, bench.problem.degrees
    rows = {n: _structured_row(n, bench.request, solve_division) for n in names if n in _STRUCTURED}

    def read(rest: Exacts, is_exact: bool) -> ComparisonRow:
        size = len(problem.data[0])
        if len(rest) > size:
            return ComparisonRow("SymPy", note="the remainder has a higher degree than p")
        change = problem.basis.from_power(pad(rest, size))
        distance = problem.measure([change, problem.data[1] * 0], bench.bits + 8)
        is_feasible = problem.constraints is None and not any(change[problem.held[0]])
        row = bench.row("SymPy", top - bottom, distance, is_feasible, problem.fixed == {1})
        return replace(row, certified=is_exact)

    if "SymPy" in names:
        rows["SymPy"] = bench.by_sympy("rem", read)
    with bench.arithmetic:
        for name, find in (("LS", baselines.least_quotient), ("TLS", baselines.total_quotient)):
            if name in names:
                quotient, seconds = _timed(partial(find, bench.workspace))
                row = bench.with_quotient(name, quotient, moves_divisor=name == "TLS")
                rows[name] = replace(row, steps=1, seconds=seconds["other"])
    return Comparison(tuple(rows[name] for name in names))

"""Which arithmetic a search runs in, and the polish that gives its answer every digit."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from .._arithmetic.arrays import Array, Scalar
from .._arithmetic.doubles import Doubles
from .._arithmetic.exact import DOUBLE_BITS, TWO, Rational
from .._arithmetic.interface import Arithmetic
from .._arithmetic.multiprecision import Multiprecision, rising_precisions
from .._base.progress import report_stage
from .._solvers.fit import Fit, FitPoint
from .._solvers.gauss_newton import descend, settle
from .._solvers.newton import refine
from .._structures.balancing import Balanced
from .._structures.models import Factors, Product
from .._structures.problem import Problem
from .._structures.workspace import Workspace
from .multistart import Candidate
from .question import Settings, Solution

GUARD_BITS = 64
TOEPLITZ_UNKNOWNS = 360  # from here on, quadratic time beats LAPACK
_MAX_DESCENT_STEPS = 60
_ONE_STAGE_BITS = 1000  # above this, the first digits are found in cheaper arithmetic
_SMALL = 64  # unknowns that cost little even at high precision


def uses_toeplitz(fit: Fit) -> bool:
    whole = all(not fit.still[fit.unknowns([j])].any() for j in fit.moving)
    plain = fit.constraints is None and fit.norm == 2 and fit.workspace.balanced.is_flat
    small_rank = isinstance(fit.model, Product) and len(fit.moving) < 12
    is_large = fit.bounds[-1][1] >= TOEPLITZ_UNKNOWNS and fit.workspace.space.is_convolution
    return is_large and plain and whole and small_rank


def _refined_from_doubles(start: FitPoint, bits: int) -> FitPoint | None:
    fit = start.fit
    if not fit.workspace.balanced.fits_doubles:
        return None
    with Doubles() as doubles:
        coarse = Fit(
            Workspace(fit.workspace.balanced, doubles), fit.model, start.factors, fit.still
        )
        return (uses_toeplitz(fit) and refine(start, coarse, bits, True)) or refine(
            start, coarse, bits
        )


def still_factors(problem: Problem, factors: Factors, chosen: Collection[int]) -> Array:
    """The mask that holds whole factors."""
    mask = np.repeat([j in chosen for j in range(len(factors))], list(map(len, factors)))
    return np.tile(mask, 2) if problem.is_complex else mask


def _also_still(problem: Problem, factors: Factors, still: Array | None) -> Array | None:
    """Add the factors that fixed inputs determine, and the zeros behind kept zeros."""
    if not problem.is_restricted:
        return still
    mask = still_factors(problem, factors, problem.fixed_factors)
    if (
        any(
            not f[held].astype(bool).all()
            for f, held in zip(problem.data, problem.held, strict=True)
        )
        and not problem.fixed
    ):
        mask = np.resize(~np.concatenate(factors).astype(bool), len(mask))
    return mask if still is None else mask | still


def polish(
    balanced: Balanced,
    solution: Solution,
    bits: int,
    still: Array | None = None,
    may_descend: bool = True,
) -> Solution:
    """The nearby minimum to `bits` bits. The precision rises by itself if conditioning needs it."""
    if solution.is_exact or solution.exact_factors or (solution.accuracy >= bits and still is None):
        return solution
    report_stage("refining")
    still = _also_still(balanced.problem, solution.factors, still)
    may_round = still is None  # a held factor would never get its digits back
    if bits > _ONE_STAGE_BITS and solution.working_bits <= DOUBLE_BITS and may_round:
        coarser = polish(balanced, solution, 2 * bits // 3, may_descend=may_descend)
        solution = coarser if coarser.status == "converged" else solution
    model, status, factored = solution.model, solution.status, solution.working_bits
    imbalance = _imbalance(balanced)
    for attempt, precision in enumerate(rising_precisions(bits + GUARD_BITS + 2 * imbalance)):
        with Multiprecision(precision) as arithmetic:
            workspace = Workspace(balanced, arithmetic)
            factors = workspace.inward(model, solution.factors)
            fit = Fit(workspace, model, factors, still)
            start = fit.at(fit.pack(factors))
            point = _refined_from_doubles(start, bits + 12)
            if point is None:
                is_small = len(start.x) <= _SMALL
                settled = settle(fit, start.x) if may_descend or is_small else None
                if settled is None:
                    return replace(solution, status="stalled")
                run = descend(settled, 1e-8, _MAX_DESCENT_STEPS if may_descend else 6)
                point = refine(run.point, fit, bits + 12)
                factored = max(factored, precision)
                is_done = point is not None or run.status == "converged"
                status = solution.status if is_done else run.status
                point = point or run.point
            else:
                is_done = True
            if is_done and (
                solution.method == "gauss-newton"
                or point.distance < arithmetic.eps * 2 ** (precision - bits)
            ):
                status = "converged"
            solution = replace(
                solution,
                factors=tuple(workspace.outward(model, point.factors)),
                distance=workspace.distance_outward(point.distance),
                floor=workspace.distance_outward(point.floor),
            )
        is_resolved = solution.floor <= balanced.unit * TWO ** (-bits - 8 - imbalance)
        if is_resolved and (is_done or attempt or not may_descend):
            break
    return replace(solution, status=status, accuracy=bits, working_bits=factored)


def _imbalance(balanced: Balanced) -> int:
    """The bits by which the weighted sizes of the inputs differ."""
    pairs = zip(balanced.weight_logs, balanced.data_logs, strict=True)
    return int(np.ptp([(w + f).max() for w, f in pairs if f.max() > -np.inf]))


def arithmetics(balanced: Balanced, settings: Settings) -> Iterator[Arithmetic]:
    """Doubles if the problem fits in them, then a precision that resolves more than the data."""
    if balanced.fits_doubles:
        yield Doubles()
    asked = max(settings.bits, DOUBLE_BITS) + 2 * GUARD_BITS
    *_, cap = rising_precisions(asked)
    yield Multiprecision(min(asked + 2 * _imbalance(balanced), cap))


Found: TypeAlias = tuple[int, Candidate] | None  # a level, and its nearest candidate
Within: TypeAlias = Callable[[Scalar, int | None], Found]  # from `tol` and the highest level to try


def _verified(
    workspace: Workspace, settings: Settings, within: Within
) -> tuple[int, Solution | None, bool]:
    """The level and polished solution, and whether rounding may have decided the outcome."""
    balanced, top, is_unsure = workspace.balanced, None, False
    tol = np.inf if settings.tol is None else workspace.distance_inward(settings.tol)
    while found := within(tol, top):
        level, candidate = found
        rough = candidate.solution()
        solution = polish(balanced, rough, settings.bits)
        if settings.level or settings.tol is None or solution.distance <= settings.tol:
            noise = settings.rounding * min(size for size in balanced.problem.sizes if size)
            is_blurred = 64 * noise < solution.distance < 100 * rough.floor
            return level, solution, is_unsure or (is_blurred and not candidate.is_alone)
        top, is_unsure = level - 1, is_unsure or candidate.is_at_rounding_level
    return 0, None, is_unsure


def highest_within(
    balanced: Balanced, settings: Settings, search: Callable[[Workspace], Within]
) -> Solution | None:
    """Search in doubles, and again at a higher precision if they could not decide."""
    found: list[tuple[int, Rational, int, Solution]] = []
    for arithmetic in arithmetics(balanced, settings):
        with arithmetic:
            workspace = Workspace(balanced, arithmetic)
            level, solution, is_unsure = _verified(workspace, settings, search(workspace))
        if solution:
            found.append((0 if settings.level else -level, solution.distance, len(found), solution))
        if not is_unsure:
            break
        report_stage("raising the precision")
    return min(found)[-1] if found else None

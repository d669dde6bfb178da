"""Which arithmetic a search runs in, and the polish that gives its answer every digit.

A search finds a minimum of the distance to a few digits, in doubles where it can. The polish is
Newton's method from there, with residuals in multiprecision (mixed-precision iterative
refinement).
"""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from ..._arithmetic.arrays import Array
from ..._arithmetic.doubles import Doubles
from ..._arithmetic.exact import DOUBLE_BITS, TWO
from ..._arithmetic.interface import Arithmetic
from ..._arithmetic.multiprecision import Multiprecision
from ..._arithmetic.precision import rising_precisions
from ..._base.progress import report_stage
from ..._base.stopwatch import charged_to
from ..data.model import Factors
from ..data.scaling import Scaling
from ..data.weighted import WeightedData
from ..data.workspace import Workspace
from ..question import Settings, Solution
from ..solvers.fit import Fit
from ..solvers.gauss_newton import descend, settle
from ..solvers.linear.toeplitz import TOEPLITZ_EQUATIONS
from ..solvers.newton import refine

GUARD_BITS = 64  # beyond the answer's, for the digits that conditioning takes
TOEPLITZ_UNKNOWNS = 360  # from here on, quadratic time beats LAPACK
_TOEPLITZ_FACTORS = 12  # from here on, the displacement rank eats up that gain
_SPARE_BITS = 12  # Newton's method goes this far beyond the answer's, so that it rounds correctly
_RESOLVED_BITS = 8  # the distance's own rounding error must lie this far below the answer's
_NEWTON_RANGE = 1e-8  # a relative slope of the distance from which Newton's method converges
_DESCENT_STEPS, _REFIT_STEPS = 60, 6  # to get there; a mere trial of simple numbers gets few
_ONE_STAGE_BITS = 1000  # above this, the first digits are found in cheaper arithmetic
_SMALL = 64  # unknowns that cost little even at high precision


def uses_toeplitz(fit: Fit) -> bool:
    whole = all(not fit.still[fit.unknowns([j])].any() for j in fit.moving)
    is_free = fit.constraints is None or len(fit.constraints.rows) <= TOEPLITZ_EQUATIONS
    plain = is_free and fit.norm == 2 and fit.workspace.balanced.suits_normal_equations
    small_rank = fit.model.convolution_form is not None and len(fit.moving) < _TOEPLITZ_FACTORS
    is_large = fit.bounds[-1][1] >= TOEPLITZ_UNKNOWNS
    return is_large and plain and whole and small_rank


def still_factors(problem: WeightedData, factors: Factors, chosen: Collection[int]) -> Array:
    """The mask that keeps whole factors still."""
    mask = np.repeat([j in chosen for j in range(len(factors))], list(map(len, factors)))
    return np.tile(mask, 2) if problem.is_complex else mask


def _also_still(problem: WeightedData, solution: Solution, still: Array | None) -> Array | None:
    """Add the factors that fixed inputs determine, or else the zeros behind kept zeros."""
    if not problem.is_restricted:
        return still
    factors = solution.factors
    mask = still_factors(problem, factors, solution.model.fixed_factors(factors, problem.fixed))
    keeps_zeros = not all(all(f[held]) for f, held in zip(problem.data, problem.held, strict=True))
    if keeps_zeros and not problem.fixed:
        mask = np.resize(~np.concatenate(factors).astype(bool), len(mask))
    return mask if still is None else mask | still


def _polished_in(
    workspace: Workspace, solution: Solution, bits: int, still: Array | None, may_descend: bool
) -> Solution | None:
    """The polish at one precision. Its `status` is that of its own steps."""
    model, balanced, bits = solution.model, workspace.balanced, bits + _SPARE_BITS
    factors = workspace.inward(model, solution.factors)
    fit = Fit(workspace, model, factors, still)
    start = fit.at(fit.pack(factors))

    # Newton's method with matrices in doubles serves unless the problem is ill conditioned.
    point, status, matrix_bits = None, "converged", DOUBLE_BITS
    if balanced.fits_doubles:
        with Doubles() as doubles:
            coarse = Fit(Workspace(balanced, doubles), model, factors, fit.still)
            if uses_toeplitz(fit):
                point = refine(start, coarse, bits, toeplitz=True)
            point = point or refine(start, coarse, bits)

    # Otherwise descend until it converges, with the matrices at the full precision too.
    if point is None:
        settled = settle(fit, start.x) if may_descend or len(start.x) <= _SMALL else None
        if settled is None:
            return None
        run = descend(settled, _NEWTON_RANGE, _DESCENT_STEPS if may_descend else _REFIT_STEPS)
        point, matrix_bits = refine(run.point, fit, bits), workspace.arithmetic.bits
        if point is None:
            point, status = run.point, run.status

    return replace(
        solution,
        factors=tuple(workspace.outward(model, point.factors)),
        distance=workspace.distance_outward(point.distance),
        floor=workspace.distance_outward(point.floor),
        status=status,
        working_bits=max(solution.working_bits, matrix_bits),
    )


@charged_to("polish")
def polish(
    balanced: Scaling,
    solution: Solution,
    bits: int,
    still: Array | None = None,
    may_descend: bool = True,
) -> Solution:
    """The nearby minimum to `bits` bits. The precision rises by itself if conditioning needs it."""
    if solution.is_exact or solution.exact_factors or (solution.accuracy >= bits and still is None):
        return solution
    report_stage("refining")
    still = _also_still(balanced.problem, solution, still)
    may_round = still is None  # a still factor would never get its digits back
    if bits > _ONE_STAGE_BITS and solution.working_bits <= DOUBLE_BITS and may_round:
        coarser = polish(balanced, solution, 2 * bits // 3, may_descend=may_descend)
        solution = coarser if coarser.status == "converged" else solution
    searched, imbalance, ulp = solution.status, _imbalance(balanced), balanced.unit * TWO**-bits
    for attempt, precision in enumerate(rising_precisions(bits + GUARD_BITS + 2 * imbalance)):
        with Multiprecision(precision) as arithmetic:
            finer = _polished_in(
                Workspace(balanced, arithmetic), solution, bits, still, may_descend
            )
        if finer is None:
            return replace(solution, status="stalled")
        solution, is_done = finer, finer.status == "converged"
        is_resolved = solution.floor <= ulp * TWO ** (-_RESOLVED_BITS - imbalance)
        if is_resolved and (is_done or attempt or not may_descend):
            break
    # A named method that stalled must still say so, although the polish has finished its work.
    # A distance at rounding level is the exception, since no method could have gone further.
    is_borrowed = is_done and solution.method != "gauss-newton" and solution.distance >= 2 * ulp
    return replace(solution, status=searched if is_borrowed else solution.status, accuracy=bits)


def _imbalance(balanced: Scaling) -> int:
    """The bits by which the weighted sizes of the inputs differ."""
    pairs = zip(balanced.weight_logs, balanced.data_logs, strict=True)
    return int(np.ptp([(w + f).max() for w, f in pairs if f.max() > -np.inf]))


def arithmetics(balanced: Scaling, settings: Settings) -> Iterator[Arithmetic]:
    """Doubles if the problem fits in them, then a precision that resolves more than the data."""
    if balanced.fits_doubles:
        yield Doubles()
    asked = max(settings.bits, DOUBLE_BITS) + 2 * GUARD_BITS
    *_, cap = rising_precisions(asked)
    yield Multiprecision(min(asked + 2 * _imbalance(balanced), cap))

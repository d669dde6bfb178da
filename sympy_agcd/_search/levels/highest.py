"""Which arithmetic a search runs in, and the polish that gives its answer every digit.

A search finds a minimum of the distance to a few digits, in doubles where it can. The polish is
Newton's method from there, with residuals in multiprecision (mixed-precision iterative
refinement). A search's *level* is its amount of structure, such as the degree of a common factor.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ..._arithmetic.arrays import Array, Scalar
from ..._arithmetic.doubles import Doubles
from ..._arithmetic.exact import DOUBLE_BITS, TWO, Rational
from ..._arithmetic.interface import Arithmetic
from ..._arithmetic.multiprecision import Multiprecision, rising_precisions
from ..._base.progress import report_stage
from ..._solvers.fit import Fit, FitPoint
from ..._solvers.gauss_newton import descend, settle
from ..._solvers.linear.toeplitz import TOEPLITZ_EQUATIONS
from ..._solvers.newton import refine
from ..._structures.balancing import Balanced
from ..._structures.models import Factors, Product
from ..._structures.problem import Problem
from ..._structures.workspace import Workspace
from ..defaults.chance_splits import with_splits_undone
from ..defaults.determinacy import Determinacy
from ..defaults.likely_divisors import likely_divisors
from ..descent.multistart import Candidate
from ..question.question import Settings, Solution

GUARD_BITS = 64  # beyond the answer's, for the digits that conditioning takes
TOEPLITZ_UNKNOWNS = 360  # from here on, quadratic time beats LAPACK
_TOEPLITZ_FACTORS = 12  # from here on, the displacement rank eats up that gain
_SPARE_BITS = 12  # Newton's method goes this far beyond the answer's, so that it rounds correctly
_RESOLVED_BITS = 8  # the distance's own rounding error must lie this far below the answer's
_NEWTON_RANGE = 1e-8  # a relative slope of the distance from which Newton's method converges
_DESCENT_STEPS, _REFIT_STEPS = 60, 6  # to get there; a mere trial of simple numbers gets few
_ONE_STAGE_BITS = 1000  # above this, the first digits are found in cheaper arithmetic
_SMALL = 64  # unknowns that cost little even at high precision
_ABOVE_NOISE = 64  # times the data's rounding: a distance that finer arithmetic could lower
_BLURRED = 100  # times its own rounding error: a distance that may have hidden a nearer one
_LEVELS_HIDDEN = 2  # above a level that rounding blurs, it may hide the next root or pair
_EVIDENCE = 10  # each level found farther justifies this factor in the distance


def uses_toeplitz(fit: Fit) -> bool:
    whole = all(not fit.still[fit.unknowns([j])].any() for j in fit.moving)
    is_free = fit.constraints is None or len(fit.constraints.rows) <= TOEPLITZ_EQUATIONS
    plain = is_free and fit.norm == 2 and fit.workspace.balanced.is_flat
    small_rank = isinstance(fit.model, Product) and len(fit.moving) < _TOEPLITZ_FACTORS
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


def _stationary(start: FitPoint, bits: int, may_descend: bool) -> tuple[FitPoint, str, int] | None:
    """The minimum next to `start`, how the steps ended, and the bits of the matrices factored."""
    fit = start.fit
    if point := _refined_from_doubles(start, bits):
        return point, "converged", DOUBLE_BITS
    settled = settle(fit, start.x) if may_descend or len(start.x) <= _SMALL else None
    if settled is None:
        return None
    run = descend(settled, _NEWTON_RANGE, _DESCENT_STEPS if may_descend else _REFIT_STEPS)
    point = refine(run.point, fit, bits)
    return point or run.point, "converged" if point else run.status, fit.arithmetic.bits


def _polished_in(
    workspace: Workspace, solution: Solution, bits: int, still: Array | None, may_descend: bool
) -> Solution | None:
    """The polish at one precision. Its `status` is that of its own steps."""
    model = solution.model
    factors = workspace.inward(model, solution.factors)
    fit = Fit(workspace, model, factors, still)
    found = _stationary(fit.at(fit.pack(factors)), bits + _SPARE_BITS, may_descend)
    return found and replace(
        solution,
        factors=tuple(workspace.outward(model, found[0].factors)),
        distance=workspace.distance_outward(found[0].distance),
        floor=workspace.distance_outward(found[0].floor),
        status=found[1],
        working_bits=max(solution.working_bits, found[2]),
    )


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
    # The polish does not converge on a named method's behalf, unless nothing was left to do.
    is_borrowed = is_done and solution.method != "gauss-newton" and solution.distance >= 2 * ulp
    return replace(solution, status=searched if is_borrowed else solution.status, accuracy=bits)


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


Leveled: TypeAlias = tuple[int, Solution]


@dataclass
class _Scan:
    """The highest level accepted, and what was passed over above it."""

    level: int = 0
    solution: Solution | None = None
    unsure_up_to: int = 0  # the highest level at which rounding may have decided the outcome
    undetermined: list[tuple[int, Rational]] = field(default_factory=list)  # levels and distances
    beyond: list[Leveled] = field(default_factory=list)  # determined, a few digits beyond `tol`


def _is_blurred(
    candidate: Candidate, floor: Rational, distance: Rational, settings: Settings
) -> bool:
    if candidate.is_alone:
        return False
    sizes = candidate.point.fit.workspace.problem.sizes
    noise = settings.rounding * min(size for size in sizes if size)
    return bool(_ABOVE_NOISE * noise < distance < _BLURRED * floor)


def _downwards(
    within: Within, tol: Scalar, top: int | None, lowest: int, settings: Settings
) -> Iterator[tuple[int, Candidate]]:
    """The search's candidates by falling level, and by default the parts of those refused."""
    divisors: list[tuple[int, Candidate]] = []
    while (top is None or top >= lowest) and (found := within(tol, top)):
        while divisors and divisors[-1][0] > found[0]:
            yield divisors.pop()
        yield found
        top = found[0] - 1
        if settings.is_default_tol and not lowest:
            yield from with_splits_undone(found[1], settings)
        if settings.is_default_tol and not divisors and not lowest:
            divisors = likely_divisors(found[1], settings, tol)
    yield from reversed(divisors)


def _below(within: Within, tol: Scalar, level: int) -> Candidate | None:
    return found[1] if level > 1 and (found := within(tol, level - 1)) else None


def _scan(
    workspace: Workspace, settings: Settings, within: Within, top: int | None, lowest: int
) -> _Scan:
    """Go down the levels until a polished candidate is within `tol` and, by default, determined."""
    scan, tol = _Scan(), None if settings.level else settings.tol
    reach = np.inf if settings.tol is None else workspace.distance_inward(settings.tol)
    for level, candidate in _downwards(within, reach, top, lowest, settings):
        test = None
        if settings.is_default_tol and tol:
            test = Determinacy(candidate, settings, uses_toeplitz(candidate.point.fit))
        if test and not test.is_possible():  # and polishing it would be slow
            if candidate.distance <= reach:
                scan.undetermined.append((level, workspace.distance_outward(candidate.distance)))
            continue
        rough = candidate.solution()
        solution = polish(workspace.balanced, rough, settings.bits)
        less = partial(_below, within, reach, level)
        if tol is not None and solution.distance > tol:
            scan.unsure_up_to = max(scan.unsure_up_to, level * candidate.is_at_rounding_level)
            if test and solution.distance <= settings.farther().tol and test.holds(solution, less):
                scan.beyond.append((level, solution))
        elif test and not test.holds(solution, less):
            scan.undetermined.append((level, solution.distance))
        else:
            if _is_blurred(candidate, rough.floor, solution.distance, settings):
                scan.unsure_up_to = max(scan.unsure_up_to, level)
            return replace(scan, level=level, solution=solution)
    return scan


class _Scans:
    """Scans in doubles, and again at a higher precision if they could not decide."""

    def __init__(self, balanced: Balanced, search: Callable[[Workspace], Within]) -> None:
        self.balanced, self.search = balanced, search
        self._begun: dict[int, tuple[Workspace, Within]] = {}  # a search keeps what it has found

    def _in(
        self, arithmetic: Arithmetic, settings: Settings, top: int | None, lowest: int
    ) -> _Scan:
        with arithmetic:
            if arithmetic.bits not in self._begun:
                workspace = Workspace(self.balanced, arithmetic)
                self._begun[arithmetic.bits] = workspace, self.search(workspace)
            workspace, within = self._begun[arithmetic.bits]
            return _scan(workspace, settings, within, top, lowest)

    def _is_overtaken(self, scan: _Scan, settings: Settings) -> bool:
        """Whether a structure beyond `tol` wins, whatever more digits would show."""
        higher = (each for each in scan.beyond if each[0] > scan.unsure_up_to + _LEVELS_HIDDEN)
        return any(_explains(each, scan, settings.rounding * self.balanced.unit) for each in higher)

    def best(self, settings: Settings, lowest: int = 0) -> _Scan:
        scans, top, tol = [], None, None if settings.level else settings.tol
        for arithmetic in arithmetics(self.balanced, settings):
            scans.append(self._in(arithmetic, settings, top, lowest))
            if not scans[-1].unsure_up_to or self._is_overtaken(scans[-1], settings):
                break
            report_stage("raising the precision")
            # Where doubles resolve `tol`, more digits do not bring levels far above within it.
            if tol and tol > self.balanced.unit * TWO**-DOUBLE_BITS:
                top = scans[-1].unsure_up_to + _LEVELS_HIDDEN
        ranks = [
            (0 if settings.level else -scan.level, scan.solution.distance, place)
            for place, scan in enumerate(scans)
            if scan.solution
        ]
        best = scans[min(ranks)[-1] if ranks else 0]
        passed = [each for scan in scans for each in scan.undetermined if each[0] > best.level]
        return replace(best, undetermined=passed, beyond=[b for scan in scans for b in scan.beyond])


def _explains(farther: Leveled, near: _Scan, rounding: Rational) -> bool:
    """Whether a structure beyond the tolerance accounts for the structure seen within it."""
    (level, solution), seen = farther, list(near.undetermined)
    if near.solution:
        seen.append((near.level, near.solution.distance))
    if not seen or level < max(seen)[0]:
        return False
    return bool(
        solution.distance <= max(max(seen)[1], rounding) * _EVIDENCE ** (level - near.level)
    )


def highest_within(
    balanced: Balanced, settings: Settings, search: Callable[[Workspace], Within]
) -> Solution | None:
    """The most structure within `tol`; under the default, the most that the data determine.

    If undetermined structure lies within the default tolerance, the data may be less accurate
    than that, so the search looks a few digits farther. Failing that, `settings` records it.
    """
    scans = _Scans(balanced, search)
    near = scans.best(settings)
    if near.undetermined and not near.beyond:
        farther = scans.best(settings.farther(), max(near.undetermined)[0])
        near.beyond += [(farther.level, farther.solution)] if farther.solution else []
    for found in near.beyond:
        if _explains(found, near, settings.rounding * balanced.unit):
            return found[1]
    if near.undetermined:
        settings.withhold(balanced.problem, min(distance for _, distance in near.undetermined))
    return near.solution

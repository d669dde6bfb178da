"""The most structure within a tolerance, in doubles or, if they cannot decide, in more digits.

A search over levels offers candidates. Here they are polished and judged: against `tol`, and under
the default tolerance by whether the data determine them. If one is refused, the search goes on
below its level.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from ..._arithmetic.arrays import Scalar
from ..._arithmetic.exact import DOUBLE_BITS, TWO, Rational
from ..._arithmetic.interface import Arithmetic
from ..._base.progress import report_stage
from ..._polynomials.operations.decompose.chance_splits import with_splits_undone
from ..._polynomials.operations.gcd.likely_divisors import likely_divisors
from ..._polynomials.structures.balancing import Balanced
from ..data.workspace import Workspace
from ..defaults.determinacy import Determinacy
from ..descent.multistart import Candidate
from ..descent.polish import arithmetics, polish, uses_toeplitz
from ..question import Settings, Solution

_ABOVE_NOISE = 64  # times the data's rounding: a distance that finer arithmetic could lower
_BLURRED = 100  # times its floor: at such a distance, rounding may have hidden a nearer minimum
_LEVELS_HIDDEN = 2  # above a level that rounding blurs, it may hide the next root or pair
_EVIDENCE = 10  # beyond `tol`, accept this many times the distance per extra level of structure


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
        if tol is not None and solution.distance > tol:
            scan.unsure_up_to = max(scan.unsure_up_to, level * candidate.is_at_rounding_level)
            if test and solution.distance <= settings.farther().tol and test.holds(solution):
                scan.beyond.append((level, solution))
        elif test and not test.holds(solution):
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

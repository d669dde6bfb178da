"""The most structure within a tolerance, in doubles or, if they cannot decide, in more digits.

The driver offers candidates. Here they are polished and judged: against `tol`, and under the
default tolerance by whether the data determine them. If one is refused, the search goes on below
its level.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..._arithmetic.arrays import Scalar
from ..._arithmetic.exact import DOUBLE_BITS, TWO, Rational
from ..._base.progress import report_stage
from ..data.scaling import Scaling
from ..data.workspace import Workspace
from ..defaults.determinacy import Determinacy
from ..defaults.judge import Judge, Leveled
from ..defaults.rule import data_size
from ..descent.polish import arithmetics, polish, uses_toeplitz
from ..question import Outcome, Settings, Solution
from .driver import LevelSearch
from .subject import Subject

_ABOVE_NOISE = 64  # times the data's rounding: a distance that finer arithmetic could lower
_BLURRED = 100  # times its floor: at such a distance, rounding may have hidden a nearer minimum
_LEVELS_HIDDEN = 2  # above a level that rounding blurs, it may hide the next root or pair
_EVIDENCE = 10  # beyond `tol`, accept this many times the distance per extra level of structure


@dataclass
class _Scan:
    """The highest level accepted, and what was passed over above it."""

    level: int = 0
    solution: Solution | None = None
    unsure_up_to: int = 0  # the highest level at which rounding may have decided the outcome
    undetermined: list[tuple[int, Rational]] = field(default_factory=list)  # levels and distances
    beyond: list[tuple[int, Solution]] = field(default_factory=list)  # determined, but past `tol`

    def is_explained_by(self, level: int, farther: Solution, rounding: Rational) -> bool:
        """Whether a structure beyond the tolerance accounts for the structure seen within it."""
        seen = list(self.undetermined)
        if self.solution:
            seen.append((self.level, self.solution.distance))
        if not seen or level < max(seen)[0]:
            return False
        distance = max(max(seen)[1], rounding)
        return bool(farther.distance <= distance * _EVIDENCE ** (level - self.level))


def _downwards(search: LevelSearch, tol: Scalar, top: int | None, lowest: int) -> Iterator[Leveled]:
    """The search's candidates by falling level, and by default the parts of those refused."""
    judge, settings = search.judge, search.settings
    parts: list[Leveled] = []
    while (top is None or top >= lowest) and (found := search(tol, top)):
        level, candidate = found
        while parts and parts[-1][0] > level:
            yield parts.pop()
        yield found
        top = level - 1
        if settings.is_default_tol and not lowest:
            yield from judge.undone(candidate, settings)
            parts = parts or judge.lesser(candidate, settings, tol)
    yield from reversed(parts)


def _scan(search: LevelSearch, top: int | None, lowest: int) -> _Scan:
    """Go down the levels until a polished candidate is within `tol` and, by default, determined."""
    workspace, settings = search.subject.workspace, search.settings
    scan, tol = _Scan(), None if settings.level else settings.tol
    reach = np.inf if settings.tol is None else workspace.distance_inward(settings.tol)
    for level, candidate in _downwards(search, reach, top, lowest):
        test = None
        if settings.is_default_tol and tol:
            test = Determinacy(
                search.judge, candidate, settings, uses_toeplitz(candidate.point.fit)
            )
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
            noise = settings.rounding * data_size(workspace.problem)
            is_blurred = _ABOVE_NOISE * noise < solution.distance < _BLURRED * rough.floor
            if is_blurred and not candidate.is_alone:
                scan.unsure_up_to = max(scan.unsure_up_to, level)
            return replace(scan, level=level, solution=solution)
    return scan


def highest_within(
    balanced: Scaling, settings: Settings, subject: Callable[[Workspace], Subject], judge: Judge
) -> Outcome:
    """The answer to the question in `settings`, among the levels of a subject.

    If undetermined structure lies within the default tolerance, the data may be less accurate
    than that, so the search looks a few digits farther. Failing that, it is withheld.
    """
    subjects: dict[int, Subject] = {}  # by precision; each keeps what it has found
    rounding = settings.rounding * balanced.unit

    def scanned(asked: Settings, lowest: int) -> _Scan:
        """In doubles, and again at a higher precision if they could not decide."""
        scans, top, tol = [], None, None if asked.level else asked.tol
        for arithmetic in arithmetics(balanced, asked):
            with arithmetic:
                if arithmetic.bits not in subjects:
                    subjects[arithmetic.bits] = subject(Workspace(balanced, arithmetic))
                scan = _scan(LevelSearch(subjects[arithmetic.bits], asked, judge), top, lowest)
            scans.append(scan)
            hidden = scan.unsure_up_to + _LEVELS_HIDDEN
            is_overtaken = any(  # whatever more digits would show
                level > hidden and scan.is_explained_by(level, solution, rounding)
                for level, solution in scan.beyond
            )
            if not scan.unsure_up_to or is_overtaken:
                break
            report_stage("raising the precision")
            # Where doubles resolve `tol`, more digits do not bring levels far above within it.
            if tol and tol > balanced.unit * TWO**-DOUBLE_BITS:
                top = hidden
        ranks = [
            (0 if asked.level else -scan.level, scan.solution.distance, place)
            for place, scan in enumerate(scans)
            if scan.solution
        ]
        best = scans[min(ranks)[-1] if ranks else 0]
        passed = [each for scan in scans for each in scan.undetermined if each[0] > best.level]
        return replace(best, undetermined=passed, beyond=[b for scan in scans for b in scan.beyond])

    near = scanned(settings, 0)
    if near.undetermined and not near.beyond:
        farther = scanned(settings.farther(), max(near.undetermined)[0])
        if farther.solution:
            near.beyond.append((farther.level, farther.solution))
    for level, solution in near.beyond:
        if near.is_explained_by(level, solution, rounding):
            return Outcome(solution)
    size = max(balanced.problem.sizes)
    return Outcome(near.solution, tuple(distance / size for _, distance in near.undetermined))

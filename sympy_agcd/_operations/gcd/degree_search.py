"""The nearest common factor: of one degree, of at least a degree, or of the highest within `tol`.

The distance has many local minima in the factor. The first descent starts from the cofactors in
the last singular vector of the Sylvester matrix (Zeng's uvGCD). The singular values also bound the
distance to the next degree, and further starts are spent only if that bound leaves room for a
nearer minimum. They come from matched roots, other singular vectors and neighbouring degrees.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._arithmetic.arrays import Rounded, Scalar
from ..._arithmetic.exact import powers_of_two
from ..._arithmetic.sampling import normal
from ..._base.progress import report_stage
from ..._search.defaults.determinacy import Determinacy
from ..._search.descent.multistart import Candidate, Multistart, Route, nearest
from ..._search.question.question import Settings
from ..._search.starts.quotients import quotient
from ..._search.starts.root_selection import FIRST_ORDER_ERROR
from ..._search.starts.root_starts import RootStarts, is_long
from ..._search.starts.root_tools import from_roots
from ..._search.starts.spectrum import Spectrum
from ..._solvers.driver import MAX_STEPS
from ..._solvers.newton import refine
from ..._structures.models import Factors, Product
from ..._structures.workspace import Workspace
from .degree_sweep import DegreeSweep

_ISOLATION = 100  # a distance this far below the next degree's bound has no rival
_SMALL_NOISE, _LONG = 1e-6, 40  # at the top degree no bound helps, so size and distance decide
_RESOLVED = 1e-11  # a bound above this is no artefact of rounding
_FULL_EFFORT = 48  # coefficients up to which every start is affordable
_VECTOR_STARTS, _ROOT_STARTS = 16, 12  # of each kind; more seldom find a nearer minimum
_MAX_EXCHANGES, _PROGRESS = 6, 0.999  # rounds of swapping a root, while each gains this ratio
_GROWN_STARTS = 4  # descents at each degree on the way up to a multiple factor
_NEWTON_BITS = 40  # as many as doubles can confirm; the last step gives the rest
_GROWTH_WORK = 600  # degree times coefficients; beyond, only a solved neighbour is grown
_TIE = 1 + 1e-12  # a higher degree wins if it is only this much farther


class DegreeSearch:
    def __init__(self, workspace: Workspace, settings: Settings, multiplicity: int = 1) -> None:
        self.workspace, self.settings, self.multiplicity = workspace, settings, multiplicity
        self.space, problem = workspace.space, workspace.problem
        self.top = min(problem.degrees) // multiplicity
        self.model = Product.common_factor(problem.basis, len(problem.data), multiplicity)
        self.spectrum = Spectrum(workspace, multiplicity, settings.level or 1)
        self.weights = problem.split(workspace.weights)
        self.inputs = problem.split(workspace.feasible_data)
        self._swept: dict[int, Rounded] = {}
        self._multistarts: dict[int, Multistart] = {}
        self._first: dict[int, list[Candidate]] = {}
        self._quick: dict[int, Candidate | None] = {}
        self._thorough: dict[int, Candidate | None] = {}

    @cached_property
    def random(self) -> np.random.Generator:
        return self.settings.random()

    @cached_property
    def root_starts(self) -> RootStarts:
        return RootStarts(self.workspace, self.random, self.multiplicity)

    def _multistart(self, k: int) -> Multistart:
        def read(nearby: Rounded, v: Rounded) -> Factors:
            logs = self.spectrum.scaled_structure(k)[1]
            scales = self.workspace.arithmetic.array(powers_of_two(logs))
            return self._from_cofactors(self.spectrum.sylvester(k).cofactors(v * scales), nearby)

        if k not in self._multistarts:
            route = Route(
                lambda: self.spectrum.scaled_structure(k)[0], read, self.multiplicity == 1
            )
            self._multistarts[k] = Multistart(self.workspace, self.model, self.settings, route)
        return self._multistarts[k]

    def _from_factor(self, h: Rounded) -> Factors:
        divisor = self.space.power(h, self.multiplicity)
        pairs = zip(self.inputs, self.weights, strict=True)
        return [h, *(quotient(self.workspace, [f], [divisor], [w]) for f, w in pairs)]

    def _from_cofactors(self, cofactors: Sequence[Rounded], data: Rounded | None = None) -> Factors:
        inputs = self.inputs if data is None else self.workspace.problem.split(data)
        cofactors = cofactors[: len(inputs)]
        h = quotient(self.workspace, inputs, cofactors, self.weights)
        return [h, *cofactors] if self.multiplicity == 1 else self._from_factor(h)

    def _from_root_sets(self, sets: Iterable[Sequence[Any]]) -> Iterator[Factors]:
        return (self._from_factor(from_roots(self.workspace, points)) for points in sets)

    def is_settled(self, k: int, candidate: Candidate | None) -> bool:
        """Whether further starts are pointless, because the bounds leave no room for a rival."""
        if candidate is None or candidate.status != "converged":
            return False
        if candidate.is_at_rounding_level:
            return True
        if k == self.top:
            return max(self.workspace.problem.degrees) > _LONG and candidate.distance < _SMALL_NOISE
        return bool(self.spectrum.bound(k + 1) > _ISOLATION * candidate.distance)

    def sweep(self) -> None:
        """Search all degrees together, in place of the starts that each would spend by itself."""

        def seeds(k: int) -> list[Rounded]:
            return [self._from_cofactors(each)[0] for each in self.spectrum.cofactor_guesses(k)]

        self._swept = DegreeSweep(self.workspace, self.top).run(seeds)

    def _from_sweep(self, k: int) -> Candidate | None:
        """Far from the inputs Gauss-Newton is slow, so Newton's method takes the last steps."""
        multistart = self._multistart(k)
        start = multistart.settled(self._from_factor(self._swept[k]))
        start = start and (refine(start, start.fit, _NEWTON_BITS) or start)
        return multistart.finish([multistart.run(start, 0.0, MAX_STEPS)])

    def own_start(self, k: int) -> Candidate | None:
        """Where a structured method ends from its Lagrangian start alone."""
        return self._multistart(k).first(None)

    def quick(self, k: int) -> Candidate | None:
        """The best of the null-vector start and, if that leaves room, the best matched roots."""
        if k not in self._quick:
            report_stage(f"degree {k}")
            multistart = self._multistart(k)
            first, *others = map(self._from_cofactors, self.spectrum.cofactor_guesses(k))
            found = list(filter(None, [multistart.first(first)]))
            if not self.is_settled(k, nearest(*found)):
                if self.space.variables == 1:
                    others += self._from_root_sets(self.root_starts.best(k, 2))
                found += multistart.rough([first, *others] if multistart.route else others, 2)
            self._first[k], self._quick[k] = found, nearest(*found)
        return self._quick[k]

    def thorough(self, k: int) -> Candidate | None:
        """The nearest common factor of degree exactly k that can be found."""
        if k not in self._thorough and k in self._swept:
            self._thorough[k] = self._from_sweep(k)
        if k not in self._thorough:
            best, found = self.quick(k), self._first[k]
            if not self.is_settled(k, best):
                is_univariate = self.space.variables == 1
                explored = (
                    self._explore_roots(k, found) if is_univariate else self._explore_vectors(k)
                )
                found = found + explored
            best = self._multistart(k).finish(found)
            is_alone = k < self.top and self.is_settled(k, best)
            is_alone = is_alone and self.spectrum.bound(k + 1) > _RESOLVED
            self._thorough[k] = replace(best, is_alone=True) if best and is_alone else best
        return self._thorough[k]

    def _effort(self, count: int) -> int:
        """Fewer starts for larger matrices and slower arithmetic."""
        share = min(1.0, _FULL_EFFORT / len(self.workspace.data))
        share /= 4 if self.workspace.arithmetic.dtype is object else 1
        return max(2, round(count * share))

    def _explore_vectors(self, k: int) -> list[Candidate]:
        count, multistart = self._effort(_VECTOR_STARTS), self._multistart(k)
        guesses = self.spectrum.other_cofactors(k, self.random, count)
        found = multistart.rough(map(self._from_cofactors, guesses), count)
        if self.space.variables > 1:
            shape = count, self.space.size(k)
            factors = normal(self.random, shape, self.workspace.problem.is_complex)
            found += multistart.rough(
                map(self._from_factor, self.workspace.arithmetic.array(factors)), count
            )
        return found

    def _explore_roots(self, k: int, known: Sequence[Candidate]) -> list[Candidate]:
        multistart = self._multistart(k)
        starts = self.root_starts
        width = self._effort(_ROOT_STARTS)
        if self._has_many_roots(k):  # the one set of roots that is worth a descent has had it
            return self._explore_vectors(k) if not known else []
        found = multistart.rough(self._from_root_sets(starts.best(k, 2 * width)), width)
        found += multistart.rough(self._from_root_sets(starts.unmatched(k, width // 2)), width)
        guesses = self.spectrum.other_cofactors(k, self.random, width // 2)
        found += multistart.rough(map(self._from_cofactors, guesses), width // 2)
        for neighbour in (k - 2, k - 1, k + 1, k + 2):
            if other := self._thorough.get(neighbour) or self._quick.get(neighbour):
                sets = starts.neighbours(other.point.factors[0], k, width // 2)
                found += multistart.rough(self._from_root_sets(sets), width // 4 + 1)
        found += self._grown(k) if self.multiplicity > 1 and k > 1 else []
        best = nearest(*known, *found)
        for _ in range(_MAX_EXCHANGES):
            if best is None or best.is_at_rounding_level or k == 1:
                break
            sets = starts.neighbours(best.point.factors[0], k, width)
            found += multistart.rough(self._from_root_sets(sets), width)
            previous, best = best, nearest(best, *found)
            if best is None or best.distance > previous.distance * _PROGRESS:
                break
        return found

    def _grown(self, k: int) -> list[Candidate]:
        """Multiple factors built up by one root or pair at a time, each found in the cofactor.

        Clusters of roots overlap, so the place of one shows only once the others are taken out.
        """
        solved = {j: [best.point.factors] for j, best in self._quick.items() if best and j < k}
        parents = {0: [[self.inputs[0][:1] ** 0, *self.inputs]], **solved}
        is_dear = k * len(self.workspace.data) > _GROWTH_WORK
        first = max(parents) + 1 if is_dear else 1
        if is_dear and k - first > 1:
            return []
        for degree in range(first, k + 1):
            starts = (
                self._from_factor(self.space.multiply(h, from_roots(self.workspace, unit)))
                for size in (1, 2)
                for h, *cofactors in parents.get(degree - size, ())
                for unit in self.root_starts.further_multiple(min(cofactors, key=len), size)
            )
            found = self._multistart(degree).rough(starts, self._effort(_GROWN_STARTS))
            parents[degree] = [each.point.factors for each in found[:2]]
        return found

    def rivals(self, k: int) -> range:
        """The higher degrees whose factors need not have a divisor of degree k."""
        if self.space.variables > 1:
            return range(k + 1, self.top + 1)
        needs_pair = k % 2 and not self.workspace.problem.is_complex
        return range(k + 1, min(k + 1 + needs_pair, self.top + 1))

    def at_least(self, k: int) -> Candidate | None:
        """The nearest common factor of degree k or more."""
        rounding = 64 * self.workspace.arithmetic.eps
        if k < self.top and not self.spectrum.bound(k + 1) > rounding:
            highest = self.spectrum.highest_possible(rounding, self.top)
            for higher in range(highest, max(k, highest - 3), -1):
                if (free := self.quick(higher)) and free.distance <= free.point.floor:
                    return self.thorough(higher)
            self.quick(k + 1)
        best = self.thorough(k)
        for rival in self.rivals(k):
            if best and self.spectrum.bound(rival) > best.distance:
                break
            other = self.thorough(rival)
            if other and (not best or other.distance <= best.distance * _TIE + best.point.floor):
                best = other
        return best

    def _has_many_roots(self, k: int) -> bool:
        return self.space.variables == 1 and is_long(self.workspace, k, self.multiplicity)

    def _highest_by_roots(self, tol: float, top: int) -> int:
        """Under the noise of a long factor the bounds leave all degrees open. Its roots tell."""
        selection = self.root_starts.selection
        reach = tol * float(self.workspace.problem.euclidean_reach)
        if selection.is_clustered(reach):
            return top
        return min(len(next(selection.within(reach * FIRST_ORDER_ERROR), ())), top)

    def _will_be_refused(self, k: int, highest: int) -> bool:
        """By default, more starts are not spent around a factor that the data do not determine."""
        first = self.quick(k)
        if (
            not first
            or not self.settings.is_default_tol
            or (k == highest and self.is_settled(k, first))
        ):
            return False
        return not Determinacy(first, self.settings).is_possible()

    def within(self, tol: Scalar, top: int | None = None) -> Candidate | None:
        """The nearest common factor of the highest degree, up to `top`, found within `tol`."""
        highest = self.spectrum.highest_possible(tol, self.top if top is None else top)

        def fits(candidate: Candidate | None) -> bool:
            return candidate is not None and candidate.is_within(tol)

        if highest and self._has_many_roots(highest) and not fits(self.quick(highest)):
            highest = self._highest_by_roots(tol, highest)
        found = next((k for k in range(highest, 0, -1) if fits(self.quick(k))), 0)
        if found and self._will_be_refused(found, highest):
            return self.quick(found)
        while found and not fits(self.thorough(found)):  # the norm may not be the 2-norm
            found -= 1
        while found < highest:
            rivals = [k for k in (found + 1, *self.rivals(found + 1)) if k <= highest]
            better = next((k for k in rivals if fits(self.thorough(k))), None)
            if better is None:
                break
            found = better
        return self.thorough(found) if found else None

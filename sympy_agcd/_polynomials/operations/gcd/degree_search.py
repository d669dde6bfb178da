"""Attempts at the nearest common factor of each degree.

The distance has many local minima in the factor. The first descent starts from the cofactors in
the last singular vector of the Sylvester matrix (Zeng's uvGCD). The singular values also bound the
distance to the next degree, and further starts are spent only if that bound leaves room for a
nearer minimum. They come from the roots of the inputs and from other singular vectors.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from ...._arithmetic.arrays import Rounded, Scalar
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.exact import powers_of_two
from ...._base.progress import report_stage
from ...._core.data.model import Factors
from ...._core.data.workspace import Workspace
from ...._core.descent.multistart import Candidate, Multistart, Route, nearest
from ...._core.levels.subject import Subject, affordable
from ...._core.question import AtLeast, Settings
from ...._core.solvers.driver import MAX_STEPS
from ...._core.solvers.newton import refine
from ...search.starts.quotients import Algebra
from ...search.starts.root_selection import FIRST_ORDER_ERROR
from ...search.starts.root_starts import RootStarts, is_long
from ...search.starts.root_tools import from_roots
from ...search.starts.spectrum import Spectrum
from ...structures.balancing import Balanced
from ...structures.models import Product
from ...structures.problem import Problem
from .block_route import block_route
from .degree_sweep import DegreeSweep

_SMALL_NOISE, _LONG = 1e-6, 40  # above this degree, a top-degree factor this near has no rival
_RESOLVED = 1e-11  # a bound above this is no artefact of rounding
_FULL_EFFORT = 48  # coefficients up to which every start is affordable
_VECTOR_STARTS, _ROOT_STARTS = 16, 12  # of each kind; more seldom find a nearer minimum
_GROWN_STARTS = 4  # descents at each degree on the way up to a multiple factor
_NEWTON_BITS = 40  # as many as doubles can confirm; the last step gives the rest
_GROWTH_WORK = 600  # degree times coefficients; beyond, only a solved neighbour is grown


class DegreeLevels(Subject):
    """Level k is the degree of a factor whose power `multiplicity` divides every input."""

    def __init__(self, workspace: Workspace, settings: Settings, multiplicity: int = 1) -> None:
        problem, self.multiplicity = workspace.problem, multiplicity
        super().__init__(workspace, settings, min(problem.degrees) // multiplicity)
        self.space = problem.space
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
    def root_starts(self) -> RootStarts:
        return RootStarts(self.workspace, self.multiplicity)

    def _multistart(self, k: int) -> Multistart:
        def read(nearby: Rounded, v: Rounded) -> Factors:
            logs = self.spectrum.scaled_structure(k)[1]
            scales = self.workspace.arithmetic.array(powers_of_two(logs))
            return self._from_cofactors(self.spectrum.sylvester(k).cofactors(v * scales), nearby)

        if k not in self._multistarts:
            is_simple = self.multiplicity == 1
            route = block_route(self.workspace, self.settings, k) if is_simple else None
            route = route or Route(lambda: self.spectrum.scaled_structure(k)[0], read, is_simple)
            self._multistarts[k] = Multistart(self.workspace, self.model, self.settings, route)
        return self._multistarts[k]

    def _from_factor(self, h: Rounded) -> Factors:
        divisor = self.space.power(h, self.multiplicity)
        pairs = zip(self.inputs, self.weights, strict=True)
        return [h, *(Algebra.of(self.workspace).quotient([f], [divisor], [w]) for f, w in pairs)]

    def _from_cofactors(self, cofactors: Sequence[Rounded], data: Rounded | None = None) -> Factors:
        inputs = self.inputs if data is None else self.workspace.problem.split(data)
        cofactors = cofactors[: len(inputs)]
        h = Algebra.of(self.workspace).quotient(inputs, cofactors, self.weights)
        return [h, *cofactors] if self.multiplicity == 1 else self._from_factor(h)

    def _from_root_sets(self, sets: Iterable[Sequence[Any]]) -> Iterator[Factors]:
        return (self._from_factor(from_roots(self.workspace, points)) for points in sets)

    def bound(self, level: int) -> Scalar:
        return self.spectrum.bound(level)

    def _has_many_roots(self, k: int) -> bool:
        return self.space.variables == 1 and is_long(self.workspace, k, self.multiplicity)

    def highest_possible(self, tol: Scalar, top: int) -> int:
        """A long factor under noise makes all the bounds small. Then the roots' costs decide."""
        highest = self.spectrum.highest_possible(tol, top)
        if not highest or not self._has_many_roots(highest):
            return highest
        if (first := self.quick(highest, tol)) and first.is_within(tol):
            return highest
        selection = self.root_starts.selection
        reach = tol * float(self.workspace.problem.euclidean_reach)
        if selection.is_clustered(reach):
            return highest
        return min(len(next(selection.within(reach * FIRST_ORDER_ERROR), ())), highest)

    def rivals(self, level: int) -> range:
        """The higher degrees whose factors need not have a divisor of this degree."""
        if self.space.variables > 1:
            return range(level + 1, self.top + 1)
        needs_pair = level % 2 and not self.workspace.problem.is_complex
        return range(level + 1, min(level + needs_pair, self.top) + 1)

    def is_decided(self, level: int, candidate: Candidate | None) -> bool:
        if candidate is None or candidate.status != "converged":
            return False
        is_long_top = level == self.top and max(self.workspace.problem.degrees) > _LONG
        is_obvious = is_long_top and candidate.distance < _SMALL_NOISE
        return is_obvious or super().is_decided(level, candidate)

    def sweep(self) -> None:
        """Search all degrees together, in place of the starts that each would spend by itself."""

        def seeds(k: int) -> list[Rounded]:
            return [self._from_cofactors(each)[0] for each in self.spectrum.cofactor_guesses(k)]

        self._swept = DegreeSweep(self.workspace, self.top).run(seeds)

    def serves(self, workspace: Workspace) -> bool:
        """Whether that is this search's own problem, in the same arithmetic."""
        own = self.workspace
        return workspace.problem is own.problem and workspace.arithmetic.bits == own.arithmetic.bits

    def _from_sweep(self, k: int) -> Candidate | None:
        """Far from the inputs Gauss-Newton is slow, so Newton's method takes the last steps."""
        multistart = self._multistart(k)
        start = multistart.settled(self._from_factor(self._swept[k]))
        start = start and (refine(start, start.fit, _NEWTON_BITS) or start)
        return multistart.finish([multistart.run(start, 0.0, MAX_STEPS)])

    def own_start(self, k: int) -> Candidate | None:
        """Where a structured method ends from its Lagrangian start alone."""
        return self._multistart(k).first(None)

    def quick(self, k: int, reach: Scalar) -> Candidate | None:
        """The best of the null-vector start and, if that leaves room, the best matched roots."""
        if k not in self._quick:
            report_stage(f"degree {k}")
            multistart = self._multistart(k)
            first, *others = map(self._from_cofactors, self.spectrum.cofactor_guesses(k))
            found = list(filter(None, [multistart.first(first)]))
            if not self.is_decided(k, nearest(*found)):
                if self.space.variables == 1:
                    others += self._from_root_sets(self.root_starts.best(k, 2))
                found += multistart.rough([first, *others] if multistart.route else others, 2)
            self._first[k], self._quick[k] = found, nearest(*found)
        return self._quick[k]

    def thorough(self, k: int, reach: Scalar) -> Candidate | None:
        """The nearest common factor of degree exactly k that can be found."""
        if k not in self._thorough and k in self._swept:
            self._thorough[k] = self._from_sweep(k)
        if k not in self._thorough:
            best, found = self.quick(k, reach), self._first[k]
            if not self.is_decided(k, best):
                found = found + self._further(k)
            best = self._multistart(k).finish(found)
            is_alone = k < self.top and self.is_decided(k, best)
            is_alone = is_alone and self.bound(k + 1) > _RESOLVED
            self._thorough[k] = replace(best, is_alone=True) if best and is_alone else best
        return self._thorough[k]

    def _from_vectors(self, k: int, count: int) -> list[Candidate]:
        """Other singular vectors find minima that lie far from every root of the inputs."""
        guesses = self.spectrum.other_cofactors(k, self.random, count)
        return self._multistart(k).rough(map(self._from_cofactors, guesses), count)

    def _further(self, k: int) -> list[Candidate]:
        """Short descents from all the starts that the quick attempt left out."""
        if self.space.variables > 1 or self._has_many_roots(k):
            # Of many roots, the one set that is worth a descent has had it.
            is_needed = self.space.variables > 1 or not self._first[k]
            count = affordable(_VECTOR_STARTS, self.workspace, _FULL_EFFORT)
            return self._from_vectors(k, count) if is_needed else []
        multistart, starts = self._multistart(k), self.root_starts
        width = affordable(_ROOT_STARTS, self.workspace, _FULL_EFFORT)
        found = multistart.rough(self._from_root_sets(starts.best(k, 2 * width)), width)
        found += multistart.rough(self._from_root_sets(starts.unmatched(k, width // 2)), width)
        found += self._from_vectors(k, width // 2)
        return found + (self._grown(k) if self.multiplicity > 1 and k > 1 else [])

    def _grown(self, k: int) -> list[Candidate]:
        """Multiple factors built up by one root or pair at a time, each found in the cofactor.

        Clusters of roots overlap, so the place of one shows only once the others are taken out.
        """
        solved = {j: [best.point.factors] for j, best in self._quick.items() if best and j < k}
        parents = {0: [[self.inputs[0][:1] ** 0, *self.inputs]], **solved}
        is_costly = k * len(self.workspace.data) > _GROWTH_WORK
        first = max(parents) + 1 if is_costly else 1
        if is_costly and k - first > 1:
            return []
        for degree in range(first, k + 1):
            starts = (
                self._from_factor(self.space.multiply(h, from_roots(self.workspace, orbit)))
                for size in (1, 2)
                for h, *cofactors in parents.get(degree - size, ())
                for orbit in self.root_starts.further_multiple(min(cofactors, key=len), size)
            )
            found = self._multistart(degree).rough(
                starts, affordable(_GROWN_STARTS, self.workspace, _FULL_EFFORT)
            )
            parents[degree] = [each.point.factors for each in found[:2]]
        return found


def swept_degrees(problem: Problem, settings: Settings) -> DegreeLevels | None:
    """One search for questions about most degrees to share, if the problem is plain."""
    is_plain = problem.space.is_convolution and problem.norm == 2 and not problem.is_restricted
    if not (is_plain and settings.method == "auto" and len(problem.data) > 1):
        return None
    balanced = Balanced.of(problem)
    if not (balanced.is_flat and balanced.fits_doubles):
        return None
    with Doubles() as doubles:
        levels = DegreeLevels(Workspace(balanced, doubles), settings.asking(AtLeast(1)))
        levels.sweep()
    return levels

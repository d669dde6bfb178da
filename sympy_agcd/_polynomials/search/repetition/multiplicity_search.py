"""Attempts at the multiplicities of a polynomial f (after Zeng 2005).

The GCD of f and f' leaves cofactors v and w, and the residue w / v' is the multiplicity at each
zero of v. In one variable, clusters of the roots of f give a second guess, and a local search
mends both. The factors are refined with their multiplicities imposed, which makes them well
conditioned.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from ...._arithmetic.arrays import Array, Rounded, Scalar, accumulate
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.exact import Rational, powers_of_two
from ...._base.progress import report_stage
from ...._core.data.model import Factors
from ...._core.data.workspace import Workspace
from ...._core.descent.multistart import Candidate, Multistart, Route, nearest
from ...._core.levels.subject import Subject, affordable
from ...._core.question import Settings
from ...structures.balancing import Balanced
from ...structures.linear_polynomial import derivative
from ...structures.models import Product
from ...structures.problem import Problem
from ..question.subproblems import Search
from ..starts.quotients import Algebra
from ..starts.root_tools import from_roots, roots
from ..starts.spectrum import Spectrum
from ..starts.surface_points import whole_numbers, zeros_on_line
from .regrouping import Grouping
from .sparse_parts import dense_parts

_PAIRS = 12  # of adjacent roots, among which a local search moves multiplicity
_DESCENTS = 5  # per round of that search, from its most promising moves
_ROUNDS = 4  # more than this many moves at one level seldom gain
CHEAP_DEGREE = 32  # above this, the local search is cut in proportion
_HOPELESS = 30  # times `tol`: a short descent that ends this far is not continued
_LONG_DEGREE = 64  # up to here, every open level is tried
_LOST = 1e-6  # a floor this large means that the product's terms cancel, so its fit says nothing
Parts = dict[int, Array]  # the product of the factors of each multiplicity


def product_start(workspace: Workspace, parts: Parts) -> tuple[tuple[int, ...], Factors]:
    """The multiplicities above 1, and their factors followed by that of the simple roots."""
    repeated = tuple(sorted(m for m in parts if m > 1))
    carrier = parts.get(1, workspace.arithmetic.array(np.ones(1)))
    return repeated, [*(parts[m] for m in repeated), carrier]


def parts_from_roots(workspace: Workspace, points: Array, counts: Array) -> Parts:
    return {int(m): from_roots(workspace, points[counts == m]) for m in set(counts.tolist())}


def may_reach(problem: Problem, level: int, tol: Rational) -> bool:
    """Whether the bounds leave so much repetition open. It costs one small factorization."""
    if level >= problem.degrees[0]:
        return False
    balanced = Balanced.of(problem)
    if problem.constraints or not balanced.fits_doubles:
        return True
    with Doubles() as doubles:
        workspace = Workspace(balanced, doubles)
        return not Spectrum(workspace, 2).bound(level) > workspace.distance_inward(tol)


class MultiplicityLevels(Subject):
    """Level k is the input's degree less that of its square-free part."""

    def __init__(
        self, workspace: Workspace, settings: Settings, univariate: Search | None = None
    ) -> None:
        """In several variables, `univariate` searches the input's image on a curve."""
        self.degree, self._univariate = workspace.problem.degrees[0], univariate
        super().__init__(workspace, settings, self.degree - 1)
        self.space, self.spectrum = workspace.problem.space, Spectrum(workspace, 2)
        self.has_many_levels = self.space.variables == 1 and self.degree > _LONG_DEGREE
        self._found: dict[int, Candidate | None] = {}
        self._ends: dict[int, dict[Hashable, Candidate]] = defaultdict(dict)  # by starting pattern
        self._used: set[tuple[int, Candidate | None]] = set()  # the sources of each level so far
        self._tries_curves = self.space.variables > 1  # until they have been tried
        self._tries_clusters = self.space.variables == 1
        self._vagueness = self._hopeless = np.inf
        if settings.tol is not None:
            tol = settings.farther().tol if settings.is_default_tol else settings.tol
            reach = tol * workspace.problem.euclidean_reach * _HOPELESS
            self._hopeless = workspace.distance_inward(reach)

    def bound(self, level: int) -> Scalar:
        return self.spectrum.bound(level)

    def highest_possible(self, tol: Scalar, top: int) -> int:
        return self.spectrum.highest_possible(tol, top)

    @cached_property
    def _roots(self) -> Array:
        return roots(self.workspace, self.workspace.feasible_data)

    def _residues(self, v: Rounded, w: Rounded) -> tuple[Rounded, Rounded]:
        """The zeros of v, in several variables those on a random line, and w / v' at each."""
        workspace, space = self.workspace, self.space
        if space.variables == 1:
            points = roots(workspace, v)
            values = space.vandermonde(points, len(w) - 1)
        elif np.isfinite(rounded := v.astype(complex)).all() and rounded.any():
            points = zeros_on_line(space, rounded, self.random)
            values = workspace.arithmetic.array(space.basis_values(points, space.degree(w)))
        else:
            return v[:0], v[:0].astype(complex)
        return points, ((values @ w) / (values @ derivative(space, v))).astype(complex)

    def _by_residues(self, cofactors: Sequence[Rounded]) -> Parts | None:
        workspace, space, (v, w) = self.workspace, self.space, cofactors
        (points, residues), slope = self._residues(v, w), derivative(space, v)
        counts = whole_numbers(residues.real, self.degree) if len(points) else None
        if counts is None or len(counts) != space.degree(v):
            return None
        if np.abs(residues - counts).max() > self._vagueness:
            return None
        if space.variables == 1:
            return parts_from_roots(workspace, points, counts)
        parts, ones = {}, workspace.arithmetic.array(np.ones(len(v)))
        for m, size in zip(*np.unique(counts, return_counts=True), strict=True):
            others = (
                ones[:1]
                if size == len(counts)
                else Algebra.of(workspace).first_cofactor(v, w - slope * int(m), size)
            )
            parts[int(m)] = Algebra.of(workspace).quotient([v], [others], [ones])
        return parts

    @cached_property
    def _links(self) -> Array:
        """The single linkage of the input's roots, by about the change that joins two of them."""
        from scipy.cluster.hierarchy import linkage  # slow to import

        workspace, f, points = self.workspace, self.workspace.feasible_data, self._roots
        powers = self.space.vandermonde(points, self.degree)
        slopes = np.abs(powers @ np.append(derivative(self.space, f), 0))
        reach = workspace.arithmetic.column_norms((powers / workspace.weights).T)
        stiffness = slopes / reach + workspace.arithmetic.eps**2
        costs = np.abs(points[:, None] - points) * np.minimum(stiffness[:, None], stiffness)
        return linkage(np.nan_to_num(costs[np.triu_indices(self.degree, 1)].astype(float)))

    def _clusters(self, k: int) -> tuple[Array, Array]:
        """The means and sizes of the clusters of roots that the k cheapest links make."""
        labels = np.arange(self.degree)
        for label, (first, second, *_) in enumerate(self._links[:k], self.degree):
            labels[(labels == first) | (labels == second)] = label
        _, groups, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        return accumulate(groups, self._roots, len(sizes)) / sizes, sizes

    def _descents(self, k: int, parts: Parts) -> Candidate | None:
        repeated, factors = product_start(self.workspace, parts)

        def read(nearby: Array, v: Array) -> Factors | None:
            scales = self.workspace.arithmetic.array(
                powers_of_two(self.spectrum.scaled_structure(k)[1])
            )
            again = self._by_residues(self.spectrum.sylvester(k).cofactors(v * scales))
            return (
                product_start(self.workspace, again)[1]
                if again and again.keys() == parts.keys()
                else None
            )

        model = Product.single(self.workspace.problem.basis, repeated)
        route = Route(lambda: self.spectrum.scaled_structure(k)[0], read)
        multistart = Multistart(self.workspace, model, self.settings, route)
        end = nearest(*multistart.rough([factors], 1))
        if end and end.is_within(self._hopeless):
            end = multistart.finish([end])
        is_lost = end and end.point.floor > _LOST and end.distance > self._hopeless / _HOPELESS
        return None if is_lost else end

    def _from_clusters(self, k: int) -> Iterator[Parts]:
        """The input's roots joined, and the levels above with their highest multiplicity halved.

        The halves find two close multiple roots, which the residues show as one.
        """
        workspace = self.workspace
        yield parts_from_roots(workspace, *self._clusters(k))
        is_cheap = self.degree <= CHEAP_DEGREE and workspace.balanced.fits_doubles
        for above in filter(None, map(self._found.get, (k + 1, k + 2) if is_cheap else ())):
            for each in Grouping.of(above.point).halved(k):
                yield parts_from_roots(
                    workspace, workspace.arithmetic.array(each.points), each.counts
                )

    def _guessed(self, k: int) -> Candidate | None:
        """The nearest known, once the residues and the clusters have had their descents."""
        if k not in self._found:
            report_stage(f"{self.degree - k} distinct roots")
            best = None
            guesses = self.spectrum.cofactor_guesses(k)
            tried: list[dict[int, int]] = []
            for parts in filter(None, map(self._by_residues, guesses)):
                shape = {m: len(part) for m, part in parts.items()}
                is_new = self.space.variables == 1 or shape not in tried
                if is_new and not (best and best.is_at_rounding_level):
                    tried.append(shape)
                    best = nearest(best, self._descents(k, parts))
            if self._tries_clusters and not (best and best.is_at_rounding_level):
                best = nearest(best, *(self._descents(k, each) for each in self._from_clusters(k)))
            self._found[k] = best
        return self._found[k]

    def quick(self, k: int, reach: Scalar) -> Candidate | None:
        return self._guessed(k)

    def _promise(self, grouping: Grouping) -> tuple[float, Parts]:
        """A forecast of where a descent ends: between its start and its first linear model."""
        workspace, arithmetic = self.workspace, self.workspace.arithmetic
        parts = parts_from_roots(workspace, arithmetic.array(grouping.points), grouping.counts)
        repeated, factors = product_start(workspace, parts)
        model = Product.single(workspace.problem.basis, repeated)
        start = Multistart(workspace, model, self.settings).settled(factors)
        if start is None:
            return np.inf, parts
        jacobian = start.fit.linearized(start.x).jacobian
        gain = arithmetic.matmul(jacobian, arithmetic.lstsq(jacobian, start.residual))
        return float(start.distance * (arithmetic.norm(start.residual - gain) + start.floor)), parts

    def _sources(self, k: int) -> Iterator[Grouping]:
        """What level k has not moved from yet: the best at it and around it."""
        ends = [self._found.get(j) for j in range(k - 2, k + 3)]
        for end in filter(None, ends):
            if (k, end) not in self._used:
                self._used.add((k, end))
                yield Grouping.of(end.point)
        # Far from any multiple root, the first guesses may all fail and leave only these.
        if k <= 2 and (k, None) not in self._used:
            self._used.add((k, None))
            points, is_real = self._roots.astype(complex), not self.workspace.problem.is_complex
            yield Grouping(points, np.ones(len(points), int), is_real)

    def _regroup(self, k: int) -> None:
        """A local search at level k, from the best at the levels around it."""
        pairs, descents = (
            affordable(count, self.workspace, CHEAP_DEGREE + 1, 1) for count in (_PAIRS, _DESCENTS)
        )
        for _ in range(_ROUNDS):
            if self.is_decided(k, self._found[k]):
                break
            moves = [m for each in self._sources(k) for m in each.moves(self.workspace, k, pairs)]
            # A pattern whose descent got stuck may succeed from another start.
            done = {pattern for pattern, end in self._ends[k].items() if end.status == "converged"}
            fresh = [move for move in moves if move.pattern not in done]
            starts: dict[Hashable, Parts] = {}
            for (_, parts), move in sorted(
                zip(map(self._promise, fresh), fresh, strict=True), key=lambda pair: pair[0][0]
            ):
                starts.setdefault(move.pattern, parts)
            for pattern, parts in islice(starts.items(), descents):
                if end := self._descents(k, parts):
                    self._ends[k][pattern], self._found[k] = end, nearest(self._found[k], end)

    def _from_curves(self, reach: Scalar) -> None:
        """Close factors blur the residues. On a curve they are roots, which can be regrouped."""
        workspace, problem = self.workspace, self.workspace.problem
        in_doubles = isinstance(workspace.arithmetic, Doubles)
        if not (self._univariate and in_doubles and problem.basis.name == "power"):
            return
        for parts in dense_parts(problem, self.settings, self._univariate):
            degrees = {m: self.space.degree(f) for m, f in parts.items()}
            k = self.degree - sum(degrees.values())
            if sum(m * n for m, n in degrees.items()) == self.degree and not self.bound(k) > reach:
                end = self._descents(k, {m: workspace.in_field(f) for m, f in parts.items()})
                self._found[k] = best = nearest(self._guessed(k), end)
                if best and best.is_within(reach):
                    return

    def thorough(self, k: int, reach: Scalar) -> Candidate | None:
        first = self._guessed(k)
        has_missed = first is None or not first.is_within(reach)
        if self.space.variables == 1 and self.workspace.balanced.fits_doubles:
            self._regroup(k)
        if self._tries_curves and reach < np.inf and (has_missed or not self.is_decided(k, first)):
            self._tries_curves = False
            self._from_curves(reach)
        return self._found[k]

    def rivals(self, level: int) -> range:
        """Conjugate roots merge two at a time."""
        return range(level + 1, min(level + 1, self.top) + 1)

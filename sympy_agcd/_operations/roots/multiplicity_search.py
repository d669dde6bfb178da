"""The search for the multiplicities of a polynomial f within a tolerance (after Zeng 2005).

The GCD of f and f' leaves cofactors v and w, and the residue w / v' is the multiplicity at each
zero of v. In one variable, clusters of the roots of f give a second guess, and a local search
mends both. The factors are refined with their multiplicities held, which makes them well
conditioned.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from ..._arithmetic.arrays import Array, Rounded, Scalar, accumulate
from ..._arithmetic.doubles import Doubles
from ..._arithmetic.exact import powers_of_two
from ..._base.progress import report_stage
from ..._search.descent.multistart import Candidate, Multistart, Route, nearest
from ..._search.levels.highest import Found
from ..._search.levels.noise_gap import inferred_level
from ..._search.question.question import Settings
from ..._search.starts.quotients import first_cofactor, quotient
from ..._search.starts.root_tools import from_roots, roots
from ..._search.starts.spectrum import Spectrum
from ..._search.starts.surface_points import whole_numbers, zeros_on_line
from ..._structures.linear_polynomial import derivative
from ..._structures.models import Factors, Product
from ..._structures.workspace import Workspace
from ..gcd.degree_search import DegreeSearch
from .regrouping import Grouping
from .sparse_parts import Search, dense_parts

_PAIRS = 12  # of adjacent roots, among which a local search moves multiplicity
_DESCENTS = 5  # per round of that search, from its most promising moves
_BEAM = 2  # ends of one level that it moves on from, as two moves may gain where one does not
_FOOTING = 4  # times `tol`: a level this near is a step to those above it
_ROUNDS = 4  # more than this many moves at one level seldom gain
CHEAP_DEGREE = 32  # above this, the local search is cut in proportion
_ISOLATION = 100  # a distance this far below the next level's bound has no rival
_HOPELESS = 30  # times `tol`: a short descent that ends this far is not continued
_LONG_DEGREE = 64  # up to here, every open level is tried
_TOP_LEVELS = 4  # and beyond, these highest ones are, as the bounds are nearly sharp at low noise
_LOST = 1e-6  # a product whose terms cancel to this rounding error is no sign of structure
_FLAT = 3  # bounds within this ratio have no gap between them
_LINES = 4  # in several variables, each reading of the multiplicities takes a new random line
Parts = dict[int, Array]  # the product of the factors of each multiplicity


def product_start(workspace: Workspace, parts: Parts) -> tuple[tuple[int, ...], Factors]:
    """The multiplicities above 1, and their factors followed by that of the simple roots."""
    repeated = tuple(sorted(m for m in parts if m > 1))
    carrier = parts.get(1, workspace.arithmetic.array(np.ones(1)))
    return repeated, [*(parts[m] for m in repeated), carrier]


def parts_from_roots(workspace: Workspace, points: Array, counts: Array) -> Parts:
    return {int(m): from_roots(workspace, points[counts == m]) for m in set(counts.tolist())}


class MultiplicitySearch:
    """Level k is the input's degree less that of its square-free part."""

    def __init__(
        self, workspace: Workspace, settings: Settings, univariate: Search | None = None
    ) -> None:
        """In several variables, `univariate` searches the input's image on a curve."""
        self._univariate = univariate
        self.workspace, self.settings, self.space = workspace, settings, workspace.space
        self.degree = workspace.problem.degrees[0]
        self.top = self.degree - 1
        self.spectrum, self.random = Spectrum(workspace, 2), settings.random()
        self._found: dict[int, Candidate | None] = {}
        self._ends: dict[int, dict[Hashable, Candidate]] = defaultdict(dict)  # by starting pattern
        self._used: set[tuple[int, Candidate | None]] = set()  # the sources of each level so far
        self._in_doubles = isinstance(workspace.arithmetic, Doubles)
        self._tries_clusters = self.space.variables == 1
        self._vagueness = self._hopeless = np.inf
        if settings.tol is not None:
            tol = settings.farther().tol if settings.is_default_tol else settings.tol
            reach = tol * workspace.problem.euclidean_reach * _HOPELESS
            self._hopeless = workspace.distance_inward(reach)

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
                else first_cofactor(workspace, v, w - slope * int(m), size)
            )
            parts[int(m)] = quotient(workspace, [v], [others], [ones])
        return parts

    @cached_property
    def _clusterings(self) -> dict[int, tuple[Array, Array]]:
        """Per level, the roots' cluster means and sizes. The links that cost least join first."""
        workspace, f, points = self.workspace, self.workspace.feasible_data, self._roots
        powers = self.space.vandermonde(points, self.degree)
        slopes = np.abs(powers @ np.append(derivative(self.space, f), 0))
        reach = workspace.arithmetic.column_norms((powers / workspace.weights).T)
        stiffness = slopes / reach + workspace.arithmetic.eps**2
        costs = np.abs(points[:, None] - points) * np.minimum(stiffness[:, None], stiffness)
        labels, found = np.arange(self.degree), {}
        for place in np.argsort(costs.astype(float), axis=None, kind="stable").tolist():
            first, second = labels[list(divmod(place, self.degree))]
            if first != second:
                labels[labels == first] = second
                _, groups, sizes = np.unique(labels, return_inverse=True, return_counts=True)
                found[self.degree - len(sizes)] = (
                    accumulate(groups, points, len(sizes)) / sizes,
                    sizes,
                )
        return found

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
        """The input's roots joined, and the levels above with their highest multiplicity halved."""
        workspace = self.workspace
        yield parts_from_roots(workspace, *self._clusterings[k])
        is_cheap = self.degree <= CHEAP_DEGREE and workspace.balanced.fits_doubles
        for above in filter(None, map(self._found.get, (k + 1, k + 2) if is_cheap else ())):
            for each in Grouping.of(above.point).halved(k):
                yield parts_from_roots(
                    workspace, workspace.arithmetic.array(each.points), each.counts
                )

    def at(self, k: int) -> Candidate | None:
        if k not in self._found:
            report_stage(f"{self.degree - k} distinct roots")
            best = None
            guesses = self.spectrum.cofactor_guesses(k) * (
                1 if self.space.variables == 1 else _LINES
            )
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
        """What level k has not moved from yet: the best around it, and its own runners-up."""
        ends = [self._found.get(j) for j in range(k - 2, k + 3)]
        ends += sorted(self._ends[k].values(), key=lambda end: end.distance)[:_BEAM]
        for end in filter(None, ends):
            if (k, end) not in self._used:
                self._used.add((k, end))
                yield Grouping.of(end.point)
        if k <= 2 and (k, None) not in self._used:
            self._used.add((k, None))
            points, is_real = self._roots.astype(complex), not self.workspace.problem.is_complex
            yield Grouping(points, np.ones(len(points), int), is_real)

    def _is_settled(self, k: int) -> bool:
        best = self.at(k)
        if best is None or best.is_at_rounding_level:
            return best is not None
        return k < self.top and bool(self.spectrum.bound(k + 1) > _ISOLATION * best.distance)

    def regrouped(self, k: int) -> Candidate | None:
        """The nearest at level k after a local search, from the best at the levels around it."""
        if self.space.variables > 1 or not self.workspace.balanced.fits_doubles:
            return self.at(k)
        share = min(1.0, CHEAP_DEGREE / self.degree) / (1 if self._in_doubles else 4)
        pairs, descents = (max(1, round(count * share)) for count in (_PAIRS, _DESCENTS))
        for _ in range(_ROUNDS):
            if self._is_settled(k):
                break
            moves = [m for each in self._sources(k) for m in each.moves(self.workspace, k, pairs)]
            fresh = [move for move in moves if move.pattern not in self._ends[k]]
            starts: dict[Hashable, Parts] = {}
            for (_, parts), move in sorted(
                zip(map(self._promise, fresh), fresh, strict=True), key=lambda pair: pair[0][0]
            ):
                starts.setdefault(move.pattern, parts)
            for pattern, parts in islice(starts.items(), descents):
                if end := self._descents(k, parts):
                    self._ends[k][pattern], self._found[k] = end, nearest(self._found[k], end)
        return self._found[k]

    def _lowest(self, tol: Scalar) -> Candidate | None:
        """A double factor, from the many starts of the search for common factors."""
        self._found[1] = nearest(
            self.at(1), DegreeSearch(self.workspace, self.settings, 2).within(tol, 1)
        )
        return self._found[1]

    def _level_from_curves(self, tol: Scalar, highest: int) -> int:
        """Close factors blur the residues. On a curve they are roots, which can be regrouped."""
        workspace, problem = self.workspace, self.workspace.problem
        if not (self._univariate and self._in_doubles and problem.basis.name == "power"):
            return 0
        for parts in dense_parts(problem, self.settings, self._univariate):
            degrees = {m: self.space.degree(f) for m, f in parts.items()}
            k = self.degree - sum(degrees.values())
            if k <= highest and sum(m * n for m, n in degrees.items()) == self.degree:
                end = self._descents(k, {m: workspace.in_field(f) for m, f in parts.items()})
                self._found[k] = best = nearest(self.at(k), end)
                if best and best.is_within(tol):
                    return k
        return 0

    def _sketched_bound(self, k: int) -> Scalar:
        """The bound at level k, interpolated wherever those of a long polynomial have no gap."""
        low, high, bound = 1, self.top, self.spectrum.bound
        while self.degree > CHEAP_DEGREE and low < k < high:
            first, last = (max(bound(j), self.workspace.arithmetic.eps) for j in (low, high))
            if last < _FLAT * first:
                return first * (last / first) ** ((k - low) / (high - low))
            middle = (low + high) // 2
            low, high = (low, middle) if k < middle else (middle, high)
        return bound(k)

    def _first_level(self, fits: Callable[[int], bool], highest: int) -> int:
        """The highest level whose first guesses fit, or 0.

        The bounds of a long polynomial leave many levels open. True structure shows as a gap in
        them, while the cost of chance structure rises steadily, so bisection finds that.
        """
        levels, bound = range(highest, 0, -1), self._sketched_bound
        if self.degree <= _LONG_DEGREE or not self._tries_clusters:
            return next(filter(fits, levels), 0)
        gaps = (
            k
            for k in levels
            if k > highest - _TOP_LEVELS or bound(k + 1) > _FLAT * max(bound(k), 0)
        )
        low = next(filter(fits, gaps), 0)
        return low + bisect_left(range(low + 1, highest + 1), True, key=lambda k: not fits(k))

    def within(self, tol: Scalar, top: int | None) -> Found:
        if self.settings.infers_tol:
            k = inferred_level(
                self.top, self._sketched_bound, lambda k: [self.at(k)], self.workspace
            )
            return (k, found) if k and (found := self.regrouped(k)) else None
        highest = self.spectrum.highest_possible(tol, self.top if top is None else top)

        def fits(candidate: Candidate | None) -> bool:
            return candidate is not None and candidate.is_within(tol)

        level = self._first_level(lambda k: fits(self.at(k)), highest)
        if highest and not level and fits(self._lowest(tol)):
            level = 1
        if self.space.variables > 1 and (level < highest or level and not self._is_settled(level)):
            level = max(level, self._level_from_curves(tol, highest))
        while better := self._next_level(level, tol, highest):
            level = better
        return (level, found) if level and (found := self.regrouped(level)) else None

    def _next_level(self, level: int, tol: Scalar, highest: int) -> int:
        """A level above that is within `tol`, or 0. Conjugate roots merge two at a time."""
        k = footing = level
        while (k := k + 1) <= min(footing + 2, highest):
            found = self.regrouped(k)
            if found and found.is_within(tol):
                return k
            if found and found.is_within(_FOOTING * tol) and self.degree <= CHEAP_DEGREE:
                footing = k
        return 0

"""The nearest polynomial in one variable whose roots have given multiplicities.

With the multiplicities known, the roots are well conditioned, and Gauss-Newton finds them from a
start nearby (Zeng's PejRoot, 2005). PejRoot is handed that start. Here the starts come from

1. the null vector of the Sylvester matrix of f and f', whose residues rank the multiplicities;
2. the input's own roots, gathered into groups of the given sizes;
3. random points, if the input is far from every fit;
4. the best fit so far, with two of its roots' multiplicities exchanged.

The roots of one multiplicity share a factor, so a descent can turn two real ones into a pair.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import combinations, islice

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...._arithmetic.arrays import Array, Rounded, objects
from ...._arithmetic.exact import ONE, ZERO, norm_bound, powers_of_two, reciprocal
from ...._arithmetic.sampling import normal
from ...._base.progress import report_stage
from ...._core.data.model import Factors
from ...._core.data.workspace import Workspace
from ...._core.defaults.judge import Judge
from ...._core.descent.multistart import Candidate, Multistart, Route, distinct
from ...._core.levels.highest import highest_within
from ...._core.levels.subject import OneLevel, Subject, affordable
from ...._core.question import NOTHING, Outcome, Settings, Solution, Within, best_of
from ...certificates.lower.claims import WithMultiplicities
from ...finishing.answer import Answer
from ...search.question.factor_powers import factors_of, in_power
from ...search.question.monomial_factors import held_powers, strip, with_monomial
from ...search.repetition.multiplicity_search import CHEAP_DEGREE, parts_from_roots, product_start
from ...search.repetition.regrouping import Grouping
from ...search.starts.root_tools import roots
from ...search.starts.spectrum import Spectrum
from ...structures.balancing import Balanced
from ...structures.linear_polynomial import derivative
from ...structures.models import Product
from ...structures.problem import Problem
from ..operation import Operation
from .multiplicities import Multiplicities, repeated_degree
from .root_factors import with_roots

_GATHERINGS, _DESCENTS = 48, 16  # starts that are drawn, and how many of a kind get a descent
_ROUNDS = 6  # of exchanges, each from a fit that has had none
_GREED = 0.4  # the chance that a gathering takes the tightest group that is left
_FAR = 0.03  # of the input's size: a minimum this far need not lie among the input's roots
_RIVALS = 3  # the best fits from which exchanges start
_CLOSE = 1e-3  # relative: roots this close may be on their way to meet
_TIE = ONE / 10**9  # relative: distances this close are one minimum
_SAME_END = 5e-3  # relative: short descents that end this close have found one minimum


@dataclass(frozen=True)
class GivenMultiplicities(Operation):
    """Roots may coincide, where that is nearest: the set would otherwise not be closed."""

    multiplicities: tuple[int, ...]  # in falling order; their sum is the degree

    def stages(self, problem: Problem, settings: Settings) -> Outcome:
        problem = problem.on(None)
        parts = self._parts(problem, settings).solution
        if parts is None:
            return NOTHING
        found = with_roots(problem, parts, settings, quadratics=False)
        # Where the minimum has coinciding roots, a descent only creeps towards it.
        joined = None if parts.is_exact else _with_closest_joined(found)
        if joined:
            other = GivenMultiplicities(joined).stages(problem, settings)
            rounding = settings.rounding * max(problem.sizes)
            if other and other.solution.distance <= found.distance * (1 + _TIE) + rounding:
                return other
        return Outcome(found)

    def _parts(self, problem: Problem, settings: Settings) -> Outcome:
        """One factor for each multiplicity."""
        plain = Multiplicities()
        exact = plain.exact(problem, settings.asking(Within(ZERO)))
        if exact and _can_join(self.multiplicities, _multiplicities_of(exact)):
            return Outcome(exact)
        if max(self.multiplicities, default=1) == 1:
            return Outcome(plain.trivial(problem, settings))
        held = held_powers(problem)[0]
        if held.any() and problem.constraints is None:
            axis = int(np.argmax(held))
            sizes = {m for m in self.multiplicities if m >= held[axis]} or {self.multiplicities[0]}
            each = [self._with_root_at_end(problem, settings, axis, m) for m in sorted(sizes)]
            return best_of(each, lambda solution: -solution.distance)

        def subject(workspace: Workspace) -> Subject:
            attempt = partial(_nearest_fit, workspace, settings, self.multiplicities)
            return OneLevel(workspace, settings, attempt)

        return highest_within(Balanced.of(problem), settings.at_least(1), subject, Judge())

    def _with_root_at_end(self, problem: Problem, settings: Settings, axis: int, m: int) -> Outcome:
        """Held zeros put a root at 0 or, on axis 1, at infinity. Here its multiplicity is m."""
        powers = m * np.eye(2, dtype=int)[axis : axis + 1]
        (f,), dropped = problem.data, slice(-m, None) if axis else slice(m)
        if any(f[dropped][problem.held[0][dropped]]):
            return NOTHING
        rest = list(self.multiplicities)
        rest.remove(m)
        found = GivenMultiplicities(tuple(rest))._parts(strip(problem, powers), settings).solution
        if found is None:
            return NOTHING
        whole = with_monomial(found, powers[0])
        if not any(f[dropped]):
            return Outcome(whole)
        distance = problem.measure([whole.model.values(whole.factors)[0] - f])
        if whole.is_exact:
            whole = replace(whole, status="converged", method="roots")
        return Outcome(replace(whole, distance=distance, history=(distance,)))

    def claim(self, answer: Answer, solution: Solution) -> WithMultiplicities:
        return WithMultiplicities(repeated_degree(solution), self.multiplicities)

    def refusal(self, settings: Settings) -> str:
        return (
            f"No polynomial with the multiplicities {list(self.multiplicities)} was found that "
            "keeps the held coefficients and meets the constraints. Free more coefficients; "
            "weights='relative' frees a root at 0."
        )


def _multiplicities_of(solution: Solution) -> tuple[int, ...]:
    return tuple(m for f, m in factors_of(solution) for _ in range(f.support.degree))


def _with_closest_joined(linear: Solution) -> tuple[int, ...] | None:
    """The multiplicities once the closest roots have met, with their conjugates; None if far."""
    *factors, _ = in_power(linear)
    zeros = objects(-f[0] * reciprocal(f[1]) for f in factors)
    points = (zeros * reciprocal(norm_bound(zeros) or ONE)).astype(complex)
    sizes = np.abs(points[:, None]) + np.abs(points)
    gaps = np.abs(points[:, None] - points) / np.where(sizes > 0, sizes, 1)
    np.fill_diagonal(gaps, np.inf)
    if not gaps.min(initial=np.inf) < _CLOSE:
        return None
    labels = connected_components(gaps <= gaps.min() * (1 + _CLOSE))[1]
    counts = np.bincount(labels, weights=_multiplicities_of(linear))
    return tuple(sorted(map(int, counts), reverse=True))


def _can_join(asked: Sequence[int], found: Sequence[int]) -> bool:
    """Whether roots of the `asked` multiplicities, in falling order, can coincide as `found`."""
    multiple = [m for m in asked if m > 1]  # simple roots fill whatever room is left

    @cache
    def fits(place: int, room: tuple[int, ...]) -> bool:
        if place == len(multiple):
            return True
        for size in {size for size in room if size >= multiple[place]}:
            left = list(room)
            left[room.index(size)] -= multiple[place]
            if fits(place + 1, tuple(sorted(each for each in left if each > 1))):
                return True
        return False

    return fits(0, tuple(sorted(m for m in found if m > 1)))


def _gathered(
    points: Array, multiplicities: Sequence[int], is_real: bool, random: np.random.Generator
) -> tuple[Array, Array]:
    """The means and sizes of groups of roots, each drawn with a liking for tight ones."""
    left, means, sizes = points, [], []
    waiting = [m for m in multiplicities if m > 1]
    if random.random() > _GREED:
        random.shuffle(waiting)
    while waiting:
        m = waiting.pop(0)
        centres = np.append(left, left.real) if is_real else left
        if is_real and m not in waiting:  # it has no conjugate
            centres = left.real
        for _ in range(2):  # move each centre to the mean of the m roots nearest to it
            groups = np.argsort(np.abs(centres[:, None] - left), axis=1)[:, :m]
            is_on_axis = is_real & (centres.imag == 0)
            centres = np.where(is_on_axis, left[groups].real.mean(1), left[groups].mean(1))
        centres, first = np.unique(centres, return_index=True)
        members = left[groups[first]]
        spreads = np.abs(members - centres[:, None]).max(axis=1) / np.abs(members).max(axis=1)
        centre = centres[np.argsort(spreads)[(random.geometric(_GREED) - 1) % len(centres)]]
        for z in [centre, centre.conjugate()] if is_real and centre.imag else [centre]:
            left = left[np.argsort(np.abs(left - z))[m:]]
            means.append(z)
            sizes.append(m)
        if is_real and centre.imag:
            waiting.remove(m)
    return np.append(means, left), np.array(sizes + [1] * len(left))


def _exchanges(grouping: Grouping) -> Iterator[tuple[Array, Array]]:
    """For each two roots of different multiplicities, the nearest to each other first."""
    points, counts = grouping.points, grouping.counts
    pairs = [(a, b) for a, b in combinations(range(len(points)), 2) if counts[a] != counts[b]]
    gaps = [abs(points[a] - points[b]) / (abs(points[a]) + abs(points[b]) or 1) for a, b in pairs]
    for a, b in (pairs[i] for i in np.argsort(gaps)):
        high, low = (a, b) if counts[a] > counts[b] else (b, a)
        for moved in grouping.transfers(high, low):  # these keep the mean and the spread
            if sorted(moved.counts) == sorted(counts):
                yield moved.points, moved.counts
        swapped = counts.copy()
        swapped[[a, b]] = counts[[b, a]]
        yield points, swapped


def _nearest_fit(
    workspace: Workspace, settings: Settings, multiplicities: Sequence[int]
) -> Candidate | None:
    problem, space, array = workspace.problem, workspace.problem.space, workspace.arithmetic.array
    spectrum, level = Spectrum(workspace, 2), sum(multiplicities) - len(multiplicities)

    def start(points: Array, counts: Array) -> Factors | None:
        if points.dtype != object and not np.isfinite(points).all():
            return None
        return product_start(workspace, parts_from_roots(workspace, array(points), counts))[1]

    def by_residues(v: Rounded, w: Rounded) -> Factors | None:
        """w / v is about f' / f, whose residues are the multiplicities."""
        if not (v != 0).any():
            return None
        points = roots(workspace, v)
        values = space.vandermonde(points, len(w) - 1)
        residues = ((values @ w) / (values @ derivative(space, v))).astype(complex)
        return start(points[np.argsort(-residues.real)], np.array(multiplicities))

    def read(nearby: Rounded, null_vector: Rounded) -> Factors | None:
        scales = array(powers_of_two(spectrum.scaled_structure(level)[1]))
        return by_residues(*spectrum.sylvester(level).cofactors(null_vector * scales))

    def is_decided(best: Candidate) -> bool:
        """See `Subject.is_decided`."""
        is_alone = len(multiplicities) > 1 and (
            spectrum.bound(level + 1) > Subject.isolation * best.distance
        )
        return best.is_at_rounding_level or is_alone

    report_stage("placing the multiple roots")
    model = Product.single(problem.basis, sorted(set(multiplicities) - {1}))
    multistart = Multistart(workspace, model, settings)
    descents = affordable(_DESCENTS, workspace, CHEAP_DEGREE + 1, 1)
    guesses = spectrum.cofactor_guesses(level)
    ends = multistart.rough((by_residues(*each) for each in guesses), descents)
    if not (ends and is_decided(ends[0])):
        points, random = (
            roots(workspace, workspace.feasible_data).astype(complex),
            settings.random(),
        )
        gatherings = (
            _gathered(points, multiplicities, not problem.is_complex, random)
            for _ in range(affordable(_GATHERINGS, workspace, CHEAP_DEGREE + 1, 1))
        )
        ends += multistart.rough((start(*each) for each in gatherings), descents)
    if ends and distinct(ends)[0].distance > _FAR:
        shape, counts = (2 * descents, len(multiplicities)), np.array(multiplicities)
        anywhere = np.divide(*normal(settings.random(), (2, *shape), True))  # uniform on the sphere
        ends += multistart.rough((start(each, counts) for each in anywhere), 2 * descents)
    visited: list[Candidate] = []
    for _ in range(affordable(_ROUNDS, workspace, CHEAP_DEGREE + 1, 1)):
        rivals = distinct(ends, _SAME_END)[:_RIVALS]
        fresh = [
            each
            for each in rivals
            if not any(abs(each.distance / old.distance - 1) <= _SAME_END for old in visited)
        ]
        if not fresh or is_decided(rivals[0]):
            break
        visited.append(fresh[0])
        exchanges = islice(_exchanges(Grouping.of(fresh[0].point)), 2 * descents)
        ends += multistart.rough((start(*each) for each in exchanges), descents)
    # The Sylvester matrix counts distinct roots but knows no multiplicities. So the named methods
    # answer this question only where the count settles it.
    if ends and (level == 1 or is_decided(distinct(ends)[0])):
        route = Route(lambda: spectrum.scaled_structure(level)[0], read)
        multistart = Multistart(workspace, model, settings, route)
    return multistart.finish(ends)

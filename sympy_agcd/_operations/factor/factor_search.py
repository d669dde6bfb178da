"""The search for the nearest product in several variables, by splitting one factor at a time.

It begins with the input itself, and with the input's repeated factors, which Ruppert's matrix
cannot count. A split is read from that matrix for one factor, and then the whole product is fitted
to the input again. Where noise blurs the reading, a factor is peeled into two of each pair of
degrees from several starts, and the most plausible of the products so far is split next.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations, groupby, islice

import numpy as np

from ..._arithmetic.arrays import Rounded, Scalar
from ..._arithmetic.doubles import Doubles
from ..._base.progress import report_stage
from ..._search.descent.multistart import Candidate, nearest
from ..._search.levels.highest import Found, Within
from ..._search.levels.noise_gap import inferred_level
from ..._search.question.factor_powers import Powers
from ..._search.question.question import Settings
from ..._structures.workspace import Workspace
from ..roots.multiplicity_search import MultiplicitySearch
from .product_fits import ProductFits, count_of, fitted_powers, multiplicities
from .splitting import Splitter

_DESCENTS = 32  # for all the ways to peel one product
_FULL_EFFORT_TERMS = 60  # with more coefficients, there are fewer descents in proportion
_SETBACKS = 3  # products that may be peeled without reaching more factors
_NOISIER = 2  # per condition, than a coarser product: a sign of a wrong split on the way
_JOINS = 2  # of two factors of such a product, that are peeled again
_READINGS = 3  # the likeliest dimensions of a null space that are read
_GROUPED_DESCENTS = 8  # from the nearest ways to group more factors than were asked for
_SEEDS = 3  # levels of repetition that are tried below the highest, by their gaps
_ISOLATION = 30  # a distance this far below the bound for one more factor has no rival
_PART_SLACK = 100  # a computed factor's error may exceed the product's by this much
_SHARP = 1e-9  # under less relative noise, only steep weights blur a null space
_HEAVIEST = 0.1  # the most noise under which repeated factors are looked for
_UNRESOLVED = 1e-12  # factors nearer to a repeated one than this look like it in doubles
_GAP = 2  # between the bounds for two levels of repetition, if the lower is to be tried
_OTHER_NORM_SLACK = 2  # the nearest in another norm may be this much farther in the 2-norm
_CLEAR_GAIN = 0.999  # separate copies of a factor must be this much nearer than its power
_DRIFT = 1.5  # a power this much farther is preferred to a descent that has not converged
_SAME_MINIMUM = 1e-3  # the relative gap below which two rough fits of one shape count as one


class FactorSearch:
    """Level r is the number of factors, counted with multiplicity."""

    def __init__(self, workspace: Workspace, settings: Settings) -> None:
        self.workspace, self.settings, self.space = workspace, settings, workspace.space
        self.degree, self.random = workspace.problem.degrees[0], settings.random()
        self.fits = ProductFits(workspace, settings, self.random)
        self._found: list[Candidate] = []
        self._radius: Scalar = -1.0  # products farther than this are of no interest
        self._splitters: dict[bytes, Splitter] = {}
        self._in_doubles = isinstance(workspace.arithmetic, Doubles)

    @cached_property
    def _stretch(self) -> float:
        """The weighted 2-norm, in which descents run, of a change of distance 1."""
        return float(self.workspace.problem.euclidean_reach)

    @cached_property
    def _reach(self) -> Scalar:
        """The relative unweighted change that a weighted 2-norm of 1 can make."""
        workspace = self.workspace
        return 1 / (workspace.weights.min() * workspace.arithmetic.norm(workspace.data))

    def _bound(self, count: int) -> Scalar:
        """About a lower bound on the weighted 2-norm distance to `count` factors."""
        if count <= self.degree and not self.workspace.problem.input_is_feasible:
            return 0.0
        return self.fits.splitter.relative_bound(count) / self._reach

    def _splitter(self, f: Rounded) -> Splitter:
        if len(f) == len(self.workspace.data):
            return self.fits.splitter
        key = f.astype(complex).tobytes()
        if key not in self._splitters:
            self._splitters[key] = Splitter(self.workspace, f, self.random)
        return self._splitters[key]

    def _divisible(self, powers: Powers, slack: float) -> Iterator[tuple[int, Splitter, int]]:
        """The places of factors that may split within the radius, and into how many at most."""
        change = float(self._radius * self._reach) * (1 if _is_whole(powers) else slack)
        for place, (f, _) in enumerate(powers):
            if self.space.degree(f) > 1:
                splitter = self._splitter(f)
                if (most := splitter.most_factors(change)) > 1:
                    yield place, splitter, most

    def _keep(self, fits: list[Candidate]) -> None:
        """Record the fits that are new. With `parts`, an answer narrows the radius."""
        for fit in fits:
            if not any(_is_same(fit, old) for old in self._found):
                self._found.append(fit)
            if self.settings.level and count_of(fit) >= self.settings.level:
                slack = 1 if self.workspace.problem.norm == 2 else _OTHER_NORM_SLACK
                self._radius = min(self._radius, fit.distance * slack)

    def _fit(self, starts: Iterable[Powers], keep: int) -> list[Candidate]:
        fits = self.fits.rough(starts, keep, self._radius)
        self._keep(fits)
        return fits

    def _read(self, powers: Powers) -> bool:
        """Split by the null spaces while that stays within the radius. True if nothing is left."""
        is_complete = True
        for place, splitter, most in self._divisible(powers, _PART_SLACK):
            likely = [r for r in splitter.likely_counts() if r <= most][:_READINGS]
            for count in sorted({most, *likely}, reverse=True):
                factors = splitter.factors(count)
                if len(factors) == 1 and count == most:
                    break  # two conjugates, whose real product does not split
                if len(factors) > 1 and (fits := self._fit([_replaced(powers, place, factors)], 1)):
                    is_all = count == most and len(powers) == 1
                    return is_all or self._read(fitted_powers(fits[0]))
            else:
                is_complete = False
        return is_complete

    def _peel(self, powers: Powers) -> None:
        """Try to split each factor in two, in every pair of degrees that the effort allows."""
        effort = _DESCENTS * min(1, _FULL_EFFORT_TERMS / len(self.workspace.data))
        is_hard = self._in_doubles and _is_whole(powers) and self._radius > _SHARP
        effort = max(2, round(effort if is_hard else effort / 2))
        splits = [
            (rank, place, splitter, degree)
            for place, splitter, _ in self._divisible(powers, 1)
            for rank, degree in enumerate(splitter.likely_degrees())
        ]
        splits = sorted(splits, key=lambda split: split[:2])[: effort // 2]
        for _, place, splitter, degree in splits:
            count = max(1, effort // len(splits) // 2)
            count = count if _is_whole(powers) else min(count, splitter.degree // 2)
            guessed = (splitter.guessed(degree) for _ in range(count))
            for pairs in (islice(splitter.peeled(degree), 3 * count), guessed):
                self._fit((_replaced(powers, place, pair) for pair in pairs), count)

    def _noise(self, fit: Candidate) -> float:
        """The distance per condition imposed, which is about the noise if the product is true."""
        conditions = len(self.workspace.data) - sum(len(f) - 1 for f, _ in fitted_powers(fit))
        return float(fit.distance) / conditions**0.5

    def _peel_all(self, first: Powers) -> None:
        """Depth first: the product with the most factors, and then the least noise, comes next."""
        powers, done, setbacks = first, set(), 0
        enough = self.settings.level or self.degree
        while setbacks < _SETBACKS:
            before = min(self._most_found(), enough)
            self._peel(powers)
            setbacks += min(self._most_found(), enough) == before
            waiting = (f for f in self._found if f not in done and f.is_within(self._radius))
            following = min(
                (fit for fit in waiting if count_of(fit) < enough),
                key=lambda fit: (-count_of(fit), self._noise(fit)),
                default=None,
            )
            if following is None:
                return
            done.add(following)
            powers = fitted_powers(following)
            report_stage(f"{count_of(following)} factors")

    def _most_found(self) -> int:
        return max(map(count_of, self._found), default=1)

    def _repeated(self, radius: Scalar) -> Iterator[tuple[Candidate, bool]]:
        """Products with repeated factors, the most repeated first, and whether each is alone."""
        search = MultiplicitySearch(self.workspace, replace(self.settings, level=None))
        bound, highest = search.spectrum.bound, search.spectrum.highest_possible(radius, search.top)

        def levels() -> Iterator[int]:
            yield from [highest] if highest else []
            gaps = {k: bound(k + 1) / (bound(k) + _SHARP) for k in range(1, highest)}
            widest = sorted(gaps, key=gaps.__getitem__, reverse=True)[:_SEEDS]
            yield from (k for k in widest if gaps[k] > _GAP)

        for k in levels():
            if (seed := search.at(k)) and seed.is_within(radius):
                noise = min(seed.distance, _GAP * bound(k))  # the bounds are weak alike
                is_isolated = k < search.top and bound(k + 1) > _ISOLATION * noise
                yield seed, bool(is_isolated or seed.is_at_rounding_level)

    def _recombine(self, count: int) -> None:
        """While the best product is far noisier than a coarser one, join two factors and peel."""
        for _ in range(_SETBACKS):
            best = nearest(*(fit for fit in self._found if count_of(fit) >= count))
            if best is None or self._noise(best) < _NOISIER * min(map(self._noise, self._found)):
                return
            powers = fitted_powers(best)
            joined = (
                [
                    *(p for p in powers if p is not a and p is not b),
                    (self.space.multiply(a[0], b[0]), 1),
                ]
                for a, b in combinations(powers, 2)
                if a[1] == b[1] == 1 and len(powers) > 2
            )
            fits = [fit for start in joined for fit in self._fit([start], 1)]
            for fit in sorted(fits, key=self._noise)[:_JOINS]:
                self._peel(fitted_powers(fit))
            if self._radius > _CLEAR_GAIN * best.distance:
                return

    def _split_fully(self, powers: Powers, may_peel: bool) -> bool:
        """Whether the null spaces alone left nothing to split."""
        is_complete = self._read(powers)
        if may_peel and not is_complete:
            self._peel_all(powers)
        return is_complete

    def _explore(self, tol: Scalar) -> None:
        """Fill the record with the products within `tol`."""
        wide = tol if self._in_doubles else max(tol, _UNRESOLVED)
        self._radius = wide * self._stretch
        for seed, is_isolated in self._repeated(wide):
            self._keep([seed])
            is_alone = is_isolated or not self._radius > _SHARP
            if self._split_fully(fitted_powers(seed), is_alone) or is_alone:
                break
        else:
            self._split_fully([(self.workspace.feasible_data, 1)], True)
        for fit in [] if self._in_doubles else self._found.copy():
            if not fit.is_within(tol):
                self._keep(self._regrouped(fit, count_of(fit), self._radius))

    def _regrouped(self, fit: Candidate, count: int, radius: Scalar) -> list[Candidate]:
        """Products of `count` simple factors, from one with at least as many."""
        starts = self.fits.groupings(self.fits.separated(fit), count)
        return self.fits.rough(starts, _GROUPED_DESCENTS, radius)

    def _finished(self, fits: list[Candidate]) -> Candidate | None:
        """The nearest minimum. Among equals, the one with the most repetition."""
        ranked = sorted(fits, key=multiplicities, reverse=True)
        groups = (list(group) for _, group in groupby(ranked, multiplicities))
        ends = list(filter(None, map(self.fits.finished, groups)))
        best = nearest(*ends)
        if best is None or best.status == "converged":
            return best
        # Nearly equal factors may drift for ever, to gain little over their power.
        powers = [end for end in ends if max(multiplicities(end)) > 1]
        return nearest(*(end for end in powers if end.is_within(_DRIFT * best.distance))) or best

    def _most_within(self, tol: Scalar, top: int) -> Found:
        if tol * self._stretch > self._radius:
            self._explore(tol)
        for count in range(min(top, self._most_found()), 1, -1):
            fits = [fit for fit in self._found if count_of(fit) == count]
            if finer := [fit for fit in self._found if count_of(fit) > count]:
                fits += self._regrouped(min(finer, key=self._noise), count, self._radius)
            best = self._finished([fit for fit in fits if fit.is_within(tol * self._stretch)])
            if best and best.is_within(tol):
                return count, best
        return None

    def _is_settled(self, count: int) -> bool:
        """Whether the nearest product of `count` factors is at hand, with no room for a rival."""
        best = nearest(*(fit for fit in self._found if count_of(fit) >= count))
        if best is None:
            return False
        is_isolated = count < self.degree and self._bound(count + 1) > _ISOLATION * best.distance
        return bool(is_isolated or best.is_at_rounding_level)

    def _nearest_of(self, count: int) -> Candidate | None:
        """The nearest product of at least `count` factors."""
        self._radius, splitter = np.inf, self.fits.splitter
        likely = [r for r in splitter.likely_counts() if r >= count][:_READINGS]
        for complex_count in dict.fromkeys([*likely[:1], count, *likely]):
            groupings = self.fits.groupings(
                [(f, 1) for f in splitter.factors(complex_count)], count
            )
            self._fit(groupings, _GROUPED_DESCENTS)
            if self._is_settled(count):
                return self._finished(self._found)
        for seed, is_isolated in self._repeated(min(self._radius, _HEAVIEST)):
            radius = self._radius
            self._radius = min(radius, _ISOLATION * (seed.distance + seed.point.floor))
            self._keep([seed])
            self._read(fitted_powers(seed))
            if self._most_found() < count:
                self._radius = radius
            elif is_isolated:
                break
        else:
            self._peel_all([(self.workspace.feasible_data, 1)])
            self._recombine(count)
        best = self._finished([fit for fit in self._found if count_of(fit) >= count])
        if best is None or len(fitted_powers(best)) == count_of(best) == count:
            return best
        freer = self._finished(self._regrouped(best, count, 2 * self._radius))
        gain = _CLEAR_GAIN if freer and freer.status == "converged" else 1 / _DRIFT
        return freer if freer and freer.distance < best.distance * gain - best.point.floor else best

    def _inferred(self) -> Found:
        """The factors before the widest gap in the distances; repeated ones show the noise."""
        for seed, is_isolated in self._repeated(_HEAVIEST):
            if is_isolated:
                return self._most_within(max(_GAP * seed.distance, _UNRESOLVED), self.degree)
        fits: dict[int, list[Candidate]] = {}

        def read(count: int) -> list[Candidate]:
            if count not in fits:
                simple = [(f, 1) for f in self.fits.splitter.factors(count)]
                fits[count] = self.fits.rough([simple] if len(simple) > 1 else [], 1, np.inf)
            return fits[count]

        count = inferred_level(self.degree, self._bound, read, self.workspace, 2)
        best = self._finished(read(count)) if count else None
        return (count_of(best), best) if best else None

    def within(self, tol: Scalar, top: int | None) -> Found:
        if level := self.settings.level:
            return (level, found) if (found := self._nearest_of(level)) else None
        if self.settings.infers_tol:
            return self._inferred()
        return self._most_within(tol, self.degree if top is None else top)


def _is_whole(powers: Powers) -> bool:
    return len(powers) == powers[0][1] == 1


def _replaced(powers: Powers, place: int, factors: list[Rounded]) -> Powers:
    return [*powers[:place], *((f, powers[place][1]) for f in factors), *powers[place + 1 :]]


def _is_same(fit: Candidate, other: Candidate) -> bool:
    shapes = [sorted((len(f), m) for f, m in fitted_powers(each)) for each in (fit, other)]
    gap = abs(fit.distance - other.distance)
    return shapes[0] == shapes[1] and bool(gap <= _SAME_MINIMUM * fit.distance + fit.point.floor)


def product_search(workspace: Workspace, settings: Settings) -> Within:
    return FactorSearch(workspace, settings).within

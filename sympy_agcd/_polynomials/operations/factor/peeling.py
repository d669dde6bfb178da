"""Products in several variables, found by splitting one factor at a time.

The first product is the input itself, or its repeated factors, which Ruppert's matrix cannot count.
To *read* a split is to take it from the null space of that matrix for one factor. The whole product
is then fitted to the input again. Where noise blurs the null space, a factor is *peeled*: split
into two of each pair of degrees, from several starts. The most plausible product is split next.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import combinations, groupby, islice

import numpy as np

from ...._arithmetic.arrays import Rounded, Scalar
from ...._arithmetic.doubles import Doubles
from ...._base.progress import report_stage
from ...._core.data.workspace import Workspace
from ...._core.descent.multistart import Candidate, nearest
from ...._core.question import Settings
from ...search.question.factor_powers import Powers
from ...search.repetition.multiplicity_search import MultiplicityLevels
from .product_fits import ProductFits, count_of, fitted_powers, multiplicities
from .splitting import Splitter

READINGS = 3  # the likeliest dimensions of a null space that are read
GROUPED_DESCENTS = 8  # from the nearest ways to group more factors than were asked for
ISOLATION = 30  # a distance this far below the next level's bound has no rival
SHARP = 1e-9  # under less relative noise, only steep weights blur a null space
GAP = 2  # between the bounds for two levels of repetition, if the lower is to be tried
CLEAR_GAIN = 0.999  # a ratio of distances that is more than the error of a descent
_DESCENTS = 32  # for all the ways to peel one product
_FULL_EFFORT_TERMS = 60  # with more coefficients, there are fewer descents in proportion
_SETBACKS = 3  # products that may be peeled without reaching more factors
_NOISIER = 2  # per condition, than a coarser product: a sign of a wrong split on the way
_JOINS = 2  # of two factors of such a product, that are peeled again
_SEEDS = 3  # levels of repetition that are tried below the highest, by their gaps
_PART_SLACK = 100  # a computed factor's error may exceed the product's by this much
_OTHER_NORM_SLACK = 2  # the nearest in another norm may be this much farther in the 2-norm
_SAME_MINIMUM = 1e-3  # the relative gap below which two rough fits of one shape count as one


class Products:
    """The products found so far, with any number of factors, and the ways to find more."""

    def __init__(self, workspace: Workspace, settings: Settings) -> None:
        self.workspace, self.settings, self.space = workspace, settings, workspace.problem.space
        self.degree, self.random = workspace.problem.degrees[0], settings.random()
        self.fits = ProductFits(workspace, settings, self.random)
        self.found: list[Candidate] = []
        self.radius: Scalar = np.inf  # in the 2-norm; products farther than this are of no interest
        self.whole: Powers = [(workspace.feasible_data, 1)]
        self.in_doubles = isinstance(workspace.arithmetic, Doubles)
        self._splitters: dict[bytes, Splitter] = {}

    @cached_property
    def _reach(self) -> Scalar:
        """The relative unweighted change that a weighted 2-norm of 1 can make."""
        workspace = self.workspace
        return 1 / (workspace.weights.min() * workspace.arithmetic.norm(workspace.data))

    def bound(self, count: int) -> Scalar:
        """About a lower bound on the weighted 2-norm distance to `count` complex factors."""
        if count <= self.degree and not self.workspace.problem.input_is_feasible:
            return 0.0
        return self.fits.splitter.relative_bound(count) / self._reach

    def with_at_least(self, count: int) -> list[Candidate]:
        return [fit for fit in self.found if count_of(fit) >= count]

    def _splitter(self, f: Rounded) -> Splitter:
        if len(f) == len(self.workspace.data):
            return self.fits.splitter
        key = f.astype(complex).tobytes()
        if key not in self._splitters:
            self._splitters[key] = Splitter(self.workspace, f, self.random)
        return self._splitters[key]

    def _divisible(self, powers: Powers, slack: float) -> Iterator[tuple[int, Splitter, int]]:
        """The places of factors that may split within the radius, and into how many at most."""
        change = float(self.radius * self._reach) * (1 if _is_whole(powers) else slack)
        for place, (f, _) in enumerate(powers):
            if self.space.degree(f) > 1:
                splitter = self._splitter(f)
                if (most := splitter.most_factors(change)) > 1:
                    yield place, splitter, most

    def keep(self, fits: list[Candidate]) -> None:
        """Record the fits that are new. With `parts`, an answer narrows the radius."""
        for fit in fits:
            if not any(_is_same(fit, old) for old in self.found):
                self.found.append(fit)
            if self.settings.level and count_of(fit) >= self.settings.level:
                slack = 1 if self.workspace.problem.norm == 2 else _OTHER_NORM_SLACK
                self.radius = min(self.radius, fit.distance * slack)

    def fit(self, starts: Iterable[Powers], keep: int) -> list[Candidate]:
        fits = self.fits.rough(starts, keep, self.radius)
        self.keep(fits)
        return fits

    def read(self, powers: Powers) -> bool:
        """Split by the null spaces while that stays within the radius. True if nothing is left."""
        is_complete = True
        for place, splitter, most in self._divisible(powers, _PART_SLACK):
            likely = [r for r in splitter.likely_counts() if r <= most][:READINGS]
            for count in sorted({most, *likely}, reverse=True):
                factors = splitter.factors(count)
                if len(factors) == 1 and count == most:
                    break  # two conjugates, whose real product does not split
                if len(factors) > 1 and (fits := self.fit([_replaced(powers, place, factors)], 1)):
                    is_all = count == most and len(powers) == 1
                    return is_all or self.read(fitted_powers(fits[0]))
            else:
                is_complete = False
        return is_complete

    def _peel(self, powers: Powers) -> None:
        """Try to split each factor in two, in every pair of degrees that the effort allows."""
        effort = _DESCENTS * min(1, _FULL_EFFORT_TERMS / len(self.workspace.data))
        is_hard = self.in_doubles and _is_whole(powers) and self.radius > SHARP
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
                self.fit((_replaced(powers, place, pair) for pair in pairs), count)

    def noise(self, fit: Candidate) -> float:
        """The distance per condition imposed, which is about the noise if the product is true."""
        conditions = len(self.workspace.data) - sum(len(f) - 1 for f, _ in fitted_powers(fit))
        return float(fit.distance) / conditions**0.5

    def peel_all(self, first: Powers) -> None:
        """Depth first: the product with the most factors, and then the least noise, comes next."""
        powers, done, setbacks = first, set(), 0
        enough = self.settings.level or self.degree
        while setbacks < _SETBACKS:
            before = min(self.most_found(), enough)
            self._peel(powers)
            setbacks += min(self.most_found(), enough) == before
            waiting = (f for f in self.found if f not in done and f.is_within(self.radius))
            following = min(
                (fit for fit in waiting if count_of(fit) < enough),
                key=lambda fit: (-count_of(fit), self.noise(fit)),
                default=None,
            )
            if following is None:
                return
            done.add(following)
            powers = fitted_powers(following)
            report_stage(f"{count_of(following)} factors")

    def most_found(self) -> int:
        return max(map(count_of, self.found), default=1)

    def repeated(self, radius: Scalar) -> Iterator[tuple[Candidate, bool]]:
        """Products with repeated factors, the most repeated first, and whether each is alone.

        Under noise the highest open level is often chance, so those before a gap are tried too.
        """
        search = MultiplicityLevels(self.workspace, self.settings.after_finding(self.degree))
        bound, highest = search.bound, search.highest_possible(radius, search.top)

        def levels() -> Iterator[int]:
            yield from [highest] if highest else []
            gaps = {k: bound(k + 1) / (bound(k) + SHARP) for k in range(1, highest)}
            widest = sorted(gaps, key=gaps.__getitem__, reverse=True)[:_SEEDS]
            yield from (k for k in widest if gaps[k] > GAP)

        for k in levels():
            if (seed := search.quick(k, radius)) and seed.is_within(radius):
                noise = min(seed.distance, GAP * bound(k))  # the bounds are weak alike
                is_isolated = k < search.top and bound(k + 1) > ISOLATION * noise
                yield seed, bool(is_isolated or seed.is_at_rounding_level)

    def recombine(self, count: int) -> None:
        """While the best product is far noisier than a coarser one, join two factors and peel.

        This undoes a wrong early split, which spoils a third of the products of five factors under
        noise of 1%.
        """
        for _ in range(_SETBACKS):
            best = nearest(*self.with_at_least(count))
            if best is None or self.noise(best) < _NOISIER * min(map(self.noise, self.found)):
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
            fits = [fit for start in joined for fit in self.fit([start], 1)]
            for fit in sorted(fits, key=self.noise)[:_JOINS]:
                self._peel(fitted_powers(fit))
            if self.radius > CLEAR_GAIN * best.distance:
                return

    def regrouped(self, fit: Candidate, count: int, radius: Scalar) -> list[Candidate]:
        """Products of `count` simple factors, from one with at least as many."""
        starts = self.fits.groupings(self.fits.separated(fit), count)
        return self.fits.rough(starts, GROUPED_DESCENTS, radius)

    def finished(self, fits: list[Candidate]) -> Candidate | None:
        """The nearest minimum. Among equals, the one with the most repetition."""
        ranked = sorted(fits, key=multiplicities, reverse=True)
        groups = (list(group) for _, group in groupby(ranked, multiplicities))
        return nearest(*map(self.fits.finished, groups))


def _is_whole(powers: Powers) -> bool:
    return len(powers) == powers[0][1] == 1


def _replaced(powers: Powers, place: int, factors: list[Rounded]) -> Powers:
    return [*powers[:place], *((f, powers[place][1]) for f in factors), *powers[place + 1 :]]


def _is_same(fit: Candidate, other: Candidate) -> bool:
    shapes = [sorted((len(f), m) for f, m in fitted_powers(each)) for each in (fit, other)]
    gap = abs(fit.distance - other.distance)
    return shapes[0] == shapes[1] and bool(gap <= _SAME_MINIMUM * fit.distance + fit.point.floor)

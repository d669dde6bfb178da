"""Attempts at a product in several variables, for each of the three ways to ask.

Level r is the number of factors, counted with multiplicity. A quick attempt reads factors from null
spaces, and a thorough one peels them off. Both find products at many levels at once, and the
factors of any product can be multiplied together to give one of a lower level.
"""

from functools import cache

import numpy as np

from ...._arithmetic.arrays import Scalar
from ...._core.data.workspace import Workspace
from ...._core.descent.multistart import Candidate, nearest
from ...._core.levels.subject import Subject
from ...._core.question import Settings
from ...search.question.factor_powers import Powers
from .peeling import CLEAR_GAIN, GAP, GROUPED_DESCENTS, ISOLATION, READINGS, SHARP, Products
from .product_fits import count_of, fitted_powers

_HEAVIEST = 0.1  # the most noise under which repeated factors are looked for
_UNRESOLVED = 1e-12  # factors nearer to a repeated one than this look like it in doubles


class _FactorCounts(Subject):
    lowest, isolation = 2, ISOLATION

    def __init__(self, products: Products) -> None:
        super().__init__(products.workspace, products.settings, products.degree)
        self.products = products

    def bound(self, count: int) -> Scalar:
        return self.products.bound(count)


class FactorsWithin(_FactorCounts):
    """Under a tolerance, which says which splits are worth following."""

    def __init__(self, products: Products) -> None:
        super().__init__(products)
        self._stretch = float(self.workspace.problem.euclidean_reach)  # to the 2-norm
        self._read_up_to: Scalar = -1.0
        self._blurred: Powers | None = None  # a product that reading left unfinished
        self._nearest: dict[int, Candidate | None] = {}  # by count, until more are found

    def highest_possible(self, tol: Scalar, top: int) -> int:
        """The bounds need the matrix of the whole input, which repeated factors can do without."""
        return top

    def is_decided(self, count: int, candidate: Candidate | None) -> bool:
        return self._blurred is None

    def _read(self, tol: Scalar) -> Powers | None:
        """Read the repeated factors or else the input. Returns what may be worth peeling."""
        products = self.products
        wide = tol if products.in_doubles else max(tol, _UNRESOLVED)
        products.radius = wide * self._stretch
        for seed, is_isolated in products.repeated(wide):
            products.keep([seed])
            if products.read(fitted_powers(seed)):
                return None
            if is_isolated or not products.radius > SHARP:
                return fitted_powers(seed)
        return None if products.read(products.whole) else products.whole

    def _take_stock(self, tol: Scalar) -> None:
        """Above doubles, what looked like a power in doubles may be several close factors."""
        products, self._nearest = self.products, {}
        for fit in [] if products.in_doubles else products.found.copy():
            if not fit.is_within(tol):
                products.keep(products.regrouped(fit, count_of(fit), products.radius))

    def quick(self, count: int, reach: Scalar) -> Candidate | None:
        products = self.products
        if reach > self._read_up_to:
            self._read_up_to, self._blurred = reach, self._read(reach)
            self._take_stock(reach)
        if count not in self._nearest:
            fits = [fit for fit in products.found if count_of(fit) == count]
            if finer := products.with_at_least(count + 1):
                fits += products.regrouped(min(finer, key=products.noise), count, products.radius)
            near = [fit for fit in fits if fit.is_within(reach * self._stretch)]
            self._nearest[count] = products.finished(near)
        return self._nearest[count]

    def thorough(self, count: int, reach: Scalar) -> Candidate | None:
        self.quick(count, reach)
        if blurred := self._blurred:
            self._blurred = None
            self.products.peel_all(blurred)
            self._take_stock(reach)
        return self.quick(count, reach)


class FactorsAsked(_FactorCounts):
    """With `parts`, where a product of more factors serves too. The best so far is the limit."""

    def quick(self, count: int, reach: Scalar) -> Candidate | None:
        """Group the factors that the null space gives at its likeliest dimensions."""
        products, splitter = self.products, self.products.fits.splitter
        likely = [r for r in splitter.likely_counts() if r >= count][:READINGS]
        for dimension in dict.fromkeys([*likely[:1], count, *likely]):
            if self.is_decided(count, nearest(*products.with_at_least(count))):
                break
            simple = [(f, 1) for f in splitter.factors(dimension)]
            products.fit(products.fits.groupings(simple, count), GROUPED_DESCENTS)
        return nearest(*products.with_at_least(count))

    def _read_repeated(self, count: int) -> bool:
        """Whether repeated factors give enough, with no room for a rival."""
        products = self.products
        for seed, is_isolated in products.repeated(min(products.radius, _HEAVIEST)):
            radius = products.radius
            products.radius = min(radius, ISOLATION * (seed.distance + seed.point.floor))
            products.keep([seed])
            products.read(fitted_powers(seed))
            if products.most_found() < count:
                products.radius = radius
            elif is_isolated:
                return True
        return False

    def thorough(self, count: int, reach: Scalar) -> Candidate | None:
        products = self.products
        if self.is_decided(count, self.quick(count, reach)):
            return products.finished(products.with_at_least(count))
        if not self._read_repeated(count):
            products.peel_all(products.whole)
            products.recombine(count)
        best = products.finished(products.with_at_least(count))
        if best is None or len(fitted_powers(best)) == count_of(best) == count:
            return best
        # Fewer factors, or separate copies of a repeated one, have more freedom.
        freer = products.finished(products.regrouped(best, count, 2 * products.radius))
        is_nearer = freer and freer.distance < best.distance * CLEAR_GAIN - best.point.floor
        return freer if freer and is_nearer and freer.status == "converged" else best


class ComplexFactors(_FactorCounts):
    """With `tol="auto"`. A conjugate pair counts as two, as it does in the bounds and their gap."""

    def __init__(self, products: Products) -> None:
        super().__init__(products)
        self._read = cache(self._from_null_space)

    def _from_null_space(self, count: int) -> list[Candidate]:
        fits = self.products.fits
        simple = [(f, 1) for f in fits.splitter.factors(count)]
        return fits.rough([simple] if len(simple) > 1 else [], 1, np.inf)

    def quick(self, count: int, reach: Scalar) -> Candidate | None:
        return nearest(*self._read(count))

    def thorough(self, count: int, reach: Scalar) -> Candidate | None:
        return self.products.finished(self._read(count))


def factor_counts(workspace: Workspace, settings: Settings) -> Subject:
    products = Products(workspace, settings)
    if not settings.infers_tol:
        return FactorsAsked(products) if settings.level else FactorsWithin(products)
    for seed, is_isolated in products.repeated(_HEAVIEST):
        if is_isolated:  # repeated factors show how large the noise is
            subject = FactorsWithin(products)
            subject.noise = max(GAP * seed.distance, _UNRESOLVED)
            return subject
    return ComplexFactors(products)

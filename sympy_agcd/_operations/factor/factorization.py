"""The nearest polynomial in several variables with the most factors, or with so many."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, cycle, islice

import numpy as np
from sympy.utilities.iterables import multiset_partitions, ordered_partitions

from ..._arithmetic.arrays import Array, Scalar
from ..._arithmetic.doubles import Doubles
from ..._arithmetic.exact import is_real
from ..._arithmetic.sampling import normal
from ..._base.errors import InputError
from ..._base.progress import report_stage
from ..._search import exact_algebra
from ..._search.factor_powers import Powers, as_product, exact_product, powers_of, variable_powers
from ..._search.monomial_factors import held_powers, strip
from ..._search.multistart import Candidate, Multistart, Route, nearest
from ..._search.noise_gap import inferred_level
from ..._search.precision import Found, highest_within
from ..._search.question import Settings, Solution
from ..._structures import ruppert
from ..._structures.affine import AffineStructure
from ..._structures.balancing import Balanced
from ..._structures.models import Factors, Product
from ..._structures.problem import Problem
from ..._structures.workspace import Workspace
from ..roots.multiplicities import repeated_factors, unfactored
from .splitting import Splitter

_GROUPINGS, _RANDOM_STARTS = 24, 24
_ISOLATION = 30  # a distance this far below the bound for one more factor has no rival
_ROUNDING = 1e-12  # stands for `tol` when repeated factors were found without one
_PART_SLACK = 100  # a repeated factor's error may exceed the product's by this much


class _FactorSearch:
    """Level r is the number of factors, counted with multiplicity."""

    def __init__(self, workspace: Workspace, settings: Settings, parts: Solution) -> None:
        self.workspace, self.settings, self.space = workspace, settings, workspace.space
        self.degree, self.random = workspace.problem.degrees[0], settings.random()
        factors = workspace.inward(parts.model, parts.factors)
        self.parts = [
            (f, m) for f, (_, m) in zip(factors, powers_of(parts), strict=True) if len(f) > 1
        ]
        self._splits: dict[int, Candidate | None] = {}

    @cached_property
    def splitter(self) -> Splitter:
        return Splitter(self.workspace, self.workspace.feasible_data, self.random)

    @cached_property
    def _reach(self) -> float:
        """The relative 2-norm change that a unit of distance can make."""
        workspace = self.workspace
        size = workspace.weights.min() * np.linalg.norm(workspace.data)
        return float(workspace.problem.euclidean_reach) / size

    def bound(self, count: int) -> float:
        if count > self.degree:
            return np.inf
        if not self.workspace.problem.input_is_feasible:
            return 0.0
        return self.splitter.relative_bound(count) / self._reach

    def _structure(self) -> AffineStructure:
        structure = self.splitter.structure
        return structure.with_columns(ruppert.telling_columns(structure.matrix(self.splitter.f), 2))

    def _multistart(self, count: int) -> Multistart:
        def read(nearby: Array, v: Array) -> Factors | None:
            splitter = Splitter(self.workspace, nearby, self.random)
            factors = splitter.factors(splitter.likely_counts()[0])
            return next(self._groupings(factors or [], count), None)

        model = Product.single(self.workspace.problem.basis, [1] * (count - 1))
        return Multistart(self.workspace, model, self.settings, Route(self._structure, read))

    def _groupings(self, factors: Sequence[Array], count: int) -> Iterator[Factors]:
        """The ways to multiply factors together until `count` are left; the largest carries."""
        groupings = multiset_partitions(len(factors), count) if len(factors) >= count else ()
        for groups in islice(groupings, _GROUPINGS):
            yield sorted(
                (self.space.product([factors[j] for j in group]) for group in groups),
                key=len,
            )

    def split(self, complex_count: int) -> Candidate | None:
        """The descent from the null space of the given dimension."""
        if complex_count not in self._splits:
            report_stage(f"{complex_count} factors")
            factors, found = self.splitter.factors(complex_count), None
            if factors and len(factors) > 1:
                multistart = self._multistart(len(factors))
                found = nearest(*multistart.rough(self._groupings(factors, len(factors)), 1))
            self._splits[complex_count] = found
        return self._splits[complex_count]

    def _random_starts(self, count: int) -> Iterator[Factors]:
        partitions = map(list, ordered_partitions(self.degree, count, sort=False))
        shapes, is_complex = list(islice(partitions, _GROUPINGS)), self.workspace.problem.is_complex
        effort = max(len(shapes), round(_RANDOM_STARTS * min(1, 30 / len(self.workspace.data))))
        for degrees in islice(cycle(shapes), effort):
            yield [normal(self.random, (self.space.size(n),), is_complex) for n in degrees]

    def _is_settled(self, count: int, best: Candidate | None) -> bool:
        if best is None:
            return False
        is_isolated = count < self.degree and self.bound(count + 1) > _ISOLATION * best.distance
        return bool(is_isolated or best.is_at_rounding_level)

    def exactly(self, count: int) -> Candidate | None:
        """The nearest product of `count` factors, which may split further."""
        multistart, found = self._multistart(count), []
        likely = [r for r in self.splitter.likely_counts() if r >= count][:3]
        for complex_count in dict.fromkeys([*likely[:1], count, *likely]):
            factors = self.splitter.factors(complex_count) or []
            found += multistart.rough(self._groupings(factors, count), 8)
            if self._is_settled(count, nearest(*found)):
                return multistart.finish(found)
        return multistart.finish(
            found + multistart.rough(self._random_starts(count), _RANDOM_STARTS)
        )

    def _finished(self, rough: Candidate | None) -> Found:
        count = len(rough.point.factors) if rough else 0
        best = self._multistart(count).finish([rough]) if rough else None
        return (count, best) if best else None

    def _square_free_within(self, tol: Scalar, top: int) -> Found:
        level, best = 1, None
        possible = [r for r in range(self.degree, 1, -1) if not self.bound(r) > tol]
        promising = 4 * tol * float(self.workspace.problem.euclidean_reach)
        for complex_count in possible:
            rough = self.split(complex_count) if complex_count > level else None
            found = self._finished(rough) if rough and rough.is_within(promising) else None
            if found and found[1].is_within(tol) and level < found[0] <= top:
                level, best = found
        # Where a wide `tol` leaves room for more, the null space may be too blurred to tell.
        while level < min(max(possible, default=0), top) and self.bound(level + 1) > 1e-9:
            harder = self.exactly(level + 1) if best is None or self.degree <= 6 else None
            if harder is None or not harder.is_within(tol):
                break
            level, best = level + 1, harder
        return (level, best) if best else None

    def _splittings(self, f: Array, tol: Scalar) -> Iterator[list[Array]]:
        """Ways to split one square-free part, those with the most factors first."""
        degree = self.space.degree(f)
        if degree > 1:
            splitter, reach = (
                Splitter(self.workspace, f, self.random),
                _PART_SLACK * tol * self._reach,
            )
            counts = (r for r in range(degree, 1, -1) if splitter.relative_bound(r) <= reach)
            yield from (each for each in map(splitter.factors, counts) if each and len(each) > 1)

    def _fitted(self, powers: Powers) -> Candidate | None:
        model = Product.single(self.workspace.problem.basis, [m for _, m in powers])
        multistart, start = (
            Multistart(self.workspace, model, self.settings),
            [*(p for p, _ in powers), np.ones(1)],
        )
        return multistart.finish(multistart.rough([start], 1))

    def _repeated_within(self, tol: Scalar, top: int) -> Found:
        """Split each square-free part in turn, and refit the whole product each time."""
        pieces, best = [[part] for part in self.parts], None
        for place, (f, multiplicity) in enumerate(self.parts):
            for factors in self._splittings(f, tol):
                trial = pieces.copy()
                trial[place] = [(p, multiplicity) for p in factors]
                powers = list(chain.from_iterable(trial))
                level = sum(m for _, m in powers)
                if level <= top and (found := self._fitted(powers)) and found.is_within(tol):
                    pieces, best = trial, (level, found)
                    break
        return best

    def within(self, tol: Scalar, top: int | None) -> Found:
        if not isinstance(self.workspace.arithmetic, Doubles):
            return None
        if level := self.settings.level:
            return (level, found) if (found := self.exactly(level)) else None
        top = self.degree if top is None else top
        if any(m > 1 for _, m in self.parts):
            return self._repeated_within(_ROUNDING if self.settings.tol is None else tol, top)
        if self.settings.infers_tol:
            count = inferred_level(
                self.degree, self.bound, lambda r: [self.split(r)], self.workspace, 2
            )
            return self._finished(self.split(count)) if count else None
        return self._square_free_within(tol, top)


def _searched(problem: Problem, settings: Settings, parts: Solution) -> Solution | None:
    balanced = Balanced.of(problem)
    if not balanced.fits_doubles:
        raise InputError(
            "The weights of this polynomial span more than 130 decades even after scaling its "
            "variables, which is too many to factor. Use weights='relative', or drop the tiny "
            "terms."
        )
    return highest_within(
        balanced, settings, lambda workspace: _FactorSearch(workspace, settings, parts).within
    )


def _beside_monomial(
    problem: Problem, factor: Callable[[Problem, int], Solution | None]
) -> Solution | None:
    """Set the held monomial aside, and `factor` the rest, given that monomial's degree."""
    powers = held_powers(problem)
    found = factor(strip(problem, powers), int(powers.sum()))
    return found and as_product(found, [*variable_powers(problem, powers[0]), *powers_of(found)])


def _most_factors(problem: Problem, settings: Settings) -> Solution:
    asked = settings.undoing_rounding(problem) if settings.infers_tol else settings
    parts = repeated_factors(problem, asked)
    return (_searched(problem, settings, parts) if problem.degrees[0] > 1 else None) or parts


def count_factors(solution: Solution) -> int:
    assert isinstance(solution.model, Product)
    return sum(m for j, m in solution.model.terms[0] if solution.degree(j))


def factorization(problem: Problem, settings: Settings) -> Solution | None:
    level = settings.level or 0
    unasked = settings.undoing_rounding(problem, may_be_exact=False) if level else settings
    found = _beside_monomial(problem, lambda rest, _: _most_factors(rest, unasked))
    is_cheap = settings.tol == 0 or is_real(problem.inputs[0])
    if settings.is_exact and problem.input_is_feasible and is_cheap:
        space, (f,) = problem.basis.power.space, problem.inputs
        exact = exact_product(problem, exact_algebra.rational_factors(space, f))
        found = exact if not found or count_factors(exact) >= count_factors(found) else found
    if found and count_factors(found) >= level:
        return found

    def with_enough_parts(rest: Problem, given: int) -> Solution | None:
        return _searched(rest, replace(settings, level=level - given), unfactored(rest, settings))

    return _beside_monomial(problem, with_enough_parts)

"""Common factors when some inputs are exact, so that h is one of finitely many divisors.

For each divisor tried, the least change to the other inputs is a linear problem. A named method
proposes one more divisor: the one next to the factor that it finds by itself.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...._arithmetic.arrays import Exacts, Rounded
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.exact import log2_vector, zeros
from ...._arithmetic.sampling import mixture
from ...._core.data.workspace import Workspace
from ...._core.descent.multistart import Candidate, nearest
from ...._core.descent.polish import GUARD_BITS, arithmetics, polish, still_factors
from ...._core.levels.noise_gap import widest_gap
from ...._core.question import Settings, Solution
from ...._core.solvers.fit import Fit
from ...._core.solvers.gauss_newton import settle
from ...._core.solvers.methods import STRUCTURED_METHODS
from ...structures.balancing import Balanced
from ...structures.models import Product
from ...structures.problem import Problem
from .companion import Companion
from .degree_search import DegreeLevels
from .divisors import RootDivisors
from .rational_divisors import RationalDivisors


@dataclass(frozen=True, eq=False)
class _Trial:
    """A divisor, as a choice among roots or rational factors, with the best cofactors for it."""

    choice: Sequence[int]
    candidate: Candidate


def _nearest_trial(trials: Iterable[_Trial | None]) -> _Trial | None:
    found = list(filter(None, trials))
    winner = nearest(*(trial.candidate for trial in found))
    return next((trial for trial in found if trial.candidate is winner), None)


class _DivisorSearch:
    def __init__(self, workspace: Workspace, settings: Settings, multiplicity: int) -> None:
        self.workspace, self.problem, self.settings = workspace, workspace.problem, settings
        self.model = Product.common_factor(self.problem.basis, len(self.problem.data), multiplicity)
        self.multiplicity, top = multiplicity, min(self.problem.degrees) // multiplicity
        self.divisors: RootDivisors | RationalDivisors = (
            RootDivisors(workspace, settings, multiplicity)
            if workspace.problem.space.variables == 1
            else RationalDivisors(self.problem, multiplicity)
        )
        self.possible = [k for k in self.divisors.sizes(np.inf) if k <= top]  # highest first
        self._found: dict[int, _Trial | None] = {}

    @cached_property
    def _companion(self) -> Companion | None:
        workspace, divisors = self.workspace, self.divisors
        is_usable = isinstance(workspace.arithmetic, Doubles) and self.possible
        if self.settings.method != "companion" or not is_usable:
            return None
        assert isinstance(divisors, RootDivisors)
        f = workspace.inward(self.model, [divisors.common, *self.problem.data])[0]
        g, scales = (
            mixture([pieces[i] for i in divisors.moving], self.settings.random())
            for pieces in (workspace.inputs, self.problem.split(workspace.scales))
        )
        return Companion(f, g, scales)

    def _trial(
        self, choice: Sequence[int] | None, method: str, history: tuple[float, ...] = ()
    ) -> _Trial | None:
        """The least change to the other inputs that makes the chosen divisor divide them."""
        if not choice:
            return None
        space = self.workspace.problem.space
        h = self.problem.basis.from_power(self.divisors.divisor(choice))
        taken = self.multiplicity * space.degree(h)
        rests = [zeros(space.size(n - taken)) for n in self.problem.degrees]
        factors = self.workspace.inward(self.model, [h, *rests])
        fit = Fit(self.workspace, self.model, factors, still_factors(self.problem, factors, [0]))
        point = settle(fit, fit.pack(factors), fresh=True)
        if point is None:
            return None
        return _Trial(choice, Candidate(point, history or (point.distance,), method=method))

    def _own_trial(self, k: int) -> _Trial | None:
        """The true divisor next to the factor that the named method finds by itself."""

        def exact(factor: Rounded) -> Exacts:
            found = self.workspace.outward(self.model, [factor, *self.workspace.inputs])[0]
            return self.problem.basis.to_power(found)

        method, divisors = self.settings.method, self.divisors
        if self._companion:
            h = self._companion.divisor(k, self.settings.random())
            return self._trial(divisors.next_to(exact(h)), method)
        if method in STRUCTURED_METHODS:
            search = DegreeLevels(self.workspace, self.settings, self.multiplicity)
            if found := search.own_start(k):
                choice = divisors.next_to(exact(found.point.factors[0]))
                trial = self._trial(choice, found.method, found.history)
                return trial if trial and trial.candidate.ends_its_history else None
        return None

    def _best(self, k: int) -> _Trial | None:
        if k not in self._found and k in self.possible:
            listed = (self._trial(choice, "divisors") for choice in self.divisors.choices(k))
            self._found[k] = _nearest_trial([self._own_trial(k), *listed])
        return self._found.get(k)

    def _distance(self, k: int) -> float:
        trial = _nearest_trial(map(self._best, (k, k + 1)))
        return float(max(trial.candidate.distance, trial.candidate.point.floor)) if trial else 1.0

    def _at_least(self, level: int) -> _Trial | None:
        """In one variable, only a conjugate pair or a free root can raise the degree."""
        degrees = [k for k in self.possible if k >= level]
        if self.workspace.problem.space.variables == 1:
            free = self.divisors.sizes(0.0)[:2]
            degrees = [k for k in degrees if k <= level + 1 or k in free]
        return _nearest_trial(map(self._best, degrees))

    def _wanted(self) -> Iterable[_Trial | None]:
        """The trials to consider, the most wanted first."""
        if self.settings.level:
            return [self._at_least(self.settings.level)]
        if self.settings.infers_tol:
            return [self._best(widest_gap(list(filter(self._best, self.possible)), self._distance))]
        tol = float(self.workspace.distance_inward(self.settings.tol))
        highest = self._companion.nullity(tol) + 1 if self._companion else np.inf
        return (self._best(k) for k in self.divisors.sizes(tol) if k <= highest)

    def _with_divisor(self, solution: Solution, h: Exacts) -> Solution:
        """The solution with h exactly as given, where it has a rounded multiple of h."""
        place = int(np.argmax(log2_vector(h)))
        _, *rests = solution.model.rescaled(
            solution.factors, 0, h[place] / solution.factors[0][place]
        )
        return replace(solution, factors=(h, *rests))

    def _polished(self, rough: Solution, h: Exacts) -> Solution:
        """First the fixed inputs' cofactors, with digits to spare, and then the others."""
        problem, fixed = self.problem, sorted(self.problem.fixed)
        factors = list(self._with_divisor(rough, h).factors)
        exact = Problem.named(
            "relative", problem.basis, [problem.data[i] for i in fixed], self.settings.bits
        )
        model = Product.common_factor(problem.basis, len(fixed), self.multiplicity)
        start = replace(rough, model=model, factors=(h, *(factors[i + 1] for i in fixed)))
        exact = replace(
            exact, is_complex=problem.is_complex, weights=tuple(problem.weights[i] for i in fixed)
        )
        bits, still = 2 * self.settings.bits + GUARD_BITS, still_factors(exact, start.factors, [0])
        divided = polish(Balanced(exact), start, bits, still)
        for i, cofactor in zip(fixed, self._with_divisor(divided, h).factors[1:], strict=True):
            factors[i + 1] = cofactor
        polished = polish(
            self.workspace.balanced, replace(rough, factors=tuple(factors)), self.settings.bits
        )
        moved = self._with_divisor(polished, h).factors
        kept = (
            f if j in self.model.fixed_factors(factors, problem.fixed) else moved[j]
            for j, f in enumerate(factors)
        )
        return replace(polished, factors=tuple(kept))

    def solution(self) -> Solution | None:
        settings = self.settings
        tol = None if settings.level or settings.infers_tol else settings.tol
        for trial in filter(None, self._wanted()):
            candidate, divisor = trial.candidate, self.divisors.divisor(trial.choice)
            if tol is None or candidate.is_within(self.workspace.distance_inward(tol)):
                exact = self.divisors.exact(divisor)
                h = self.problem.basis.from_power(divisor if exact is None else exact)
                polished = self._polished(candidate.solution(), h)
                if tol is None or polished.distance <= tol:
                    return replace(polished, divides_fixed=exact is not None)
        return None


def divisor_of_fixed(problem: Problem, settings: Settings, multiplicity: int) -> Solution | None:
    balanced = Balanced.of(problem)
    with next(arithmetics(balanced, settings)) as arithmetic:
        return _DivisorSearch(Workspace(balanced, arithmetic), settings, multiplicity).solution()

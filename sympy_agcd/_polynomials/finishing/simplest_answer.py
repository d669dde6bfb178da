"""The simplest factors that the data cannot tell from the nearest ones.

Zeros and simple rationals are proposed within ever smaller radii. A proposal is accepted if it is
about as near to the inputs as the minimizer, either as it stands or after a refit: a least-squares
fit of the coefficients that were not made simple.
"""

from collections.abc import Iterator
from dataclasses import replace
from operator import is_

import numpy as np

from ..._arithmetic.arrays import objects
from ..._arithmetic.exact import TWO, ZERO, Rational, log2, norm_bound
from ..._core.descent.polish import TOEPLITZ_UNKNOWNS, polish
from ..._core.question import Settings, Solution
from ..._numbers.named_numbers import Names
from ..certificates.distance.long_products import close_values
from ..certificates.distance.upper import fitted
from ..certificates.roots.reach import is_any_out_of_reach
from ..search.question.factor_powers import in_power
from ..structures.balancing import Balanced
from .gauges import Gauge
from .proposals import Tidied, Tidier
from .repair import nearly_feasible

SNAP_FACTOR = 3  # under `tol`, a rational answer may be this many times the least distance

# An error in the data moves the factors by itself times a condition number, which is not computed.
# These are the log2 of the ones that are tried in turn, for rounding errors and for noise.
_ROUNDING_AMPLIFICATIONS, _NOISE_AMPLIFICATIONS = (27, 20, 13, 7, 2), (13, 7, 2)
_WIDEST = -5  # log2 of the largest relative change that is proposed for a coefficient
_NOISY = 14  # a distance counts as noise, not rounding, from 2**this roundoffs on
_NEGLIGIBLE = 8  # a term this many bits below the roundoff is an error of the iteration
_PASSES = 3  # with some coefficients made exact, the others may become accurate enough to follow

# What is worth the time depends on the number of the inputs' coefficients.
_SHORT = 32  # below this, rationals are sought even where noise makes them unlikely
_DEAR_REFIT = 400  # from here on, only a proposal within `_REFIT_GAIN` of acceptance is refitted
_HUGE = 10_000  # from here on a refit costs as much as the search, and is skipped unless needed
_REFIT_GAIN = 16  # the most by which a refit is expected to divide the distance
_REFITTED_FACTORS = 12  # with more factors, a refit costs more than the search and rarely succeeds


class Snapper:
    """Judges the proposals. With `names`, a combination of constants counts as a simple number."""

    def __init__(
        self,
        balanced: Balanced,
        solution: Solution,
        settings: Settings,
        gauge: Gauge,
        names: Names | None = None,
    ) -> None:
        if not settings.snap:  # the nearest answer is wanted, however coarse the data
            settings = replace(settings, data_bits=max(settings.data_bits, settings.bits))
        self.balanced, self.problem = balanced, balanced.problem
        self.solution, self.settings = solution, settings
        self.tidier = Tidier(balanced, solution, settings, gauge, names)
        self._size = sum(map(len, self.problem.data))
        self._is_huge = self._size >= _HUGE
        self.rounding = log2(settings.rounding)
        self.noise = log2(solution.distance / balanced.unit) if solution.distance else -np.inf
        self.is_noisy = self.noise > self.rounding + _NOISY
        # The multiple of the least distance that a simpler answer may have.
        self.allowance = SNAP_FACTOR if settings.tol is not None or settings.infers_tol else 1
        self._least = solution.distance * (1 + TWO ** max(8 - settings.bits, -60)) + solution.floor

    def _blur(self, i: int, allowance: int) -> Rational:
        """The change to input i that the data's own errors explain."""
        bars = self.settings.bars if self.settings.snap else ZERO  # a power has many roundings
        blur = max(self.settings.rounding, bars) * self.problem.sizes[i]
        if allowance == 1 and blur < self.solution.distance and i not in self.problem.fixed:
            blur = blur * blur / self.solution.distance  # it adds in quadrature
        return blur

    def _has_stray_root(self, start: Tidied, proposal: Tidied, allowance: int) -> bool:
        """Whether a proposed root rules the proposal out. That saves multiplying many factors."""
        problem, pairs = self.problem, zip(proposal.factors, start.factors, strict=True)
        is_plain = len(problem.data) == problem.space.variables == 1 and not problem.is_restricted
        if len(proposal.factors) <= _REFITTED_FACTORS or not is_plain:
            return False
        roots = objects(-f[0] / f[1] for f, old in pairs if f is not old and len(f) == 2 and f[1])
        allowed = allowance * self._least + self._blur(0, allowance)
        return is_any_out_of_reach(problem, roots, allowed, self.settings.bits)

    def _accepted(self, tidied: Tidied, allowance: int) -> Tidied | None:
        """With its distance, if that is within `tol`, and `allowance` times the least one."""
        problem, settings, excesses, changes = self.problem, self.settings, [], []
        for i, value in enumerate(close_values(problem, self.tidier.model, tidied.factors).vectors):
            fit = fitted(value, len(problem.data[i]))
            if fit is None:
                return None
            change = problem.basis.from_power(fit - problem.inputs[i])
            size = norm_bound(change * problem.weights[i], problem.norm)
            excesses.append(max(size - self._blur(i, allowance), ZERO))
            if i in problem.fixed and excesses[-1]:
                return None
            changes.append(change * 0 if i in problem.fixed else change)
        distance = problem.measure(changes)
        is_near = norm_bound(objects(excesses), problem.norm) <= allowance * self._least
        is_near = is_near and (settings.tol is None or distance <= settings.tol)
        return (
            replace(tidied, distance=distance)
            if is_near and nearly_feasible(problem, changes, settings.rounding)
            else None
        )

    def _refitted(self, tidied: Tidied) -> Tidied | None:
        """The best values for the other coefficients, with the simple ones still."""
        basis, model, parts = self.problem.basis, self.tidier.model, 1 + self.problem.is_complex
        masks = [m if basis.name == "power" else m & m.all() for m in tidied.masks]
        if len(masks) > _REFITTED_FACTORS or len(tidied.simple) != parts:
            return None
        still = np.hstack(masks).ravel()
        is_dense = any(mask[0].any() and not mask.all() for mask in masks[1:])
        if still.all() or not still.any() or (is_dense and len(still) > 4 * TOEPLITZ_UNKNOWNS):
            return None
        if self._is_huge and (
            self._accepted(tidied, self.allowance) or not self._is_worth_refit(tidied)
        ):
            return None
        factors = tuple(model.converted(tidied.factors, basis.from_power))
        start = replace(self.solution, factors=factors, status="converged")
        refit = polish(self.balanced, start, self.settings.bits, still, may_descend=False)
        if refit.status != "converged":
            return None
        fresh = self.tidier.gauge(model, in_power(refit), self.settings)
        kept = (
            tidied.factors[j]
            if j in tidied.rational | model.fixed_factors(fresh, self.problem.fixed)
            else f
            for j, f in enumerate(fresh)
        )
        return replace(tidied, factors=tuple(kept))

    def _is_worth_refit(self, tidied: Tidied) -> bool:
        size, gain = self._size, _REFIT_GAIN
        if self._is_huge:
            # Fixing a share of the unknowns at noise level adds its root to the distance.
            share = tidied.simple.sum() / size
            gain = min(gain, round(1 + 2 * gain * share**0.5))
        return size < _DEAR_REFIT or self._accepted(tidied, gain * self.allowance) is not None

    def _proposals(self, start: Tidied) -> Iterator[tuple[Tidied, int]]:
        """Ever more cautious proposals, each with the ratio of distances that it may cost."""
        if not self.is_noisy:
            error = max(self.noise, self.rounding)
            for bits in _ROUNDING_AMPLIFICATIONS:
                proposal = self.tidier.proposal(start, min(error + bits, error / 2), False)
                if not self.tidier.names and all(map(is_, proposal.factors, start.factors)):
                    return  # nothing was simple, and a narrower radius finds no more
                yield proposal, self.allowance
            return
        for bits in _NOISE_AMPLIFICATIONS if self.allowance > 1 and self.settings.snap else ():
            proposal = self.tidier.proposal(start, min(self.noise + bits, _WIDEST), True)
            if proposal.rational > start.rational:
                yield proposal, self.allowance
            elif self.problem.space.variables == 1:  # a narrower radius cannot gain either
                break
        if self.allowance > 1 and self.settings.snap and self.problem.space.variables > 1:
            for bits in _NOISE_AMPLIFICATIONS:
                cleared = self.tidier.cleared(start, min(self.noise + bits, _WIDEST))
                if cleared is not start and self._is_worth_refit(cleared):
                    yield self._refitted(cleared) or cleared, self.allowance
        radius = self.rounding + _ROUNDING_AMPLIFICATIONS[-1]
        if self._size < _SHORT or self.tidier.has_debris(start, radius):
            yield self.tidier.proposal(start, radius, True), 1

    def _improved(self, start: Tidied) -> Tidied | None:
        seen = [start]
        for proposal, allowance in self._proposals(start):
            is_repeated = any(proposal.exact_part == each.exact_part for each in seen)
            if is_repeated or not proposal.rational >= start.rational:
                continue
            seen.append(proposal)
            if self._has_stray_root(start, proposal, allowance):
                continue
            accepted = self._accepted(proposal, allowance)
            if accepted is None and (refit := self._refitted(proposal)):
                accepted = self._accepted(refit, allowance)
            if accepted:
                return accepted
        return None

    def tidy(self) -> Tidied:
        """The simplest normal form found that is as near as the data can tell."""
        best = self.tidier.plain()
        cleared = self.tidier.cleared(best, self.rounding - _NEGLIGIBLE)
        if cleared is not best:
            best = self._accepted(cleared, 1) or best
        for _ in range(_PASSES):
            better = self._improved(best) if len(best.rational) < len(best.factors) else None
            if better is None:
                break
            best = better
        return best

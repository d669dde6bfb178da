"""Answers whose neighbours have a lower degree than the inputs.

A divisor of lower degree divides more polynomials, and a polynomial of prime degree may lie next
to a composition of lower degree. A search at the inputs' own degrees meets neither. So the inputs
are projected onto the lower degrees, at a known cost, and the same search runs on what is left.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ...._arithmetic.arrays import Array, Exacts, objects, pad
from ...._arithmetic.exact import ONE, ZERO, Rational, norm_bound, solve_exactly, sqrt_bound, zeros
from ...._base.errors import ConstraintError
from ...._core.data.model import Factors
from ...._core.data.weighted import Constraints
from ...._core.question import NOTHING, Outcome, Settings, Solution
from ...structures.models import PolynomialModel
from ...structures.problem import Problem
from .subproblems import Search

_CLEAR_GAIN = 1 - ONE / 10**9  # a lower degree must be nearer by more than the searches' accuracy


@dataclass(frozen=True, eq=False, kw_only=True)
class LowerSolution(Solution):
    """A solution of lower degree, at its distance from the caller's inputs.

    It was found as `own`, for the projected `problem` and what the projection left of `tol`.
    """

    problem: Problem
    settings: Settings
    own: Solution


@dataclass(frozen=True, eq=False)
class _Projection:
    """The nearest polynomial of a lower degree to one input, with a distance for its changes."""

    data: Exacts
    change: Exacts  # to the input
    weights: Exacts
    held: Array
    elevation: Exacts | None = None  # from its coordinates to the input's, unless they are a prefix

    def raised(self, vector: Exacts) -> Exacts:
        if self.elevation is None:
            return pad(vector, len(self.change))
        return self.elevation @ vector

    def pulled_back(self, rows: Exacts) -> Exacts:
        return rows[:, : len(self.data)] if self.elevation is None else rows @ self.elevation


def _truncated(problem: Problem, i: int, size: int) -> _Projection | None:
    f, held = problem.data[i], problem.held[i]
    if any(f[size:][held[size:]]):
        return None
    change = np.append(zeros(size), -f[size:])
    return _Projection(f[:size], change, problem.weights[i][:size], held[:size])


def _reduced_bernstein(problem: Problem, i: int, size: int) -> _Projection | None:
    """Every Bernstein coordinate takes part in the top terms, so all of them change.

    The distance on the lower degree is not diagonal. The weights here bound it from above.
    """
    basis, f, w, held = problem.basis, problem.data[i], problem.weights[i], problem.held[i]
    tops = basis.power_matrix(problem.degrees[i])[size:]
    directions = (tops * np.where(held, ZERO, 1 / (w * w))).T
    multipliers = solve_exactly(tops @ directions, -(tops @ f))
    if multipliers is None:
        return None
    change = directions @ multipliers
    data = basis.from_power(basis.to_power(f + change)[:size])
    degree = problem.space.degree(data)
    elevation = problem.space.matrix(basis.one(problem.degrees[i] - degree), degree)
    sums = w @ elevation
    weights = sums * max(ONE, *(w * (elevation @ (1 / sums))))
    return _Projection(data, change, weights, (held @ elevation).astype(bool), elevation)


def _projection(problem: Problem, i: int, degree: int) -> _Projection | None:
    """None if held coefficients forbid the degree, or if nothing of the input is left."""
    size = problem.space.size(degree)
    if degree == problem.degrees[i]:
        return _truncated(problem, i, size)
    found = (_reduced_bernstein if problem.basis.name == "bernstein" else _truncated)(
        problem, i, size
    )
    return found if found and any(found.data) else None


class Lowering:
    """The inputs projected onto some degrees. No neighbour of those is nearer than `cost`."""

    def __init__(self, whole: Problem, projections: Sequence[_Projection]) -> None:
        self._whole, self._projections = whole, projections
        self.degrees = tuple(whole.space.degree(each.data) for each in projections)
        self.cost = whole.measure([each.change for each in projections])

    @staticmethod
    def of(problem: Problem, degrees: Sequence[int]) -> "Lowering | None":
        found = list(filter(None, (_projection(problem, *pair) for pair in enumerate(degrees))))
        return Lowering(problem, found) if len(found) == len(degrees) else None

    def _constraints(self, given: Constraints) -> Constraints:
        columns = self._whole.split(np.arange(given.rows.shape[1]))
        pairs = zip(self._projections, columns, strict=True)
        rows = np.hstack([each.pulled_back(given.rows[:, places]) for each, places in pairs])
        spent = given.rows @ np.concatenate([each.change for each in self._projections])
        return replace(given, rows=rows, values=given.values - spent)

    @cached_property
    def problem(self) -> Problem:
        whole = self._whole
        return replace(
            whole,
            data=tuple(each.data for each in self._projections),
            weights=tuple(each.weights for each in self._projections),
            held=tuple(each.held for each in self._projections),
            constraints=whole.constraints and self._constraints(whole.constraints),
        )

    @property
    def _breaks_constraints(self) -> bool:
        """Whether a constraint is unmet that only the lost coefficients could have met."""
        left = self.problem.constraints
        if left is None:
            return False
        lost = ~left.rows[:, ~np.concatenate(self.problem.held)].astype(bool).any(axis=1)
        stuck = Constraints(left.rows[lost], left.values[lost], left.is_equation[lost])
        return not replace(self.problem, constraints=stuck).input_is_feasible

    def _left_of(self, tol: Rational) -> Rational:
        """How far the projected inputs may move, if the whole change is to stay within `tol`."""
        if self._whole.norm == 1 or self._whole.basis.name == "bernstein":
            return tol - self.cost
        return sqrt_bound(tol * tol - self.cost**2, False) if self._whole.norm == 2 else tol

    def _lifted(self, own: Solution, settings: Settings) -> LowerSolution:
        whole, values = self._whole, own.model.values(own.factors)
        triples = zip(self._projections, values, whole.data, strict=True)
        distance = whole.measure([each.raised(value) - f for each, value, f in triples])
        history = (norm_bound(objects([self.cost, d]), whole.norm) for d in own.history)
        status = "converged" if own.is_exact and distance else own.status
        known = {each.name: getattr(own, each.name) for each in fields(Solution)}
        known |= {"distance": distance, "history": tuple(history), "status": status}
        return LowerSolution(**known, problem=self.problem, settings=settings, own=own)

    def solved(self, search: Search, settings: Settings) -> Outcome:
        """The search's answer at these degrees, if there is one within `tol`."""
        tol = settings.tol
        if (tol is not None and self.cost > tol) or self._breaks_constraints:
            return NOTHING
        asked = settings if tol is None else settings.with_tol(self._left_of(tol))
        try:
            found = search(self.problem, asked).changed(lambda own: self._lifted(own, asked))
        except ConstraintError:
            return NOTHING
        is_too_far = found and tol is not None and found.solution.distance > tol
        return NOTHING.after(found) if is_too_far else found


def lowerings(problem: Problem, i: int) -> Iterator[Lowering]:
    """Input i at each lower degree that it may have, by rising cost."""
    degrees = list(problem.degrees)
    while degrees[i] and not problem.supports:
        degrees[i] -= 1
        if (found := Lowering.of(problem, degrees)) is None:
            return
        yield found


def to_beat(problem: Problem, settings: Settings, best: Solution) -> Rational:
    """The distance below which a lower degree is nearer than `best`, and not by rounding alone."""
    return best.distance * _CLEAR_GAIN - settings.rounding * min(problem.sizes)


def solved_by(problem: Problem, model: PolynomialModel, factors: Factors) -> Problem:
    """The problem at the degrees that an answer's exact factors give."""
    if problem.supports:
        return problem
    degrees = tuple(map(problem.space.degree, model.values(factors)))
    is_lower = all(map(any, problem.data)) and degrees != problem.degrees
    lowering = Lowering.of(problem, degrees) if is_lower else None
    return lowering.problem if lowering else problem

"""One run of STLN, RiSVD or CTLS on an operation's matrix, from a start to the factors.

These methods move the coefficients until a Sylvester or Ruppert matrix is singular. The factors
of those neighbours are read afterwards, and are refused unless they lie at the distance that the
method reached. So the history and the answer are the method's own.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..._arithmetic.arrays import Array, Exacts, Rounded, Scalar
from ..._arithmetic.exact import TWO, Rational, exact_vector, to_exact
from ..._arithmetic.multiprecision import Multiprecision
from ..._base.stopwatch import charged_to
from ..data.affine import MatrixStructure
from ..data.model import Factors
from ..data.workspace import Workspace
from ..question import Settings
from ..solvers.driver import MAX_STEPS, Run
from ..solvers.fast_steps import FastPoint
from ..solvers.fit import FitPoint
from ..solvers.gauss_newton import descend, settle
from ..solvers.methods import pose, solve_structured
from ..solvers.structured import StructuredPoint

_RESOLVED = 1e-4  # a run whose rounding error exceeds this share of its distance is repeated
_ROUNDINGS = 1000  # a distance within this many rounding errors may be nothing else
_EXTRA_BITS = 96  # for the repeat: enough for a condition number of 1e25
_REPEAT_ACCURACY = 1e-9  # the repeat's slope relative to its distance; the polish adds digits
_MOST_REPEAT_BITS = 256  # of the answer's precision; the polish finds any more at less cost
_MOST_REPEAT_ENTRIES = 12_000  # in S, or twice as many in H; more take seconds above doubles
_MOST_REPEATS = 3  # each costs as much as dozens of runs in doubles
_MOST_REPEAT_STEPS = 100  # a start that needs more is not worth them at that precision
_SAME_NEIGHBOUR = 1e-4  # of the distance: how far a product may be from the neighbour it factors
_FACTORING_STEPS = 30  # at a triple root, each gains only a factor of four
AGREEMENT = 1e-6  # relative: distances this close belong to one minimum

Effort: TypeAlias = tuple[Scalar, int]  # the `accuracy` and the `max_steps` of a descent


@dataclass(frozen=True, eq=False)
class Route:
    """How STLN, RiSVD and CTLS see an operation.

    `structure` builds the matrix, if it is needed. `read` turns the changed coefficients and a
    null vector into factors. `is_flexible` promises that every vector is a null vector of some
    non-zero neighbours' matrix, as it is of a Sylvester matrix.
    """

    structure: Callable[[], MatrixStructure]
    read: Callable[[Rounded, Rounded], Factors | None]
    is_flexible: bool = False


@dataclass(frozen=True, eq=False)
class _End:
    """A run in exact numbers, which outlive the arithmetic that it ran in."""

    nearby: Exacts
    null_vector: Exacts
    history: tuple[Rational, ...]
    floor: Rational
    status: str
    is_final: bool  # stationary, and so well conditioned that doubles give all the digits

    @classmethod
    def of(cls, run: Run[StructuredPoint]) -> "_End":
        point, history = run.point, tuple(map(to_exact, run.history))
        vectors = exact_vector(point.parameters), exact_vector(point.v)
        is_final = run.is_stationary and isinstance(point, FastPoint)
        return cls(*vectors, history, to_exact(point.floor), run.status, is_final)


class NamedMethod:
    """`measure` turns factors into a point with its distance, in the problem's norm."""

    def __init__(
        self,
        workspace: Workspace,
        settings: Settings,
        route: Route,
        measure: Callable[[Factors | None], FitPoint | None],
    ) -> None:
        self.workspace, self.settings, self.route = workspace, settings, route
        self._measure, self._repeats = measure, 0
        # A distance that is far below the last digit of the answer need not be told from zero.
        self._invisible = _RESOLVED * workspace.arithmetic.scalar(TWO**-settings.bits)

    @cached_property
    def _structure(self) -> MatrixStructure:
        return self.route.structure()

    def _with_active(
        self, workspace: Workspace, start: FitPoint | None, active: Array | None, effort: Effort
    ) -> Run[StructuredPoint] | None:
        problem = pose(workspace, self._structure, self.route.is_flexible, active)
        near = None
        if start is not None:
            factors = [workspace.in_field(workspace.arithmetic.array(f)) for f in start.factors]
            near = np.concatenate(start.fit.model.values(factors))
        first = problem.start(near)
        return solve_structured(self.settings.method, first, *effort) if first else None

    def solved(
        self, workspace: Workspace, start: FitPoint | None, effort: Effort = (0.0, MAX_STEPS)
    ) -> Run[StructuredPoint] | None:
        """Solve, and while the answer breaks an inequality, again with that one as an equation."""
        constraints = workspace.constraints
        active = constraints.is_equation.copy() if constraints else None
        while run := self._with_active(workspace, start, active, effort):
            if constraints is None or active is None or active.all():
                break
            excess = np.where(active, 0, constraints.rows @ run.point.change - constraints.values)
            if not excess.max() > run.point.floor:
                break
            active[np.argmax(excess)] = True
        return run

    def _readings(self, end: _End, start: FitPoint | None) -> Iterator[Factors | None]:
        """The factors of the run's neighbours, from the null vector.

        Where a second null vector blurs it, as at a triple root, the neighbours themselves are
        factored. That fit never sees the input, so it cannot improve on the method.
        """
        workspace, array = self.workspace, self.workspace.arithmetic.array
        nearby, v = (workspace.in_field(array(each)) for each in (end.nearby, end.null_vector))
        factors = self.route.read(nearby, v)
        yield factors
        allowed = _SAME_NEIGHBOUR * workspace.arithmetic.scalar(end.history[-1])
        for guess in filter(None, [self._measure(factors), start]):
            first = settle(guess.fit.aimed_at(nearby), guess.x)
            point = first and descend(first, max_steps=_FACTORING_STEPS).point
            if point and point.distance <= allowed + 8 * point.floor:
                yield point.factors

    def _read(self, end: _End, start: FitPoint | None) -> Run[FitPoint] | None:
        """The run's end as factors, unless the matrix is singular there for another reason."""
        scalar = self.workspace.arithmetic.scalar
        history = tuple(map(scalar, end.history))
        for point in filter(None, map(self._measure, self._readings(end, start))):
            blur = min(scalar(end.floor), _RESOLVED * point.distance + _ROUNDINGS * point.floor)
            slack = AGREEMENT * point.distance + 8 * point.floor + blur
            # The factors of a fixed input are chosen later, among its exact divisors.
            if abs(point.distance - history[-1]) <= slack or self.workspace.problem.fixed:
                return Run(point, history, end.status, end.is_final)
        return None

    @charged_to("method")
    def run(self, start: FitPoint | None, may_repeat: bool = True) -> Run[FitPoint] | None:
        """From a product of factors, or else from the last singular vector of the matrix.

        Close roots make the constraint ill conditioned, so that rounding can swamp a small
        distance. The method then runs again, from the same start, at a higher precision.
        """
        run = self.solved(self.workspace, start)
        if run is None:
            return None
        floor, (rows, columns) = run.point.floor, self._structure.shape
        is_resolved = floor <= _RESOLVED * max(run.point.distance, self._invisible)
        if is_resolved or rows * max(columns, len(self.workspace.data) / 2) > _MOST_REPEAT_ENTRIES:
            return self._read(_End.of(run), start)
        if not may_repeat or self._repeats == _MOST_REPEATS:
            return None
        self._repeats += 1
        bits = max(self.workspace.arithmetic.bits, min(self.settings.bits, _MOST_REPEAT_BITS))
        with Multiprecision(bits + _EXTRA_BITS) as finer:
            effort = _REPEAT_ACCURACY, _MOST_REPEAT_STEPS
            run = self.solved(Workspace(self.workspace.balanced, finer), start, effort)
            end = _End.of(run) if run else None
        return self._read(end, start) if end else None

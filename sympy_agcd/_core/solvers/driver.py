"""The one loop that stops every descent method and keeps its history.

Every iterate meets the constraints, so its distance from the input is an upper bound on the
minimum. A solver proposes trial points, and the loop takes the first that is nearer.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from ..._arithmetic.arrays import Scalar
from ..._base.progress import report_step

MAX_STEPS = 400  # enough for linear convergence at a rate of 0.95
MAX_TRIALS = 12  # in a trust region: by then a step has shrunk a millionfold
_FLAT_FLOORS, _FLAT_SHARE = 1e4, 1e-9  # a failed search for a gain below either is no stall


class Iterate(Protocol):
    """A point that meets every constraint."""

    @property
    def distance(self) -> Scalar: ...

    @property
    def floor(self) -> Scalar:
        """The rounding error in `distance`."""


Point = TypeVar("Point", bound=Iterate)


@dataclass(frozen=True)
class Step(Generic[Point]):
    """A solver's proposal: ever more cautious trials, of which the first better one is taken.

    To first order, the squared distance can fall by `slope**2`.
    """

    slope: Scalar
    trials: Iterable[Point | None]


@dataclass(frozen=True)
class Run(Generic[Point]):
    point: Point
    history: tuple[Scalar, ...]
    status: str  # "converged", "stalled" or "max_iterations"
    is_stationary: bool = False  # to the last digit, not only in the distance


def drive(
    point: Point,
    solver: Callable[[Point], Step[Point]],
    accuracy: float = 0.0,
    max_steps: int = MAX_STEPS,
) -> Run[Point]:
    """Descend until the slope is at rounding level, or below `accuracy` times the distance."""
    history, last_slope = [point.distance], None
    for count in range(max_steps):
        report_step(count)
        distance, floor = point.distance, point.floor
        if distance <= floor:
            return Run(point, tuple(history), "converged")
        step = solver(point)
        if step.slope <= floor or step.slope <= accuracy * distance:
            return Run(point, tuple(history), "converged", bool(step.slope <= floor))
        # Rounding hides gains this small. Go on only while the slope itself falls quickly.
        gain = step.slope * step.slope
        hidden = gain <= 8 * distance * floor
        if hidden and last_slope is not None and step.slope > last_slope / 8:
            return Run(point, tuple(history), "converged")
        is_last = hidden and last_slope is not None and gain <= floor * last_slope
        bar, last_slope = distance + floor if hidden else distance, step.slope
        following = next((p for p in step.trials if p is not None and p.distance < bar), None)
        if following is None:
            flat = gain <= distance * max(_FLAT_FLOORS * floor, _FLAT_SHARE * distance)
            return Run(point, tuple(history), "converged" if flat else "stalled")
        point = following
        history.append(point.distance)
        if is_last:  # at this rate the next slope is below the floor
            return Run(point, tuple(history), "converged", True)
    return Run(point, tuple(history), "max_iterations")

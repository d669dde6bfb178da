"""A named method's history at the answer's precision, where that is above doubles.

The search runs in doubles, and Newton's method adds the other digits. To show how the named method
itself converges, its winning run is made again at the full precision, from the same start. That
can cost far more than the answer, so it waits until somebody reads the history.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, Self, TypeAlias

from ..._arithmetic.exact import TWO, Rational
from ..._arithmetic.multiprecision import Multiprecision
from ..._base.stopwatch import charged_to
from ..data.workspace import Workspace
from ..solvers.driver import MAX_STEPS, Run
from ..solvers.fit import FitPoint
from .named_methods import AGREEMENT, Effort
from .polish import GUARD_BITS

_WORK = 1_000_000  # steps times squared coefficients at up to 256 bits: some tens of seconds
_FEWEST_STEPS = 30  # with fewer, the run would seldom get beyond the digits of doubles


Descent: TypeAlias = Callable[[Workspace, Effort], Run[Any] | None]


class ExtensibleHistory(tuple[Rational, ...]):
    """The distances in the search's arithmetic. Whatever is derived from them is a plain tuple."""

    _again: tuple[Descent, FitPoint, int]

    def __new__(
        cls, distances: Iterable[Rational], descent: Descent, end: FitPoint, bits: int
    ) -> Self:
        history = super().__new__(cls, distances)
        history._again = descent, end, bits
        return history

    @cached_property
    def in_full(self) -> tuple[Rational, ...]:
        return _long_history(*self._again) or tuple(self)


def full_history(history: tuple[Rational, ...]) -> tuple[Rational, ...]:
    return history.in_full if isinstance(history, ExtensibleHistory) else history


@charged_to("method")
def _long_history(descent: Descent, end: FitPoint, bits: int) -> tuple[Rational, ...] | None:
    """None if the run is too dear, or if it does not come to `end`, where that in doubles did."""
    workspace = end.fit.workspace
    steps = min(MAX_STEPS + bits, _WORK // (len(workspace.data) ** 2 * (1 + bits // 256)))
    if steps < _FEWEST_STEPS:
        return None
    with workspace.arithmetic:
        distance, floor = map(workspace.distance_outward, (end.distance, end.floor))
    with Multiprecision(bits + GUARD_BITS) as arithmetic:
        finer = Workspace(workspace.balanced, arithmetic)
        # The excess of the distance is the square of the slope.
        run = descent(finer, (arithmetic.scalar(TWO ** -(bits // 2 + 2)), steps))
        history = tuple(map(finer.distance_outward, run.history)) if run else ()
    agrees = history and abs(history[-1] - distance) <= distance / round(1 / AGREEMENT) + 8 * floor
    return history if agrees else None

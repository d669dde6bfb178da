"""A named method's history at the answer's precision, where that is above doubles.

The search runs in doubles, and Newton's method adds the other digits. To show how the named method
itself converges, its winning run is made again at the full precision, from the same start.
"""

from collections.abc import Callable
from typing import Any

from ..._arithmetic.exact import TWO, Rational
from ..._arithmetic.multiprecision import Multiprecision
from ..._base.progress import report_stage
from ..._base.stopwatch import charged_to
from ..data.workspace import Workspace
from ..solvers.driver import MAX_STEPS, Run
from ..solvers.fit import FitPoint
from .named_methods import AGREEMENT, Effort
from .polish import GUARD_BITS

_WORK = 1_000_000  # steps times squared coefficients at up to 256 bits: some tens of seconds
_FEWEST_STEPS = 30  # with fewer, the run would seldom get beyond the digits of doubles


@charged_to("method")
def long_history(
    descent: Callable[[Workspace, Effort], Run[Any] | None], end: FitPoint, bits: int
) -> tuple[Rational, ...] | None:
    """None if the run is too dear, or if it does not come to `end`, where that in doubles did."""
    workspace = end.fit.workspace
    steps = min(MAX_STEPS + bits, _WORK // (len(workspace.data) ** 2 * (1 + bits // 256)))
    if bits <= workspace.arithmetic.bits or steps < _FEWEST_STEPS:
        return None
    report_stage("following the method to all digits")
    distance, floor = map(workspace.distance_outward, (end.distance, end.floor))
    with Multiprecision(bits + GUARD_BITS) as arithmetic:
        finer = Workspace(workspace.balanced, arithmetic)
        # The excess of the distance is the square of the slope.
        run = descent(finer, (arithmetic.scalar(TWO ** -(bits // 2 + 2)), steps))
        history = tuple(map(finer.distance_outward, run.history)) if run else ()
    agrees = history and abs(history[-1] - distance) <= distance / round(1 / AGREEMENT) + 8 * floor
    return history if agrees else None

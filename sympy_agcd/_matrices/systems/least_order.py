"""The state-space system of least order within a tolerance.

Modes that look hidden are proposed in doubles, in balanced units. The fit then decides, in the
caller's weights, and always for all the states that have gone together.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..._arithmetic.arrays import Rounded
from ..._arithmetic.exact import ZERO
from ..dense import as_objects
from .hidden_modes import Mode, as_graph, hidden_modes
from .kalman_fit import Fit, nearest_hiding
from .system import KEPT, Splitting, System

HELD_BITS, _RANGE = 30, 400  # below the largest scale: a held entry's, and the least of all
_NOISE = 2.0**-42  # doubles do not see the difference between hidden and this far from it
_GROWTH = 8  # a deflation may raise the next mode's distance by this factor
_BLURRED, _FURTHER_MODES = 2**16, 4  # the same at a defective eigenvalue, for so many modes
_MOST_REFUSALS = 12  # on each side; the nearest modes come first, so later ones rarely pass


def held_scale(logs: Rounded, bits: int = HELD_BITS) -> float:
    """log2 of the scale that an entry gets if it has none, since it is to stay as it is.

    It is tiny but not zero, so the fit stays regular where zeros alone meet one of its equations.
    """
    free = logs[np.isfinite(logs)] if np.isfinite(logs).any() else np.zeros(1)
    return float(max(min(free.min(), free.max() - bits), free.max() - _RANGE))


def _without(splitting: Splitting, last: Mode, is_dual: bool) -> Splitting:
    """With the modes up to this one hidden too."""
    staying, follows = as_graph(last.rest)
    found = (splitting.dual if is_dual else splitting).restricted(staying, as_objects(follows))
    return found.dual if is_dual else found


def _proposals(modes: list[Mode], blurred: Callable[[], list[Mode]]) -> Iterator[Mode]:
    """The last mode of each set to try: all, a few more, the nearer half, and so on.

    At a defective eigenvalue each deflation blurs the next mode. And a fit for only some of them
    fails, since the states that it keeps are not controllable.
    """
    yield modes[-1]
    yield from blurred()[len(modes) : len(modes) + _FURTHER_MODES]
    count = len(modes)
    while count := count // 2:
        yield modes[count - 1]


def least_order(
    system: System,
    scales: Rounded,
    log_tol: float,
    bits: int,
    accepts: Callable[[Fit], bool] = bool,
    sides: tuple[bool, ...] = (False, True),
) -> Fit:
    """For a balanced system. A side is False for uncontrollable modes, True for unobservable."""
    plain = Splitting.plain(np.full(system.order, KEPT))
    best = Fit(plain, np.full(system.matrix.shape, ZERO), system)
    threshold = max(_GROWTH * 2.0**log_tol * scales.max(), _NOISE)

    def pair(form: System, splitting: Splitting, is_dual: bool) -> tuple[Rounded, ...]:
        kept = form.on(splitting.kept)
        return (kept.dual if is_dual else kept).parts[:2]

    def fitted(start: Splitting) -> Fit | None:
        fit = nearest_hiding(system, scales, start, log_tol, bits)
        return fit if fit and accepts(fit) else None

    # Usually all that is proposed is right, and one fit serves both sides.
    start = plain
    for is_dual in sides:
        A, B = pair(start.applied_roughly(system.rounded), start, is_dual)
        if modes := hidden_modes(A, B, threshold):
            start = _without(start, modes[-1], is_dual)
    if start is plain:
        return best
    best = fitted(start) or best

    for is_dual in sides:
        refused: list[complex] = []
        while len(refused) < _MOST_REFUSALS:
            A, B = pair(best.form.rounded, best.splitting, is_dual)
            modes = hidden_modes(A, B, threshold, refused)
            if not modes:
                break
            lasts = _proposals(modes, partial(hidden_modes, A, B, _BLURRED * threshold, refused))
            fits = (fitted(_without(best.splitting, last, is_dual)) for last in lasts)
            fit = next(filter(None, fits), None)
            if fit is None:
                refused.append(modes[0].value)
            best = fit or best
    return best

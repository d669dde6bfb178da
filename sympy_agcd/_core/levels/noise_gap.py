"""`tol="auto"`: the level at which the distances jump.

A level is an amount of structure, such as the degree of a common factor. Up to the true level the
least distance is of the size of the noise, and beyond it of the size of the data.
"""

import math
from collections.abc import Callable, Sequence

from ..._base.errors import NoiseGapWarning, warn

_CANDIDATES = 4  # levels at which a distance is worth finding, once the bounds have ranked them
_CLEAR, _FAINT = 10.0, 3.0  # ratios of neighbouring distances: a sure gap, and the least one
_RUNNER_UP = 0.7  # a second gap with this share of the best one's score makes the choice a guess


def gap_score(level: int, distance: float, following: float) -> float:
    """The evidence that `distance` is noise and `following` is not.

    A distance with few conditions behind it is often small by chance, so it counts for less.
    """
    return math.log(max(following, 1e-300) / max(distance, 1e-300)) * min(level, 4) ** 0.5


def warn_of_no_gap(ratio: float = 0.0) -> None:
    """`ratio` is that of the distances at the widest gap."""
    outcome = "the answer is a guess" if ratio >= _FAINT else "the answer is the trivial one"
    warn(
        f"tol='auto' found no clear gap in the distances (the best ratio is {ratio:.3g}), so "
        f"{outcome}. State tol, or look at degree_profile.",
        NoiseGapWarning,
    )


def widest_gap(levels: Sequence[int], distance: Callable[[int], float]) -> int:
    """The level, among some candidates, before the widest gap; 0 if there is none to speak of."""
    scores = {level: gap_score(level, distance(level), distance(level + 1)) for level in levels}
    ranked = sorted(scores, key=scores.__getitem__, reverse=True)
    ratio = distance(ranked[0] + 1) / max(distance(ranked[0]), 1e-300) if ranked else 0.0
    is_found = ratio >= _FAINT
    is_alone = len(ranked) < 2 or scores[ranked[1]] < _RUNNER_UP * scores[ranked[0]]
    if not (is_found and is_alone and ratio >= (_CLEAR if ranked[0] > 1 else _CLEAR**2)):
        warn_of_no_gap(ratio)
    return ranked[0] if is_found else 0


def inferred_level(
    levels: Sequence[int], bound: Callable[[int], float], distance: Callable[[int], float]
) -> int:
    """Cheap lower bounds name a few levels, and the distances found decide among them."""
    promise = {k: gap_score(k, bound(k), bound(k + 1)) for k in levels}
    ranked = sorted(promise, key=lambda k: -promise[k])
    is_dominant = len(ranked) > 1 and promise[ranked[0]] > 2 * promise[ranked[1]]
    if is_dominant and bound(ranked[0] + 1) > _CLEAR**2 * distance(ranked[0]):
        return ranked[0]
    return widest_gap(ranked[:_CANDIDATES], distance)

"""Levenberg-Marquardt descents from many starts at once, of which only the leaders go on.

On small problems a step costs mostly its calls into NumPy, so one step for a whole stack of starts
costs little more than a step for one. That is why these descents do not go through `drive`.
"""

from collections.abc import Callable

import numpy as np

from ..._arithmetic.arrays import Array, Rounded

SAME_DISTANCE = 1e-3  # relative: starts this close in distance count as one
_HEATS = ((20, 1), (6, 2), (2, 6))  # how many starts go on, and for how many steps
_CONVERGED = 1e-4  # a relative gain that does not count
_LEAP = 1e-6  # a promised fall below this ratio of the distance is rounding
_LEAST_DAMPING = 1e-10  # keeps the unknowns' free scale from making the steps singular

# For each row of unknowns: the Gram matrix of the Jacobian's columns and, last, the residual.
Grams = Callable[[Rounded], Rounded]


def leaders(distances: Rounded, count: int) -> Array:
    """The places of the nearest few, without those that are as far as the one before."""
    order = np.argsort(distances)
    ranked = distances[order]
    is_new = np.append(ranked[0] < np.inf, ranked[1:] > ranked[:-1] * (1 + SAME_DISTANCE))
    return order[is_new][:count]


def _linearized(grams: Grams, points: Rounded, damping: Rounded) -> list[Rounded]:
    """Per point: itself at length 1, its distance, a step, and the step's squared gain."""
    points = points / np.linalg.norm(points, axis=1, keepdims=True)
    gram = grams(points)
    normals, pulls, squares = gram[:, :-1, :-1], gram[:, :-1, -1:], gram[:, -1, -1].real
    ridges = normals.diagonal(0, 1, 2).real.max(axis=1) * (damping + _LEAST_DAMPING)
    steps = np.linalg.solve(normals + ridges[:, None, None] * np.eye(points.shape[1]), pulls)[
        ..., 0
    ]
    gains = (steps.conj() * pulls[..., 0]).sum(axis=1).real
    return [points, np.fmin(np.sqrt(squares), np.inf), steps, gains]


def race(grams: Grams, starts: Rounded) -> tuple[Rounded, Rounded]:
    """Where each row of `starts` ends, and at what distance. A row's scale must not matter."""
    damping, fractions = np.zeros(len(starts)), np.ones(len(starts))
    points, distances, steps, gains = state = _linearized(grams, starts, damping)
    for count, length in _HEATS:
        moving = leaders(np.sqrt(np.fmax(distances**2 - gains, (_LEAP * distances) ** 2)), count)
        for _ in range(length):
            moving = moving[gains[moving] * fractions[moving] > _CONVERGED * distances[moving] ** 2]
            if not len(moving):
                break
            trials = points[moving] + steps[moving] * fractions[moving, None]
            found = _linearized(grams, trials, damping[moving])
            is_better = found[1] < distances[moving]
            for old, new in zip(state, found, strict=True):
                old[moving[is_better]] = new[is_better]
            fractions[moving] = np.where(is_better, 1, fractions[moving] / 3)
            raised = np.maximum(4 * damping[moving], distances[moving] ** 2 / 10)
            damping[moving] = np.where(is_better, damping[moving] / 3, raised)
    return points, distances

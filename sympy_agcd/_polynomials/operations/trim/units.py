"""The terms that are small only through the units of the variables, as picofarads make them.

The terms that are not small as written fix the variables' scales, by a least-squares fit to the
logarithms of their coefficients. A small term is real if it is not negligible in those units. If
they leave a scale open, its size as written is the only evidence, and must be that of a rounding
error. Each real term fixes more of the scales. All sizes here are logarithms to base 2.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._arithmetic.arrays import Array
from ...._arithmetic.exact import log2_vector
from ...structures.problem import Problem
from ...structures.weights.named import newton_polygon

_IN_SPAN = 1e-6  # exponents are whole numbers, so their distance from a span is 0 or sizeable


class Smallness(NamedTuple):
    negligible: float  # a term's share of the largest, once the units are known
    rounding: float  # the same where they are not
    absolute: float  # and there the term itself must be this small: nobody takes 0.5 for rounding


def continued(profile: Array, is_genuine: Array) -> Array:
    """The Newton polygon of the genuine terms, continued with its end slopes."""
    polygon = newton_polygon(np.where(is_genuine, profile, -np.inf))
    low, high = np.flatnonzero(is_genuine)[[0, -1]]
    if low < high:
        polygon[:low] += (polygon[low + 1] - polygon[low]) * np.arange(-low, 0)
        polygon[high:] += (polygon[high] - polygon[high - 1]) * np.arange(len(polygon) - high)
    return polygon


def _expected(sizes: Array, exponents: Array, is_real: Array) -> Array:
    """The size that the real terms of one input suggest for each term, in the fitted units.

    Roots of different sizes bend the Newton polygon, so it is followed along each variable.
    """
    expected = np.full(len(sizes), sizes[is_real].max())
    for powers in exponents.T:
        profile = np.full(powers.max() + 1, -np.inf)
        np.maximum.at(profile, powers[is_real], sizes[is_real])
        expected = np.minimum(expected, continued(profile, np.isfinite(profile))[powers])
    return expected


def real_terms(problem: Problem, has_units: Sequence[bool], small: Smallness) -> list[Array]:
    """Per input, the mask of the terms that must stay, whatever the Newton polygon says."""
    every = np.concatenate([log2_vector(f) for f in problem.data])
    is_term = np.isfinite(every)
    logs, owners = every[is_term], np.repeat(range(len(problem.data)), [*map(len, problem.data)])
    owners = owners[is_term]
    exponents = np.vstack([each.exponents for each in problem.all_supports])[is_term]
    exponents = exponents[:, np.array(has_units, dtype=bool)]
    inputs = [owners == i for i in np.unique(owners)]
    if not inputs:
        return problem.split(is_term)
    design = np.column_stack([exponents, *inputs]).astype(float)
    shares = logs - sum(each * logs[each].max() for each in inputs)
    is_rounding = (shares < small.rounding) & (logs < small.absolute)
    is_real, was_open = shares > min(small.negligible, -_IN_SPAN), False
    while not is_real.all():
        inverse = np.linalg.pinv(design[is_real], _IN_SPAN)
        is_open = np.abs(design - design @ (inverse @ design[is_real])).max(axis=1) > _IN_SPAN
        if len(has_units) == 1 and not (is_open.any() or was_open):
            break
        sizes = logs - design @ (inverse @ logs[is_real])
        more = ~is_real & ~is_open
        for own in inputs:
            expected = _expected(sizes[own], exponents[own], is_real[own])
            more[own] &= sizes[own] > expected + small.negligible
        if not more.any():
            if not (doubtful := is_open & ~is_rounding).any():
                break
            more = doubtful & (shares == shares[doubtful].max())
            was_open = True
        is_real |= more
    # In one variable the polygon itself knows the units, wherever the other terms fix them.
    is_term[is_term] = is_real & (len(has_units) > 1 or was_open)
    return problem.split(is_term)

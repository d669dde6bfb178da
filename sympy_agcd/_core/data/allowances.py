"""How far a call with no options may move each number of its input.

A number's allowance is the larger of its own error bar, and the default tolerance at its own
scale, which is the reciprocal of its weight. One pooled tolerance would let the bar of an uncertain
number pay for moving all the others.
"""

import numpy as np

from ..._arithmetic.arrays import Exacts, objects
from ..._arithmetic.exact import Rational, squared_modulus


def allowances(weights: Exacts, bars: Exacts, tol: Rational) -> Exacts:
    return np.maximum(bars, tol / weights)


def widened_weights(weights: Exacts, bars: Exacts, tol: Rational) -> Exacts:
    """Weights in which no change within `tol` passes an allowance, and any bar is within `tol`."""
    return tol / allowances(weights, bars, tol)


def worst_breach(changes: Exacts, allowed: Exacts) -> int | None:
    """The place of the change that passes its allowance by the largest factor, if any does."""
    squared_ratios = objects(map(squared_modulus, changes.tolist())) / (allowed * allowed)
    place = int(np.argmax(squared_ratios))
    return place if squared_ratios[place] > 1 else None

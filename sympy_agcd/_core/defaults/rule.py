"""The rule for defaults: the data's error must be small beside the effect of a natural change.

Structure lies within the tolerance by chance where even a change of natural size, such as
splitting a double root by its distance to the next one, would hardly show in the coefficients.
"""

from ..._arithmetic.exact import ONE, Rational
from ..data.weighted import WeightedData
from ..question import Settings

# "Small" is below 2.5 times the fifth root of the data's relative error: 1/600 in doubles and 1/11
# in single precision. Filters and orthogonal polynomials in doubles have chance multiple roots from
# 1/250 up, while shorter data show their true structure no better than that.
_SMALL, _ROOT = ONE * 5 / 2, 5
_FINEST_CROWD = 5e-6  # relative: even fast sampling leaves roots farther apart than this


def data_size(problem: WeightedData) -> Rational:
    return min(size for size in problem.sizes if size)


def data_error(problem: WeightedData, settings: Settings, distance: Rational) -> Rational:
    """The distance to the structure, but at least half of what the error bars allow."""
    return max(distance, settings.error * data_size(problem) / 2)


def is_small(error: Rational, effect: Rational, settings: Settings) -> bool:
    return bool(error**_ROOT <= settings.error * (_SMALL * effect) ** _ROOT)


def coincidence(settings: Settings) -> float:
    """The relative distance within which two points of the plane do not meet by chance."""
    return max(float(settings.error) ** 0.5, _FINEST_CROWD)

"""A promise of the default for a fraction in one variable: that it keeps its values.

They are taken on the imaginary axis and the unit circle, where they are the frequency response of
a continuous or a sampled system. Near a cluster of poles, a tiny change in the coefficients can
change them completely.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...._arithmetic.arrays import Array, Exacts, Rounded, pad
from ...._arithmetic.exact import log2_vector, powers_of_two
from ...._core.question import Settings, Solution
from ...structures.problem import Problem
from ...structures.weights.named import newton_polygon

_BELOW, _ABOVE = 2.1, 2.3  # about a decade past the roots, unevenly so that no sample hits one
_QUARTER_TURN = 1.5  # just short of it, where the angles from 1 and from -1 would meet
_ROUNDINGS = 2  # the change may be this many times the most that rounding the input could cause
_HARMLESS = 0.65  # a power of the roundoff: so small a share of the response always passes
_WIDEST_BAR = 10  # times the narrowest, as 1.000 and 9.999 are printed to the same last place
_SAMPLES = 96  # on each curve
_WINDOW = 9  # samples over which the response is taken at its peak, since it may have zeros
_SLOWEST = 1e-5  # the lowest angle on the unit circle, from either end


def _frequencies(hulls: list[Array]) -> Array:
    """log of points on the imaginary axis, across the sizes of the roots, and on the circle."""
    sizes = np.concatenate([[0.0], *(-np.diff(hull) for hull in hulls)]) * np.log(2)
    axis = np.linspace(sizes.min() - _BELOW, sizes.max() + _ABOVE, _SAMPLES) + 0.5j * np.pi
    angles = np.geomspace(_SLOWEST, _QUARTER_TURN, _SAMPLES // 2)
    upper = np.array([axis, 1j * np.append(angles, np.pi - angles[::-1])])
    return np.vstack([upper, upper.conj()])


def _values(vectors: list[Exacts], hull: Array, logs: Rounded) -> tuple[list[Rounded], Rounded]:
    """The values over the sum of the hull's terms, which keeps them in range, and its log."""
    levels = np.round(hull)
    terms = logs[..., None] * np.arange(len(hull)) + levels * np.log(2)
    top = terms.real.max(axis=-1)
    powers = np.exp(terms - top[..., None])
    sums = np.abs(powers).sum(axis=-1)
    scaled = ((f * powers_of_two(-levels)).astype(complex) for f in vectors)
    return [powers @ f / sums for f in scaled], top + np.log(sums)


def _applies(problem: Problem, settings: Settings) -> bool:
    is_asked = settings.is_fraction and settings.is_default_tol and len(problem.data) == 2
    is_dense = problem.space.variables == 1 and not problem.supports
    return is_asked and is_dense and all(map(any, problem.data))


def keeps_values(problem: Problem, solution: Solution, settings: Settings) -> bool:
    """Whether the values change by little more than rounding the input could cause."""
    if not _applies(problem, settings):
        return True
    nearby = map(problem.basis.to_power, solution.model.values(solution.factors))
    hulls = [newton_polygon(log2_vector(f)) for f in problem.inputs]
    error = settings.error * (_WIDEST_BAR if settings.bars else 1)
    logs, roundoff = _frequencies(hulls), max(float(error), np.finfo(float).tiny)
    with np.errstate(all="ignore"):
        ((f, df), f_log), ((g, dg), g_log) = (
            _values([given, pad(near, len(given)) - given], hull, logs)
            for given, near, hull in zip(problem.inputs, nearby, hulls, strict=True)
        )
        gain = np.log(np.abs(f / g) + roundoff) + f_log - g_log
        peak = np.exp(maximum_filter1d(gain, _WINDOW, mode="nearest") - f_log + g_log)
        allowed = (
            _ROUNDINGS * roundoff * (np.abs(f) + np.abs(g))
            + roundoff**_HARMLESS * peak * np.abs(g) ** 2
        )
        return not (np.abs(df * g - f * dg) > allowed).any()

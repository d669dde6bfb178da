"""The inputs' error bars in a problem's coordinates, and the weights that measure in bars."""

from dataclasses import replace

import numpy as np

from .._arithmetic.arrays import Exacts, objects, pad
from .._arithmetic.exact import TWO, ZERO, Rational, norm_bound, zeros
from .._polynomials.structures.problem import Problem
from .inputs import Inputs
from .polynomials import power_bars
from .terms import dense, moduli_above


def _converted(problem: Problem, inputs: Inputs, i: int) -> Exacts:
    """A change of basis does the same sums on absolute values."""
    own, bars = inputs.bars[i] or (problem.basis.power, None)
    size, degree = len(problem.data[i]), problem.degrees[i]
    if bars is None:
        found = moduli_above(problem.inputs[i]) * TWO**-inputs.data_bits
    elif own.name == "power":
        monomials = map(tuple, problem.all_supports[i].exponents.tolist())
        found = objects(bars.get(m, ZERO) for m in monomials)
    else:  # a series may have been written with a higher degree than it has
        degree = max(degree, max(bars, default=(0,))[0])
        found = objects(bars.get((n,), ZERO) for n in range(degree + 1))
    if own == problem.basis and len(found) == size:
        return found
    conversion = own.power_matrix(degree)[:size]
    return moduli_above(problem.basis.from_power(conversion)) @ pad(found, conversion.shape[1])


def error_bars(problem: Problem, inputs: Inputs) -> list[Exacts]:
    """Per input, how far the errors of the written numbers can have moved each coordinate."""
    return [
        zeros(len(f)) if i in inputs.rational else _converted(problem, inputs, i)
        for i, f in enumerate(problem.data)
    ]


def beyond_bars(problem: Problem, enclosed: Inputs) -> Exacts:
    """For one input in one variable, what `error_bars` leaves out of each power coefficient.

    That is the errors of higher order, and the bars of terms that cancelled above the degree.
    """
    if enclosed.bars[0] is None or 0 in enclosed.rational:
        return dense(problem.space, enclosed.radii[0])
    size = len(problem.data[0])
    bars, radii = power_bars(problem.space, enclosed.bars[0]), enclosed.radii[0]
    whole = {m: max(bars.get(m, ZERO), radii.get(m, ZERO)) for m in {*bars, *radii}}
    counted = {m: bar for m, bar in bars.items() if m[0] < size}
    return dense(problem.space, {m: z - counted.get(m, ZERO) for m, z in whole.items()})


def relative_error(problem: Problem, bars: list[Exacts]) -> Rational:
    """The weighted norm of an input's bars over its own, for the input where that is largest."""
    rows = zip(bars, problem.weights, problem.sizes, strict=True)
    errors = (norm_bound(each * w, problem.norm) / size for each, w, size in rows if size)
    return max(errors, default=ZERO)


def in_bars(problem: Problem, bars: list[Exacts], data_bits: int, bits: int) -> Problem:
    """The weights 1/bar. A coordinate without a bar is held, and weighs as a float would."""
    pairs = zip(bars, problem.data, strict=True)
    # A constant such as pi has a bar too, but far below the answer's and the floats' last digits.
    least = TWO ** (-2 - max(bits, data_bits))
    is_exact = [(each <= moduli_above(f) * least).astype(bool) for each, f in pairs]
    scales = [
        np.where(exact, moduli_above(f) * TWO**-data_bits, each)
        for f, each, exact in zip(problem.data, bars, is_exact, strict=True)
    ]
    named = Problem.named(
        "coefficientwise", problem.basis, scales, bits, problem.norm, problem.supports
    )
    return replace(problem, weights=named.weights, held=tuple(is_exact), unlisted=named.unlisted)

"""How far the rounding of an input's floats may have moved it."""

from .._arithmetic.arrays import Exacts
from .._arithmetic.exact import TWO, ZERO, Rational, map_parts
from .._structures.problem import Problem
from .inputs import Inputs


def _sizes(values: Exacts) -> Exacts:
    return map_parts(abs, values.ravel()).reshape(values.shape)


def float_rounding(problem: Problem, inputs: Inputs) -> Rational:
    """For one input, a distance that covers half a last place in each of its coefficients.

    These are the coefficients in the basis in which it came. Input without floats gives zero.
    """
    if inputs.rational:
        return ZERO
    unit, own = TWO**-inputs.data_bits, next(iter(inputs.bases), problem.basis.power)
    if own == problem.basis:
        return unit * problem.sizes[0]
    conversion = problem.basis.from_power(own.power_matrix(problem.degrees[0]))
    return unit * problem.measure([_sizes(conversion) @ _sizes(own.from_power(problem.inputs[0]))])

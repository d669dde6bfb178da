"""The matrix that loses rank when polynomials have a common multiple of a given degree."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ..._base.limits import check_matrix
from ..._core.data.affine import AffineStructure
from .linear_polynomial import LinearPolynomial
from .space import Space


def multiple_equations(space: Space, degrees: Sequence[int], total: int) -> AffineStructure:
    """The equations u_i f_i - u_p f_p = 0, where f_p has the highest degree."""
    pivot, height = int(np.argmax(degrees)), space.size(total)
    columns = list(accumulate((space.size(total - n) for n in degrees), initial=0))
    check_matrix(height * (len(degrees) - 1), columns[-1])
    parameters = accumulate(map(space.size, degrees), initial=0)
    products = [
        (f if i != pivot else -f).times(LinearPolynomial.generic(space, total - n, columns[i]))
        for i, (n, first) in enumerate(zip(degrees, parameters, strict=False))
        for f in [LinearPolynomial.generic(space, n, first)]
    ]
    shared = products.pop(pivot)
    blocks = [(i * height, each) for i, own in enumerate(products) for each in (own, shared)]
    return AffineStructure.join(blocks)

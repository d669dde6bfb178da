"""Least-squares quotients and cofactors, from which starting points are put together."""

from collections.abc import Sequence

import numpy as np

from .._arithmetic.arrays import Array, midpoints
from .._structures.sylvester import Sylvester
from .._structures.workspace import Workspace


def quotient(
    workspace: Workspace,
    dividends: Sequence[Array],
    divisors: Sequence[Array],
    weights: Sequence[Array],
) -> Array:
    """The q that minimizes the weighted norm of all the dividends less divisors * q."""
    space, arithmetic = workspace.space, workspace.arithmetic
    degree = space.degree(dividends[0]) - space.degree(divisors[0])
    scale = np.concatenate(weights)
    matrix = np.vstack([space.matrix(divisor, degree) for divisor in divisors]) * scale[:, None]
    norms = arithmetic.column_norms(matrix)
    return midpoints(arithmetic.lstsq(matrix / norms, np.concatenate(dividends) * scale) / norms)


def first_cofactor(workspace: Workspace, f: Array, g: Array, k: int) -> Array:
    """f divided by its approximate GCD of degree k with g, up to a constant."""
    space, arithmetic = workspace.space, workspace.arithmetic
    sylvester = Sylvester(space, [space.degree(f), space.degree(g)], k)
    matrix = sylvester.matrix([f / arithmetic.norm(f), g / arithmetic.norm(g)])
    return sylvester.cofactors(arithmetic.smallest_singular(matrix)[1])[0]

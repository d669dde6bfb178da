"""How far the factors of a fit move when the data do, while their structure is imposed.

It is the root mean square of the factors' responses to changes in the data, each one least-squares
solve with the Jacobian. A small problem tries every coefficient, so that the verdict does not
depend on their signs. A large one tries a seeded random change (statistical condition estimation).
Nothing here is proved.
"""

import numpy as np

from ..._arithmetic.arrays import Rounded, Scalar
from ..solvers.fit import FitPoint
from ..solvers.newton import toeplitz_system

_LARGE = 200  # unknowns from which one probe must do, since it allows a cheaper factorization
_RIDGE = 0.85  # a power of the arithmetic's epsilon: it makes a singular Jacobian show as huge


def _by_dense(point: FitPoint) -> tuple[Rounded, Rounded]:
    """The changes of the unknowns as rows, and how strongly each unknown acts on the values."""
    arithmetic, local = point.fit.arithmetic, point.fit.linearized(point.x)
    size = len(local.places)
    matrix = np.vstack([local.jacobian, arithmetic.identity(size) * arithmetic.eps**_RIDGE])
    if size < _LARGE:
        probes = arithmetic.identity(len(matrix)) * len(matrix) ** 0.5
    else:
        probes = arithmetic.array(np.random.default_rng(0).standard_normal(len(matrix)))
    steps, scales = arithmetic.lstsq(matrix, probes), point.x * 0
    responses = np.tile(scales, (steps.size // size, 1))
    scales[local.places], responses[:, local.places] = local.scales, steps.T / local.scales
    return responses, scales


def _by_toeplitz(point: FitPoint, size: Scalar) -> tuple[Rounded, Rounded]:
    """The same for long products with even weights, in quadratic time."""
    fit, x = point.fit, point.x
    if (system := toeplitz_system(fit, x)) is None:
        return _by_dense(point)
    change = np.random.default_rng(0).standard_normal(len(point.residual))
    response, scales = x * 0, x * 0
    response[system.places] = system.solve(fit.gradient(x, change)[system.places])
    for j, f in enumerate(point.factors):
        scales[fit.unknowns([j])] = size / np.linalg.norm(f)
    return response[None], scales


def sensitivity(point: FitPoint, is_toeplitz: bool) -> Scalar:
    """The largest relative move of a factor's coefficients, per unit of distance.

    Carriers are left out, since the other factors fix them. It saturates near 1 / epsilon.
    """
    fit, norm = point.fit, point.fit.arithmetic.norm
    size, worst = norm(fit.workspace.data * fit.workspace.weights), fit.arithmetic.eps
    responses, scales = _by_toeplitz(point, size) if is_toeplitz else _by_dense(point)
    for j in set(fit.moving).difference(fit.model.carriers):
        places = fit.unknowns([j])
        own = max(norm(point.x[places] * scales[places]), size)
        worst = max(norm(responses[:, places] * scales[places]) / own, worst)
    return worst / len(responses) ** 0.5

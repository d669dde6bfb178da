"""Preconditioned conjugate gradients for a Hermitian positive definite operator.

SciPy's `cg` stops on the plain residual. That of normal equations says little about the error when
they are ill conditioned, whereas the preconditioned residual estimates the excess in least squares.
"""

from collections.abc import Callable

import numpy as np

from ...._arithmetic.arrays import Rounded

Operator = Callable[[Rounded], Rounded]


def conjugate_gradients(
    times: Operator, precondition: Operator, b: Rounded, accuracy: float, steps: int
) -> tuple[Rounded, bool]:
    """The solution x of times(x) = b, and whether it reached the relative `accuracy` in time."""
    x, residual = np.zeros_like(b), b
    direction = precondition(b)
    energy = first_energy = np.vdot(residual, direction).real
    for _ in range(steps):
        image = times(direction)
        curvature = np.vdot(direction, image).real
        if not curvature > 0:
            break
        x, residual = x + energy / curvature * direction, residual - energy / curvature * image
        preconditioned = precondition(residual)
        previous, energy = energy, np.vdot(residual, preconditioned).real
        if energy <= accuracy**2 * first_energy:
            return x, True
        direction = preconditioned + energy / previous * direction
    return x, not first_energy

"""Roots of a workspace's polynomials, and polynomials from roots, in its own arithmetic."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.polynomial.chebyshev as chebyshev
from flint import acb

from ...._arithmetic.arrays import Array, midpoints, objects, real
from ...._arithmetic.exact import DOUBLE_BITS, exact_vector, nonzero
from ...._arithmetic.multiprecision import balls
from ...._arithmetic.precision import ball_precision
from ...._arithmetic.roots.in_doubles import roots_in_doubles
from ...._arithmetic.roots.products import expand_roots
from ...._arithmetic.univariate import enclose_roots
from ...._core.data.workspace import Workspace
from ...structures.bases import Basis
from ...structures.space import Space

_INFINITY = 1e18  # stands for a root at infinity, as a multiple of the largest other root
_MANY_FACTORS = 200  # beyond, a gap among the roots can cost a product in doubles half its digits
_BACKWARD_ERROR = 1e-11  # in each term; roots within it serve as starts for a descent


def _quick_roots(space: Space, f: Array) -> Array | None:
    """Roots in doubles, if their backward error is small in every term."""
    try:
        found = chebyshev.chebroots(f) if space.is_chebyshev else roots_in_doubles(f)
    except np.linalg.LinAlgError:
        return None
    found = found.astype(complex)
    powers = space.vandermonde(found, len(f) - 1)
    is_accurate = np.abs(powers @ f) <= _BACKWARD_ERROR * (np.abs(powers) @ np.abs(f))
    return found if space.is_chebyshev or is_accurate.all() else None


def roots(workspace: Workspace, f: Array) -> Array:
    """As many roots as the formal degree. A real polynomial's pair up exactly."""
    space, exact = workspace.problem.space, exact_vector(f)
    size = max(nonzero(exact), default=0) + 1
    found = _quick_roots(space, f[:size]) if f.dtype != object and size > 1 else None
    if found is None:
        power = Basis(1, "chebyshev" if space.is_chebyshev else "power").to_power(exact[:size])
        enclosed = enclose_roots(power, workspace.arithmetic.bits) if size > 1 else []
        found = objects(root.mid() for root, count in enclosed for _ in range(count))
        found = found if f.dtype == object else found.astype(complex)
    far = _INFINITY * (1 + np.abs(found).max(initial=0))
    return np.append(found, [acb(far) if f.dtype == object else far] * (len(f) - size))


def from_roots(workspace: Workspace, points: Sequence[Any] | Array) -> Array:
    """A polynomial of about unit size with these roots, which pair up if the field is real."""
    dtype = object if workspace.arithmetic.dtype is object else complex
    values = np.asarray(points, dtype=dtype)
    leading = 1 / (1 + np.abs(values))
    if dtype is complex and len(values) > _MANY_FACTORS and workspace.problem.space.is_convolution:
        with ball_precision(2 * DOUBLE_BITS):
            longer = expand_roots(balls(values), balls(leading))
            product = (longer / max(abs(z).mid() for z in longer)).astype(complex)
    else:
        product = expand_roots(values, leading, workspace.problem.space.multiply)
    product = workspace.arithmetic.array(product)
    product = midpoints(product / np.abs(product).max())
    return workspace.in_field(product) if workspace.problem.is_complex else real(product)


def real_units(points: Array) -> list[tuple[Any, ...]]:
    """The real roots alone and the conjugate pairs together."""
    singles = [(z,) for z in points if z.imag == 0]
    return singles + [(z, z.conjugate()) for z in points if z.imag > 0]

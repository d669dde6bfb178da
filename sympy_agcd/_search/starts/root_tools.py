"""Roots of a workspace's polynomials, and polynomials from roots, in its own arithmetic."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import numpy.polynomial.chebyshev as chebyshev
from flint import acb

from ..._arithmetic.arrays import Array, midpoints, objects, real
from ..._arithmetic.exact import exact_vector, nonzero
from ..._arithmetic.roots.aberth import approximate_roots
from ..._arithmetic.univariate import enclose_roots
from ..._structures.bases import Basis
from ..._structures.space import Space
from ..._structures.workspace import Workspace

_FAR = 1e18  # stands for a root at infinity, as a multiple of the largest other root
_BACKWARD_ERROR = 1e-11  # in each term; roots within it serve as starts for a descent
_LAPACK_DEGREE = 100  # up to here, eigenvalues cost no more than Aberth's iteration
_FEW_ROOTS = 12  # so few factors can be multiplied in any order


def _quick_roots(space: Space, f: Array) -> Array | None:
    """Roots in doubles, if their backward error is small in every term.

    In a cluster the eigenvalues of the companion matrix have an accurate mean, which Aberth's
    points lack. So those are taken only when they are well apart.
    """
    if len(f) > _LAPACK_DEGREE and space.is_convolution and f[0]:
        _, apart = approximate_roots(f)
        if apart is not None:
            return apart
    try:
        found = chebyshev.chebroots(f) if space.is_chebyshev else np.roots(f[::-1])
    except np.linalg.LinAlgError:
        return None
    found = found.astype(complex)
    powers = space.vandermonde(found, len(f) - 1)
    is_accurate = np.abs(powers @ f) <= _BACKWARD_ERROR * (np.abs(powers) @ np.abs(f))
    return found if space.is_chebyshev or is_accurate.all() else None


def roots(workspace: Workspace, f: Array) -> Array:
    """As many roots as the formal degree. A real polynomial's pair up exactly."""
    space, exact = workspace.space, exact_vector(f)
    size = max(nonzero(exact), default=0) + 1
    found = _quick_roots(space, f[:size]) if f.dtype != object and size > 1 else None
    if found is None:
        power = Basis(1, "chebyshev" if space.is_chebyshev else "power").to_power(exact[:size])
        enclosed = enclose_roots(power, workspace.arithmetic.bits) if size > 1 else []
        found = objects(root.mid() for root, count in enclosed for _ in range(count))
        found = found if f.dtype == object else found.astype(complex)
    far = _FAR * (1 + np.abs(found).max(initial=0))
    return np.append(found, [acb(far) if f.dtype == object else far] * (len(f) - size))


def _leja_order(points: Array) -> list[int]:
    """An order of multiplication that keeps the partial products' coefficients small."""
    order, logs = [], np.log(np.abs(points) + 1e-300)
    for _ in points:
        order.append(int(np.nanargmax(logs)))
        logs = logs + np.log(np.abs(points - points[order[-1]]) + 1e-300)
        logs[order] = np.nan
    return order


def from_roots(workspace: Workspace, points: Sequence[Any] | Array) -> Array:
    """A polynomial of about unit size with these roots, which pair up if the field is real."""
    dtype = object if workspace.arithmetic.dtype is object else complex
    values = np.asarray(points, dtype=dtype)
    if dtype is complex and len(values) > _FEW_ROOTS:
        values = values[_leja_order(np.nan_to_num(values))]
    lines = [np.array([-z, z * 0 + 1], dtype=dtype) / (1 + abs(z)) for z in values]
    product = reduce(workspace.space.multiply, lines, workspace.arithmetic.array(np.ones(1)))
    product = midpoints(product / np.abs(product).max())
    return workspace.in_field(product) if workspace.problem.is_complex else real(product)


def real_units(points: Array) -> list[tuple[Any, ...]]:
    """The real roots alone and the conjugate pairs together."""
    singles = [(z,) for z in points if z.imag == 0]
    return singles + [(z, z.conjugate()) for z in points if z.imag > 0]

"""Clusters of computed eigenvalues, and the Jordan blocks that a staircase reduction sees in one.

A change of size e scatters an eigenvalue with a block of size k over a ring of radius e**(1/k), but
moves the ring's mean and its invariant subspace only in proportion to e. So the matrix is
restricted to a cluster's subspace, shifted by the mean, and tested for being nilpotent.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import squareform

from .._arithmetic.arrays import Array, Rounded, Scalar, adjoint, midpoints
from .._arithmetic.interface import Arithmetic
from .._arithmetic.precision import ball_precision
from .dense import eigenpairs, inverse, orthogonalized, singular, sizes
from .rational import transposed

_TIE = 1 - 1e-6  # gaps that agree to this are cut together, so that mirror images part alike


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The eigenvalues of a matrix, with right eigenvectors and the rows of their inverse.

    Vectors of a defective eigenvalue are huge or not finite. `restricted` takes the places of some
    eigenvalues, and returns an orthonormal basis X of their invariant subspace and the rows L that
    span the left one, with L X = I.
    """

    values: Rounded
    right: Rounded
    left: Rounded
    restricted: Callable[[Array], tuple[Rounded, Rounded]]

    @cached_property
    def gaps(self) -> Array:
        gaps = sizes(self.values[:, None] - self.values)
        return np.minimum(gaps, gaps.T) * (1 - np.eye(len(gaps)))

    @cached_property
    def _heights(self) -> Array:
        return squareform(cophenet(linkage(squareform(self.gaps), "single")))

    def children(self, members: Array) -> Iterator[Array]:
        """The clusters into which one of the single-linkage tree falls at its widest gap."""
        heights = self._heights[np.ix_(members, members)]
        is_near = (heights < _TIE * heights.max()) | np.eye(len(members), dtype=bool)
        firsts = is_near.argmax(axis=1)
        return (members[firsts == first] for first in np.unique(firsts))


def _triangular_vectors(t: Array) -> Array:
    """The eigenvectors of an upper triangular matrix, with ones on their diagonal."""
    t, vectors = np.ascontiguousarray(t), np.eye(len(t), dtype=complex)
    least = np.finfo(float).eps * (np.abs(t).max() or 1)
    for i in range(len(t) - 2, -1, -1):
        gaps = t.diagonal()[i + 1 :] - t[i, i]
        above = t[i, i + 1 :] @ vectors[i + 1 :, i + 1 :]
        vectors[i, i + 1 :] = above / np.where(gaps == 0, least, gaps)
    return vectors


def schur_spectrum(a: Array) -> Spectrum:
    """In doubles. The eigenvalues of a real matrix are exactly real, or exactly conjugate."""
    t, z = scipy.linalg.schur(a, check_finite=False)
    if not np.iscomplexobj(a):
        pairs = np.flatnonzero(t.diagonal(-1))
        t, z = scipy.linalg.rsf2csf(t, z, check_finite=False)
        t[pairs + 1, pairs + 1] = t[pairs, pairs].conj()

    def restricted(members: Array) -> tuple[Rounded, Rounded]:
        k, lapack = len(members), scipy.linalg.lapack
        if k == len(a):
            return z, adjoint(z)
        s, q = lapack.ztrsen(np.isin(np.arange(len(a)), members), t, z, job="N")[:2]
        coupling, scale = lapack.ztrsyl(s[:k, :k], s[k:, k:], s[:k, k:], isgn=-1)[:2]
        return q[:, :k], np.hstack([np.eye(k), coupling / scale]) @ adjoint(q)

    right, left = _triangular_vectors(t), _triangular_vectors(t[::-1, ::-1].T)[::-1, ::-1].T
    return Spectrum(t.diagonal().copy(), z @ right, left @ adjoint(z), restricted)


def spectrum_of(arithmetic: Arithmetic, a: Rounded) -> Spectrum:
    """python-flint has no Schur form, but at twice the precision eigenvectors do as well."""
    if arithmetic.dtype is not object:
        return schur_spectrum(a)
    values, right = eigenpairs(arithmetic, a)
    with ball_precision(2 * arithmetic.bits + 32):
        left = inverse(arithmetic, right)

    def restricted(members: Array) -> tuple[Rounded, Rounded]:
        with type(arithmetic)(2 * arithmetic.bits + 32) as finer:  # type: ignore[call-arg]
            q, t = orthogonalized(finer, right[:, members])
            return q, finer.matmul(inverse(finer, t), left[members])

    return Spectrum(values, right, left, restricted)


class Staircase(NamedTuple):
    """Orthonormal columns U with N U = U S, but for the singular values that were `dropped`.

    S is zero on and below its diagonal blocks, whose sizes are `counts`.
    """

    basis: Rounded
    counts: list[int]  # how many Jordan blocks have at least the size 1, 2, ...
    dropped: list[Rounded]  # for each step, falling


def staircase(
    arithmetic: Arithmetic, n: Rounded, order: int, nullity: Callable[[int, Rounded], int]
) -> Staircase:
    """Split off one null space after another (Kublanovskaya), until `order` columns are found.

    `nullity` is given the step and the singular values of what is left. It is raised to 1, and
    lowered to that of the step before.
    """
    rest, found = arithmetic.identity(len(n)), Staircase(n[:, :0], [], [])
    while (missing := order - sum(found.counts)) > 0:
        values, vectors = singular(arithmetic, n)
        count = max(1, min(nullity(len(found.counts), values), missing, *found.counts))
        null, kept = vectors[:, -count:], vectors[:, :-count]
        basis = np.hstack([found.basis, arithmetic.matmul(rest, null)])
        found = Staircase(basis, [*found.counts, count], [*found.dropped, values[-count:]])
        if count < missing:
            rest = arithmetic.matmul(rest, kept)
            n = arithmetic.matmul(adjoint(kept), arithmetic.matmul(n, kept))
    return found


def chains_of(
    arithmetic: Arithmetic, n: Rounded, stairs: Staircase
) -> tuple[Rounded, Sequence[int], Scalar]:
    """The Jordan chains of a staircase, their sizes, and the weakest link in any of them."""
    matmul, u = arithmetic.matmul, stairs.basis
    step = np.repeat(range(len(stairs.counts)), stairs.counts)
    s = np.where(step[:, None] < step, matmul(adjoint(u), matmul(n, u)), 0)
    one, weakest = arithmetic.identity(len(s)), np.inf
    levels = [one[:, step == step[-1]]]
    for k in range(step[-1] - 1, -1, -1):
        # New chains end in the directions of this step that the longer ones do not reach.
        values, vectors = singular(arithmetic, adjoint(s[np.ix_(step == k, step == k + 1)]))
        longer = stairs.counts[k + 1]
        weakest, level = min(weakest, values[longer - 1]), matmul(s, levels[-1])
        if longer < stairs.counts[k]:
            level = np.hstack([level, matmul(one[:, step == k], vectors[:, longer:])])
        levels.append(level)
    blocks = transposed(stairs.counts)
    columns = [levels[-1 - k][:, j] for j, size in enumerate(blocks) for k in range(size)]
    return midpoints(matmul(u, np.column_stack(columns))), blocks, weakest

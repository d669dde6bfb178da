"""The nearest matrix with an eigenvalue of a given multiplicity, however far (Wilkinson's problem).

It has local minima, about one for each group of neighbouring eigenvalues. The groups that would
meet soonest at their present rates are tried: a staircase reduction at their meeting point gives a
matrix with the structure, from which the fit descends.

Held zeros may keep the matrix block triangular. Eigenvalues of different blocks then meet without
attracting each other, whatever couples them, and that is a singular point of the fit. So the search
leaves the couplings out, and asks each block for a chain of its own at one common eigenvalue.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from .._arithmetic.arrays import Array, Rounded, Scalar, adjoint, imag, midpoints
from .._base.errors import ConstraintError
from .answers import Found
from .chains import Chains, codimension
from .clusters import chains_of, spectrum_of, staircase
from .dense import singular, sizes
from .eigenvectors import eigenvalue_rates
from .fit import Point, descended, nearest_from_afar, nearest_within, restored, start_at
from .problem import MatrixSpace

_GROUPS = 24  # whose staircases are compared
_DESCENTS = 6  # from the best of those
_WEAK_LINK = 0.1  # of what a staircase drops: a chain with a weaker link is no good start
_FASTEST = 1e100  # the rate of an eigenvalue that is multiple already


def _meetings(space: MatrixSpace, blocks: list[Array], k: int) -> list[tuple[Scalar, Array]]:
    """Points at which k eigenvalues could meet, the likeliest first, and each block's share of k.

    In a real matrix they meet on the real axis, or above it while their conjugates meet below.
    """
    values, rates, owners = [], [], []
    for label, block in enumerate(blocks):
        spectrum = spectrum_of(space.arithmetic, space.matrix[np.ix_(block, block)])
        left = np.zeros((len(block), len(space.matrix)), spectrum.left.dtype)
        right = left.T.copy()
        left[:, block], right[block] = spectrum.left, spectrum.right
        values.append(spectrum.values)
        rates.append(np.fmin(sizes(eigenvalue_rates(space, left, right)), _FASTEST))
        owners += [label] * len(block)
    z, paces, found = np.concatenate(values), 1 / np.concatenate(rates), {}
    for near in np.argsort(sizes(z[:, None] - z), axis=1, kind="stable"):
        for members in [near[:k], np.delete(near, 1)[:k]][: 1 + (len(z) > k)]:
            shares = np.bincount(np.array(owners)[members], minlength=len(blocks))
            is_above = bool(imag(z[members]).min() > 0)
            for weights in np.ones(k), paces[members]:
                point = (z[members] * (weights / weights.sum())).sum()
                points = [point.real, point][: 1 + is_above]
                for each in [point + 0j] if space.problem.is_complex else points:
                    time = (sizes(z[members] - each) * paces[members]).max()
                    found[complex(each), *shares] = time, each, shares
    return [each[1:] for each in sorted(found.values(), key=lambda each: each[0])]


def _chain(space: MatrixSpace, n: Rounded, length: int) -> tuple[Rounded, Scalar]:
    """One chain of a matrix that is nearly singular so often, and the size of what it neglects.

    The staircase of a normal matrix links nothing. Its last singular vectors are then coupled.
    """
    arithmetic, matmul = space.arithmetic, space.arithmetic.matmul
    stairs = staircase(arithmetic, n, length, lambda *_: 1)
    chain, _, weakest = chains_of(arithmetic, n, stairs)
    dropped = arithmetic.norm(np.concatenate(stairs.dropped))
    if weakest > _WEAK_LINK * dropped:
        return chain, dropped
    last = singular(arithmetic, n)[1][:, -length:]
    links = np.triu(np.ones((length, length))) - np.eye(length)
    n = n + matmul(matmul(last, arithmetic.array(links)), adjoint(last)) * dropped
    return chains_of(arithmetic, n, staircase(arithmetic, n, length, lambda *_: 1))[0], dropped


def _starts(space: MatrixSpace, blocks: list[Array], k: int) -> Iterator[tuple[Scalar, Chains]]:
    one = space.arithmetic.identity(len(space.matrix))
    for z, shares in _meetings(space, blocks, k)[:_GROUPS]:
        n, chains, neglected = midpoints(space.matrix - one * z), [], 0.0
        for label in np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]:
            block, length = blocks[label], int(shares[label])
            chains.append(n[:, :length] * 0)
            chains[-1][block], dropped = _chain(space, n[np.ix_(block, block)], length)
            neglected = neglected + dropped**2
        yield neglected, Chains.of(z, [each.shape[1] for each in chains], np.hstack(chains))


def _nearest(space: MatrixSpace, blocks: list[Array], k: int) -> Point[Chains]:
    """A descent that stalls has run into a cusp, where one more eigenvalue joins."""
    found: list[Point[Chains] | None] = []
    for _, chains in sorted(_starts(space, blocks, k), key=lambda each: each[0])[:_DESCENTS]:
        start = start_at(space, [chains])
        found.append(nearest_from_afar(start))
        if np.ptp(sizes(space.scales)):  # the start is not the nearest matrix with those chains
            found.append(nearest_within(start, np.inf))
    if not any(found):
        raise ConstraintError(
            f"No matrix with an eigenvalue of multiplicity {k} was found that keeps the held "
            "entries. The default weights hold the zeros; weights='absolute' lets them move."
        )
    run = descended(min(filter(None, found), key=lambda point: point.distance), is_rough=True)
    points = [run.point]
    if run.status != "converged" and k < len(space.matrix):
        with suppress(ConstraintError):
            points.append(descended(_nearest(space, blocks, k + 1)).point)
    return min(points, key=lambda point: point.distance)


def _block_by_block(space: MatrixSpace, k: int) -> Point[Chains] | None:
    """The nearest change of the diagonal blocks, and the chains that the couplings make of it."""
    labels, arithmetic = space.problem.blocks, space.arithmetic
    apart = MatrixSpace(space.problem.uncoupled(), space.settings, arithmetic)
    blocks = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    best = descended(_nearest(apart, blocks, k)).point
    change, z = space.inside_blocks(best.change), best.parts[0].value_in(arithmetic)
    n = midpoints(space.matrix + change - arithmetic.identity(len(change)) * z)
    noise, order = arithmetic.eps**0.75 * space.norm, sum(best.parts[0].sizes)
    stairs = staircase(arithmetic, n, order, lambda _, values: int((values <= noise).sum()))
    basis, lengths, _ = chains_of(arithmetic, n, stairs)
    return restored(start_at(space, [Chains.of(z, lengths, basis)], change))


def with_multiplicity(space: MatrixSpace, k: int) -> Found:
    coupled = _block_by_block(space, k) if space.problem.blocks.any() else None
    best = coupled or _nearest(space, [np.arange(len(space.matrix))], k)
    return Found(codimension(best.parts[0].sizes), best.parts, best.change, bool(coupled))

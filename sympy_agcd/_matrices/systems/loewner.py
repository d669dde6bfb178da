"""A modal form from a transfer matrix's values, for entries that all have every pole.

The coefficients of a long or noisy denominator may fix its roots to no digit at all. The values
away from the poles are still accurate, and with several inputs or outputs they fix the poles far
better. They are interpolated by the Loewner pencil (Mayo and Antoulas), whose rank is the order.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyfromroots, polyroots, polyval
from scipy import linalg

from ..._arithmetic.arrays import Array, Rounded
from ..._arithmetic.exact import to_exact
from ..dense import as_objects
from .pole_blocks import Block, Coefficients
from .system import System

_NEGLIGIBLE = 1e-9  # of the largest in its row of B or its column of C
_ANGLES = 16  # tried on each circle
_LOST_SHARE = 0.2  # of their digits, which the values may lose to cancellation
_OVERSAMPLING = 4


class _Pencil(NamedTuple):
    """W (F - sE)^-1 V times `gains` interpolates the values. E is diagonal, and falls."""

    singular_values: Rounded
    F: Rounded
    V: Rounded
    W: Rounded
    gains: Rounded


def _block(z: complex, residue: Rounded, has_pole: Array) -> Block:
    """For a residue of rank 1, or of rank 0 at a root that cancels."""
    order = int(residue.any())
    matrix = np.zeros(np.add(residue.shape, order), dtype=residue.dtype)
    is_free = matrix != 0
    if order:
        i, j = np.unravel_index(np.abs(residue).argmax(), residue.shape)
        matrix[0, 1:], matrix[1:, 0] = residue[i] / residue[i, j], residue[:, j]
        is_free = matrix != 0
        matrix[0, 1 + j], is_free[0, 1 + j] = 1, False
    return Block(to_exact(z), has_pole.astype(int), System(as_objects(matrix), order), is_free)


@dataclass(frozen=True, eq=False)
class Loewner:
    data: Coefficients
    tol: float  # relative

    @cached_property
    def _points(self) -> Rounded:
        """At the poles' own distances from 0, and as near to them as the values stay accurate."""
        data, entry = self.data, self.data.degrees.argmax()
        bottom = data.values[1, entry].astype(complex)
        count = 2 * _OVERSAMPLING * (data.degrees[entry] // min(data.shape) + 1)
        moduli = np.abs(polyroots(bottom))
        moduli = moduli[moduli > 0] if moduli.any() else np.ones(1)
        radii = np.geomspace(moduli.min() / 2, moduli.max() * 2, count)
        turns = np.exp(1j * np.pi * (np.arange(_ANGLES) + 0.4) / _ANGLES)
        circles = radii[:, None] * np.where(np.arange(count)[:, None] // 2 % 2, turns.conj(), turns)
        losses = polyval(radii, np.abs(bottom))[:, None] / np.abs(polyval(circles, bottom))
        wanted = max(self.tol, np.finfo(float).eps) ** -_LOST_SHARE
        return circles[np.arange(count), np.abs(np.log(losses / wanted)).argmin(axis=1)]

    @cached_property
    def _pencil(self) -> _Pencil:
        data, points = self.data, self._points
        values = data.values.astype(complex)
        tops, bottoms = values[:, np.arange(len(data.degrees)), data.degrees, None]
        G = polyval(points, values[0].T) / polyval(points, values[1].T) - tops / bottoms
        G = (G * (data.degrees[:, None] > 0)).T.reshape(-1, *data.shape)
        rows = np.abs(G).max(axis=(0, 2))[:, None] + 1e-150
        gains = rows * (np.abs(G / rows).max(axis=(0, 1)) + 1e-150)
        G = G / gains

        mu, nu = points[::2, None, None, None], points[1::2, None]
        V, W = G[::2, :, None], G[1::2].transpose(1, 0, 2)
        shape = len(mu) * data.shape[0], len(nu) * data.shape[1]
        E, F = ((top / (mu - nu)).reshape(shape) for top in (V - W, mu * V - nu * W))
        left, singular_values, right = linalg.svd(E, full_matrices=False)
        left, right = left.conj().T, right.conj().T
        V, W = left @ V.reshape(shape[0], -1), W.reshape(data.shape[0], -1) @ right
        return _Pencil(singular_values, left @ F @ right, V, W, gains)

    def _as_blocks(self, roots: Rounded, residues: Rounded, users: Array) -> list[Block] | None:
        """For real data, the roots above the axis and those that are their own mirror images."""
        blocks, count = [], 0
        for k, (z, residue) in enumerate(zip(roots, residues, strict=True)):
            if self.data.is_real and np.abs(roots - z.conjugate()).argmin() == k:
                blocks.append(_block(z.real, residue.real, users))
                count += 1
            elif z.imag > 0 or not self.data.is_real:
                blocks.append(_block(z, residue, users))
                count += 1 + self.data.is_real
        return blocks if count == len(roots) else None

    def blocks(self, noise: float) -> list[Block] | None:
        """Simple poles, as many as stand out from a relative noise; None if an entry has fewer."""
        data, has_poles = self.data, self.data.degrees > 0
        if not has_poles.any():
            return None
        sizes, F, V, W, gains = self._pencil
        order = min(int((sizes > noise * sizes[0]).sum()), data.degrees.max())
        if not 0 < order <= data.degrees[has_poles].min():
            return None
        poles, vectors = linalg.eig(F[:order, :order] / sizes[:order, None])
        B = -linalg.lstsq(vectors, V[:order] / sizes[:order, None])[0]
        C = W[:, :order] @ vectors
        B = B * (np.abs(B) > _NEGLIGIBLE * np.abs(B).max(axis=1)[:, None])
        C = C * (np.abs(C) > _NEGLIGIBLE * np.abs(C).max(axis=0))
        found = [self._as_blocks(poles, np.einsum("ik,kj->kij", C, B) * gains, has_poles)]

        # What a denominator has besides cancels, in that entry alone.
        shared = polyfromroots(poles)
        for entry in np.flatnonzero(data.degrees > order):
            length = data.degrees[entry] + 1
            weights = 1 / data.scales[1, entry, :length]
            rows = linalg.convolution_matrix(shared, length - order) * weights[:, None]
            rest = linalg.lstsq(rows, data.values[1, entry, :length].astype(complex) * weights)[0]
            roots = polyroots(rest.real if data.is_real else rest).astype(complex)
            none = np.zeros((len(roots), *data.shape))
            found.append(self._as_blocks(roots, none, np.arange(len(has_poles)) == entry))
        return None if None in found else [block for each in found for block in each or ()]

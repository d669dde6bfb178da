"""A modal form from a transfer matrix's values, for entries that all have every pole.

The coefficients of a long or noisy denominator may fix its roots to no digit at all. The values
away from the poles are still accurate, and with several inputs or outputs they fix the poles far
better. They are interpolated by the Loewner pencil (Mayo and Antoulas), whose rank is the order.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyroots, polyval
from scipy import linalg
from scipy.sparse.csgraph import connected_components

from ..._arithmetic.arrays import Array, Rounded
from ..._arithmetic.exact import to_exact
from .pole_blocks import Block, Coefficients, block_at

_NEGLIGIBLE = 1e-9  # of the largest entry of a residue; at a multiple pole, the root of this
_REACH = 16  # times their first-order errors: poles so near may be one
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

    def _blocks(self, poles: Rounded, residues: Rounded, labels: Array) -> list[Block] | None:
        """Poles with one label are a multiple one, whose principal part is their moments."""
        data, has_poles, blocks, degree = self.data, self.data.degrees > 0, [], 0
        gains = self._pencil.gains * has_poles.reshape(data.shape)
        for members in (labels == label for label in set(labels)):
            z, count = poles[members].mean(), int(members.sum())
            is_real = data.is_real and members[np.abs(poles - z.conjugate()).argmin()]
            if data.is_real and not is_real and z.imag < 0:
                continue
            gap = np.abs(poles[~members] - z).min(initial=1)
            offsets = (poles[members] - z) / gap
            R = np.array([np.tensordot(offsets**t, residues[members], 1) for t in range(count)])
            least = np.abs(R).max() * _NEGLIGIBLE ** (1 if count == 1 else 0.5)
            depth = 1 + int(np.flatnonzero(np.abs(R).max(axis=(1, 2)) >= least).max())
            units = gains * gap ** np.arange(depth)[:, None, None]
            z, R = (z.real, R.real) if is_real else (z, R)
            blocks.append(
                block_at(to_exact(z), depth * has_poles, R[:depth] * units, least * units)
            )
            degree += depth * (1 + (data.is_real and not is_real))
        return blocks if degree <= data.degrees[has_poles].min() else None

    def starts(self, noise: float) -> Iterator[list[Block]]:
        """For the order that stands out from a relative noise; with close poles merged, and not."""
        if not self.data.degrees.any():
            return
        sizes, F, V, W, _ = self._pencil
        order = min(int((sizes > noise * sizes[0]).sum()), self.data.degrees.max())
        if not order:
            return
        poles, right = linalg.eig(F[:order, :order] / sizes[:order, None])
        left = linalg.pinv(right, rtol=0) / sizes[:order]
        residues = -np.einsum("ik,kj->kij", W[:, :order] @ right, left @ V[:order])
        error = max(sizes[order], sizes[0] * np.finfo(float).eps) * np.abs(poles).max()
        moves = _REACH * error * linalg.norm(left, axis=1)
        merged = connected_components(
            np.abs(poles[:, None] - poles) <= np.minimum(moves[:, None], moves)
        )[1]
        for labels in merged, np.arange(order):
            if blocks := self._blocks(poles, residues, labels):
                yield blocks

"""A first modal form of a transfer matrix, in doubles: its poles, and the states that each needs.

Roots of different denominators are one pole if their errors allow it. At a pole z the entries have
the principal part sum R_t / (s - z)**(t + 1). The rank of the block Hankel matrix of the R_t is the
pole's McMillan degree, and its echelon form gives a nilpotent N, a B and a C with C N^t B = R_t.
Every number comes with the error that the data give it, so no decision depends on units.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import comb

from ..._arithmetic.arrays import Array, Exacts, Rounded
from ..._arithmetic.exact import Exact, parts
from ..._arithmetic.roots.products import expand_roots
from ..dense import as_objects
from .system import System

Roots: TypeAlias = tuple[tuple[Exact, int], ...]  # with their multiplicities

_SAMPLES = 3  # random changes, from which an error is estimated
_SMALL_STEP = 1e-5  # of the gap between two roots, for a derivative by differences
_LEAST_ERROR = 2.0**-52  # what these doubles can tell


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Arrays [numerator or denominator, entry, power], padded with zeros to one length."""

    values: Exacts
    scales: Rounded  # the reciprocal weights; infinite in the padding
    errors: Rounded  # such as rounding may have left
    degrees: Array
    shape: tuple[int, int]
    is_real: bool


@dataclass(frozen=True, eq=False)
class Block:
    """The states at one pole. For real data, a complex one stands for its conjugate too."""

    pole: Exact
    powers: Array  # of (s - pole) in each entry's denominator
    states: System  # [[N, B], [C, 0]]
    is_free: Array  # the entries of that matrix which a fit may move; the others are 0 or 1


def quotients(f: Rounded, z: complex) -> Rounded:
    """The rows of f over s - z, which divides them.

    Division from either end is stable up to the largest term at |s| = |z|, so the two meet there.
    """
    down, up = np.zeros((2, *f.shape), dtype=complex)
    for k in range(f.shape[1] - 1, 0, -1):
        down[:, k - 1] = f[:, k] + z * down[:, k]
    if not z:
        return down
    with np.errstate(all="ignore"):
        for k in range(f.shape[1] - 1):
            up[:, k] = (up[:, k - 1] - f[:, k]) / z
        peaks = (np.log(np.abs(f)) + np.arange(f.shape[1]) * np.log(abs(z))).argmax(axis=1)
    return np.where(np.arange(f.shape[1]) < peaks[:, None], up, down)


def _root_changes(points: Rounded, powers: Array, scales: Rounded) -> Rounded:
    """How the roots move, with their multiplicities held, under random changes of unit weight."""
    q = expand_roots(np.repeat(points, powers))
    moving = np.flatnonzero(points)
    columns = [-powers[k] * quotients(q[None], points[k])[0] for k in moving]
    Q, R = np.linalg.qr(np.column_stack([*columns, q]) / scales[:, None])
    changes = np.zeros((len(points), _SAMPLES), dtype=complex)
    noise = np.random.default_rng(0).normal(size=(len(q), _SAMPLES))
    changes[moving] = np.linalg.solve(R, Q.conj().T @ noise)[:-1]
    return changes


def _laurent_rows(points: Rounded, powers: Array) -> Rounded:
    """The linear map from a numerator to its R_0, R_1, ... at each root of a monic denominator."""
    exponents, rows = np.arange(powers.sum() + 1), []
    for k, (z, count) in enumerate(zip(points, powers, strict=True)):
        gaps, others = z - np.delete(points, k), np.delete(powers, k)
        sums = [(others / (-gaps) ** u).sum() for u in range(1, count)]
        rest = [np.prod(gaps ** -others.astype(float))]  # 1 / the other factors, in powers of s - z
        for u in range(1, count):
            rest.append(np.dot(sums[:u], rest[::-1]) / u)
        taylor = [comb(exponents, u) * z ** np.maximum(exponents - u, 0) for u in range(count)]
        rows += [np.dot(rest[u::-1], taylor[: u + 1]) for u in reversed(range(count))]
    return np.array(rows)


def _laurent_with_errors(
    points: Rounded, powers: Array, changes: Rounded, tops: Rounded, scales: Rounded
) -> tuple[Rounded, Rounded]:
    """For several numerators over one denominator. The errors are those of a unit distance."""
    rows = _laurent_rows(points, powers)
    gaps = np.abs(points[:, None] - points) + np.diag(np.abs(points) + (points == 0))
    squares = scales**2 @ np.abs(rows.T) ** 2
    for change in changes.T if changes.any() else ():
        step = _SMALL_STEP / (np.abs(change) / gaps.min(axis=1)).max()
        moved = _laurent_rows(points + step * change, powers) - rows
        squares += np.abs(tops @ moved.T / step) ** 2 / _SAMPLES
    return tops @ rows.T, np.sqrt(squares)


def block_at(pole: Exact, powers: Array, R: Rounded, errors: Rounded) -> Block:
    """Gauss-Jordan elimination on the Hankel matrix, whose column (t, j) stands for N^t B e_j.

    The pivots are taken from the highest t down, so that N is nilpotent in their basis, and each
    is the entry that stands out most from its error.
    """
    depth, outputs, inputs = R.shape
    sums = np.add.outer(np.arange(depth), np.arange(depth))

    def hankel(terms: Rounded) -> Rounded:
        blocks = np.concatenate([terms, 0 * terms])[sums]
        return blocks.transpose(0, 2, 1, 3).reshape(depth * outputs, depth * inputs)

    R = np.where(np.abs(R) > errors, R, 0)
    H, noise = hankel(R), hankel(errors)
    rows: list[int] = []
    columns: list[int] = []
    for t in reversed(range(depth)):
        level = np.arange(t * inputs, (t + 1) * inputs)
        while True:
            clarity = np.abs(H[:, level]) / np.maximum(noise[:, level], np.finfo(float).tiny)
            clarity[rows] = 0
            if not clarity.any():
                break
            i, j = np.unravel_index(clarity.argmax(), clarity.shape)
            rows.append(int(i))
            j = level[j]
            columns.append(int(j))
            row = H[i] / H[i, j]
            row_noise = np.hypot(noise[i], np.abs(row) * noise[i, j]) / abs(H[i, j])
            moved = np.hypot(
                np.outer(noise[:, j], np.abs(row)), np.outer(np.abs(H[:, j]), row_noise)
            )
            H, noise = H - np.outer(H[:, j], row), np.hypot(noise, moved)
            H[i], noise[i] = row, row_noise
            H[np.abs(H) <= noise] = 0
            H[:, j], H[i, j], noise[:, j] = 0, 1, 0
    pivots = np.array(columns, dtype=int)
    coordinates = np.pad(H[rows], ((0, 0), (0, inputs)))
    sources = np.append(pivots + inputs, np.arange(inputs))
    matrix = np.zeros((len(rows) + outputs, len(rows) + inputs), dtype=H.dtype)
    matrix[: len(rows)], matrix[len(rows) :, : len(rows)] = (
        coordinates[:, sources],
        hankel(R)[:outputs, pivots],
    )
    is_free = matrix != 0
    is_free[: len(rows), np.isin(sources, pivots)] = False
    return Block(pole, powers, System(as_objects(matrix), len(rows)), is_free)


def _shared(
    denominators: Sequence[Roots], radii: Sequence[Rounded], is_real: bool
) -> tuple[list[Exact], list[list[int]]]:
    """The poles, and each root's place among them. A pole is its best-determined root.

    For real data, a root below the axis has the place ~k of its conjugate's k.
    """
    poles: list[Exact] = []
    found: list[tuple[complex, float]] = []
    places = [[-1] * len(each) for each in radii]
    listed = [(r, d, k) for d, each in enumerate(radii) for k, r in enumerate(each)]
    for radius, d, k in sorted(listed):
        root = denominators[d][k][0]
        if is_real and parts(root)[1] < 0:
            continue
        z = complex(root)
        near = [
            (abs(z - w), place)
            for place, (w, own) in enumerate(found)
            if abs(z - w) <= radius + own
            and place not in places[d]
            and not (is_real and bool(z.imag) != bool(w.imag))
        ]
        places[d][k] = min(near)[1] if near else len(poles)
        if not near:
            poles.append(root)
            found.append((z, radius))
    for roots, own in zip(denominators, places, strict=True) if is_real else ():
        upper = {parts(z): place for (z, _), place in zip(roots, own, strict=True)}
        for k, (re, im) in enumerate(parts(z) for z, _ in roots):
            own[k] = ~upper[re, -im] if im < 0 else own[k]
    return poles, places


def pole_blocks(data: Coefficients, roots: Sequence[Roots], tol: float) -> list[Block]:
    """`roots` are those of each entry's denominator. A distance of `tol` may be noise."""
    tol, doubles = max(tol, _LEAST_ERROR), data.values.astype(complex)
    users: dict[Roots, list[int]] = {}
    for entry in np.flatnonzero(data.degrees).tolist():
        users.setdefault(roots[entry], []).append(entry)
    powers = [np.array([m for _, m in each]) for each in users]
    changes = []
    for (listed, (first, *_)), counts in zip(users.items(), powers, strict=True):
        scales = data.scales[1, first, : counts.sum() + 1] / abs(doubles[1, first, counts.sum()])
        changes.append(_root_changes(np.array([complex(z) for z, _ in listed]), counts, scales))
    radii = [tol * np.linalg.norm(each, axis=1) / math.sqrt(_SAMPLES) for each in changes]
    poles, places = _shared(list(users), radii, data.is_real)

    size, depth = len(data.degrees), max((max(each) for each in powers), default=0)
    errors = np.zeros((len(poles), depth, size))
    R = errors.astype(complex)
    orders = np.zeros((len(poles), size), dtype=int)
    for entries, counts, moves, own in zip(users.values(), powers, changes, places, strict=True):
        points = np.array(
            [complex(poles[k]) if k >= 0 else complex(poles[~k]).conjugate() for k in own]
        )
        degree = counts.sum()
        leads = doubles[1, entries, degree, None]
        tops, scales = (each[0, entries, : degree + 1] / leads for each in (doubles, data.scales))
        found = _laurent_with_errors(points, counts, moves, tops, np.abs(scales))
        for k, count, end in zip(own, counts, np.cumsum(counts), strict=True):
            if k >= 0:
                orders[k, entries] = count
                R[k][:count, entries], errors[k][:count, entries] = (
                    each[:, end - count : end].T for each in found
                )
    blocks = []
    for z, order, terms, noise in zip(poles, orders, R, tol * errors, strict=True):
        terms = terms.real if data.is_real and not parts(z)[1] else terms
        terms, noise = (each[: order.max()].reshape(-1, *data.shape) for each in (terms, noise))
        blocks.append(block_at(z, order, terms, noise))
    return blocks

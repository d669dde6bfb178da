"""Each entry's own scale, whatever the units of the rows and columns.

For the rank, rows and columns may be scaled freely, and are equilibrated. For eigenvalues only a
diagonal similarity is free, so the matrix is balanced, one irreducible block at a time. Both start
from a least-squares fit to the entries' logarithms, which follows any change of units exactly.

An entry that rounding left in place of a zero would set a scale of its own. So one that is as small
as that, as written, has no say in the scales, and is *dust* if it is negligible in those of the
other entries. All sizes here are logarithms to base 2, and minus infinity stands for zero.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._arithmetic.arrays import Array

_SWEEPS = 24  # each about halves what is left of an imbalance
_RIDGE = 1e-9  # keeps a scale that the entries leave open as it is written
_DUST_BITS = 6  # 2**this roundoffs of its row and its column: what a computed zero may be
# A whole row or column is dust from 2**3 roundoffs of the matrix, as a term is for `approx_trim`,
# down to 2**-7. Rounding leaves nothing smaller, whereas units do: an electron's charge is 1.6e-19.
_LINE_DUST_BITS = 3, -7
_NOISE_RANGE = 13  # a stated tolerance is at most 2**this times the noise
_RARE = 2  # rounded zeros for each exact one: a chain of two slow steps has no more


class Units(NamedTuple):
    """Entry (i, j) is measured in rows[i] + columns[j], and its own scale is scales[i, j]."""

    rows: Array
    columns: Array
    scales: Array
    dust: Array


def _finite(logs: Array, otherwise: float = 0.0) -> Array:
    return np.where(np.isfinite(logs), logs, otherwise)


def _least_solution(laplacian: Array, target: Array) -> Array:
    inverse = np.linalg.inv(laplacian + _RIDGE * np.eye(len(target)))
    x = inverse @ target
    return x + inverse @ (target - laplacian @ x)


def _potentials(differences: Array) -> Array:
    """The least-squares solution of d[i] - d[j] = differences[i, j], where that is finite."""
    edges, wanted = np.isfinite(differences) * 1.0, _finite(differences)
    laplacian = np.diag(edges.sum(axis=0) + edges.sum(axis=1)) - edges - edges.T
    return _least_solution(laplacian, wanted.sum(axis=1) - wanted.sum(axis=0))


def fitted_factors(logs: Array) -> tuple[Array, Array]:
    """The sum of a row's and a column's part that is nearest to the finite entries."""
    if logs.shape[0] < logs.shape[1]:
        return fitted_factors(logs.T)[::-1]
    is_entry, top = np.isfinite(logs) * 1.0, _finite(logs.max())
    wanted, counts = _finite(logs - top), np.maximum(is_entry.sum(axis=1), 1)
    shares = is_entry / counts[:, None]  # each row's part is a mean, and is eliminated
    laplacian = np.diag(is_entry.sum(axis=0)) - is_entry.T @ shares
    columns = _least_solution(laplacian, wanted.sum(axis=0) - wanted.sum(axis=1) @ shares)
    return top + wanted.sum(axis=1) / counts - shares @ columns, columns


def _equilibrated(logs: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Ruiz's iteration, until the largest entry of each row and column is 1."""
    for _ in range(_SWEEPS):
        left = logs - rows[:, None] - columns
        rows, columns = rows + _finite(left.max(1)) / 2, columns + _finite(left.max(0)) / 2
    return rows, columns


def _rank_units(logs: Array) -> Units:
    """Entries that fall off fast, as a Gaussian kernel's do, mislead the fit but not the sweeps.

    So the units as written win where they give clearly tighter scales.
    """
    written = np.full(len(logs), _finite(logs.max())), np.zeros(logs.shape[1])
    fit, plain = (_equilibrated(logs, *start) for start in (fitted_factors(logs), written))
    is_entry = np.isfinite(logs)
    gains = (fit[0] - plain[0])[is_entry.any(axis=1)], (fit[1] - plain[1])[is_entry.any(axis=0)]
    is_misled = is_entry.any() and gains[0].mean() + gains[1].mean() > 4
    rows, columns = plain if is_misled else fit
    return Units(rows, columns, rows[:, None] + columns, logs > np.inf)


def _balanced(logs: Array, d: Array) -> Array:
    """Osborne's iteration, for all indices at once, until each row is as large as its column."""
    for _ in range(_SWEEPS):
        left = logs - d[:, None] + d
        d = d + (_finite(left.max(axis=1)) - _finite(left.max(axis=0))) / 4
    return d


def _similarity_units(logs: Array) -> Units:
    """Balance each irreducible block, and give its indices sizes, as for a symmetric matrix.

    Then scale the blocks against each other, so that their couplings are of those sizes too.
    """
    is_entry = np.isfinite(logs)
    count, block = connected_components(is_entry, connection="strong")
    inside = np.where(block[:, None] == block, logs, -np.inf)
    cycles = np.where(np.eye(len(logs), dtype=bool), -np.inf, inside)
    starts = _potentials(cycles), np.zeros(len(logs))
    fit, plain = (_balanced(cycles, start) for start in starts)
    is_misled = (cycles - fit[:, None] + fit).max() > (cycles - plain[:, None] + plain).max() + 4
    d = plain if is_misled else fit

    left = inside - d[:, None] + d
    left = np.maximum(left, left.T)
    has_size = np.isfinite(left).any(axis=1)
    halves = _equilibrated(left, *[np.full(len(d), _finite(left.max()) / 2)] * 2)[0]
    halves[~has_size] = halves[has_size].min() if has_size.any() else _finite(logs.max()) / 2

    couplings = np.full((count, count), -np.inf)
    left = logs - d[:, None] + d - halves[:, None] - halves
    np.maximum.at(couplings, (block[:, None], block), left)
    np.fill_diagonal(couplings, -np.inf)
    d = d + _potentials(couplings)[block]
    scales = np.maximum((d + halves)[:, None] + halves - d, logs)
    return Units(d + 2 * halves.max(), -d, scales, logs > np.inf)


def _beside_dust(
    units_of: Callable[[Array], Units], logs: Array, suspects: Array, negligible: float
) -> Units:
    """The units of the other entries. A suspect that is not negligible in them has its say."""
    while suspects.any():
        units = units_of(np.where(suspects, -np.inf, logs))
        is_dust = suspects & (logs <= units.scales + negligible)
        if np.array_equal(is_dust, suspects):
            return units._replace(dust=is_dust)
        suspects = is_dust
    return units_of(logs)


class _Dust(NamedTuple):
    """The shares of its neighbours, or of the largest entry, at which an entry may be dust."""

    beside: float  # of its row and its column, as written
    negligible: float  # of its scale
    low: float  # the largest of many, or of a whole line, lies between this share
    high: float  # and this

    @classmethod
    def of(cls, data_bits: int | None, noise: float) -> "_Dust":
        bits = np.inf if data_bits is None else data_bits
        if noise > _DUST_BITS - bits:
            return cls(noise, max(noise, -0.75 * bits), noise - _NOISE_RANGE, noise)
        high, low = (each - bits for each in _LINE_DUST_BITS)
        return cls(_DUST_BITS - bits, -0.75 * bits, low, high)

    def small_as_written(self, logs: Array) -> Array:
        beside = np.minimum(logs.max(axis=1)[:, None], logs.max(axis=0))
        return np.isfinite(logs) & (logs <= beside + self.beside)

    def filled_zeros(self, logs: Array) -> Array:
        """The entries of an error's size, if they stand clear and exact zeros are rare.

        Errors fill nearly every zero, whereas a model with slow rates has many that are exact.
        """
        shares, is_zero = logs - _finite(logs.max()), np.isinf(logs)
        is_small = ~is_zero & (shares <= self.high / 2)
        is_error = self.low <= shares[is_small].max(initial=-np.inf) <= self.high
        return is_small & (is_error and is_small.sum() > _RARE * is_zero.sum())


def units_for_rank(logs: Array, data_bits: int | None = None, noise: float = -np.inf) -> Units:
    """`data_bits` is the precision of the floats, and `noise` a relative error that was stated.

    Without either no entry is dust. Noise takes a whole line only if it shows in other entries.
    """
    dust, rounding = _Dust.of(data_bits, noise), _Dust.of(data_bits, -np.inf)
    lines, top = [logs.max(axis=1)[:, None], logs.max(axis=0)], float(_finite(logs.max()))
    # Nobody takes 0.5 for rounding, whatever stands beside it.
    low, high = top + rounding.low, min(top, 0) + rounding.high
    rows, columns = ((low <= each) & (each <= high) for each in lines)
    suspects = dust.small_as_written(logs) | ((rows | columns) & np.isfinite(logs))
    units = _beside_dust(_rank_units, logs, suspects, dust.negligible)
    if dust == rounding or not units.dust.any():
        return units
    return _beside_dust(_rank_units, logs, units.dust | dust.filled_zeros(logs), dust.negligible)


def units_for_eigenvalues(
    logs: Array, data_bits: int | None = None, noise: float = -np.inf
) -> Units:
    """A slow rate may stand beside any fast one, so a diagonal entry is dust only among more."""
    units, dust = _similarity_units(logs), _Dust.of(data_bits, noise)
    suspects = dust.small_as_written(logs) & ~np.eye(len(logs), dtype=bool)
    suspects |= dust.filled_zeros(logs)
    is_negligible = np.isfinite(logs) & (logs <= units.scales + dust.negligible)
    if not (suspects & ~is_negligible).any():
        return units._replace(dust=is_negligible)
    return _beside_dust(_similarity_units, logs, suspects | is_negligible, dust.negligible)

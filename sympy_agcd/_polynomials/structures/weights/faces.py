"""The upper hull at its own points, where these lie on small faces of their polytope.

A point at which a coordinate is extreme is a mean only of points that share that coordinate, and
among those another coordinate may be extreme. A monomial in many variables lacks most of them, so
this leaves it few points, and mostly itself alone. The linear programs over what is left are tiny,
and are solved together in integers.
"""

from collections.abc import Iterator

import numpy as np

from ...._arithmetic.arrays import Array

BATCH_ENTRIES = 1 << 18  # tables of places against points stay in the processor's cache
SMALL_FACE = 128  # points; on more, a guess in doubles is quicker than pivots in integers
_NARROWED = 2  # a first face must hold at most one point in so many, or narrowing gains little
_LARGEST_ENTRY = 1 << 25  # up to here, quotients of entries keep their order in doubles
_PIVOTS_PER_ROW = 8  # several times what a program takes, unless it cycles


def batches(indices: Array, width: int) -> list[Array]:
    step = max(BATCH_ENTRIES // width, 1)
    return [indices[start : start + step] for start in range(0, len(indices), step)]


def _narrowed(forms: Array, owners: Array, members: Array) -> Iterator[tuple[Array, Array]]:
    """Drop the members that differ from their owner where it is extreme, until none is left."""
    while len(owners):
        offsets, is_first = forms[members] - forms[owners], np.diff(owners, prepend=-1) > 0
        starts, groups = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        is_extreme = np.maximum.reduceat(offsets, starts) == 0
        is_extreme |= np.minimum.reduceat(offsets, starts) == 0
        is_kept = ~(is_extreme[groups] & (offsets != 0)).any(axis=1)
        is_final = np.logical_and.reduceat(is_kept, starts)[groups]
        yield owners[is_final], members[is_final]
        owners, members = owners[is_kept & ~is_final], members[is_kept & ~is_final]


def faces(points: Array, chosen: Array) -> tuple[Array, Array]:
    """Pairs (chosen point, point on a face with it), in runs. Wide faces are left out.

    `chosen` rises. The total degree serves as one more coordinate.
    """
    forms = np.column_stack([points, points.sum(axis=1)])
    forms = forms.astype(np.min_scalar_type(-2 * int(np.abs(forms).max()) - 1))
    ends = np.hstack([forms == forms.min(axis=0), forms == forms.max(axis=0)]).astype(np.float32)
    found = [(chosen[:0], chosen[:0])]
    for batch in batches(chosen, len(points)):
        is_shared = ends[batch] @ (1 - ends.T) == 0
        sizes = np.count_nonzero(is_shared, axis=1)
        is_shared[sizes > max(len(points) // _NARROWED, SMALL_FACE)] = False
        rows, members = np.divmod(np.flatnonzero(is_shared), len(points))
        found += _narrowed(forms, batch[rows], members)
    return np.concatenate([pair[0] for pair in found]), np.concatenate([pair[1] for pair in found])


class _Tableaus:
    """Simplex tableaus without fractions (Edmonds 1967), each over its own determinant.

    The last row says that the shares of the points add up to 1, and the others that their offsets
    from the first point cancel. So the first column is the right-hand side too.
    """

    def __init__(self, offsets: Array, gains: Array) -> None:
        self.rows = np.insert(offsets, offsets.shape[1], 1, axis=1)
        self.gains, self.determinants = gains, np.ones(len(gains), dtype=np.int64)

    def _in_range(self, chosen: Array) -> Array:
        return chosen[np.abs(self.rows[chosen]).max(axis=(1, 2), initial=0) <= _LARGEST_ENTRY]

    def _pivot(self, chosen: Array, row: Array | int, column: Array) -> None:
        signs = np.sign(self.rows[chosen, row, column])[:, None]
        line, old = self.rows[chosen, row] * signs, self.determinants[chosen, None]
        new = line[np.arange(len(chosen)), column, None]
        removed = self.rows[chosen, :, column][:, :, None] * line[:, None]
        self.rows[chosen] = (self.rows[chosen] * new[:, None] - removed) // old[:, None]
        self.rows[chosen, row], self.determinants[chosen] = line, new[:, 0]
        gains = self.gains[chosen] * new - self.gains[chosen, column, None] * line
        self.gains[chosen] = gains // old

    def best_gains(self) -> Array:
        """Each program's value, rounded down; None if its entries grew or its pivots ran out."""
        live, count = self._in_range(np.arange(len(self.rows))), self.rows.shape[1]
        for row in range(count - 1):  # a row of zeros repeats the others
            chosen = live[self.rows[live, row].any(axis=1)]
            self._pivot(chosen, row, (self.rows[chosen, row] != 0).argmax(axis=1))
            live = self._in_range(live)
        values = np.full(len(self.rows), None)
        for _ in range(_PIVOTS_PER_ROW * count):
            column = self.gains[live].argmax(axis=1)
            is_done = self.gains[live, column] <= 0
            done, live, column = live[is_done], live[~is_done], column[~is_done]
            values[done] = -self.gains[done, 0] // self.determinants[done]
            if not len(live):
                break
            rates = self.rows[live, :, column]
            steps = np.where(rates > 0, self.rows[live, :, 0] / rates.clip(1), np.inf)
            self._pivot(live, np.lexsort([-rates, steps])[:, 0], column)
            live = self._in_range(live)
        return values


def hull_on_small_faces(points: Array, heights: Array, chosen: Array) -> Array:
    """Per point, the hull rounded down if it is chosen and lies on a small face, or else None."""
    owners, members = faces(points, chosen)
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    sizes = np.diff(starts, append=len(owners))
    widths, values = 2 ** np.ceil(np.log2(sizes)).astype(int), np.full(len(points), None)
    for width in np.unique(widths[sizes <= SMALL_FACE]).tolist():
        group = np.flatnonzero(widths == width)
        own = owners[starts[group], None]
        others = members[starts[group, None] + np.arange(width) % sizes[group, None]]
        offsets = (points[np.hstack([own, others])] - points[own]).transpose(0, 2, 1)
        is_flat = ~offsets.any(axis=2)
        axes = np.argsort(is_flat, axis=1, kind="stable")[:, : (~is_flat).sum(axis=1).max(), None]
        gains = heights[np.hstack([own, others])] - heights[own]
        best = _Tableaus(np.take_along_axis(offsets, axes, axis=1), gains).best_gains()
        is_solved = is_known(best)
        values[own[is_solved, 0]] = heights[own[is_solved, 0]] + best[is_solved]
    return values


def is_known(values: Array) -> Array:
    return np.array([value is not None for value in values.tolist()], dtype=bool)

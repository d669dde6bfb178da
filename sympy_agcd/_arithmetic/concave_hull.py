"""The upper concave hull of integer heights over integer points, exactly.

The hull at a place p is the value of a linear program: the largest sum of c[j] * heights[j] over
c >= 0 with sum(c) == 1 and sum(c[j] * points[j]) == p. An optimal basis is a *cell*: a simplex of
points that holds p, and whose plane lies above all the others. The dual simplex method in doubles
guesses the cells of all places together. The primal method in integers then proves each guess, or
corrects it.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from flint import fmpz_mat

from .arrays import Array, objects

_BATCH_ENTRIES = 1 << 18  # tables of places against points stay in the processor's cache
_ROUNDING = 2.0**-36  # exceeds the relative error of an inner product of up to 2**16 doubles
_NEGLIGIBLE = 1e-8  # while guessing, a smaller barycentric coordinate counts as zero
_JOGGLE = 1e-11  # breaks ties among heights of size 1, on which the guessing could cycle
_PIVOTS_PER_DIMENSION = 20  # several times what a guess takes; the proof finishes the rest
_SEPARATION_STEPS = 12  # beyond these, a linear program is the cheaper way to find a vertex


def upper_chain(places: Sequence[int], heights: Sequence[Any]) -> list[tuple[int, Any]]:
    """The hull's vertices in one dimension, for rising places (Andrew's monotone chain)."""
    chain: list[tuple[int, Any]] = []
    for x, y in zip(places, heights, strict=True):
        while len(chain) > 1:
            (x0, y0), (x1, y1) = chain[-2:]
            if (y1 - y0) * (x - x0) > (y - y0) * (x1 - x0):
                break
            chain.pop()
        chain.append((x, y))
    return chain


def _batches(indices: Array, width: int) -> list[Array]:
    step = max(_BATCH_ENTRIES // width, 1)
    return [indices[start : start + step] for start in range(0, len(indices), step)]


def evident_vertices(points: Array) -> Array:
    """A mask of points proved to be vertices of the convex hull of all, so on every upper hull.

    A vertex is alone the farthest in some direction. The first one tried points away from the
    centre and out of the faces of the bounding box that hold the point. A rival that is as far
    turns it away, as in the perceptron algorithm.
    """
    low, high = points.min(axis=0), points.max(axis=0)
    shifted = (points - low).astype(float)
    centred = shifted - shifted.mean(axis=0)
    metric = np.linalg.pinv(centred.T @ centred, hermitian=True)
    directions = centred @ metric
    outward = (points == high).astype(float) - (points == low)
    directions += outward * (np.abs(directions) @ (high - low))[:, None]
    is_vertex = np.zeros(len(points), dtype=bool)
    for _ in range(_SEPARATION_STEPS):
        for batch in _batches(np.flatnonzero(~is_vertex), len(points)):
            rows, reach = np.arange(len(batch)), directions[batch] @ shifted.T
            own, reach[rows, batch] = reach[rows, batch], -np.inf
            rivals = reach.argmax(axis=1)
            lead = own - reach[rows, rivals]
            is_vertex[batch] = lead > _ROUNDING * (np.abs(directions[batch]) @ (high - low))
            gaps = shifted[batch] - shifted[rivals]
            turns = gaps @ metric
            lengths = np.maximum((turns * gaps).sum(axis=1), _ROUNDING)
            directions[batch] += turns * (1 - np.minimum(lead, 0) / lengths)[:, None]
    return is_vertex


def _in_doubles(values: Array) -> Array:
    """Integers of any size, divided by the largest."""
    return (values / max(np.abs(values).max(), 1)).astype(float)


def _levelled(table: Array, heights: Array) -> Array:
    """The heights less a plane, which has the same cells and shows doubles what decides them."""
    while size := np.abs(heights).max():
        fit = np.linalg.lstsq(table.astype(float), _in_doubles(heights), rcond=None)[0]
        rest = heights - table.astype(object) @ objects(int(Fraction(c) * size) for c in fit)
        if np.abs(rest).max() * 2 > size:
            break
        heights = rest
    return _in_doubles(heights)


def _first_to_touch(slack: Array, form: Array) -> Array:
    """The point that a plane `slack` above each meets first, as `form` tilts it; -1 for none."""
    np.maximum(slack, _JOGGLE**2, out=slack)
    return np.where(form.min(axis=-1) < -_NEGLIGIBLE, ((form + _NEGLIGIBLE) / slack).argmin(-1), -1)


def _first_cell(table: Array, heights: Array) -> Array:
    """A level plane through the highest point, tilted until it rests on a whole simplex."""
    cell, slack, rest = [int(heights.argmax())], heights.max() - heights, table
    for _ in range(table.shape[1] - 1):
        last = rest[cell[-1]]
        rest = rest - np.outer(rest @ last, last / (last @ last))
        farthest = rest[(rest * rest).sum(axis=1).argmax()]
        form = -rest @ farthest / (farthest @ farthest)
        cell.append(int(_first_to_touch(slack, form)))
        slack = slack - form * slack[cell[-1]] / form[cell[-1]]
    return np.array(cell)


def _walk(
    table: Array, heights: Array, rivals: Array, cells: Array, places: Array, pivots: int
) -> Array:
    """Dual simplex steps that move each cell towards its place. Says which ones have arrived.

    A place outside ends at a cell whose first vertex is opposite the facet that shuts it out.
    """
    has_arrived, moving = np.zeros(len(cells), dtype=bool), np.arange(len(cells))
    columns, tops = table[rivals].T.copy(), heights[rivals]
    for step in range(pivots + 1):
        inverses = np.linalg.inv(table[cells[moving]])
        shares = (places[moving, None] @ inverses)[:, 0]
        has_arrived[moving] = is_inside = shares.min(axis=1) > -_NEGLIGIBLE
        moving, inverses, shares = moving[~is_inside], inverses[~is_inside], shares[~is_inside]
        if step == pivots or not len(moving):
            break
        leaving = (shares / np.linalg.norm(inverses, axis=1)).argmin(axis=1)
        planes = (inverses @ heights[cells[moving], None])[..., 0]
        facets = inverses[np.arange(len(moving)), :, leaving]
        entering = _first_to_touch(planes @ columns - tops, facets @ columns)
        is_out = entering < 0
        out, last = moving[is_out], leaving[is_out]
        cells[out, 0], cells[out, last] = cells[out, last], cells[out, 0]
        moving = moving[~is_out]
        cells[moving, leaving[~is_out]] = rivals[entering[~is_out]]
    return has_arrived


def _guessed_cells(table: Array, heights: Array, places: Array, owners: Array) -> Array:
    """A likely cell for each place, in rounds of growing size.

    Each place starts from the lowest plane found so far. `owners` are the points at the places,
    or -1; one that turns out to lie under a cell is no longer a rival.
    """
    rng, width = np.random.default_rng(0), table.shape[1]
    heights = _levelled(table, heights) + _JOGGLE * rng.random(len(table))
    frame = np.linalg.pinv(np.linalg.qr(table.astype(float), mode="r")) * math.sqrt(len(table))
    table, places = table @ frame, places @ frame
    cells = np.tile(_first_cell(table, heights), (len(places), 1))
    lowest, is_rival = np.full(len(places), np.inf), np.ones(len(table), dtype=bool)
    waiting, count = rng.permutation(len(places)), max(_BATCH_ENTRIES // len(table) // 16, 4)

    def walk(chosen: Array, pivots: int) -> Array:
        moved, rivals = cells[chosen], np.flatnonzero(is_rival)
        has_arrived = _walk(table, heights, rivals, moved, places[chosen], pivots)
        cells[chosen] = moved
        is_under = has_arrived & (owners[chosen] >= 0) & (owners[chosen] != moved.T).all(axis=0)
        is_rival[owners[chosen[is_under]]] = False
        return has_arrived

    with suppress(np.linalg.LinAlgError):  # doubles have lost track, and the proof goes on alone
        while len(waiting):
            chosen, waiting, count = waiting[:count], waiting[count:], 2 * count
            for batch in _batches(chosen, int(is_rival.sum()) + width**2):
                walk(batch, _PIVOTS_PER_DIMENSION * width)
            known = np.unique(cells[chosen], axis=0)
            planes = np.linalg.solve(table[known], heights[known, None])[..., 0]
            is_done = np.zeros(len(places), dtype=bool)
            for batch in _batches(waiting, len(known) + width**2):
                values = places[batch] @ planes.T
                is_lower = values.min(axis=1) < lowest[batch]
                batch, values = batch[is_lower], values[is_lower]
                lowest[batch], cells[batch] = values.min(axis=1), known[values.argmin(axis=1)]
                is_done[batch] = walk(batch, 0)
            waiting = waiting[~is_done[waiting]]
    return cells


def _pivot_columns(matrix: fmpz_mat) -> list[int]:
    echelon, _, rank = matrix.rref()
    return [next(j for j, entry in enumerate(row) if entry) for row in echelon.tolist()[:rank]]


def _integers(matrix: fmpz_mat) -> Array:
    return objects(map(int, matrix.entries())).reshape(matrix.nrows(), matrix.ncols())


class _Program:
    """The linear program in integers. A row of `table` is a point with a 1 in front."""

    def __init__(self, table: Array, heights: Array) -> None:
        self.lifted = np.column_stack([table.astype(object), heights])
        self.sizes = np.maximum(np.abs(self.lifted).max(axis=0), 1)
        self.rounded = (self.lifted / self.sizes).astype(float).T.copy()
        self.proved: set[tuple[int, ...]] = set()

    def _violator(self, form: Array, takes_first: bool) -> int | None:
        """A lifted point at which a linear form is negative: the first, or else the worst."""
        form = form // math.gcd(*form)
        if tuple(form) in self.proved:
            return None
        values, margin = _in_doubles(form * self.sizes) @ self.rounded, _ROUNDING * len(form)
        if values.min() < -margin and not takes_first:
            return int(values.argmin())
        close = np.flatnonzero(values <= margin)
        exact = self.lifted[close] @ form
        if len(close) and exact.min() < 0:
            return int(close[(exact < 0).argmax() if takes_first else exact.argmin()])
        self.proved.add(tuple(form))
        return None

    def _inverse(self, cell: list[int]) -> tuple[Array, int]:
        """Numerators and a positive denominator. A flat cell is replaced first."""
        try:
            top, bottom = fmpz_mat(self.lifted[cell, :-1].tolist()).inv().numer_denom()
        except ZeroDivisionError:
            cell[:] = _pivot_columns(fmpz_mat(self.lifted[:, :-1].T.tolist()))
            return self._inverse(cell)
        return _integers(top), int(bottom)

    def solve(self, cell: list[int], places: Array) -> tuple[Array, Array | None]:
        """The mask of places that the first one's proof covers, and their values if inside.

        Negative barycentric coordinates are raised first, one by one, and then the height. After
        a step that gains nothing, Bland's rule prevents a cycle.
        """
        is_stalled = False
        while True:
            inverse, denominator = self._inverse(cell)
            shares, plane = places[0] @ inverse, inverse @ self.lifted[cell, -1]
            short = next((i for i, share in enumerate(shares) if share < 0), None)
            form = objects([*plane, -denominator] if short is None else [*inverse[:, short], 0])
            entering = self._violator(form, is_stalled)
            if entering is None and short is not None:
                return places @ inverse[:, short] < 0, None
            if entering is None:
                is_inside = (places @ inverse).min(axis=1) >= 0
                return is_inside, places[is_inside] @ plane // denominator
            rates = self.lifted[entering, :-1] @ inverse
            step, _, leaving = min(
                (Fraction(share, rate), cell[i], i)
                for i, (share, rate) in enumerate(zip(shares, rates, strict=True))
                if i == short or (share >= 0 and rate > 0)
            )
            cell[leaving], is_stalled = entering, not step


def _over_a_line(points: Array, heights: Array, places: Array) -> Array:
    order = np.argsort(points)
    chain = upper_chain(points[order].tolist(), heights[order].tolist())
    values = np.full(len(places), None)
    values[places == chain[0][0]] = chain[0][1]
    edges = list(pairwise(chain))
    between = np.flatnonzero((places > chain[0][0]) & (places <= chain[-1][0]))
    numbers = np.searchsorted([x for x, _ in chain], places[between]) - 1
    values[between] = objects(
        y0 + (y1 - y0) * (x - x0) // (x1 - x0)
        for x, edge in zip(places[between].tolist(), numbers.tolist(), strict=True)
        for (x0, y0), (x1, y1) in [edges[edge]]
    )
    return values


def _over_a_polytope(table: Array, heights: Array, places: Array) -> Array:
    numbers = {row: j for j, row in enumerate(map(tuple, table.tolist()))}
    owners = np.array([numbers.get(row, -1) for row in map(tuple, places.tolist())])
    sharing: dict[tuple[int, ...], list[int]] = {}
    for i, cell in enumerate(_guessed_cells(table, heights, places, owners).tolist()):
        sharing.setdefault(tuple(cell), []).append(i)
    program, places = _Program(table, heights), places.astype(object)
    values = np.full(len(places), None)
    for guess, members in sharing.items():
        cell, waiting = list(guess), np.array(members)
        while len(waiting):
            is_covered, found = program.solve(cell, places[waiting])
            values[waiting[is_covered]], waiting = found, waiting[~is_covered]
    return values


def upper_hull(points: Array, heights: Array, places: Array) -> Array:
    """The hull at each place, rounded down to an integer; None outside the points' convex hull.

    `points` and `places` have one row each, and `heights` holds Python integers.
    """
    if points.shape[1] == 1:
        return _over_a_line(points[:, 0], heights, places[:, 0])
    table, targets = (np.insert(each, 0, 1, axis=1) for each in (points, places))
    exact = fmpz_mat(table.tolist())
    moments = exact.transpose() * exact
    equations, count = moments.nullspace()
    near = np.flatnonzero(((places >= points.min(0)) & (places <= points.max(0))).all(axis=1))
    near = near[(targets[near] @ _integers(equations)[:, :count] == 0).all(axis=1)]
    values, axes = np.full(len(places), None), _pivot_columns(moments)
    if len(near) and len(axes) <= 2:
        values[near] = _over_a_line(table[:, axes[-1]], heights, targets[near, axes[-1]])
    elif len(near):
        values[near] = _over_a_polytope(table[:, axes], heights, targets[near][:, axes])
    return values

"""The upper concave hull of integer heights over integer points, exactly.

The hull at a place p is the value of a linear program: the largest sum of c[j] * heights[j] over
c >= 0 with sum(c) == 1 and sum(c[j] * points[j]) == p. An optimal basis is a *cell*: a simplex of
points that holds p, and whose plane lies above all the others. The dual simplex method in doubles
guesses the cells of all places together. The primal method in integers then proves each guess, or
corrects it. Points on small faces are dealt with before that, in `faces.py`.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from flint import fmpz_mat

from ...._arithmetic.arrays import Array, objects
from .faces import BATCH_ENTRIES, SMALL_FACE, batches, faces, hull_on_small_faces, is_known

_ROUNDING = 2.0**-36  # exceeds the relative error of an inner product of up to 2**16 doubles
_NEGLIGIBLE = 1e-8  # while guessing, a smaller barycentric coordinate counts as zero
_JOGGLE = 1e-11  # breaks ties among heights of size 1, on which the guessing could cycle
_PIVOTS_PER_DIMENSION = 20  # several times what a guess takes; the proof finishes the rest
_PATIENCE = 4  # steps without gain, per dimension, before Bland's slow rule takes over
_SEPARATION_STEPS = 8  # beyond these, a linear program is the cheaper way to find a vertex
_COOLING, _STEP_LIMIT = 0.8, 3.0  # of the soft maximum at each step, and of Newton's decrement
_SAMPLE = 32  # points that tell whether enough of all are vertices to repay the test
_LOG_ERROR = 2.0**-20  # far above the error of a logarithm in doubles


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


class _Separation:
    """Slopes under which one point stands clearly above all the others.

    The first slope rises away from the centre, and steeply out of the faces of the bounding box
    that hold the point. Newton's method then lowers a soft maximum of the others.
    """

    def __init__(self, points: Array, logs: Array) -> None:
        low, high = points.min(axis=0), points.max(axis=0)
        self.points, self.extents, self.logs = (points - low).astype(float), high - low, logs
        self.outward = (points == high).astype(float) - (points == low)
        centred = self.points - self.points.mean(axis=0)
        squares, axes = np.linalg.eigh(centred.T @ centred / len(points))
        is_wide = squares > _NEGLIGIBLE * squares.max()
        self.frame = axes[:, is_wide] / np.sqrt(squares[is_wide])
        self.white = centred @ self.frame  # coordinates with unit covariance
        self.trend = self.white.T @ logs / len(points)
        self.spread = float(np.std(logs - self.white @ self.trend)) + 1

    def _leads(self, chosen: Array, slopes: Array) -> tuple[Array, Array]:
        """Which chosen points are proved highest, and the others' heights below the best rival."""
        rows, heights = np.arange(len(chosen)), slopes @ self.points.T
        heights += self.logs
        own, heights[rows, chosen] = heights[rows, chosen], -np.inf
        tops = heights.max(axis=1)
        error = _LOG_ERROR + _ROUNDING * (np.abs(slopes) @ self.extents + np.abs(self.logs).max())
        is_highest = own - tops > error
        return is_highest, heights[~is_highest] - tops[~is_highest, None]

    def _newton_steps(self, chosen: Array, shares: Array) -> Array:
        shares /= shares.sum(axis=1, keepdims=True)
        means, ridge = shares @ self.white, np.eye(self.white.shape[1]) / len(self.white)
        white = self.white.astype(np.float32)  # a step is only a guess
        moments = np.array([(white.T * each) @ white for each in shares.astype(np.float32)])
        gaps = self.white[chosen] - means
        steps = np.linalg.solve(
            moments - means[:, :, None] * means[:, None] + ridge, gaps[..., None]
        )[..., 0]
        return steps / np.maximum((steps * gaps).sum(axis=1) / _STEP_LIMIT, 1)[:, None]

    def proved(self, chosen: Array) -> Array:
        """Those of the chosen points for which a slope is found."""
        slopes = (self.white[chosen] * self.spread - self.trend) @ self.frame.T
        steep = np.abs(slopes) @ self.extents + np.ptp(self.logs) + 1
        slopes += self.outward[chosen] * (_SEPARATION_STEPS * steep)[:, None]
        found = []
        for step in range(_SEPARATION_STEPS):
            is_highest, heights = self._leads(chosen, slopes)
            found.append(chosen[is_highest])
            chosen, slopes = chosen[~is_highest], slopes[~is_highest]
            if not len(chosen):
                break
            warmth = self.spread * _COOLING**step
            shares = np.exp(np.maximum(heights / warmth, math.log(_JOGGLE)))
            slopes += warmth * self._newton_steps(chosen, shares) @ self.frame.T
        return np.concatenate(found)


def evident_vertices(points: Array, logs: Array) -> Array:
    """A mask of points proved to be vertices of the upper hull of logarithms given in doubles.

    On a small face only a lone point is marked, since the hull itself is cheap there.
    """
    sizes = np.bincount(faces(points, np.arange(len(points)))[0], minlength=len(points))
    is_vertex, wide = sizes == 1, np.flatnonzero((sizes == 0) | (sizes > SMALL_FACE))
    if not len(wide):
        return is_vertex
    separation, order = _Separation(points, logs), np.random.default_rng(0).permutation(wide)
    sample = separation.proved(order[:_SAMPLE])
    is_vertex[sample] = True
    if 4 * len(sample) > _SAMPLE:
        for batch in batches(order[_SAMPLE:], len(points)):
            is_vertex[separation.proved(batch)] = True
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
    """A horizontal plane through the highest point, tilted until it rests on a whole simplex."""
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
    waiting, count = rng.permutation(len(places)), max(BATCH_ENTRIES // len(table) // 16, 4)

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
            for batch in batches(chosen, int(is_rival.sum()) + width**2):
                walk(batch, _PIVOTS_PER_DIMENSION * width)
            known = np.unique(cells[chosen], axis=0)
            planes = np.linalg.solve(table[known], heights[known, None])[..., 0]
            is_done = np.zeros(len(places), dtype=bool)
            for batch in batches(waiting, len(known) + width**2):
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
        many steps that gain nothing, Bland's rule prevents a cycle.
        """
        stalls = 0
        while True:
            inverse, denominator = self._inverse(cell)
            shares, plane = places[0] @ inverse, inverse @ self.lifted[cell, -1]
            short = next((i for i, share in enumerate(shares) if share < 0), None)
            form = objects([*plane, -denominator] if short is None else [*inverse[:, short], 0])
            entering = self._violator(form, stalls > _PATIENCE * len(cell))
            if entering is None and short is not None:
                return places @ inverse[:, short] < 0, None
            if entering is None:
                is_inside = (places @ inverse).min(axis=1) >= 0
                return is_inside, places[is_inside] @ plane // denominator
            rates = self.lifted[entering, :-1] @ inverse
            step, _, leaving = min(
                (
                    Fraction(share, rate),
                    cell[i] if stalls > _PATIENCE * len(cell) else -abs(rate),
                    i,
                )
                for i, (share, rate) in enumerate(zip(shares, rates, strict=True))
                if i == short or (share >= 0 and rate > 0)
            )
            cell[leaving], stalls = entering, 0 if step else stalls + 1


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


def _over_a_polytope(table: Array, heights: Array, places: Array, owners: Array) -> Array:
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


def _in_affine_span(points: Array, heights: Array, places: Array, owners: Array) -> Array:
    """The hull, in as many coordinates as the points need. `owners` are those at the places."""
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
        inner = table[:, axes], heights, targets[near][:, axes]
        values[near] = _over_a_polytope(*inner, owners[near])
    return values


def upper_hull(points: Array, heights: Array, places: Array) -> Array:
    """The hull at each place, rounded down to an integer; None outside the points' convex hull.

    `points` and `places` have one row each, and `heights` holds Python integers.
    """
    if points.shape[1] == 1:
        return _over_a_line(points[:, 0], heights, places[:, 0])
    numbers = {row: j for j, row in enumerate(map(tuple, points.tolist()))}
    owners = np.array([numbers.get(row, -1) for row in map(tuple, places.tolist())], dtype=int)
    chosen = np.unique(owners[owners >= 0]) if points.shape[1] > 2 else owners[:0]
    values = np.append(hull_on_small_faces(points, heights, chosen), objects([None]))[owners]
    for axis in range(2) if points.shape[1] == 2 else ():  # a side of the bounding box is a line
        for side in (points[:, axis].min(), points[:, axis].max()):
            own, asked = points[:, axis] == side, places[:, axis] == side
            values[asked] = _over_a_line(
                points[own, 1 - axis], heights[own], places[asked, 1 - axis]
            )
    is_open = ~is_known(values)
    if is_open.any():
        values[is_open] = _in_affine_span(points, heights, places[is_open], owners[is_open])
    return values

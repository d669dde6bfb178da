"""The search, in doubles, for the multipliers of `quadratic_forms.py`. Nothing here is trusted.

Raising the least eigenvalue s of K is a semidefinite program. With the metric X = (C C^H)^-1 as an
unknown, K is concave in all the multipliers, and Newton's method follows the maximizers of

    s + mu (log det (K - s X) + log det X + sum log (m_j^2 - |a_j|^2) / 2 - 2 trace X)

as mu falls. Each step starts in coordinates where X = I and K is diagonal. The G_p, which are most
of the unknowns, then have a diagonal Hessian but for a term of low rank, and are eliminated.
W = mu (K - s X)^-1 tends to the second moment of the null vectors that limit s.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from ..._arithmetic.arrays import Rounded
from .quadratic_forms import Cut, Multipliers

_RIDGE = 1e-14  # dependent equations leave some multipliers free
_GRADED = 1e6  # eigenvalues this far apart leave the least too few digits to close the gap
_MOST_GRADED = 1e14  # beyond this the inverse loses the sign of the greatest
_SHORTEST_STEP = 1e-4  # below this, rounding has spoiled the direction
_STRETCH = 1.5  # far from the path, steps longer than Newton's gain more


def _star(a: Rounded) -> Rounded:
    return a.conj().swapaxes(-1, -2)


def _hermitian(a: Rounded) -> Rounded:
    return (a + _star(a)) / 2


def _graded_spectrum(a: Rounded) -> tuple[Rounded, Rounded]:
    """Beside huge eigenvalues, the least ones keep their digits only in the shifted inverse."""
    values, vectors = np.linalg.eigh(a)
    shift = 1 + 2 * abs(values[0])
    if not _GRADED < values[-1] / shift < _MOST_GRADED:
        return values, vectors
    inverses, vectors = np.linalg.eigh(-np.linalg.inv(a + shift * np.eye(len(a))))
    return -1 / inverses - shift, vectors


def _packed(a: Rounded) -> Rounded:
    """Real coordinates of Hermitian matrices in an orthonormal basis."""
    if np.iscomplexobj(a):
        return (a.real + a.imag).reshape(*a.shape[:-2], -1)
    i, j = np.triu_indices(a.shape[-1])
    return a[..., i, j] * np.where(i == j, 1, np.sqrt(2))


@cache
def _hermitian_basis(size: int, is_complex: bool) -> Rounded:
    """The basis of `_packed`."""
    directions = np.eye(size * size).reshape(-1, size, size)
    if is_complex:
        return _hermitian(directions * (1 + 1j))
    i, j = np.triu_indices(size)
    return _hermitian(directions[i * size + j]) * np.where(i == j, 1, np.sqrt(2))[:, None, None]


def _rooms(cut_weights: Rounded) -> Rounded:
    """Per cut m**2 - |a|**2, with the sign of m - |a|."""
    m, length = cut_weights[:, 0], np.linalg.norm(cut_weights[:, 1:], axis=1)
    return (m - length) * (np.abs(m) + length)


def step_work(shape: tuple[int, ...], is_complex: bool, cuts: int = 0) -> int:
    """About how many multiply-adds a Newton step takes, for a stack of matrices of this shape."""
    count, rows, columns = shape
    forms = columns * columns if is_complex else columns * (columns + 1) // 2
    unknowns = rows * columns * (1 + is_complex) + forms + cuts * count
    return unknowns * count * forms * (unknowns // 2 + 200) + 10**7  # with passes and overhead


@dataclass(frozen=True, eq=False)
class Iterate:
    """Multipliers for the matrices S, T_1, ... that are stacked in `pencil`."""

    pencil: Rounded
    multipliers: Multipliers
    anchor: Rounded  # a C in whose coordinates the trace of X is taken

    @classmethod
    def first(cls, pencil: Rounded) -> "Iterate":
        """If the T_p side by side have orthonormal rows, this start has K = S^H S."""
        identity = np.eye(pencil.shape[-1], dtype=pencil.dtype)
        products = _star(pencil[1:]) @ pencil[0]
        skews = products - _hermitian(products)
        multipliers = Multipliers(identity, pencil[0], skews, (), np.zeros((0, len(pencil))))
        return cls(pencil, multipliers, identity).diagonalized()

    @cached_property
    def matrices(self) -> Rounded:
        return self.pencil @ self.multipliers.columns

    @cached_property
    def blocks(self) -> Rounded:
        """The B_p."""
        chosen = self.multipliers
        by_cuts = np.tensordot(chosen.cut_weights[:, 1:].T, self.cut_forms, 1)
        return _hermitian(_star(chosen.rows) @ self.matrices[1:]) + chosen.skews + by_cuts

    def _cut_form(self, cut: Cut) -> Rounded:
        plane = cut.plane @ self.multipliers.columns
        return _star(plane) @ cut.cap @ plane

    @cached_property
    def cut_forms(self) -> Rounded:
        """The C^H Q_j C."""
        forms = np.array(list(map(self._cut_form, self.multipliers.cuts)), dtype=self.pencil.dtype)
        return forms.reshape(-1, *self.multipliers.columns.shape)

    @cached_property
    def spectrum(self) -> tuple[Rounded, Rounded]:
        """The rising eigenvalues of K, and its eigenvectors."""
        stacked, chosen = self.blocks.reshape(-1, self.pencil.shape[-1]), self.multipliers
        form = _hermitian(_star(chosen.rows) @ self.matrices[0])
        form = form - np.tensordot(chosen.cut_weights[:, 0], self.cut_forms, 1)
        return _graded_spectrum(2 * form - _star(stacked) @ stacked)

    @property
    def value(self) -> float:
        return float(self.spectrum[0][0])

    @cached_property
    def inverse_columns(self) -> Rounded:
        return np.linalg.inv(self.multipliers.columns)

    @cached_property
    def drift(self) -> Rounded:
        """The anchor in the present coordinates."""
        return self.inverse_columns @ self.anchor

    def anchored(self) -> "Iterate":
        return replace(self, anchor=self.multipliers.columns)

    def in_coordinates(self, change: Rounded) -> "Iterate":
        old = self.multipliers
        skews = _star(change) @ old.skews @ change
        new = replace(old, columns=old.columns @ change, rows=old.rows @ change, skews=skews)
        return replace(self, multipliers=new)

    def diagonalized(self) -> "Iterate":
        return self.in_coordinates(self.spectrum[1])

    def with_cut(self, cut: Cut, size: float) -> "Iterate":
        """One more cut, whose term in K has about this size."""
        old = self.multipliers
        weights = np.eye(1, len(self.pencil)) * size / (2 * np.linalg.norm(self._cut_form(cut)))
        new = replace(old, cuts=(*old.cuts, cut), cut_weights=np.vstack([old.cut_weights, weights]))
        return replace(self, multipliers=new).diagonalized()

    def moments(self, mu: float) -> Rounded:
        """The falling eigenvalues of W at the best s, where they sum to 1."""
        gaps, least = self.spectrum[0] - self.value, mu
        for _ in range(len(gaps) + 4):  # Newton's method on the reciprocal of the sum
            moments = mu / (gaps + least)
            least += mu * moments.sum() * (moments.sum() - 1) / (moments @ moments)
        return mu / (gaps + least)

    def merit(self, mu: float) -> float:
        """The barrier function at the best s."""
        slacks, rooms = mu / self.moments(mu), _rooms(self.multipliers.cut_weights)
        volume = -4 * np.linalg.slogdet(self.multipliers.columns)[1]
        trace = np.linalg.norm(self.drift) ** 2
        barrier = np.log(slacks).sum() + volume + np.log(rooms).sum() / 2 - 2 * trace
        return float(self.value - slacks[0] + mu * barrier)


@dataclass(frozen=True, eq=False)
class _Direction:
    rows: Rounded
    metric: Rounded
    skews: Rounded
    cut_weights: Rounded
    moment: Rounded  # the W that the model predicts

    def taken(self, point: Iterate, length: float) -> Iterate | None:
        """None if the metric or a cut's weight would not stay positive."""
        sizes, axes = np.linalg.eigh(np.eye(len(self.metric)) + length * self.metric)
        old = point.multipliers
        weights = old.cut_weights + length * self.cut_weights
        if not min(sizes[0], _rooms(weights).min(initial=1)) > 0:
            return None
        rows, skews = old.rows + length * self.rows, old.skews + length * self.skews
        new = replace(old, rows=rows, skews=skews, cut_weights=weights)
        return replace(point, multipliers=new).in_coordinates(axes / np.sqrt(sizes))


def _barrier_derivatives(point: Iterate) -> tuple[Rounded, Rounded]:
    """The gradient, and minus the Hessian, of the barriers on X and on the cuts' weights."""
    identity, weights = np.eye(len(point.drift)), point.multipliers.cut_weights
    gradients = [_packed(identity - 2 * point.drift @ _star(point.drift))]
    hessians, signs = [np.eye(len(gradients[0]))], np.append(1, -np.ones(len(point.pencil) - 1))
    for row, room in zip(weights, _rooms(weights), strict=True):
        gradients.append(signs * row / room)
        hessians.append(2 * np.outer(gradients[-1], gradients[-1]) - np.diag(signs) / room)
    return np.concatenate(gradients), block_diag(*hessians)


def _first_order(
    point: Iterate, s: float, directions: Rounded, basis: Rounded
) -> tuple[Rounded, Rounded]:
    """Per unknown of Lambda, X, the cuts and s: its term in herm(E), and in K - s X at E = 0."""
    size, count, forms = basis.shape[-1], len(point.pencil), point.cut_forms
    moved = -(basis[:, None] @ point.blocks)
    by_cuts = (np.eye(count)[:, :, None, None] * forms[:, None, None]).reshape(
        -1, count, size, size
    )
    by_metric = _star(point.blocks.reshape(-1, size)) @ moved.reshape(len(basis), -1, size)
    parts = [_star(directions)[:, None] @ point.matrices[1:], moved, by_cuts[:, 1:], 0 * moved[:1]]
    effects = [
        2 * _hermitian(_star(directions) @ point.matrices[0]),
        by_metric - s * basis,
        -2 * by_cuts[:, 0],
        -np.eye(size)[None],
    ]
    return _hermitian(np.concatenate(parts)), np.concatenate(effects)


def _newton_direction(point: Iterate, mu: float) -> _Direction:
    """The maximizer of the barrier function's quadratic model, at a diagonal K.

    With E_p = dB_p - dX B_p, the model is a least-squares problem in E and in the relative change
    of K - s X. The unknowns other than G fix the Hermitian part of E.
    """
    first, blocks, w = point.matrices[0], point.blocks, point.moments(mu)
    basis, directions = _hermitian_basis(len(w), np.iscomplexobj(first)), np.eye(first.size)
    directions = (
        np.vstack([directions, 1j * directions]) if np.iscomplexobj(first) else directions
    ).reshape(-1, *first.shape)
    means, relative = (w[:, None] + w) / 2, np.sqrt(w[:, None] * w) / mu

    # Each Hermitian part takes the skew part with which it costs least.
    parts, effects = _first_order(point, point.value - mu / w[0], directions, basis)
    cheapest = parts * (w[:, None] / means)
    through_blocks = _star(blocks.reshape(-1, len(w))) @ cheapest.reshape(len(parts), -1, len(w))
    effects = effects - 2 * _hermitian(through_blocks)
    costs = _packed(parts * np.sqrt(w[:, None] * w / means)).reshape(len(parts), -1)

    # Any further skew part is eliminated, which leaves a weighted least-squares problem.
    products = blocks @ (basis * relative)[:, None]
    skew_effects = (_star(products) - products) / np.sqrt(means)
    flat = skew_effects.reshape(len(basis), -1).view(float)
    factor = np.linalg.cholesky(np.eye(len(basis)) / mu + flat @ flat.T / 2)
    design = solve_triangular(factor, _packed(effects * relative).T, lower=True)
    target = solve_triangular(factor, _packed(np.eye(len(w), dtype=first.dtype)), lower=True)

    hessian, gradient = design.T @ design + 2 * (costs @ costs.T), design.T @ target
    slopes, curvature = _barrier_derivatives(point)
    hessian[len(directions) : -1, len(directions) : -1] += mu * curvature
    gradient[len(directions) :] += np.append(mu * slopes, 1)
    scales = 1 / np.sqrt(np.where(hessian.diagonal() > 0, hessian.diagonal(), 1))
    scaled = hessian * scales * scales[:, None] + _RIDGE * np.eye(len(scales))
    step = scales * np.linalg.solve(scaled, gradient * scales)

    misfit = solve_triangular(factor, target - design @ step, lower=True, trans="T")
    by_rows, by_basis, by_cuts = np.split(
        step[:-1], [len(directions), len(directions) + len(basis)]
    )
    metric = np.tensordot(by_basis, basis, 1)
    change = np.tensordot(step, cheapest, 1) + metric @ blocks
    change += np.tensordot(misfit, skew_effects, 1) / (2 * np.sqrt(means))
    rows, moment = np.tensordot(by_rows, directions, 1), np.tensordot(misfit, basis, 1) * relative
    cut_weights = by_cuts.reshape(-1, len(point.pencil))
    return _Direction(rows, metric, change - _hermitian(change), cut_weights, moment)


def newton_step(point: Iterate, mu: float) -> tuple[Iterate, Rounded] | None:
    """A point with a higher barrier function, and W at the old one; None if none is found."""
    try:
        direction = _newton_direction(point, mu)
    except ValueError:  # a singular matrix, or one that has overflowed
        return None

    def better(length: float, than: Iterate) -> Iterate | None:
        trial = direction.taken(point, length)
        return trial if trial and trial.merit(mu) > than.merit(mu) else None

    length = 1.0
    best = better(length, point)
    while best is None:
        length /= 2
        if length < _SHORTEST_STEP:
            return None
        best = better(length, point)
    while farther := better(length * _STRETCH, best):
        best, length = farther, length * _STRETCH
    return best.diagonalized(), direction.moment

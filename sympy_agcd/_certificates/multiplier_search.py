"""The search, in doubles, for the multipliers of `quadratic_forms.py`. Nothing here is trusted.

Raising the least eigenvalue s of K is a semidefinite program. With the metric X = (C C^H)^-1 as an
unknown, K is concave in all the multipliers, and Newton's method follows the maximizers of

    s + mu (log det (K - s X) + log det X + sum log m_j - 2 trace X)

as mu falls. Each step starts in coordinates where X = I and K is diagonal. The G_p, which are most
of the unknowns, then have a diagonal Hessian but for a term of low rank, and are eliminated.
W = mu (K - s X)^-1 tends to the second moment of the null vectors that limit s.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.linalg import solve_triangular

from .._arithmetic.arrays import Rounded
from .quadratic_forms import Cut, Multipliers

_RIDGE = 1e-14  # dependent equations leave some multipliers free
_SHORTEST_STEP = 1e-4  # below this, rounding has spoiled the direction
_STRETCH = 1.5  # far from the path, steps longer than Newton's gain more


def _star(a: Rounded) -> Rounded:
    return a.conj().swapaxes(-1, -2)


def _hermitian(a: Rounded) -> Rounded:
    return (a + _star(a)) / 2


def _packed(a: Rounded) -> Rounded:
    """Real coordinates of Hermitian matrices in an orthonormal basis."""
    if np.iscomplexobj(a):
        return (a.real + a.imag).reshape(*a.shape[:-2], -1)
    i, j = np.triu_indices(a.shape[-1])
    return a[..., i, j] * np.where(i == j, 1, np.sqrt(2))


@cache
def _hermitian_basis(size: int, is_complex: bool) -> Rounded:
    """The basis of `_packed`."""
    units = np.eye(size * size).reshape(-1, size, size)
    if is_complex:
        return _hermitian(units * (1 + 1j))
    i, j = np.triu_indices(size)
    return _hermitian(units[i * size + j]) * np.where(i == j, 1, np.sqrt(2))[:, None, None]


def step_work(shape: tuple[int, ...], is_complex: bool) -> int:
    """About how many multiply-adds a Newton step takes, for a stack of matrices of this shape."""
    count, rows, columns = shape
    forms = columns * columns if is_complex else columns * (columns + 1) // 2
    unknowns = rows * columns * (1 + is_complex) + forms
    return unknowns * count * forms * (unknowns // 2 + 200) + 10**7  # with passes and overhead


@dataclass(frozen=True, eq=False)
class Iterate:
    """Multipliers for the matrices S, T_1, ... that are stacked in `pencil`."""

    pencil: Rounded
    multipliers: Multipliers

    @classmethod
    def first(cls, pencil: Rounded) -> "Iterate":
        """If the T_p side by side have orthonormal rows, this start has K = S^H S."""
        identity = np.eye(pencil.shape[-1], dtype=pencil.dtype)
        products = _star(pencil[1:]) @ pencil[0]
        skews = products - _hermitian(products)
        return cls(pencil, Multipliers(identity, pencil[0], skews, (), np.zeros(0))).diagonalized()

    @cached_property
    def matrices(self) -> Rounded:
        return self.pencil @ self.multipliers.columns

    @cached_property
    def blocks(self) -> Rounded:
        """The B_p."""
        return _hermitian(_star(self.multipliers.rows) @ self.matrices[1:]) + self.multipliers.skews

    def _cut_form(self, cut: Cut) -> Rounded:
        plane = cut.plane @ self.multipliers.columns
        return _star(plane) @ cut.cap @ plane

    @cached_property
    def cut_terms(self) -> Rounded:
        """The m_j C^H Q_j C."""
        forms = np.array(list(map(self._cut_form, self.multipliers.cuts)), dtype=self.pencil.dtype)
        shape = -1, *self.multipliers.columns.shape
        return forms.reshape(shape) * self.multipliers.cut_weights[:, None, None]

    @cached_property
    def spectrum(self) -> tuple[Rounded, Rounded]:
        """The rising eigenvalues of K, and its eigenvectors."""
        stacked = self.blocks.reshape(-1, self.pencil.shape[-1])
        form = 2 * _hermitian(_star(self.multipliers.rows) @ self.matrices[0])
        return np.linalg.eigh(form - _star(stacked) @ stacked - self.cut_terms.sum(axis=0))

    @property
    def value(self) -> float:
        return float(self.spectrum[0][0])

    @cached_property
    def inverse_columns(self) -> Rounded:
        return np.linalg.inv(self.multipliers.columns)

    def in_coordinates(self, change: Rounded) -> "Iterate":
        old = self.multipliers
        skews = _star(change) @ old.skews @ change
        new = replace(old, columns=old.columns @ change, rows=old.rows @ change, skews=skews)
        return Iterate(self.pencil, new)

    def diagonalized(self) -> "Iterate":
        return self.in_coordinates(self.spectrum[1])

    def with_cut(self, cut: Cut, size: float) -> "Iterate":
        """One more cut, whose term in K has about this size."""
        old, weight = self.multipliers, size / np.linalg.norm(self._cut_form(cut))
        new = replace(old, cuts=(*old.cuts, cut), cut_weights=np.append(old.cut_weights, weight))
        return Iterate(self.pencil, new).diagonalized()

    def moments(self, mu: float) -> Rounded:
        """The falling eigenvalues of W at the best s, where they sum to 1."""
        gaps, least = self.spectrum[0] - self.value, mu
        for _ in range(len(gaps) + 4):  # Newton's method on the reciprocal of the sum
            moments = mu / (gaps + least)
            least += mu * moments.sum() * (moments.sum() - 1) / (moments @ moments)
        return mu / (gaps + least)

    def merit(self, mu: float) -> float:
        """The barrier function at the best s."""
        slacks, weights = mu / self.moments(mu), self.multipliers.cut_weights
        volume = -4 * np.linalg.slogdet(self.multipliers.columns)[1]
        trace = np.linalg.norm(self.inverse_columns) ** 2
        barrier = np.log(slacks).sum() + volume + np.log(weights).sum() - 2 * trace
        return float(self.value - slacks[0] + mu * barrier)


@dataclass(frozen=True, eq=False)
class _Direction:
    rows: Rounded
    metric: Rounded
    skews: Rounded
    cut_rates: Rounded
    moment: Rounded  # the W that the model predicts

    def taken(self, point: Iterate, length: float) -> Iterate | None:
        """None if the metric or a cut's weight would not stay positive."""
        sizes, axes = np.linalg.eigh(np.eye(len(self.metric)) + length * self.metric)
        old, growth = point.multipliers, 1 + length * self.cut_rates
        if not min(sizes[0], growth.min(initial=1)) > 0:
            return None
        rows, skews = old.rows + length * self.rows, old.skews + length * self.skews
        new = replace(old, rows=rows, skews=skews, cut_weights=old.cut_weights * growth)
        return Iterate(point.pencil, new).in_coordinates(axes / np.sqrt(sizes))


def _newton_direction(point: Iterate, mu: float) -> _Direction:
    """The maximizer of the barrier function's quadratic model, at a diagonal K.

    With E_p = dB_p - dX B_p, the model is a least-squares problem in E and in the relative change
    of K - s X. The unknowns other than G fix the Hermitian part of E.
    """
    first, changes, blocks = point.matrices[0], point.matrices[1:], point.blocks
    size, is_complex = first.shape[1], np.iscomplexobj(first)
    identity, basis, w = (
        np.eye(size, dtype=first.dtype),
        _hermitian_basis(size, is_complex),
        point.moments(mu),
    )
    units = np.eye(first.size).reshape(-1, *first.shape)
    units = np.concatenate([units, 1j * units]) if is_complex else units
    means, relative = (w[:, None] + w) / 2, np.sqrt(w[:, None] * w) / mu

    # Per unknown of Lambda and X: the Hermitian part of E, the cheapest E with it, and dK - s dX.
    moved = -(basis[:, None] @ blocks)
    parts = _hermitian(np.concatenate([_star(units)[:, None] @ changes, moved]))
    cheapest = parts * (w[:, None] / means)
    stacked, s = _star(blocks.reshape(-1, size)), point.value - mu / w[0]
    by_metric = stacked @ moved.reshape(len(basis), -1, size) - s * basis
    effects = np.concatenate([2 * _hermitian(_star(units) @ first), by_metric])
    effects = effects - 2 * _hermitian(stacked @ cheapest.reshape(len(parts), -1, size))
    effects = np.concatenate([effects, -point.cut_terms, -identity[None]])
    costs = _packed(parts * np.sqrt(w[:, None] * w / means)).reshape(len(parts), -1)

    # The rest of the skew part of E is eliminated, which leaves a weighted least-squares problem.
    products = blocks @ (basis * relative)[:, None]
    skew_effects = (_star(products) - products) / np.sqrt(means)
    flat = skew_effects.reshape(len(basis), -1).view(float)
    factor = np.linalg.cholesky(np.eye(len(basis)) / mu + flat @ flat.T / 2)
    design = solve_triangular(factor, _packed(effects * relative).T, lower=True)
    target = solve_triangular(factor, _packed(identity), lower=True)

    hessian, gradient = design.T @ design, design.T @ target
    hessian[: len(parts), : len(parts)] += 2 * (costs @ costs.T)
    positive = np.arange(len(units), len(effects) - 1)  # X and the m_j have barriers
    hessian[positive, positive] += mu
    pull = _packed(identity - 2 * point.inverse_columns @ _star(point.inverse_columns))
    gradient[len(units) :] += [*mu * pull, *[mu] * len(point.cut_terms), 1]
    scales = 1 / np.sqrt(hessian.diagonal() + _RIDGE * mu)
    scaled = hessian * scales * scales[:, None] + _RIDGE * np.eye(len(scales))
    step = scales * np.linalg.solve(scaled, gradient * scales)

    misfit = solve_triangular(factor, target - design @ step, lower=True, trans="T")
    by_rows, by_basis, cut_rates = np.split(step[:-1], [len(units), len(parts)])
    metric = np.tensordot(by_basis, basis, 1)
    change = np.tensordot(step[: len(parts)], cheapest, 1) + metric @ blocks
    change += np.tensordot(misfit, skew_effects, 1) / (2 * np.sqrt(means))
    return _Direction(
        np.tensordot(by_rows, units, 1),
        metric,
        change - _hermitian(change),
        cut_rates,
        np.tensordot(misfit, basis, 1) * relative,
    )


def newton_step(point: Iterate, mu: float) -> tuple[Iterate, Rounded] | None:
    """A point with a higher barrier function, and W at the old one; None if none is found."""
    try:
        direction = _newton_direction(point, mu)
    except np.linalg.LinAlgError:
        return None

    def better(length: float, than: Iterate) -> Iterate | None:
        trial = direction.taken(point, length)
        return trial if trial and trial.merit(mu) > than.merit(mu) else None

    length = 1.0
    while not (best := better(length, point)):
        length /= 2
        if length < _SHORTEST_STEP:
            return None
    while farther := better(length := length * _STRETCH, best):
        best = farther
    return best.diagonalized(), direction.moment

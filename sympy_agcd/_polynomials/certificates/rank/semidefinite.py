"""A lower bound on the distance to a singular structured matrix that clustered roots do not spoil.

The bound of `quadratic_forms.py` is a semidefinite relaxation, and usually equals the distance.
Where it does not, it rests on a mixture of null vectors. The null vectors are then split among
cuts that exclude this mixture, and each share gets multipliers of its own.
"""

import heapq
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...._arithmetic.arrays import Rounded, adjoint
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.exact import TWO, ZERO, Rational, sqrt_bound
from ...._arithmetic.precision import ball_precision
from ...._base.limits import limit
from ...._core.data.affine import AffineStructure
from ...._core.proofs.multiplier_search import Iterate, newton_step, step_work
from ...._core.proofs.quadratic_forms import Multipliers, Pencil, covering_cuts
from ...structures.balancing import Balanced

_BALL_WORK = 400  # a multiply-add in balls, in those of doubles
_ROUNDS, _SWEEPS = 12, 10  # the most changes of coordinates in balls, and in doubles within each
_TRUSTED = 1e8  # doubles follow a change of coordinates up to this condition number
_LITTLE_CHANGE = 1e3  # a round that changes the coordinates less than this is the last
_FEWEST_STEPS = 8  # Newton's method seldom gains much in fewer
_MOST_STEPS = 60  # per share; by then a cut helps more than further steps
_FALL = 6  # of the barrier weight, once a step gains less than that weight
_PATIENCE = 6  # steps without such a fall, after which the weight is too low and rises again
# A bound's shortfall is its gap to the one wanted. A share is solved to the first fraction of its
# shortfall if it rests on a mixture and will be split anyway, and otherwise to the second.
_ROUGH, _FINE = 0.1, 1e-3
_STALL, _STALL_SPLITS = 0.03, 8  # stop when 8 splits have closed only 3% of the shortfall
_DRIFT = 10  # the trace of X is taken afresh once the coordinates are this far from the last ones
_HELD = TWO**-40  # held coefficients may move this little, or some rows could not be scaled
_GOAL = 1 + 1e-9  # the squared radius to reach, in units of the one wanted, with room for rounding


@dataclass
class _Budget:
    left: int

    def pays(self, work: int) -> bool:
        self.left -= work
        return self.left >= 0


def _inverse_factor(a: Rounded) -> Rounded:
    """An L that makes the rows of L a orthonormal, as far as doubles resolve them."""
    u, s, _ = np.linalg.svd(a, full_matrices=len(a) > a.shape[1])
    return adjoint(u) / np.maximum(np.pad(s, (0, len(u) - len(s))), s[0] / _TRUSTED)[:, None]


def _conditioned(pencil: Pencil, budget: _Budget, work: int) -> Pencil:
    """Coordinates in which S has orthogonal columns of one length, and the T_p orthonormal rows.

    Alternating the two is a power iteration, whose limit is the best bound that has
    B_p = (T_p C)^H Lambda.
    """
    for _ in range(_ROUNDS):
        if not budget.pays(work):
            break
        stack = pencil.rounded()
        left, right = _inverse_factor(np.hstack(list(stack[1:]))), np.eye(stack.shape[2])
        for _ in range(_SWEEPS):
            change = adjoint(_inverse_factor(adjoint(left @ stack[0] @ right)))
            right = right @ change / np.linalg.norm(change, 2)
            left = _inverse_factor(np.hstack(list(left @ stack[1:] @ right))) @ left
            growth = np.linalg.cond(left) * np.linalg.cond(right)
            if growth > _TRUSTED:
                break
        pencil = pencil.transformed(left, right)
        if growth < _LITTLE_CHANGE:
            break
    return pencil


@dataclass(order=True)
class _Share:
    """The null vectors that satisfy some cuts."""

    value: float
    best: Iterate = field(compare=False)
    central: Iterate = field(compare=False)  # an earlier point, from which to add a cut
    plane: Rounded | None = field(compare=False)  # that of the mixture which limits the value


def _lack(value: float) -> float:
    """The gain in a share's value that would matter."""
    return max(min(_GOAL - value, abs(value)), np.finfo(float).tiny)


def _main_plane(point: Iterate, moment: Rounded) -> tuple[Rounded, float]:
    """The null vectors' two main coordinates, scaled to unit variance, and the second variance."""
    sizes, axes = (each[..., :-3:-1] for each in np.linalg.eigh(moment))
    return adjoint(axes / np.sqrt(np.abs(sizes))) @ point.inverse_columns, float(sizes[-1])


def _solved(point: Iterate, best: Iterate, budget: _Budget) -> _Share:
    """Follow the barrier path until the goal is met, or is clearly out of this share's reach.

    The barrier alone mixes the null vectors in proportion to its weight. A mixture that outlasts
    the weight's fall belongs to the relaxation, and is worth a cut.
    """
    size, cuts = point.pencil.shape[-1], len(point.multipliers.cuts)
    work = step_work(point.pencil.shape, np.iscomplexobj(point.pencil), cuts)
    mu = _lack(best.value) / size
    central, plane, variance, patience, strides = point, None, np.inf, _PATIENCE, 0
    for _ in range(_MOST_STEPS):
        if best.value >= _GOAL or not budget.pays(work):
            break
        step = newton_step(point, mu)
        if step is None:
            break
        old = point
        point, moment = step
        strides += 1
        best = max(best, point, key=lambda each: each.value)
        slack = mu * size / _lack(best.value)
        if point.merit(mu) - old.merit(mu) < mu:
            central = point if slack > 1 / _FALL else central
            earlier, (plane, variance) = variance, _main_plane(old, moment)
            is_mixed = size > 1 and variance > earlier / 2
            if slack < (_ROUGH if is_mixed else _FINE):
                return _Share(best.value, best, central, plane if is_mixed else None)
            mu, strides = mu / _FALL, 0
        elif slack < 1 and plane is None:  # the first weight keeps pace with the value
            mu /= slack
        elif slack < 1 / _FALL and strides >= patience:
            mu, variance, patience, strides = mu * _FALL, np.inf, 2 * patience, 0
        if np.linalg.cond(point.drift) > _DRIFT:
            point = point.anchored()
    return _Share(best.value, best, central, plane if size > 1 else None)


def _shares(stack: Rounded, budget: _Budget, may_cut: bool) -> list[_Share]:
    """Shares that cover all null vectors. The one with the least bound is split first."""
    first = Iterate.first(stack)
    shares = [_solved(first, first, budget)]
    values = deque([-np.inf], _STALL_SPLITS)
    while budget.left > 0:
        least = shares[0]
        if not least.value < _GOAL or least.plane is None:
            break
        if not may_cut or least.value - values[0] < _STALL * _lack(least.value):
            break
        values.append(heapq.heappop(shares).value)
        for cut in covering_cuts(least.plane, np.iscomplexobj(stack)):
            start = least.central.with_cut(cut, _lack(least.value))
            heapq.heappush(shares, _solved(start, least.best, budget))
    return shares


_shared: ContextVar[_Budget | None] = ContextVar("budget", default=None)


def _whole_budget() -> _Budget:
    return _Budget(limit("max_proof_work") * 10**6)


@contextmanager
def one_budget(parts: int = 1) -> Iterator[None]:
    """The proofs in this block share the budget, or one of so many parts of it."""
    token = _shared.set(_Budget(_whole_budget().left // parts))
    try:
        yield
    finally:
        _shared.reset(token)


class Proof(NamedTuple):
    """No change of a smaller norm than sqrt(square) makes the pencil singular."""

    square: Rational
    pencil: Pencil
    multipliers: list[Multipliers]  # one set per share


def semidefinite_proof(
    balanced: Balanced, structure: AffineStructure, wanted: Rational, bits: int, may_cut: bool
) -> Proof | None:
    """For changes in units of `wanted`. None if the matrix is too large."""
    is_complex, budget = balanced.problem.is_complex, _shared.get() or _whole_budget()
    (rows, columns), count = structure.shape, len(balanced.data) * (1 + is_complex)
    round_work = _BALL_WORK * count * rows * columns * (rows + columns) * (1 + 3 * is_complex)
    if not wanted or rows < columns or _FEWEST_STEPS * round_work > budget.left:
        return None
    with ball_precision(2 * (bits + balanced.spread) + 200), Doubles():
        scales = np.maximum(balanced.scales, _HELD / balanced.weights) * wanted
        pencil = Pencil.of(structure, balanced.data, scales, is_complex)
        try:
            pencil = _conditioned(pencil, budget, round_work)
            stack = pencil.rounded()
            if _FEWEST_STEPS * step_work(stack.shape, is_complex) > budget.left:
                budget.left = 0
            found = [each.best.multipliers for each in _shares(stack, budget, may_cut)]
        except np.linalg.LinAlgError:  # beyond the range of doubles
            return None
        return Proof(min(map(pencil.squared_radius, found)), pencil, found)


def semidefinite_radius(
    balanced: Balanced, structure: AffineStructure, wanted: Rational, bits: int
) -> Rational:
    """No change of a smaller balanced 2-norm makes the matrix singular. Zero if it is too large."""
    proof = semidefinite_proof(balanced, structure, wanted, bits, may_cut=True)
    return sqrt_bound(proof.square, False) * wanted if proof else ZERO

"""A matrix with a weight for each entry, and the same in scaled coordinates and one arithmetic."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from flint import arb
from scipy.sparse.csgraph import connected_components

from .._arithmetic.arrays import Array, Rounded, Scalar, midpoints
from .._arithmetic.doubles import Doubles
from .._arithmetic.exact import TWO, ZERO, Rational, to_exact
from .._arithmetic.interface import Arithmetic
from .._arithmetic.multiprecision import Multiprecision
from .._arithmetic.precision import ball_precision, rising_precisions
from .._core.defaults.rule import is_small
from .._core.question import Settings
from .dense import Balls, from_balls, from_logs, log_sizes, shifted, to_balls
from .units import fitted_factors

_DOUBLES_REACH = 400  # bits; the squares of smaller residuals would underflow
_GOAL_BITS, _RESIDUAL_BITS = 40, 75  # beyond the answer's: structure is met, and measured, to these
_SOFTNESS = 0.75  # of the working digits: the least by which a held entry's move is damped
_WELL_WITHIN = 0.03
_COMPUTED = 32  # times its error bars: how far a computed matrix is usually off


@dataclass(frozen=True, eq=False)
class MatrixProblem:
    """The distance to a neighbour B is the Frobenius norm of weights * (B - entries).

    All arrays are exact. The search and the proofs work on the *scaled* matrix, whose entry (i, j)
    is divided by 2**(rows[i] + columns[j]). For eigenvalues that is a similarity and one factor.
    """

    entries: Array
    weights: Array  # positive and finite, also where an entry is held
    held: Array  # the entries that must not change
    rows: Array
    columns: Array
    is_complex: bool
    radii: Array | None = None  # how far the entries are from the constants that were written
    allowances: Array | None = None  # how far each entry may move, if only rounding is undone

    @property
    def exponents(self) -> Array:
        return self.rows[:, None] + self.columns

    def transposed(self) -> "MatrixProblem":
        arrays = (a if a is None else a.T for a in (self.radii, self.allowances))
        own = self.entries.T, self.weights.T, self.held.T, self.columns, self.rows
        return MatrixProblem(*own, self.is_complex, *arrays)

    @cached_property
    def blocks(self) -> Array:
        """Each index's diagonal block, in a square matrix's finest block triangular form.

        Only held zeros count as zeros.
        """
        may_couple = self.entries.astype(bool) | ~self.held
        return connected_components(may_couple, connection="strong")[1]

    def uncoupled(self) -> "MatrixProblem":
        """The diagonal blocks alone. They have the same eigenvalues. No zero between is held."""
        is_inside = self.blocks[:, None] == self.blocks
        entries = np.where(is_inside, self.entries, self.entries * 0)
        return replace(self, entries=entries, held=self.held & is_inside)

    @cached_property
    def scaled(self) -> Array:
        return shifted(self.entries, -self.exponents)

    @cached_property
    def unit(self) -> int:
        """Scaled distances count in 2**this, which makes the least scaled weight about 1."""
        return int(np.floor((log_sizes(self.weights) + self.exponents).min()))

    @cached_property
    def scaled_weights(self) -> Array:
        return shifted(self.weights, self.exponents - self.unit)

    @cached_property
    def size(self) -> Rational:
        """About the distance to the zero matrix."""
        logs = log_sizes(self.entries) + log_sizes(self.weights)
        if not np.isfinite(top := logs.max()):
            return ZERO
        return to_exact(float(np.linalg.norm(np.exp2(logs - int(top))))) * TWO ** int(top)


def arithmetics(settings: Settings) -> Iterator[Arithmetic]:
    """Doubles, and then ever more digits. A minimum is placed to half the working precision."""
    bits = max(settings.bits, settings.data_bits)
    if bits <= _DOUBLES_REACH:
        yield Doubles()
    yield from map(Multiprecision, rising_precisions(2 * bits + 32))


class MatrixSpace:
    """A scaled problem in one arithmetic. Make it and use it inside that arithmetic.

    Steps are computed in the arithmetic, and residuals in balls of `residual_bits` bits.

    Held entries may `leak`: by less than the answer's rounding, and by so little that the square
    root, by which it can move an eigenvalue, is well within `tol`. In `scales` they count as nearly
    immovable, and in `free_scales` as the others do.
    """

    def __init__(self, problem: MatrixProblem, settings: Settings, arithmetic: Arithmetic) -> None:
        self.problem, self.settings, self.arithmetic = problem, settings, arithmetic
        bits = max(settings.bits, settings.data_bits)
        self.residual_bits = max(bits, arithmetic.bits) + _RESIDUAL_BITS
        self.goal = arithmetic.scalar(TWO ** -max(bits + _GOAL_BITS, arithmetic.bits))
        with ball_precision(self.residual_bits):
            self.balls: Balls = to_balls(problem.scaled).mid()
        self.matrix = from_balls(arithmetic, self.balls)
        self.norm = arithmetic.norm(self.matrix)
        self.free_scales = midpoints(1 / arithmetic.array(problem.scaled_weights))
        self.softness = arithmetic.scalar(TWO ** -round(_SOFTNESS * arithmetic.bits))
        self.scales = self.held_to(self.softness)
        self.allowances: Rounded | float = np.inf
        if problem.allowances is not None:
            self.allowances = arithmetic.array(shifted(problem.allowances, -problem.exponents))
        self.size = self.inward(problem.size)
        self.reach = (
            self.size if settings.tol is None else min(self.inward(settings.tol), self.size)
        )
        share = min(
            arithmetic.scalar(TWO ** (-2 - settings.bits)),
            (_WELL_WITHIN * self.reach / self.size) ** 2,
        )
        self.leak = self.size * max(share, self.goal)
        self.error = self.size * arithmetic.scalar(settings.error) / 2  # half the error bars

    @cached_property
    def weight_factors(self) -> tuple[Rounded, Rounded]:
        """Two columns u and v, such that the weights are about u[i] v[j]."""
        logs = fitted_factors(log_sizes(self.problem.scaled_weights))
        u, v = (self.arithmetic.array(from_logs(each))[:, None] for each in logs)
        return u, v

    @cached_property
    def without_holds(self) -> "MatrixSpace":
        free = replace(self.problem, held=self.problem.held & False)
        return MatrixSpace(free, self.settings, self.arithmetic)

    def inside_blocks(self, change: Rounded) -> Rounded:
        return np.where(self.problem.blocks[:, None] == self.problem.blocks, change, change * 0)

    def held_to(self, softness: Scalar) -> Array:
        """The reciprocal weights, with those of the held entries multiplied by `softness`."""
        return midpoints(np.where(self.problem.held, self.free_scales * softness, self.free_scales))

    def inward(self, distance: Rational) -> Scalar:
        """Any distance beyond the zero matrix's is as good as infinite, and may not overflow."""
        capped = min(distance, self.problem.size * 2**64)
        return self.arithmetic.scalar(capped * TWO**-self.problem.unit)

    def outward(self, distance: Scalar) -> Rational:
        return self.exactly(distance) * TWO**self.problem.unit

    @staticmethod
    def exactly(number: Scalar) -> Rational:
        return to_exact(number if isinstance(number, arb) else float(number))

    def keeps_allowances(self, change: Rounded) -> bool:
        """With a tenth to spare for rounding the answer."""
        return bool((midpoints(np.abs(change)) < 0.9 * self.allowances).all())

    def shows(self, effect: Scalar, distance: Scalar) -> bool:
        """The rule for defaults, for structure at a distance and the effect of breaking it.

        A distance far above the usual errors hints at a near coincidence, and so counts for more.
        """
        if not effect < np.inf:
            return bool(effect > 0)
        error = max(distance, self.error) * max(1, distance / (_COMPUTED * self.error))
        return is_small(self.outward(error), self.outward(effect), self.settings)

"""Fitting a model to weighted data under linear constraints, in real unknowns.

A model maps factors to data, as (h, u, v) to (h u, h v). The residual is the weighted
change to the data, and its norm is the distance. The floor is the rounding error in that distance.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ..._arithmetic.arrays import (
    Array,
    Rounded,
    Scalar,
    join_parts,
    midpoints,
    real,
    real_form,
    stack_parts,
)
from ..._arithmetic.interface import Arithmetic
from ..data.model import Factors, Model, SparseForm
from ..data.weighted import Constraints
from ..data.workspace import Workspace
from .linear.sparse_least_squares import SparseDoubles, real_sparse_form, with_unit_columns

_PIN_LOYALTY = 4  # an entry stays pinned until another has this many times its influence
_FEW_ROWS = 64  # constraints; with a sparse Jacobian, each costs a solve of its own


class Fit:
    """Minimize the norm of weights * (model(factors) - data).

    The unknown x stacks the factors: all real parts, then, if complex, all imaginary parts.
    Residuals are stacked likewise. Entries of x marked `still` do not move. A fixed input
    needs no constraint here, because its still factor divides it.
    """

    def __init__(
        self,
        workspace: Workspace,
        model: Model,
        like: Factors,
        still: Array | None = None,
        norm: float | None = None,
    ) -> None:
        self.workspace, self.arithmetic = workspace, workspace.arithmetic
        self.model: Any = model  # whoever reads a fit's factors knows their kind
        self.norm = workspace.problem.norm if norm is None else norm
        self.is_complex = workspace.problem.is_complex
        self.bounds = list(pairwise(accumulate(map(len, like), initial=0)))
        size = self.bounds[-1][1] * (2 if self.is_complex else 1)
        self.still = np.zeros(size, dtype=bool) if still is None else still
        self._last_pinned = self.still
        self._holds_any = still is not None
        self._unknowns: dict[tuple[int, ...], Array] = {}
        self._sparse_forms: dict[tuple[int, ...], SparseForm | None] = {}
        self._sparse_arithmetics: dict[bytes, Arithmetic] = {}
        self.moving = [
            j for j in range(len(like)) if still is None or not still[self.unknowns([j])].all()
        ]
        linear, *self._other_linear = (
            model.linear_factors(like) if still is None else [model.carriers]
        )
        self.linear = [j for j in linear if j in self.moving]
        self.constraints = self._real_constraints()

    @cached_property
    def twin(self) -> "Fit":
        """The same fit with other factors taken as the linear ones, if the model has a choice."""
        if not self._other_linear:
            return self
        other = copy(self)
        other.linear, other.twin = list(self._other_linear[0]), self
        return other

    def aimed_at(self, data: Rounded) -> "Fit":
        """The fit to other data, in the 2-norm and without constraints."""
        workspace = copy(self.workspace)
        workspace.data = data
        like = [data[:1].repeat(stop - start) for start, stop in self.bounds]
        other = Fit(workspace, self.model, like, norm=2)
        other.constraints = None
        return other

    def _real_constraints(self) -> Constraints | None:
        problem = self.workspace.problem
        if not problem.is_restricted:
            return None
        places = problem.kept_places
        rows = np.zeros((len(places), len(self.workspace.data)), dtype=self.arithmetic.dtype)
        rows[np.arange(len(places)), places] = 1
        values, is_equation = rows[:, 0] * 0, np.ones(len(places), dtype=bool)
        if given := self.workspace.constraints:
            rows, values = np.vstack([rows, given.rows]), np.append(values, given.values)
            is_equation = np.append(is_equation, given.is_equation)
        if not len(rows):
            return None
        if self.is_complex:
            return Constraints(real_form(rows), stack_parts(values), np.tile(is_equation, 2))
        return Constraints(rows, values, is_equation)

    def to_real(self, a: Rounded) -> Rounded:
        return stack_parts(a) if self.is_complex else real(a)

    def from_real(self, a: Rounded) -> Rounded:
        return join_parts(a) if self.is_complex else a

    def pack(self, factors: Factors) -> Rounded:
        return self.to_real(np.concatenate(factors))

    def unpack(self, x: Rounded) -> list[Rounded]:
        stacked = self.from_real(x)
        return [stacked[start:stop] for start, stop in self.bounds]

    def unknowns(self, chosen: Sequence[int]) -> Array:
        """The places in x of the chosen factors, in the order of `jacobian`'s columns."""
        key = tuple(chosen)
        if key not in self._unknowns:
            places = np.concatenate([np.arange(*self.bounds[j]) for j in key])
            if self.is_complex:
                places = np.append(places, places + self.bounds[-1][1])
            self._unknowns[key] = places
        return self._unknowns[key]

    def at(self, x: Rounded) -> "FitPoint":
        x = midpoints(x)
        change = np.concatenate(self.model.values(self.unpack(x))) - self.workspace.data
        residual = midpoints(self.to_real(change * self.workspace.weights))
        return FitPoint(self, x, residual, self.arithmetic.p_norm(residual, self.norm))

    def gradient(self, x: Rounded, covector: Rounded) -> Rounded:
        """The transpose of the residual's Jacobian, applied to a vector."""
        weighted = self.from_real(covector) * self.workspace.weights
        return midpoints(self.to_real(self.model.pull_back(self.unpack(x), weighted)))

    def curvature(self, x: Rounded, covector: Rounded, local: "Linearization") -> Rounded:
        """The Hessian of covector @ residual in the scaled unknowns of `local`."""
        weighted = self.from_real(covector) * self.workspace.weights
        known = self.model.curvature(self.unpack(x), weighted)
        if known is not None:
            whole = real_form(known) if self.is_complex else known
            whole[len(known) :] *= -1
            return whole[np.ix_(local.places, local.places)] / np.outer(local.scales, local.scales)
        steps = self.arithmetic.identity(len(local.places))
        return np.column_stack([self.curvature_times(x, covector, local, s) for s in steps])

    def curvature_times(
        self, x: Rounded, covector: Rounded, local: "Linearization", step: Rounded
    ) -> Rounded:
        """That Hessian times a step, by central differences."""
        size = self.arithmetic.eps ** (1 / 3) / (self.arithmetic.norm(step) or 1)
        ahead, behind = (self.gradient(local.moved(x, step * s), covector) for s in (size, -size))
        return (ahead - behind)[local.places] / (2 * size * local.scales)

    def _sparse_form(self, x: Rounded, chosen: Sequence[int]) -> SparseForm | None:
        key, count = tuple(chosen), len(self.constraints.rows) if self.constraints else 0
        if key not in self._sparse_forms:
            is_plain = self.arithmetic.dtype is not object and self.norm == 2 and count <= _FEW_ROWS
            self._sparse_forms[key] = (
                self.model.sparse_form(self.unpack(x), key) if is_plain else None
            )
        return self._sparse_forms[key]

    def is_sparse(self, x: Rounded) -> bool:
        return self._sparse_form(x, self.moving) is not None

    def _sparse_arithmetic(
        self, form: SparseForm, chosen: Sequence[int], places: Array
    ) -> Arithmetic:
        """One per set of unknowns, since it keeps a factorization from one step to the next."""
        key = places.tobytes()
        if key not in self._sparse_arithmetics:
            ranks = np.resize(form.band_ranks(chosen), len(self.still))[places]
            order, banded = np.argsort(ranks, kind="stable"), int(np.isfinite(ranks).sum())
            self._sparse_arithmetics[key] = SparseDoubles(order, banded or len(order))
        return self._sparse_arithmetics[key]

    def _scaled_jacobian(self, x: Rounded, chosen: Sequence[int]) -> tuple[Rounded, Rounded]:
        """With columns of unit length, and the lengths that they had."""
        factors, weights = self.unpack(x), self.workspace.weights
        form = self._sparse_form(x, chosen)
        if form is not None:
            sparse = form.sparse_jacobian(factors, chosen, weights)
            return with_unit_columns(real_sparse_form(sparse) if self.is_complex else sparse)
        jacobian = self.model.jacobian(factors, chosen) * weights[:, None]
        jacobian = real_form(jacobian) if self.is_complex else jacobian
        scales = self.arithmetic.column_norms(jacobian)
        return jacobian / scales, scales

    def influences(self, x: Rounded) -> list[Rounded]:
        """Per factor and coefficient, how far the values would move without it, to first order."""
        every = range(len(self.bounds))
        sizes = x * self._scaled_jacobian(x, every)[1]
        return [np.abs(each) for each in self.unpack(sizes)]

    def linearized(self, x: Rounded, linear_only: bool = False) -> "Linearization":
        chosen = self.linear if linear_only else self.moving
        (jacobian, scales), places = self._scaled_jacobian(x, chosen), self.unknowns(chosen)
        form, pinned = self._sparse_form(x, chosen), self.still
        if not linear_only:
            influence = x * 0
            influence[places] = x[places] * scales
            if form:  # a new pin would need a new factorization
                influence[self._last_pinned] *= _PIN_LOYALTY
            self._last_pinned = pinned = self._pinned(x, influence)
        free = ~pinned[places]
        if np.count_nonzero(free) < len(free):
            jacobian, scales, places = jacobian[:, free], scales[free], places[free]
        arithmetic = self._sparse_arithmetic(form, chosen, places) if form else self.arithmetic
        return Linearization(jacobian, scales, places, arithmetic)

    def _pinned(self, x: Array, influence: Array) -> Array:
        """The still entries, and enough others that no change leaves the values as they are."""
        pinned, sizes = self.still.copy(), np.abs(self.from_real(influence))
        entries, carriers = self.from_real(x), self.model.carriers
        for j in set(self.moving).difference(carriers):
            if self._holds_any:
                related = self.unknowns([j, *carriers])
                if (x[related][self.still[related]] != 0).any():
                    continue
            start, stop = self.bounds[j]
            for place in self.model.pinned(entries[start:stop], sizes[start:stop]):
                pinned[start + place :: len(sizes)] = True  # in both parts, if complex
        return pinned


@dataclass(frozen=True, eq=False)
class Linearization:
    """The Jacobian for the unknowns at `places`, with its columns divided by their `scales`.

    A large Jacobian may be a sparse matrix. `arithmetic` solves with it in either case.
    """

    jacobian: Rounded
    scales: Rounded
    places: Array
    arithmetic: Arithmetic

    def moved(self, x: Rounded, step: Rounded) -> Rounded:
        following = x.copy()
        following[self.places] = x[self.places] + step / self.scales
        return following


@dataclass(frozen=True, eq=False)
class FitPoint:
    fit: Fit
    x: Rounded
    residual: Rounded
    distance: Scalar

    @property
    def factors(self) -> list[Rounded]:
        return self.fit.unpack(self.x)

    @cached_property
    def floor(self) -> Scalar:
        fit = self.fit
        sizes = np.concatenate(fit.model.values([np.abs(f) for f in self.factors]))
        return 2 * fit.arithmetic.eps * fit.arithmetic.norm(sizes * fit.workspace.weights)

    @cached_property
    def gaps(self) -> Rounded:
        """Per constraint, its value less its left side."""
        constraints = self.fit.constraints
        assert constraints is not None
        return constraints.values - self.fit.arithmetic.matmul(constraints.rows, self.residual)

    @property
    def violation(self) -> Scalar:
        if self.fit.constraints is None:
            return 0.0
        return np.where(self.fit.constraints.is_equation, np.abs(self.gaps), -self.gaps).max()

    @property
    def is_feasible(self) -> bool:
        return self.fit.constraints is None or bool(self.violation <= 8 * self.floor)

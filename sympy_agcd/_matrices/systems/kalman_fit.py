"""The nearest system that hides given numbers of states, by Gauss-Newton.

    minimize |change / scales|  subject to  couplings(T^-1 (S + change) T) = 0.

Number the unobservable, kept and uncontrollable states 1, 2 and 3, and let r be 1 and 2 together.
To first order, a further shear X of the coordinates T clears the couplings R if

    X_3r [A_rr, B_r] - [A_33 X_3r, 0] = R_3,
    [A_22; C_2] X_21 - [X_21 A_11; 0] + [A_23; C_3] X_31 = -R_1.

These have more equations than unknowns: one per uncontrollable state and input, and one per
unobservable state and output. So they have a solution only if R is orthogonal to that many normal
vectors, and the least change that makes it so is a combination of those. The steps are found in
doubles and the couplings exactly, so the constraint is met to any precision.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ..._arithmetic.arrays import Array, Exacts, Rounded
from ..._arithmetic.exact import TWO, ZERO
from ..._base.limits import check_matrix
from ..._base.progress import report_step
from ..dense import as_objects, log_sizes, shifted
from .system import (
    KEPT,
    UNCONTROLLABLE,
    UNOBSERVABLE,
    Splitting,
    System,
    in_doubles,
)

_MOST_STEPS = 40
_SETTLED = -20  # log2 of a step over the change; the distance is then right to twice the digits
_SPARE_BITS = 10  # the couplings that are left lie this far below the last digit of any entry
_SAME_POINT = -30  # log2 of a step after which the derivatives need not be found again
_PATIENCE = 4  # steps without progress, after which a fit is given up


@dataclass(frozen=True, eq=False)
class Fit:
    splitting: Splitting
    change: Exacts
    form: System  # the changed system in the splitting's coordinates, with its couplings cleared


class _Sylvester:
    """L(X) = X P - [H X, 0] for a controllable P = [A, B], row by row in H's Schur basis."""

    def __init__(self, H: Rounded, P: Rounded) -> None:
        self.size, self.width = P.shape
        self.H, self.U = H, H
        if len(H):
            self.H, self.U = linalg.schur(H)
            if self.H.diagonal(-1).any():  # a real spectrum keeps everything real, and so cheaper
                self.H, self.U = linalg.rsf2csf(self.H, self.U)
        self.inverses, self.kernels = [], []
        for z in self.H.diagonal():
            Q, R = np.linalg.qr((P - z * np.eye(*P.shape)).T, mode="complete")
            solved = np.linalg.solve(R[: self.size], Q[:, : self.size].conj().T)
            self.inverses.append(solved.T)
            self.kernels.append(Q[:, self.size :].conj().T)

    def solve(self, R: Rounded) -> Rounded:
        """X with L(X) = R, if there is one."""
        R = self.U.conj().T @ R
        X = np.zeros((len(R), self.size), dtype=R.dtype)
        for i in reversed(range(len(R))):
            R[i, : self.size] = R[i, : self.size] + self.H[i, i + 1 :] @ X[i + 1 :]
            X[i] = R[i] @ self.inverses[i]
        return self.U @ X

    def normals(self, F: Rounded) -> Rounded:
        """For each F a Z with sum(Z * L(X)) = sum(F * X) for all X, then a basis for F = 0."""
        spare = self.width - self.size
        F = self.U.T @ F
        Z = np.zeros((len(F) + len(self.H) * spare, len(self.H), self.width), dtype=F.dtype)
        for i, (inverse, kernel) in enumerate(zip(self.inverses, self.kernels, strict=True)):
            begun = len(F) + i * spare
            target: Array = self.H[:i, i] @ Z[:begun, :i, : self.size]
            target[: len(F)] += F[:, i]
            Z[:begun, i], Z[begun : begun + spare, i] = target @ inverse.T, kernel
        return self.U.conj() @ Z


class _Linearization:
    """The constraint's derivatives, at a Kalman form in doubles."""

    def __init__(self, form: System, splitting: Splitting, scales: Rounded) -> None:
        M, n, labels = form.matrix, form.order, splitting.labels
        one, two, three = (
            np.flatnonzero(labels == k) for k in (UNOBSERVABLE, KEPT, UNCONTROLLABLE)
        )
        reached, seen = np.append(one, two), np.append(two, np.arange(n, len(M)))
        driving = np.append(reached, np.arange(n, M.shape[1]))
        self.places = np.ix_(three, driving), np.ix_(seen, one)
        self.shears = np.ix_(three, reached), np.ix_(two, one)
        self.scales, self.is_real = scales, np.isrealobj(M)
        self.T = np.eye(n) + in_doubles(splitting.shear)
        self.right = linalg.block_diag(self.T, np.eye(M.shape[1] - n))
        self.left = linalg.block_diag(np.linalg.inv(self.T), np.eye(len(M) - n))
        self.lower = _Sylvester(M[np.ix_(three, three)], M[np.ix_(reached, driving)])
        self.upper = _Sylvester(M[np.ix_(one, one)].T, M[np.ix_(seen, two)].T)
        self.link = M[np.ix_(seen, three)]

        count = len(three) * (M.shape[1] - n) + len(one) * (len(M) - n)
        check_matrix(count, M.size, words=8)
        self.Z1 = self.upper.normals(np.zeros((0, len(one), len(two)))).transpose(0, 2, 1)
        forced = np.zeros((len(self.Z1), len(three), len(reached)), dtype=self.Z1.dtype)
        forced[:, :, : len(one)] = self.link.T @ self.Z1
        self.Z3 = self.lower.normals(forced)
        normals = self.left[three].T @ self.Z3 @ self.right[:, driving].T
        normals[: len(self.Z1)] += self.left[seen].T @ self.Z1 @ self.right[:, one].T
        self.Q, self.R = linalg.qr((normals * scales).reshape(count, -1).conj().T, mode="economic")

    def _real(self, a: Rounded) -> Rounded:
        """For real data the normal space is its own conjugate, so the steps are real."""
        return a.real if self.is_real else a

    def outward(self, couplings: Rounded) -> Rounded:
        """In the system's own coordinates."""
        return np.linalg.solve(self.left, couplings) @ np.linalg.inv(self.right)

    def feasible_step(self, couplings: Rounded) -> Rounded:
        """The least change after which a shear can clear the couplings."""
        misfit = (self.Z3 * couplings[self.places[0]]).sum(axis=(1, 2))
        misfit[: len(self.Z1)] += (self.Z1 * couplings[self.places[1]]).sum(axis=(1, 2))
        weighted = self.Q @ linalg.solve_triangular(self.R, -misfit, trans="C")
        return self._real(weighted).reshape(couplings.shape) * self.scales

    def tangent_part(self, change: Rounded) -> Rounded:
        """What a change has in excess of the least one with its effect."""
        weighted = (change / self.scales).ravel()
        excess = weighted - self._real(self.Q @ (weighted.conj() @ self.Q).conj())
        return excess.reshape(change.shape) * self.scales

    def shear_step(self, couplings: Rounded, step: Rounded) -> Rounded:
        couplings = couplings + self.left @ step @ self.right
        X = np.zeros(self.T.shape, dtype=complex)
        X[self.shears[0]] = lower = self.lower.solve(couplings[self.places[0]])
        rest = couplings[self.places[1]] + self.link @ lower[:, : len(self.upper.H)]
        X[self.shears[1]] = self.upper.solve(-rest.T).T
        return self.T @ self._real(X)


def _scaled_down(matrix: Exacts, places: Array) -> tuple[Rounded, float]:
    """The marked entries as doubles of size at most 1, and log2 of their unit."""
    entries = matrix[places]
    size = float(np.ceil(log_sizes(entries).max(initial=-np.inf)))
    doubles = in_doubles(entries * TWO ** -int(size) if size > -np.inf else entries)
    found = np.zeros(matrix.shape, dtype=doubles.dtype)
    found[places] = doubles
    return found, size


def _log_norm(matrix: Rounded) -> float:
    size = linalg.norm(matrix.ravel())
    return float(np.log2(size)) if size else -np.inf


def nearest_hiding(
    system: System, scales: Rounded, start: Splitting, log_tol: float, bits: int
) -> Fit | None:
    """For a balanced system. None if the minimum next to the start is farther than 2**log_tol."""
    splitting, change = start, np.full(system.matrix.shape, ZERO)
    is_coupling, changed = start.couplings(system), system
    scaled_change: Rounded = np.zeros(change.shape)
    change_size = -np.inf
    model, moved, errors = None, np.inf, []
    for count in range(_MOST_STEPS):
        report_step(count)
        transformed = splitting.applied(changed)
        couplings, size = _scaled_down(transformed.matrix, is_coupling)
        distance = _log_norm(scaled_change / scales) + change_size
        form = System(np.where(is_coupling, ZERO, transformed.matrix), system.order)
        if size == change_size == -np.inf:
            return Fit(splitting, change, form)
        try:
            if model is None or moved > _SAME_POINT:
                model = _Linearization(form.rounded, splitting, scales)
            step = model.feasible_step(couplings)
        except linalg.LinAlgError:  # the states that are kept hide some more
            return None

        excess = model.tangent_part(scaled_change)
        excess_size = _log_norm(excess / scales) + change_size
        is_settled = excess_size <= max(distance + _SETTLED, -bits - _SPARE_BITS)
        left = _log_norm(model.outward(couplings) / scales) + size  # what clearing them would add
        if is_settled and left <= -bits - _SPARE_BITS:
            return Fit(splitting, change, form) if distance <= log_tol else None
        pending = max(excess_size, _log_norm(step / scales) + size)
        errors.append(max(size, -np.inf if is_settled else excess_size))
        if pending < distance - 3 and distance > log_tol + 1:
            return None
        if len(errors) > _PATIENCE and errors[-1] >= errors[-1 - _PATIENCE]:
            return None

        unit = size if is_settled else max(size, change_size)
        couplings, step = (each * np.exp2(size - unit) for each in (couplings, step))
        if not is_settled:
            step = step - excess * np.exp2(change_size - unit)
        shear = model.shear_step(couplings, step)
        moved = _log_norm(shear) + unit
        if not moved < 2:
            return None
        change = change + as_objects(shifted(step, int(unit)))
        changed = System(system.matrix + change, system.order)
        larger = max(change_size, unit)
        scaled_change = scaled_change * np.exp2(change_size - larger) + step * np.exp2(
            unit - larger
        )
        if not is_settled and count:  # the step may have taken back most of the change
            scaled_change, larger = _scaled_down(change, scales > 0)
        change_size = larger
        splitting = replace(
            splitting, shear=splitting.shear + as_objects(shifted(shear, int(unit)))
        )
    return None

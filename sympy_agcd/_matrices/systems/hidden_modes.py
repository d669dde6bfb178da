"""The modes of a balanced system that its inputs hardly reach, in doubles.

The least singular value of [A - zI, B] is the distance to a pair that has an uncontrollable mode z
(Popov, Belevitch and Hautus). Each of its small local minima gives a left vector, which is
deflated before the next is sought. Unlike a staircase on (A, B), that lets no error grow along a
Krylov sequence. And it needs no clusters: where an eigenvalue is multiple, the minimum over z
finds the hidden part, however rounding has split it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..._arithmetic.arrays import Array, Rounded

_MOST_STEPS = 40  # at a defective eigenvalue, Newton's method converges only linearly
_SLOW = 0.7  # a step that leaves this share of the singular value is the last
_FIRST_ORDER_SLACK = 10  # the estimate that screens the eigenvalues is only of first order
_SAME_MODE = 1e-3  # relative to the eigenvalue


@dataclass(frozen=True, eq=False)
class Mode:
    value: complex
    distance: float
    rest: Rounded  # an orthonormal basis of what is left without this mode and the earlier ones


def _pencil(A: Rounded, B: Rounded, z: complex) -> Rounded:
    return np.hstack([A - z * np.eye(len(A)), B])


def _nearest_mode(A: Rounded, B: Rounded, z: complex) -> tuple[float, complex, Rounded]:
    """A local minimum of the singular value, its place and its left vector, by Gauss-Newton."""
    n, found = len(A), []
    for _ in range(_MOST_STEPS):
        U, values, right = linalg.svd(_pencil(A, B, z), lapack_driver="gesvd" if n < 9 else "gesdd")
        found.append((float(values[-1]), z, U[:, -1]))
        if values[-1] <= np.finfo(float).eps * values[0]:
            break
        if len(found) > 1 and values[-1] > _SLOW * found[-2][0]:
            break
        # Only along the last right vectors can no turn of the left one make up for a change of z.
        slopes = (right[n - 1 :, :n] @ U[:, -1]).conj()
        if not (size := linalg.norm(slopes)):
            break
        z = z + values[-1] / size * slopes[0].conjugate() / size
    return min(found, key=lambda each: each[0])


def _suspects(A: Rounded, B: Rounded, threshold: float) -> list[complex]:
    """The eigenvalues that may lie next to a hidden mode, the likeliest first.

    A change e of A moves the left vector y of an eigenvalue towards each other one, by at most e
    times that one's condition number over their gap. So y B can vanish only if it is below the sum.
    """
    values, left, right = linalg.eig(A, left=True)
    reach = linalg.norm(left.conj().T @ B, axis=1)
    gaps = np.abs(values[:, None] - values) * np.abs((left.conj() * right).sum(axis=0))
    np.fill_diagonal(gaps, np.inf)
    floor = np.finfo(float).eps
    rates = 1 + ((reach + floor) / np.maximum(gaps, floor**2)).sum(axis=1)
    suspects = values[reach <= _FIRST_ORDER_SLACK * threshold * rates]
    if np.isrealobj(A) and np.isrealobj(B):  # a pair may be two real modes, so it is listed twice
        suspects = [complex(z.real, abs(z.imag)) if z.imag else z.real for z in suspects]
    sizes = {z: linalg.svdvals(_pencil(A, B, z))[-1] for z in set(suspects)}
    return sorted(suspects, key=sizes.__getitem__)


def hidden_modes(
    A: Rounded, B: Rounded, threshold: float, excluded: Sequence[complex] = ()
) -> list[Mode]:
    """Those within the threshold, one after the other. For real data a complex one is a pair."""
    is_real = np.isrealobj(A) and np.isrealobj(B)
    basis, modes, settled = np.eye(len(A)), [], set()
    for start in _suspects(A, B, threshold) if len(A) else ():
        if not len(A) or start in settled or _is_among(start, excluded):
            continue
        distance, z, vector = _nearest_mode(A, B, start)
        hidden = vector[:, None]
        if is_real and np.iscomplexobj(vector) and distance <= threshold:
            real = _nearest_mode(A, B, z.real) if _may_be_real(A, B, z, threshold) else None
            if real and real[0] <= threshold:
                distance, z, hidden = real[0], real[1], real[2][:, None]
            else:
                hidden = np.column_stack([vector.real, vector.imag])
                settled.add(start)
        if distance > threshold or _is_among(z, excluded) or hidden.shape[1] > len(A):
            settled.add(start)
            continue
        rest = linalg.qr(hidden)[0][:, hidden.shape[1] :]
        A, B, basis = rest.conj().T @ A @ rest, rest.conj().T @ B, basis @ rest
        modes.append(Mode(z, distance, basis))
    return modes


def _may_be_real(A: Rounded, B: Rounded, z: complex, threshold: float) -> bool:
    return bool(linalg.svdvals(_pencil(A, B, z.real))[-1] <= _FIRST_ORDER_SLACK * threshold)


def _is_among(z: complex, others: Sequence[complex]) -> bool:
    return any(abs(z - other) <= _SAME_MODE * abs(other) for other in others)


def as_graph(basis: Rounded) -> tuple[Array, Rounded]:
    """The coordinates that describe a subspace best, and the others in terms of them."""
    if not basis.shape[1]:
        return np.zeros(0, dtype=int), basis
    staying = np.sort(linalg.qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]])
    return staying, np.linalg.solve(basis[staying].T, np.delete(basis, staying, axis=0).T).T

"""The states that a system hides exactly: by its pattern of zeros, or by exact algebra."""

import math

import numpy as np
from flint import fmpz, nmod, nmod_mat

from ..._arithmetic.arrays import Array, Exacts
from ..._arithmetic.exact import parts
from ..rational import echelon_form, product
from .system import KEPT, UNCONTROLLABLE, UNOBSERVABLE, Splitting, System

_PRIME = 2**62 - 87  # it is 1 modulo 4, so that -1 has a square root
_I = nmod(int(fmpz(-1).sqrtmod(_PRIME)), _PRIME)


def _reached(A: Array, B: Array) -> Array:
    """The states to which a path of non-zero entries leads from an input."""
    reached = np.asarray(B.any(axis=1))
    while (further := A[:, reached].any(axis=1) & ~reached).any():
        reached |= further
    return reached


def labels_by_pattern(system: System) -> Array:
    A, B, C, _ = (part.astype(bool) for part in system.parts)
    return np.where(
        _reached(A, B), np.where(_reached(A.T, C.T), KEPT, UNOBSERVABLE), UNCONTROLLABLE
    )


def _modular(matrix: Exacts) -> nmod_mat:
    pairs = map(parts, matrix.ravel().tolist())
    return nmod_mat(
        *matrix.shape, [re + _I * im if im else nmod(re, _PRIME) for re, im in pairs], _PRIME
    )


def _chain_lengths(A: Exacts, B: Exacts) -> Array:
    """Per input b, how many of b, A b, A^2 b, ... are new among the columns of [B, A B, ...].

    Vectors that are independent modulo a prime are independent, so a sum of n is a proof.
    """
    n, inputs = B.shape
    step, block, rank = _modular(A.T), _modular(B.T), -1
    entries: list[nmod] = []
    pivots: list[int] = []
    while rank < len(pivots) < n:
        rank, blocks = len(pivots), len(entries) // (n * inputs)
        # Enough further blocks to reach n; and so many that there are only a few rounds.
        for _ in range(max(math.ceil((n - rank) / inputs), blocks // 2)):
            entries += block.entries()
            block *= step
        form, found = nmod_mat(len(entries) // n, n, entries, _PRIME).transpose().rref()
        pivots = [next(j for j in range(i, form.ncols()) if form[i, j]) for i in range(found)]
    return np.bincount(np.array(pivots, dtype=int) % inputs, minlength=inputs)


def is_minimal(system: System) -> bool:
    """True only if proved."""
    return all(
        _chain_lengths(*each.parts[:2]).sum() == system.order for each in (system, system.dual)
    )


def without_uncontrollable(system: System, splitting: Splitting) -> Splitting:
    A, B, _, _ = splitting.applied(system).on(splitting.kept).parts
    lengths = _chain_lengths(A, B)
    if lengths.sum() == len(A):
        return splitting
    blocks = [B[:, lengths > 0]]
    for k in range(1, lengths.max()):
        blocks.append(product(A, blocks[-1][:, lengths[lengths >= k] > k]))
    rows, pivots = echelon_form(np.hstack(blocks).T)
    return splitting.restricted(np.array(pivots, dtype=int), np.delete(rows, pivots, axis=1).T)


def exactly_minimal(system: System, splitting: Splitting | None = None) -> Splitting:
    """Kalman's decomposition, which may go on from one that holds exactly."""
    splitting = without_uncontrollable(
        system, splitting or Splitting.plain(labels_by_pattern(system))
    )
    return without_uncontrollable(system.dual, splitting.dual).dual

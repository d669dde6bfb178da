"""Systems of a known minimal order, and their responses."""

import numpy as np
from scipy import linalg


def response(parts, z):
    A, B, C, D = (np.array(m, dtype=complex).reshape(np.shape(m)) for m in parts)
    return C @ np.linalg.solve(z * np.eye(len(A)) - A, B) + D


def parts_of(system):
    return system if isinstance(system, tuple) else (system.A, system.B, system.C, system.D)


def listed(roots):
    return np.array([complex(z) for z, count in roots.items() for _ in range(count)])


def mismatch(found, wanted):
    """The largest relative distance in a greedy matching of two lists."""
    left, worst = list(found), 0.0
    for z in wanted:
        nearest = min(left, key=lambda w: abs(w - z), default=np.inf)
        worst = max(worst, abs(nearest - z) / max(abs(z), 1e-3 * np.abs(wanted).max()))
        left = left[:] if nearest == np.inf else np.delete(left, left.index(nearest)).tolist()
    return np.inf if left else worst


def in_kalman_form(random, order, unseen, unreached, inputs, outputs, spread=0):
    """With `spread`, the rates are real and range over so many decades."""
    labels = np.repeat([0, 1, 2], [unseen, order, unreached])
    size = len(labels)
    A = random.normal(size=(size, size)) / np.sqrt(size) - 1.5 * np.eye(size)
    if spread:
        rates = -(10 ** (spread * random.permutation(size) / size))
        A = np.diag(rates) + np.triu(A, 1) * (labels[:, None] < labels)
    B, C = random.normal(size=(size, inputs)), random.normal(size=(outputs, size))
    A[labels[:, None] > labels], B[labels == 2], C[:, labels == 0] = 0, 0, 0
    return A, B, C, np.zeros((outputs, inputs))


def rotated(random, parts):
    A, B, C, D = parts
    Q = linalg.qr(random.normal(size=A.shape))[0]
    return Q.T @ A @ Q, Q.T @ B, C @ Q, D


def in_other_units(random, parts, decades=4):
    """The system, and the factor on its poles and those on its response."""
    A, B, C, D = parts
    x, u, y = (10 ** random.uniform(-decades, decades, k) for k in (len(A), *D.shape[::-1]))
    rate, gains = 10 ** random.uniform(-2 * decades, 2 * decades), np.outer(y, u)
    scaled = rate * A * x / x[:, None], rate * B * u / x[:, None], C * x * y[:, None], D * gains
    return scaled, rate, gains


def with_repeated_modes(random, order, copies, inputs, outputs):
    """One plant several times in parallel, so that every pole is multiple."""
    A, B, C, D = in_kalman_form(random, order, 0, 0, inputs, outputs)
    shares = random.uniform(0.5, 2, copies)
    return linalg.block_diag(*[A] * copies), np.vstack([B] * copies), np.kron(shares, C), D


def as_fractions(poles, B, C):
    """(numerators, denominators) of C diag(1 / (s - poles)) B. An entry has only its own poles."""

    def entry(residues):
        own = np.flatnonzero(residues)
        top = sum(residues[k] * np.poly(poles[own[own != k]]) for k in own)
        return np.atleast_1d(np.real(top)), np.atleast_1d(np.real(np.poly(poles[own])))

    rows = [[entry(c * b) for b in B.T] for c in C]
    return tuple([[each[half] for each in row] for row in rows] for half in (0, 1))

"""Matrices whose structure is known."""

import numpy as np
import sympy
from scipy import linalg


def random_basis(random, size):
    """Its condition number is at most 30."""
    left, right = (linalg.qr(random.normal(size=(size, size)))[0] for _ in "lr")
    return left * 30 ** random.random(size) @ right


def jordan_matrix(blocks):
    """A complex eigenvalue stands for its conjugate pair."""
    cells = []
    for z, sizes in blocks.items():
        cell = np.array([[z.real, z.imag], [-z.imag, z.real]]) if z.imag else np.array([[z]])
        cells += [np.kron(np.eye(k), cell) + np.eye(k * len(cell), k=len(cell)) for k in sizes]
    return linalg.block_diag(*cells)


def hidden(random, blocks):
    j = jordan_matrix(blocks)
    p = random_basis(random, len(j))
    return p @ j @ linalg.inv(p)


def random_blocks(random, count):
    """Eigenvalues that are 0.6 or more apart."""
    blocks = {}
    for k in random.permutation(2 * count)[:count] - count:
        z = 0.6 * k + 1j * (random.random() < 0.25)
        sizes = random.choice([1, 1, 2, 2, 3, 4], random.integers(1, 3))
        blocks[z if z.imag else z.real] = sorted(sizes.tolist(), reverse=True)
    return blocks


def has_blocks(result, blocks, scale=1.0, close=1e-9):
    wanted = blocks | {z.conjugate(): sizes for z, sizes in blocks.items()}
    found = {complex(z) / scale: sizes for z, sizes in result.blocks.items()}
    return len(found) == len(wanted) and all(
        any(abs(w - z) <= close and own == sizes for w, own in found.items())
        for z, sizes in wanted.items()
    )


def low_rank(random, rows, columns, rank):
    return random.normal(size=(rows, rank)) @ random.normal(size=(rank, columns))


def printed(a, digits):
    return np.array([[float(f"{z:.{digits - 1}e}") for z in row] for row in a])


def numbers(m):
    return np.array(sympy.Matrix(m).n(30).tolist(), dtype=complex)


def exactly(m):
    """With each float as the binary number that it is."""
    m = sympy.Matrix(m)
    return m.xreplace({z: sympy.Rational(z) for z in m.atoms(sympy.Float)})


def kahan(order):
    s = 0.1 ** (1 / (order - 1))
    above = np.eye(order) - np.sqrt(1 - s * s) * np.triu(np.ones((order, order)), 1)
    return s ** np.arange(order)[:, None] * above


def grcar(order):
    return sum(np.eye(order, k=k) for k in range(4)) - np.eye(order, k=-1)


def frank(order):
    return np.triu(order - np.maximum.outer(*[np.arange(order * 1.0)] * 2), -1)

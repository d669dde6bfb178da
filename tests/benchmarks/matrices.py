"""Rank and Jordan form beside SciPy and SymPy: python -m tests.benchmarks.matrices

Each row is the median over three seeds of a ratio of processor times. Set OPENBLAS_NUM_THREADS=1.
"""

import resource
from statistics import median

import numpy as np
import sympy
from scipy import linalg

from sympy_agcd import approx_jordan, approx_rank
from tests.benchmarks.cliffs import least_seconds, seconds
from tests.matrices.planted import jordan_matrix, low_rank, random_basis

BLOCKS = {4.0: [2], -4.0: [3], 5.0: [4]}


def blocks(random, order):
    """Three blocks among the eigenvalues of a random matrix, which fill a disc of radius 3."""
    rest = 3 * random.normal(size=(order - 9, order - 9)) / order**0.5
    p = random_basis(random, order)
    a = p @ linalg.block_diag(jordan_matrix(BLOCKS), rest) @ linalg.inv(p)

    def ours():
        result = approx_jordan(a)
        return result.blocks, result.certificate.upper

    time, (found, upper) = seconds(ours)
    assert all(found[int(z)] == sizes for z, sizes in BLOCKS.items()) and upper < 1e-12
    return time, least_seconds(lambda: linalg.eig(a))


def rank(random, order):
    m = low_rank(random, order, order, 2 * order // 3)
    time, result = seconds(lambda: approx_rank(m))
    assert result.value == 2 * order // 3 and result.certificate.upper < 1e-12
    return time, least_seconds(lambda: linalg.svd(m))


def typed(random, order):
    """Blocks of size 2 at tenths, in a basis of small integers, with exp(t)."""
    values = [sympy.Rational(int(k), 10) for k in random.permutation(30)[: order // 2] - 20]
    j, p = sympy.diag(*(sympy.Matrix([[z, 1], [0, z]]) for z in values)), sympy.eye(order)
    for _ in range(2 * order):
        row, other = random.permutation(order)[:2].tolist()
        p[row, :] += p[other, :]
    exact, t = p * j * p.inv(), sympy.Symbol("t", real=True)
    floats = np.array(exact, float)
    sympy.core.cache.clear_cache()
    time, flow = seconds(lambda: approx_jordan(floats).exp(t))
    sympy.core.cache.clear_cache()
    baseline, wanted = seconds(lambda: (exact * t).exp())
    assert (flow - wanted).expand().is_zero_matrix
    return time, baseline


ROWS = [
    *((f"exp(t), typed, order {k}, against SymPy", typed, k, 1) for k in (4, 6, 8)),
    *((f"Jordan form, order {k}, against eig", blocks, k, 100) for k in (100, 300)),
    ("rank 200 of 300, against svd", rank, 300, 100),
]

if __name__ == "__main__":
    typed(np.random.default_rng(9), 2)  # for the imports that both make on first use
    for name, row, order, target in ROWS:
        pairs = [row(np.random.default_rng(seed), order) for seed in range(3)]
        time, ratio = median(a for a, _ in pairs), median(a / b for a, b in pairs)
        print(f"{name:<42}{time:7.3f} s  ratio {ratio:6.2f}  target {target}", flush=True)
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")

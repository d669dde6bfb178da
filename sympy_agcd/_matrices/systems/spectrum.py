"""The Jordan blocks of a matrix that was derived from a system's data, and shares their errors."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._arithmetic.arrays import Array, Exacts, objects
from ..._arithmetic.exact import ONE, TWO, ZERO, Exact, is_real, parts
from ..._arithmetic.univariate import monic
from ..._core.question import Default, Settings, Within
from ..answers import solve_matrix
from ..dense import from_logs, log_sizes, shifted
from ..jordan import Jordan
from ..problem import MatrixProblem
from ..rational import jordan_structure
from ..units import units_for_eigenvalues
from .system import Blurred, in_doubles

_APART = 8  # times its own move: an eigenvalue so far from the next one is simple
_SPARE_BITS = 16


class Eigenvalues(NamedTuple):
    """One eigenvalue, a conjugate pair, or the roots of an irreducible polynomial."""

    values: list[Exact]
    sizes: tuple[int, ...]  # of the Jordan blocks at each, falling
    are_exact: bool
    polynomial: Exacts | None = None  # monic; where it is exact although they are not


def _with_conjugates(values: list[Exact], is_real: bool) -> list[Exact]:
    return [*(z.conjugate() for z in values if is_real and parts(z)[1]), *values]


def _exact_spectrum(matrix: Exacts, bits: int) -> list[Eigenvalues]:
    found, real = [], is_real(matrix)
    for family in jordan_structure(matrix, not real):
        if (z := family.rational_root()) is not None:
            found.append(Eigenvalues(_with_conjugates([z], real), family.sizes, True))
        else:
            values = _with_conjugates(family.roots(2 * bits + _SPARE_BITS), real)
            whole = monic(objects(family.polynomial.coeffs())) if real else None
            found.append(Eigenvalues(values, family.sizes, False, whole))
    return found


def stay_apart(matrix: Blurred, exponents: Array | int) -> bool:
    """Whether the errors themselves, with their correlations, leave all the eigenvalues simple."""
    A, *errors = (in_doubles(shifted(each, -exponents)) for each in (matrix.matrix, *matrix.errors))
    values, left, right = linalg.eig(A, left=True)
    rounding = np.finfo(float).eps * (np.abs(left) * (np.abs(A) @ np.abs(right))).sum(axis=0)
    moves = rounding + sum(np.abs((left.conj() * (E @ right)).sum(axis=0)) for E in errors)
    gaps = np.abs(values[:, None] - values) + np.diag([np.inf] * len(A))
    return bool((_APART * moves <= gaps.min(axis=1) * np.abs((left.conj() * right).sum(0))).all())


def spectrum(matrix: Blurred, settings: Settings, slack_bits: int) -> list[Eigenvalues]:
    """The errors are 2**slack_bits times what the data's error bars alone would cause."""
    entries, noise, bits = matrix.cleared(), matrix.noise, settings.bits
    logs = log_sizes(entries)
    if not (matrix.errors and entries.any()):
        return _exact_spectrum(entries, bits) if len(entries) else []
    units = units_for_eigenvalues(np.maximum(logs, noise))
    columns = np.round(units.columns).astype(int)
    rows = int(np.ceil((logs + columns[:, None] - columns).max())) - columns
    noise = np.maximum(noise, logs - bits)
    held = np.isinf(noise)
    weights = from_logs(-np.where(held, units.scales + slack_bits - bits, noise))
    problem = MatrixProblem(entries, weights, held, rows, columns, not is_real(entries))
    bars = min(len(entries) * TWO**-slack_bits / problem.size, ONE / 4)
    asked = Settings(bits, bits, Default(ONE), snap=settings.snap, bars=bars)
    spaces = solve_matrix(Jordan(problem, asked), None).answer.spaces
    if len(spaces) < len(entries) and stay_apart(matrix, problem.exponents):
        asked = Settings(bits, bits, Within(problem.size * TWO ** (-2 * bits)), snap=False)
        spaces = solve_matrix(Jordan(problem, asked), None).answer.spaces
    return [
        Eigenvalues(
            _with_conjugates([each.value], not problem.is_complex),
            each.sizes,
            each.has_rational_value,
        )
        for each in spaces
        if problem.is_complex or parts(each.value)[1] >= ZERO
    ]

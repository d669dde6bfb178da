"""How strongly the factors respond to a change in the inputs."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._arithmetic.arrays import Array
from ..._arithmetic.doubles import Doubles
from ..._arithmetic.exact import exact_vector, log2, log2_vector, nonzero, norm_bound
from ..._arithmetic.interface import Arithmetic
from ..._arithmetic.multiprecision import Multiprecision
from ..._core.data.workspace import Workspace
from ..certificates.distance.long_products import in_stable_order
from ..search.question.lower_degrees import solved_by
from ..structures.balancing import Balanced
from ..structures.models import PolynomialModel
from ..structures.problem import Problem


def _log_response(
    balanced: Balanced, arithmetic: Arithmetic, model: PolynomialModel, factors: Sequence[Array]
) -> tuple[float, float]:
    """log2 of the factors' condition number, and of the scaled Jacobian's.

    The first is the norm of the Jacobian's pseudo-inverse, with the leading coefficients left out.
    The second says whether this arithmetic has the digits to compute it.
    """
    workspace = Workspace(balanced, arithmetic)
    watched = [j for j in range(len(factors)) if j not in model.carriers and len(factors[j]) > 1]
    inward = workspace.inward(model, factors)
    firsts = np.cumsum([0, *map(len, factors)])
    free = np.ones(firsts[-1], dtype=bool)
    for j in set(range(len(factors))) - set(model.carriers):
        free[firsts[j] + nonzero(factors[j])[-1]] = False
        free[firsts[j]] &= not model.has_offsets
    jacobian = model.jacobian(inward, range(len(factors)))[:, free] * workspace.weights[:, None]
    scales = arithmetic.column_norms(jacobian)
    inverse = np.zeros((len(free), len(jacobian)), dtype=jacobian.dtype)
    inverse[free] = (
        arithmetic.lstsq(jacobian / scales, arithmetic.identity(len(jacobian))) / scales[:, None]
    )
    smallest = exact_vector(np.array([arithmetic.smallest_singular(jacobian / scales)[0]]))[0]
    size, worst = norm_bound(balanced.data * balanced.weights), -math.inf
    all_units = balanced.outward(model, [exact_vector(np.ones(len(f))) for f in factors])
    for j in watched:
        units = all_units[j]
        rows = inverse[firsts[j] : firsts[j + 1]]
        logs = log2_vector(units)
        matrix = np.nan_to_num(rows.astype(complex)) * 2.0 ** (logs - logs.max())[:, None]
        length = log2(norm_bound(exact_vector(inward[j]) * units))
        worst = max(worst, np.log2(np.linalg.norm(matrix, 2)) + logs.max() - length + log2(size))
    return worst, -log2(smallest)


def condition_number(problem: Problem, model: PolynomialModel, factors: Sequence[Array]) -> float:
    """The largest relative change in a monic factor per relative weighted change."""
    model = in_stable_order(problem, model, factors)
    problem, model = solved_by(problem, model, factors), replace(model, basis=problem.basis)
    factors, balanced = model.converted(factors, problem.basis.from_power), Balanced.of(problem)
    if not all(map(any, problem.data)) or all(
        j in model.carriers or len(f) == 1 for j, f in enumerate(factors)
    ):
        return 0.0
    finer = Multiprecision(320)
    for arithmetic in (Doubles(), finer) if balanced.fits_doubles else (finer,):
        with arithmetic, np.errstate(all="ignore"):
            response, own = _log_response(balanced, arithmetic, model, factors)
        if own < arithmetic.bits - 12:
            return float(2.0 ** min(response, 1023))
    return math.inf

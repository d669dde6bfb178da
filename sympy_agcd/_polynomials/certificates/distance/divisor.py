"""A ball polynomial around a true divisor of the exact inputs."""

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from typing import Any

import flint
import numpy as np
from flint import acb

from ...._arithmetic import univariate
from ...._arithmetic.arrays import Array, objects, real
from ...._arithmetic.exact import TWO, norm_bound
from ...._arithmetic.roots.products import expand_roots
from ...structures.models import PolynomialModel
from ...structures.problem import Problem


def fixed_roots(problem: Problem, multiplicity: int, bits: int) -> list[Any]:
    """Balls around the roots that h may have if h**multiplicity divides every fixed input.

    A root that h may have several times appears that often, as the same object.
    """
    key = "fixed_roots", bits  # sharper balls from another call would change the proved bounds
    if key not in problem.derived:
        common = reduce(univariate.gcd, (problem.inputs[i] for i in sorted(problem.fixed)))
        problem.derived[key] = univariate.enclose_roots(common, bits)
    roots = problem.derived[key]
    return [root for root, count in roots for _ in range(count // multiplicity)]


def nearest_roots(available: Sequence[Any], wanted: Sequence[Any]) -> list[int]:
    """For each wanted point in turn, the place of the nearest ball not yet taken."""
    free, chosen = list(range(len(available))), []
    for point in wanted[: len(available)]:
        chosen.append(min(free, key=lambda i: abs(available[i] - point).mid()))  # noqa: B023
        free.remove(chosen[-1])
    return chosen


def is_self_conjugate(available: Sequence[Any], chosen: Sequence[int]) -> bool:
    """Whether the chosen roots of a real polynomial, whose balls are disjoint, pair up."""
    counts = Counter(id(available[i]) for i in chosen)
    for i in chosen:
        mirrors = {id(root) for root in available if root.overlaps(available[i].conjugate())}
        if len(mirrors) != 1 or counts[mirrors.pop()] != counts[id(available[i])]:
            return False
    return True


def enclose_divisor(
    problem: Problem, model: PolynomialModel, factors: Sequence[Array], bits: int
) -> Array | None:
    """Balls that contain the coefficients of an exact divisor next to the shared factor."""
    h = model.shared(factors)
    if problem.space.variables > 1 or not h[-1]:
        return None
    for i, value in enumerate(model.values(factors)):  # the rounded cofactors must be right too
        if i in problem.fixed:
            f = problem.inputs[i]
            if len(value) != len(f) or norm_bound(value - f) > norm_bound(f) * TWO ** (20 - bits):
                return None
    available = fixed_roots(problem, model.multiplicity, flint.ctx.prec)
    wanted = [root for root, count in univariate.enclose_roots(h, 64) for _ in range(count)]
    chosen = nearest_roots(available, wanted)
    if len(chosen) < len(wanted) or not (
        problem.is_complex or is_self_conjugate(available, chosen)
    ):
        return None
    monic = expand_roots(objects(acb(available[i]) for i in chosen))
    return (monic if problem.is_complex else real(monic)) * np.array(h[-1:])

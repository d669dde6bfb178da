"""Making rounded factors meet the linear constraints exactly.

A product is linear in any one of its simple factors, so a correction to that factor is the solution
of a linear system, which is found in rationals.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._arithmetic.arrays import Array, objects
from ..._arithmetic.exact import ONE, Rational, nonzero, norm_bound, solve_exactly, zeros
from ..._core.data.weighted import Constraints
from ..certificates.distance.long_products import MANY_FACTORS, close_values
from ..certificates.distance.upper import violation
from ..structures.models import PolynomialModel
from ..structures.problem import Problem

# A repair moves one factor and the constant. If the factors are many they are linear or quadratic,
# and have too few coefficients to meet more constraints than this.
_MOST_ROWS = 4


def _all_constraints(problem: Problem) -> Constraints:
    places, size = problem.kept_places, sum(map(len, problem.data))
    rows = zeros(len(places) * size).reshape(-1, size)
    rows[np.arange(len(rows)), places] = ONE
    values, is_equation = zeros(len(rows)), np.ones(len(rows), dtype=bool)
    if given := problem.constraints:
        rows, values = np.vstack([rows, given.rows]), np.append(values, given.values)
        is_equation = np.append(is_equation, given.is_equation)
    return Constraints(rows, values, is_equation)


def nearly_feasible(problem: Problem, changes: Sequence[Array], rounding: Rational) -> bool:
    """Whether the changes break no constraint by more than rounding explains."""
    if not violation(problem, changes):
        return True
    constraints, stacked = _all_constraints(problem), np.concatenate(changes)
    pairs = zip(problem.sizes, problem.weights, strict=True)
    blur = np.concatenate([4 * rounding * size / w for size, w in pairs])
    for place, row in enumerate(constraints.rows):
        used = nonzero(row)
        excess = row[used] @ stacked[used] - constraints.values[place]
        is_broken = constraints.is_equation[place] or excess > 0
        if is_broken and norm_bound(objects([excess])) > norm_bound(row[used] * blur[used], 1):
            return False
    return True


def exact_changes(
    problem: Problem, model: PolynomialModel, factors: Sequence[Array]
) -> list[Array]:
    """The changes, in the problem's coordinates, that power-basis factors make to free inputs."""
    pairs = enumerate(
        zip(close_values(problem, model, factors).vectors, problem.inputs, strict=True)
    )
    return [
        zeros(len(f)) if i in problem.fixed or not any(f) else problem.basis.from_power(value - f)
        for i, (value, f) in pairs
    ]


def _exact_step(matrix: Array, gaps: Array, is_equation: Array) -> Array | None:
    """A step with matrix @ step == gaps in the equations, and at most the gaps elsewhere."""
    active, step = is_equation.copy(), zeros(matrix.shape[1])
    for _ in range(1 + np.count_nonzero(~is_equation)):
        active[~is_equation] |= ((matrix @ step - gaps)[~is_equation] > 0).astype(bool)
        solved = solve_exactly(matrix[active], gaps[active])
        if solved is None:
            return None
        step = solved
    return step


def _corrected(
    problem: Problem,
    model: PolynomialModel,
    factors: Sequence[Array],
    chosen: Sequence[int],
    constraints: Constraints,
) -> list[Array] | None:
    """Solve the constraints exactly for factors in which the values are linear."""
    pieces = problem.split(model.jacobian(factors, chosen))
    jacobian = np.vstack(list(map(problem.basis.from_power, pieces)))
    gaps = constraints.values - constraints.rows @ np.concatenate(
        exact_changes(problem, model, factors)
    )
    entries = np.concatenate([factors[j] for j in chosen])
    are_carriers = chosen[0] in model.carriers
    # A monic factor stays monic. Zero coefficients stay zero, unless a carrier needs them.
    present = entries.astype(bool) & ((entries != 1) | are_carriers)
    for columns in filter(np.any, (present, present | are_carriers)):
        step = _exact_step(constraints.rows @ jacobian[:, columns], gaps, constraints.is_equation)
        if step is not None:
            entries[columns] += step
            ends = np.cumsum([len(factors[j]) for j in chosen])
            moved = dict(zip(chosen, np.split(entries, ends[:-1]), strict=True))
            return [moved.get(j, f) for j, f in enumerate(factors)]
    return None


def _other_linear_factors(model: PolynomialModel, fixed: set[int]) -> list[int]:
    pairs = [pair for term in model.terms for pair in term]
    excluded = {j for j, e in pairs if e > 1} | {*model.carriers} | fixed
    return sorted({j for j, _ in pairs} - excluded)


def repairs(
    problem: Problem, model: PolynomialModel, factors: Sequence[Array]
) -> Iterator[list[Array]]:
    """Factors next to the given ones that meet every constraint exactly."""
    if not all(map(any, problem.data)):
        return
    fixed = model.fixed_factors(factors, problem.fixed)
    constraints, others = _all_constraints(problem), _other_linear_factors(model, fixed)
    if len(factors) > MANY_FACTORS and len(constraints.rows) > _MOST_ROWS:
        return
    carriers = [j for j in model.carriers if j not in fixed]
    starts: list[Sequence[Array] | None] = [factors]
    # An input whose carrier is a mere constant needs another factor to meet its constraints first.
    is_free = np.repeat([len(factors[j]) > 1 for j in model.carriers], list(map(len, problem.data)))
    kept = ~np.any(constraints.rows[:, is_free].astype(bool), axis=1)
    if others and kept.any():
        first = Constraints(
            constraints.rows[kept], constraints.values[kept], constraints.is_equation[kept]
        )
        starts.append(_corrected(problem, model, factors, others[:1], first))
    for start in filter(None, starts):
        for block in filter(None, [carriers, *([j] for j in others)]):
            repaired = _corrected(problem, model, start, block, constraints)
            if repaired and not violation(problem, exact_changes(problem, model, repaired)):
                yield repaired

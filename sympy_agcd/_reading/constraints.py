"""`coeff`, and the reading of `keep=` and `constraints=`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from .._arithmetic.arrays import Array, objects
from .._arithmetic.exact import (
    ONE,
    Exact,
    is_real,
    log2_vector,
    powers_of_two,
    solve_exactly,
    zeros,
)
from .._base.errors import ConstraintError, InputError, OptionError
from .._core.data.weighted import Constraints
from .._core.question import Settings
from .._polynomials.finishing.gauges import leading_place
from .._polynomials.structures.problem import Problem
from .._polynomials.structures.support import Support
from .expressions import Expander
from .numbers import NumberReader, brief

Row = tuple[
    Array, Exact, bool
]  # on the stacked nearby power coefficients; its value; is it an equation


class coeff(sympy.Function):  # noqa: N801
    """The coefficient of a monomial in nearby polynomial number `i`, for use in `constraints=`.

    Constraints must be linear in these. The monomial for the constant term is 1.

    >>> from sympy import Eq
    >>> from sympy.abc import x
    >>> from sympy_agcd import approx_gcd, coeff
    >>> r = approx_gcd(x**2 - 6*x + 5, x**2 - 6.3*x + 5.72, degree=1,
    ...                constraints=[Eq(coeff(0, 1), 5), coeff(1, x) >= -6.25])
    >>> r.nearby[0].coeff_monomial(1), r.nearby[1].coeff_monomial(x) >= -6.25
    (5.00000000000000, True)
    """

    nargs = 2

    def __new__(cls, i: Any, monomial: Any, **options: Any) -> Any:
        if not isinstance(i, (int, np.integer, sympy.Integer)) or not isinstance(
            monomial, (int, sympy.Expr)
        ):
            raise OptionError(
                "coeff takes an input's position and a SymPy monomial, as in coeff(0, x**2)."
            )
        return super().__new__(cls, i, monomial, **options)

    def _eval_evalf(self, prec: int) -> None:
        return None


def _exponents(problem: Problem, gens: Sequence[sympy.Expr], i: int, monomial: Any) -> Array:
    """A monomial that a neighbour of input i may have, as one row."""
    try:
        terms = Expander(gens, NumberReader(53)).terms(sympy.S.One if monomial == 1 else monomial)
    except (InputError, AttributeError):
        terms = {}
    if list(terms.values()) != [ONE]:
        raise OptionError(f"{brief(monomial)} is not a monomial in {', '.join(map(str, gens))}.")
    if sum(*terms) > problem.degrees[i]:
        raise OptionError(
            f"{monomial} exceeds the degree {problem.degrees[i]} of input {i}, and neighbours "
            "never have a higher degree than their input."
        )
    return np.array(list(terms))


def with_monomials(
    problem: Problem, gens: Sequence[sympy.Expr], named: Iterable[tuple[int, Any]]
) -> Problem:
    """The problem with coordinates for the monomials named, each beside its input's position."""
    supports = list(problem.supports or ())
    for i, monomial in named:
        if 0 <= i < len(supports):
            supports[i] |= Support(_exponents(problem, gens, i, monomial))
    return problem.on(tuple(supports))


def monomial_place(problem: Problem, gens: Sequence[sympy.Expr], i: int, monomial: Any) -> int:
    """The position of a monomial among input i's coefficients."""
    return int(problem.all_supports[i].index(_exponents(problem, gens, i, monomial))[0])


def _relation_row(relation: Any, problem: Problem, gens: Sequence[sympy.Expr], bits: int) -> Row:
    if relation is sympy.false:
        raise ConstraintError(
            "One of the constraints is False whatever the coefficients are. Remove it."
        )
    if not isinstance(relation, (sympy.Eq, sympy.Le, sympy.Ge)):
        raise OptionError(
            f"The constraint {brief(relation)} is not of a kind that can be met by a nearest "
            "answer. Use Eq(a, b), a <= b or a >= b; Python's == and strict inequalities do not "
            "work."
        )
    unknowns = sorted(relation.atoms(coeff), key=sympy.default_sort_key)
    small, large = (relation.rhs, relation.lhs) if isinstance(relation, sympy.Ge) else relation.args
    row, firsts = zeros(sum(map(len, problem.data))), np.cumsum([0, *map(len, problem.data)])
    numbers, value = NumberReader(bits), 0 * ONE
    for side, sign in ((small, 1), (large, -1)):
        for term in () if side.is_zero else sympy.Add.make_args(sympy.expand_mul(side)):
            factor, unknown = term.as_independent(*unknowns, coeff, as_Add=False)
            if factor.free_symbols or not (unknown == 1 or isinstance(unknown, coeff)):
                raise OptionError(
                    f"The constraint {brief(relation)} is not linear in coeff(...) with numbers "
                    "as factors."
                )
            if unknown == 1:
                value -= numbers.read(factor) * sign
                continue
            i = int(unknown.args[0])
            if not 0 <= i < len(problem.data):
                raise OptionError(
                    f"{unknown} names input {i}, but the inputs are numbered 0 to "
                    f"{len(problem.data) - 1}."
                )
            row[firsts[i] + monomial_place(problem, gens, i, unknown.args[1])] += (
                numbers.read(factor) * sign
            )
    return row, value, isinstance(relation, sympy.Eq)


def _kept_places(problem: Problem, keep: Any, settings: Settings) -> list[Array]:
    names = [keep] if isinstance(keep, str) else keep
    if not isinstance(names, (list, tuple, set)) or not all(
        name in ("leading", "support") for name in names
    ):
        raise OptionError(
            f"keep must be 'leading', 'support' or a list of both, not {brief(keep)}."
        )
    masks = [~f.astype(bool) & ("support" in names) for f in problem.inputs]
    for mask, f, support in zip(masks, problem.inputs, problem.all_supports, strict=True):
        if "leading" in names and any(f):
            mask[leading_place(problem.basis.power.space, f, settings, support)] = True
    return masks


def _check_consistent(problem: Problem, constraints: Constraints) -> None:
    rows, values = constraints.rows[:, ~np.concatenate(problem.held)], constraints.values
    is_equation, is_void = constraints.is_equation, ~rows.astype(bool).any(axis=1)
    is_consistent = solve_exactly(rows[is_equation], values[is_equation]) is not None
    is_consistent = is_consistent and all(value >= 0 for value in values[is_void & ~is_equation])
    if is_consistent and (~is_equation & ~is_void).any():
        is_consistent = _has_solution(rows[~is_void], values[~is_void], is_equation[~is_void])
    if not is_consistent:
        raise ConstraintError(
            "The constraints contradict each other, or a coefficient that cannot move (because of "
            "fixed=, keep=, or weights that keep zeros). Remove or relax one of them."
        )


def _has_solution(rows: Array, values: Array, is_equation: Array) -> bool:
    from scipy.optimize import linprog  # slow to import, and only needed here

    sizes = powers_of_two(np.round([log2_vector(row).max() for row in rows]))
    rows, values = rows / sizes[:, None], values / sizes
    a, b = rows.astype(float), (values / (max(map(abs, values)) or ONE)).astype(float)
    system = a[~is_equation], b[~is_equation], a[is_equation], b[is_equation]
    options = {"primal_feasibility_tolerance": 1e-10}
    return bool(
        linprog(np.zeros(a.shape[1]), *system, bounds=(None, None), options=options).status != 2
    )


def _with_kept(problem: Problem, keep: Any, settings: Settings) -> tuple[Problem, list[Row]]:
    """Kept power coefficients are held coordinates, or in another basis equations."""
    masks = _kept_places(problem, keep, settings)
    if problem.basis.name == "power":
        held = tuple(h | m for h, m in zip(problem.held, masks, strict=True))
        unlisted = tuple(each.held_if("support" in keep) for each in problem.unlisted)
        return replace(problem, held=held, unlisted=unlisted), []
    inputs = np.concatenate(problem.inputs)
    units = np.diag(zeros(len(inputs)) + ONE) + zeros(1)
    return problem, [(units[j], inputs[j], True) for j in np.flatnonzero(np.concatenate(masks))]


def _check_field(problem: Problem, constraints: Constraints) -> None:
    is_complex = not (is_real(constraints.rows) and is_real(constraints.values))
    if (problem.is_complex or is_complex) and not constraints.is_equation.all():
        raise OptionError(
            "Complex coefficients have no order, so inequalities need real input and field='real'."
        )
    if is_complex and not problem.is_complex:
        raise OptionError("A constraint is complex, but the changes are real. Add field='complex'.")


def _on_changes(problem: Problem, found: Sequence[Row]) -> Constraints:
    """Relations among the nearby power coefficients, as constraints on the coordinates' change."""
    rows, values, is_equation = zip(*found, strict=True)
    matrix = np.array(rows)
    gaps = objects(values) - matrix @ np.concatenate(problem.inputs)
    if problem.basis.name != "power":
        pairs = zip(problem.split(matrix.T), problem.degrees, strict=True)
        matrix = np.hstack([piece.T @ problem.basis.power_matrix(n) for piece, n in pairs])
    return Constraints(matrix, gaps, np.array(is_equation))


def constrained(
    problem: Problem, gens: Sequence[sympy.Expr], keep: Any, relations: Any, settings: Settings
) -> Problem:
    """The problem with `keep=` and `constraints=`, both of which speak of power coefficients."""
    if not isinstance(relations, (list, tuple)):
        relations = [] if relations is None else [relations]
    unknowns = (c for r in relations if isinstance(r, sympy.Basic) for c in r.atoms(coeff))
    problem = with_monomials(problem, gens, ((int(c.args[0]), c.args[1]) for c in unknowns))
    found = [
        _relation_row(r, problem, gens, settings.bits) for r in relations if r is not sympy.true
    ]
    problem, kept = (problem, []) if keep is None else _with_kept(problem, keep, settings)
    if not found + kept:
        return problem
    constraints = _on_changes(problem, found + kept)
    _check_field(problem, constraints)
    _check_consistent(problem, constraints)
    return replace(problem, constraints=constraints)

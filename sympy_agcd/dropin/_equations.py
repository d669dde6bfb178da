"""`solve` and `linsolve`.

Our operations turn the equations into exact ones with the same structure: a product of factors, or
a row echelon form. SymPy solves these, and so gives the answer its shape and checks assumptions.
"""

from collections.abc import Sequence
from typing import Any

import sympy
from sympy.solvers.solvers import denoms

from .._api.factoring import approx_factor
from .._api.gcd import approx_gcd
from .._api.linear_algebra import approx_rank
from ._floats import readable
from ._options import stated
from ._rationals import by_parameters, digits_for, exactly, for_sympy
from ._rule import replaces, require, side

_SEQUENCES = list, tuple, set, sympy.Tuple, sympy.FiniteSet, sympy.MatrixBase


def _flat(items: Any) -> list[Any]:
    """The equations or the unknowns of a list, of a list of lists, or of a matrix."""
    if isinstance(items, sympy.Eq) and items.lhs.is_Matrix:
        items = items.lhs - items.rhs
    if isinstance(items, _SEQUENCES):
        return [each for item in items for each in _flat(item)]
    return [items]


def _echelon_form(augmented: sympy.Matrix) -> sympy.Matrix:
    """For equations with numbers on the left, and with any parameters in the last column."""
    left, rights = augmented[:, :-1], [by_parameters([entry]) for entry in augmented[:, -1]]
    require(not left.free_symbols)
    parameters = sorted({key for right in rights for key in right}, key=sympy.default_sort_key)
    columns = sympy.Matrix(
        [[sympy.Add(*right.get(key, ())) for key in parameters] for right in rights]
    )
    form, pivots = approx_rank(left.row_join(columns), **stated()).rref()
    if any(j >= left.cols for j in pivots):
        return sympy.Matrix([[0] * left.cols + [1]])
    form = exactly(sympy.Matrix(form))
    return form[:, : left.cols].row_join(form[:, left.cols :] * sympy.Matrix(parameters))


def _augmented(equations: Sequence[Any], unknowns: Sequence[Any]) -> sympy.Matrix:
    left, right = sympy.linear_eq_to_matrix([sympy.expand(side(e)) for e in equations], *unknowns)
    return left.row_join(right)


def _in_factors(f: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """The factors of its numerator, without those at which a denominator of f vanishes."""
    generators = {g for g in sympy.Poly(for_sympy(f).as_numer_denom()[0]).gens if g.free_symbols}
    is_univariate = len(generators) == 1
    require(is_univariate or (f.is_rational_function(x) and not _is_linear(f, x)))
    result = approx_factor(f, field="complex" if is_univariate else None, **stated())
    poles = [d for d in denoms(f) if d.has(x)]
    return sympy.Mul(
        *(
            _exact(factor) ** m
            for factor, m in result.factors
            if m > 0 and factor.has(x) and not any(_divides(factor, d) for d in poles)
        )
    )


def _exact(factor: sympy.Poly) -> sympy.Expr:
    terms = (exactly(c) * sympy.Mul(*map(sympy.Pow, factor.gens, m)) for m, c in factor.terms())
    return sympy.Add(*terms)


def _is_linear(f: sympy.Expr, x: sympy.Symbol) -> bool:
    return bool(f.is_polynomial(x) and sympy.degree(f, x) < 2)


def _divides(factor: sympy.Poly, denominator: sympy.Expr) -> bool:
    return bool(approx_gcd(factor.as_expr(), denominator.as_numer_denom()[0], **stated()).degree)


@replaces(sympy.solve)
def solve(f: Any, *symbols: Any, **shape: Any) -> Any:
    """As `sympy.solve`.

    One equation is factored by `approx_factor`, so that a multiple root is one solution. The rank
    of linear equations is that of `approx_rank`.
    """
    require(shape.keys() <= {"dict", "set"})
    equations = [side(each) for each in _flat(f)]
    everything = sympy.Tuple(*equations).free_symbols
    unknowns = _flat(symbols) or sorted(everything, key=sympy.default_sort_key)
    is_single = not isinstance(f, _SEQUENCES) and len(_flat(f)) == 1
    if len(equations) == len(unknowns) == 1:
        require(unknowns[0].is_Symbol)
        exact = [_in_factors(equations[0], unknowns[0])]
    else:
        require(not is_single and all(e.is_number or e.has(*unknowns) for e in equations))
        exact = list(_echelon_form(_augmented(equations, unknowns)) * sympy.Matrix([*unknowns, -1]))
    answer = sympy.solve(exact[0] if is_single else exact, *symbols or unknowns, **shape)
    return readable(answer, digits_for(f))


@replaces(sympy.linsolve)
def linsolve(system: Any, *symbols: Any) -> Any:
    """As `sympy.linsolve`. The rank of the equations is that of `approx_rank`."""
    if isinstance(system, sympy.MatrixBase):
        augmented = sympy.Matrix(system)
    elif len(system) == 2 and isinstance(system[0], sympy.MatrixBase):
        require(isinstance(system[1], sympy.MatrixBase) and system[1].shape == (system[0].rows, 1))
        augmented = sympy.Matrix(system[0]).row_join(system[1])
    else:
        require(isinstance(system, (list, tuple)) and symbols)
        augmented = _augmented(system, _flat(symbols))
    return readable(sympy.linsolve(_echelon_form(augmented), *symbols), digits_for(system))

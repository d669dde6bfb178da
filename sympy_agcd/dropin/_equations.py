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
from ._patience import within_limit
from ._rationals import (
    by_parameters,
    digits_for,
    exactly,
    for_sympy,
    is_short_exponent,
    noise_in,
    rates_in,
)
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


def _in_factors(f: sympy.Expr, x: sympy.Symbol, is_univariate: bool) -> sympy.Expr:
    """The factors of its numerator, without those at which a denominator of f vanishes."""
    result = approx_factor(f, field="complex" if is_univariate else None, **stated())
    poles = [d for d in denoms(f) if d.has(x) and not d.as_base_exp()[0].is_number]
    return sympy.Mul(
        *(
            _exact(factor, noise_in(f) if x.is_real and factor.gens == (x,) else 0) ** m
            for factor, m in result.factors
            if m > 0 and factor.has(x) and not any(_divides(factor, d) for d in poles)
        )
    )


def _exact(factor: sympy.Poly, noise: sympy.Rational) -> sympy.Expr:
    """Without imaginary parts that are within `noise`, lest SymPy refuse a real root for them."""
    terms = []
    for powers, c in factor.terms():
        re, im = exactly(c).as_real_imag()
        number = re if abs(im) <= noise * abs(re) else re + im * sympy.I
        terms.append(number * sympy.Mul(*map(sympy.Pow, factor.gens, powers)))
    return sympy.Add(*terms)


def _divides(factor: sympy.Poly, denominator: sympy.Expr) -> bool:
    tops = (f.as_numer_denom()[0] for f in (factor.as_expr(), denominator))
    return bool(approx_gcd(*tops, **stated()).degree)


def _named_rates(
    f: sympy.Expr, x: sympy.Symbol
) -> tuple[sympy.Expr, dict[sympy.Dummy, sympy.Float]]:
    """With multiples of symbols for its long rates, whose numerators SymPy takes for degrees."""
    values: dict[sympy.Dummy, sympy.Float] = {}
    names = {}
    for rate in sorted(rates_in(f, x), key=abs):
        if is_short_exponent(exactly(rate)):
            continue
        ratios = {name: exactly(rate / value) for name, value in values.items()}
        name = next((name for name, ratio in ratios.items() if is_short_exponent(ratio)), None)
        if name is None:
            name = sympy.Dummy(positive=True)
            values[name] = abs(rate)
        names[rate] = exactly(rate / values[name]) * name
    return f.xreplace(names), values


def _one_equation(f: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """An exact product that has the same solutions."""
    f, rates = _named_rates(f, x)
    _, options = sympy.parallel_poly_from_expr(for_sympy(f).as_numer_denom())
    is_univariate = sum(bool(g.free_symbols) for g in options.gens) == 1
    is_linear = f.is_polynomial(x) and sympy.degree(f, x) < 2
    if is_univariate or (f.is_rational_function(x) and not is_linear):
        exact = _in_factors(f, x, is_univariate)
    else:
        require(rates)
        exact = exactly(f)
    if not rates:
        return for_sympy(exact)
    solutions = within_limit(lambda: sympy.solve(exactly(exact), x))
    digits = digits_for([f, *rates.values()])
    values = {name: rate.n(2 * digits) for name, rate in rates.items()}
    return sympy.Mul(*(x - exactly(z.xreplace(values).n(digits)) for z in solutions))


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
        exact = [_one_equation(equations[0], unknowns[0])]
    else:
        require(not is_single and all(e.is_number or e.has(*unknowns) for e in equations))
        exact = list(_echelon_form(_augmented(equations, unknowns)) * sympy.Matrix([*unknowns, -1]))
    system = exact[0] if is_single else exact
    answer = within_limit(lambda: sympy.solve(system, *symbols or unknowns, **shape))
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

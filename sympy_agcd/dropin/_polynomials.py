"""GCDs, division, fractions, factors and roots, in the shapes that SymPy gives them."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy
from mpmath.libmp import prec_to_dps

from .._api.factoring import approx_decompose, approx_factor, approx_roots, approx_sqf
from .._api.fractions import approx_apart, approx_cancel
from .._api.gcd import approx_gcd, approx_lcm
from ._floats import in_floats, is_long, readable
from ._options import stated
from ._rationals import digits_for, exactly, for_sympy, is_whole, noise_in, without_dust
from ._rule import expression, replaces, require

_X = sympy.Dummy("x")
_FILTERS = {"Z": "is_Integer", "Q": "is_Rational", "R": "is_extended_real", "I": "is_imaginary"}


def _read(polys: Sequence[Any], gens: Sequence[Any]) -> list[sympy.Poly]:
    """Over the generators that SymPy would choose. Only their number and order are of use."""
    exprs = [f if isinstance(f, sympy.Poly) else expression(f) for f in polys]
    found, _ = sympy.parallel_poly_from_expr(for_sympy(exprs), *gens)
    require(any(g.free_symbols for g in found[0].gens))
    return list(found)


def _like(
    polys: Sequence[Any], gens: Sequence[Any], answers: Sequence[sympy.Expr]
) -> tuple[Any, ...]:
    """As in SymPy, one Poly among the inputs makes Polys of the answers."""
    if not any(isinstance(f, sympy.Poly) for f in polys):
        return tuple(answers)
    return tuple(sympy.Poly(f, *_read(polys, gens)[0].gens) for f in answers)


def as_expr(poly: sympy.Poly) -> sympy.Expr:
    """With x in place of 1.0*x."""
    terms = {m: sympy.sign(c) if (c**2 - 1).is_zero else c for m, c in poly.terms()}
    return sympy.Add(*(c * sympy.Mul(*map(sympy.Pow, poly.gens, m)) for m, c in terms.items()))


def _solved(operation: Callable[..., Any], polys: Sequence[Any], gens: Sequence[Any]) -> Any:
    require(not is_whole(polys))
    variables = [g for g in _read(polys, gens)[0].gens if g.free_symbols]
    return operation(*map(expression, polys), gens=variables, **stated())


def _common(operation: Callable[..., Any], f: Any, g: Any, gens: Sequence[Any]) -> Any:
    polys = [f, g]
    if isinstance(f, (list, tuple)):
        polys, gens = list(f), gens if g is None else (g, *gens)
    return _like(polys, gens, [_solved(operation, polys, gens).value])[0]


@replaces(sympy.gcd)
def gcd(f: Any, g: Any = None, *gens: Any) -> Any:
    """As `sympy.gcd`. Floats get the monic factor of `approx_gcd`."""
    return _common(approx_gcd, f, g, gens)


@replaces(sympy.lcm)
def lcm(f: Any, g: Any = None, *gens: Any) -> Any:
    """As `sympy.lcm`. Floats get the monic multiple of `approx_lcm`."""
    return _common(approx_lcm, f, g, gens)


@replaces(sympy.cofactors)
def cofactors(f: Any, g: Any, *gens: Any) -> Any:
    """As `sympy.cofactors`. Floats get the GCD and the cofactors of `approx_gcd`."""
    result = _solved(approx_gcd, [f, g], gens)
    return _like([f, g], gens, [result.value, *map(as_expr, result.cofactors)])


def _divided(f: Any, g: Any, gens: Sequence[Any]) -> tuple[Any, ...]:
    """The quotient and the remainder, by long division that drops what cancels but for rounding."""
    common = _solved(approx_gcd, [f, g], gens)
    own, others = map(as_expr, common.cofactors)
    if others.is_number and others != 0:  # long division could magnify the rounding errors
        return _like([f, g], gens, [sympy.expand(own / others), sympy.S.Zero])
    require(expression(f).is_polynomial() and expression(g).is_polynomial())
    x, noise = _read([f, g], gens)[0].gen, noise_in([f, g])
    dividend, divisor = (sympy.Poly(exactly(expression(p)), x).all_coeffs() for p in (f, g))
    require(divisor[0].is_number and divisor[0] != 0)
    columns, quotient = [[c] for c in dividend], []
    while len(columns) >= len(divisor):
        quotient.append(sympy.expand(without_dust(columns.pop(0), noise) / divisor[0]))
        for column, c in zip(columns, divisor[1:], strict=False):
            column.append(-c * quotient[-1])
    remainder = [without_dust(column, noise) for column in columns]
    answers = [
        sympy.Add(*(sympy.expand(c * x**k) for k, c in enumerate(reversed(coefficients))))
        for coefficients in (quotient, remainder)
    ]
    return _like([f, g], gens, readable(answers, digits_for([f, g])))


@replaces(sympy.div)
def div(f: Any, g: Any, *gens: Any) -> Any:
    """As `sympy.div`. What rounding alone leaves of a coefficient is zero."""
    return _divided(f, g, gens)


@replaces(sympy.quo)
def quo(f: Any, g: Any, *gens: Any) -> Any:
    """As `sympy.quo`: the quotient of `div`."""
    return _divided(f, g, gens)[0]


@replaces(sympy.rem)
def rem(f: Any, g: Any, *gens: Any) -> Any:
    """As `sympy.rem`: the remainder of `div`."""
    return _divided(f, g, gens)[1]


@replaces(sympy.cancel)
def cancel(f: Any, *gens: Any) -> Any:
    """As `sympy.cancel`. Floats get the fraction of `approx_cancel`."""
    if isinstance(f, sympy.MatrixBase):
        return f.as_immutable().applyfunc(lambda entry: cancel(entry, *gens))
    require(not is_whole(f) and expression(f).free_symbols)
    top, bottom = sympy.fraction(approx_cancel(expression(f), *gens, **stated()).value)
    return sympy.expand_mul(sympy.expand_multinomial(top)) / sympy.expand_mul(
        sympy.expand_multinomial(bottom)
    )


@replaces(sympy.apart)
def apart(f: Any, x: Any = None) -> Any:
    """As `sympy.apart`. Floats get the terms of `approx_apart`, over the real numbers."""
    if isinstance(f, sympy.MatrixBase):
        return f.applyfunc(lambda entry: apart(entry, x))
    if isinstance(f, sympy.Eq):
        return sympy.Eq(apart(f.lhs, x), apart(f.rhs, x))
    require(expression(f).free_symbols)
    result = approx_apart(expression(f), gens=x, **stated())
    if not is_long(result.value):
        require(not is_whole(f))
        return result.value
    return in_floats(result.value, prec_to_dps(result._value_bits))


def _factored(operation: Callable[..., Any], f: Any, gens: Sequence[Any], **flags: Any) -> Any:
    """Integers whose factors are rational get SymPy's own normal form."""
    require(expression(f).free_symbols)
    result = operation(expression(f), *(gens or getattr(f, "gens", ())), **flags, **stated())
    require(result.value.has(sympy.Float) or not is_whole(f))
    return result


def _listed(operation: Callable[..., Any], f: Any, gens: Sequence[Any]) -> Any:
    """The constant, and the factors that hold a generator, by rising degree."""
    result = _factored(operation, f, gens)
    constant, variables, factors = result.constant, _read([f], gens)[0].gens, []
    for poly, m in sorted(result.factors, key=lambda each: (each[0].total_degree(), each[1])):
        require(m > 0)
        if as_expr(poly).has(*variables):
            factors.append((*_like([f], gens, [as_expr(poly)]), m))
        else:
            constant *= as_expr(poly) ** m
    return constant, factors


@replaces(sympy.factor)
def factor(f: Any, *gens: Any, deep: bool = False) -> Any:
    """As `sympy.factor`. Floats get the product of `approx_factor`, over the real numbers."""
    if isinstance(f, sympy.Eq):
        return sympy.Eq(*(factor(each, *gens, deep=deep) for each in f.args))
    require(not isinstance(f, sympy.Poly))
    return _factored(approx_factor, f, gens, deep=deep).value


@replaces(sympy.factor_list)
def factor_list(f: Any, *gens: Any) -> Any:
    """As `sympy.factor_list`. Floats get the monic factors of `approx_factor`."""
    return _listed(approx_factor, f, gens)


@replaces(sympy.sqf)
def sqf(f: Any, *gens: Any) -> Any:
    """As `sympy.sqf`. Floats get the product of `approx_sqf`."""
    require(not isinstance(f, sympy.Poly))
    return _factored(approx_sqf, f, gens).value


@replaces(sympy.sqf_list)
def sqf_list(f: Any, *gens: Any) -> Any:
    """As `sympy.sqf_list`. Floats get the monic parts of `approx_sqf`."""
    constant, factors = _listed(approx_sqf, f, gens)
    return constant, sorted(factors, key=lambda each: each[1])


@replaces(sympy.decompose)
def decompose(f: Any, *gens: Any) -> Any:
    """As `sympy.decompose`. Floats get the components of `approx_decompose`."""
    return list(_like([f], gens, _solved(approx_decompose, [f], gens).value))


@replaces(sympy.roots)
def roots(
    f: Any,
    *gens: Any,
    multiple: bool = False,
    filter: str | None = None,
    predicate: Callable[[sympy.Expr], Any] | None = None,
    **formulas: Any,
) -> Any:
    """As `sympy.roots`. Floats get the roots and the multiplicities of `approx_roots`."""
    require(filter in (None, "C", *_FILTERS))
    if isinstance(f, list):
        f, gens = sympy.Add(*(c * _X**k for k, c in enumerate(map(expression, f[::-1])))), (_X,)
    (poly,) = _read([f], gens)
    variables = [g for g in poly.gens if g.free_symbols]
    require(len(variables) == 1 and variables[0].is_Symbol)
    if formulas:  # these flags choose among exact formulas, which need not exist
        require(sum(sympy.roots(poly, **formulas).values()) < poly.degree(variables[0]))
    found = {
        root: m
        for root, m in approx_roots(expression(f), *variables, **stated()).roots.items()
        if (filter in (None, "C") or getattr(root, _FILTERS[filter]))
        and (predicate is None or predicate(root))
    }
    return [root for root, m in found.items() for _ in range(m)] if multiple else found

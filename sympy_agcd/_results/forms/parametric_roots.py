"""The roots of a factor in its first generator, as formulas in the others.

Radicals are used for quadratics, and for polynomials in a power of the variable. Other roots are
`ParametricRoot`s, which keep their digits once numbers are put in for the parameters.

A quadratic whose middle coefficient has a known sign gets the formula that cannot cancel. The
others get the usual one, unless that loses digits even where the parameters are about 1.
"""

import math
from collections.abc import Sequence

import sympy

from ..._arithmetic.arrays import objects
from ..._base.errors import InputError
from ..._polynomials.finishing.answer import Shown
from ..._reading.numbers import NumberReader, brief
from .modes import quarter_discriminant
from .notation import Notation
from .numerals import Numerals, is_short
from .polys import coefficients_in_first, number_in, to_expr
from .root_of import ParametricRoot, numerical_roots

_LOPSIDED = 10**4  # if b**2 is so many times a*c, the usual formula loses as many digits
_SOLVABLE = 4  # every polynomial up to this degree has a closed form


def _size(f: sympy.Expr) -> sympy.Expr:
    """What it amounts to where the parameters are about 1."""
    return sum(map(abs, f.as_coefficients_dict().values()))


def _polynomial(coefficients: Sequence[sympy.Expr]) -> sympy.Poly:
    return sympy.Poly.from_list(coefficients[::-1], sympy.Dummy())


def _by_index(coefficients: Sequence[sympy.Expr], numerals: Numerals) -> list[sympy.Expr]:
    written = [numerals.of(c) for c in coefficients[::-1]]
    return [ParametricRoot(j, *written) for j in range(len(written) - 1)]


def _of_quadratic(coefficients: Sequence[sympy.Expr], numerals: Numerals) -> list[sympy.Expr]:
    c, b, a = coefficients
    discriminant, half = quarter_discriminant(coefficients, numerals), numerals.of(b / 2)
    may_cancel = b != 0 and not discriminant.is_nonpositive and not discriminant.is_number
    is_lopsided = _size(b) ** 2 > _LOPSIDED * _size(a) * _size(c)
    if (may_cancel or is_lopsided) and (b.is_nonnegative or b.is_nonpositive):
        # A square root has no negative real part, so with b's sign it cannot cancel b.
        q = -half - (1 if b.is_nonnegative else -1) * sympy.sqrt(numerals.of(discriminant))
        return [q / numerals.of(a), numerals.of(c) / q]
    if is_lopsided:
        return _by_index(coefficients, numerals)
    if not numerals.is_rounded:
        roots = list(sympy.roots(_polynomial(coefficients)))
        if numerals.keeps_exact or all(map(is_short, roots)):
            return roots
    return [(sign * numerals.root(discriminant) - half) / numerals.of(a) for sign in (-1, 1)]


def _step(coefficients: Sequence[sympy.Expr]) -> int:
    """The greatest k for which this is a polynomial in x**k."""
    return math.gcd(*(n for n, c in enumerate(coefficients) if c != 0))


def _formulas(coefficients: Sequence[sympy.Expr], numerals: Numerals) -> list[sympy.Expr]:
    """The roots, with stand-ins for their numbers; none if they have no closed form."""
    degree, step = len(coefficients) - 1, _step(coefficients)
    if degree == 1:
        return [numerals.of(-coefficients[0] / coefficients[1])]
    if degree == 2:
        return _of_quadratic(coefficients, numerals)
    if step > 1:
        turns = [sympy.expand_complex(sympy.root(1, step, k)) for k in range(step)]
        powers = _formulas(coefficients[::step], numerals)
        return [turn * sympy.root(y, step) for y in powers for turn in turns]
    f = _polynomial(coefficients)
    if (mean := -coefficients[-2] / (degree * coefficients[-1])).is_polynomial():
        centred = sympy.Poly(f.as_expr().xreplace({f.gen: f.gen + mean}), f.gen).all_coeffs()[::-1]
        if _step(centred) > 1:
            return [numerals.of(mean) + z for z in _formulas(centred, numerals)]
    is_solvable = degree <= _SOLVABLE or sum(sympy.roots(f).values()) == degree
    return _by_index(coefficients, numerals) if is_solvable else []


def closed_roots(factor: Shown, gens: Sequence[sympy.Expr], notation: Notation) -> list[sympy.Expr]:
    """They are found for the exact values of any floats, and only then rounded."""
    coefficients = coefficients_in_first(Shown(factor.vector, support=factor.support), gens)
    if len(coefficients) == 1:
        return []
    if len(coefficients) == 2:
        c, b = coefficients_in_first(factor, gens)
        return [-c / b]
    if len(coefficients) > 3 and all(c.is_number for c in coefficients):
        exact = tuple(map(NumberReader(notation.bits).read, coefficients))
        (roots,) = notation.named(
            Shown(objects(numerical_roots(exact, notation.bits)), notation.bits)
        )
        return [number_in(roots, z) for z in roots.vector]
    numerals = Numerals(notation, bool(factor.bits))
    if not (formulas := _formulas(coefficients, numerals)):
        raise InputError(
            f"The factor {brief(to_expr(factor, gens))} has no closed form for its roots in "
            f"{gens[0]}. approx_factor gives all the factors; for numerical roots, substitute "
            "numbers for the parameters."
        )
    return list(numerals.written(sympy.Tuple(*formulas)))

"""Closed forms from poles and residues that are known as numbers, as those of a resolvent are."""

from collections.abc import Sequence
from typing import TypeAlias

import sympy

from ..._arithmetic.arrays import objects
from ..._arithmetic.exact import ONE, Exact
from ..._polynomials.finishing.answer import Shown
from ..._polynomials.operations.fractions.cancellation import Use, lost_bits
from ..._polynomials.operations.fractions.fraction_terms import Term
from .closed_forms import Expansion
from .modes import pieces_of
from .notation import Notation
from .numerals import Numerals

# Each pole p has the residues r of the sum of r[k] / (s - p)**(k + 1).
Poles: TypeAlias = Sequence[tuple[Exact, Sequence[Exact]]]

_VARIABLE = sympy.Dummy("s")


def _expansion(
    poles: Poles, use: Use, notation: Notation, is_rounded: bool, is_real: bool
) -> Expansion:
    terms = [
        Term(Shown(objects([r])), Shown(objects([-p, ONE])), k + 1)
        for p, residues in poles
        for k, r in enumerate(residues)
        if r
    ]
    pieces = [piece for term in terms for piece in pieces_of(term, [_VARIABLE])]
    numerals = Numerals(notation, is_rounded, lost_bits(terms, use))
    return Expansion(pieces, _VARIABLE, numerals, is_real)


def exponential_sum(
    poles: Poles, t: sympy.Expr, notation: Notation, *, is_rounded: bool, is_real: bool
) -> sympy.Expr:
    """The sum of r[k] * t**k / k! * exp(p*t). If it is real, its pairs must be exact conjugates."""
    return _expansion(poles, "response", notation, is_rounded, is_real).inverse_laplace(t)


def power_sum(
    poles: Poles, n: sympy.Expr, notation: Notation, *, is_rounded: bool, is_real: bool
) -> sympy.Expr:
    """The sum of r[k] * binomial(n, k) * p**(n - k), for n >= 0."""
    return _expansion(poles, "sequence", notation, is_rounded, is_real).inverse_z(n, 0)

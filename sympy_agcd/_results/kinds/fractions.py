"""The results for rational functions: cancellation and partial fractions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import sympy

from ..._arithmetic.arrays import Array
from ..._arithmetic.exact import is_real, reciprocal
from ..._base.errors import InputError
from ..._finishing.answer import Shown, rounded_value
from ..._operations.fractions.parametric_terms import ParametricTerm, parametric_expansion
from ..._operations.fractions.partial_fractions import expansion
from ..._reading.numbers import brief
from ..._reading.systems import Form, is_sympy_system
from ..core import display
from ..core.display import Line
from ..core.outputs import to_expr, to_poly
from ..core.result import Result
from ..forms.closed_forms import Expansion, Piece
from ..forms.values import coefficients_in_first, rebuilt
from .common_factors import CommonFactorResult
from .trimmed import debris_hint


@dataclass(frozen=True, eq=False, repr=False)
class FractionResult(Result):
    """`nearby` holds a numerator and a denominator, and `value` is their quotient."""

    _like: Any  # the input's Form, or itself if it is SymPy's system or needs no rewriting
    _leading: int  # the place of the leading term of what cancelled

    @property
    def value(self) -> Any:
        raise NotImplementedError

    @property
    def _printed(self) -> sympy.Expr:
        raise NotImplementedError

    @cached_property
    def _cancelled(self) -> Shown:
        h = self._answer.factors[0]
        monic = h.vector * reciprocal(h.vector[self._leading])
        return replace(h, vector=rounded_value(monic, h.bits).vector if h.bits else monic)

    @property
    def cancelled(self) -> sympy.Poly:
        """The monic factor that the numerator and the denominator shared."""
        return to_poly(self._cancelled, self._gens)

    def exact(self) -> Self:
        like = self._like if isinstance(self._like, Form) or is_sympy_system(self._like) else None
        return replace(super().exact(), _like=like)

    def _notes(self) -> list[Line]:
        return debris_hint(self._answer)

    def _identities(self) -> list[Line]:
        cancelled = display.polynomial(self._cancelled, self._gens)
        line = Line.words("", "nothing") if cancelled.text == "1" else cancelled
        return [display.formula("value", self._printed), replace(line, label="cancelled")]


@dataclass(frozen=True, eq=False, repr=False)
class CancelResult(FractionResult, CommonFactorResult):
    @property
    def value(self) -> Any:
        """The reduced fraction, as the same kind of object as the input."""
        h, top, bottom = self._answer.factors
        is_unchanged = h.is_constant and self.status == "exact" and (top.bits or bottom.bits)
        if is_unchanged and self._like is not None and not isinstance(self._like, Form):
            return self._like
        return rebuilt(self._like, top, bottom, h, self._gens)

    @property
    def _printed(self) -> sympy.Expr:
        if isinstance(self._like, Form):
            top, bottom = (to_expr(f, self._gens) for f in self._answer.factors[1:])
            return top / bottom
        return self.value.to_expr() if is_sympy_system(self._like) else self.value

    @property
    def degree(self) -> int:
        """The total degree of what cancelled."""
        return self.certificate._statement.level


@dataclass(frozen=True, eq=False, repr=False)
class ApartResult(FractionResult):
    """The variable is the first generator of `nearby`; any others are parameters."""

    @cached_property
    def _terms(self) -> list[ParametricTerm]:
        if len(self._gens) > 1:
            return parametric_expansion(self._answer)
        terms = expansion(self._answer)[0]
        return [ParametricTerm(t.numerator, [], t.denominator, t.power) for t in terms]

    def _sum(self, as_floats: bool) -> Any:
        def product(*powers: tuple[Shown, int]) -> sympy.Expr:
            shown = ((f if as_floats else replace(f, bits=None), m) for f, m in powers)
            return sympy.Mul(*(to_expr(f, self._gens) ** m for f, m in shown))

        pairs = [
            (product((t.numerator, 1)), product(*t.scale, (t.denominator, t.power)))
            for t in self._terms
        ]
        if as_floats or not is_sympy_system(self._like):
            return sympy.Add(*(top / bottom for top, bottom in pairs))
        systems = [self._like.func(*pair, *self._like.args[2:]) for pair in pairs or [(0, 1)]]
        return sum(systems[1:], systems[0])

    @cached_property
    def value(self) -> Any:
        """The sum of the partial fractions. For SymPy's TransferFunction, a Parallel of them.

        Its numbers are Rationals even where they are rounded, because SymPy's `integrate` and
        `inverse_laplace_transform` fail or lose digits on Floats. `value.n()` shows decimals.
        """
        return self._sum(as_floats=False)

    @property
    def _printed(self) -> Any:
        return self._sum(as_floats=True)

    def _pieces(self, term: ParametricTerm) -> list[Piece]:
        """One for each product of delays, or of other functions of the variable, in the term."""
        gens, variable = self._gens, self._gens[0].free_symbols
        is_tied = np.array([i > 0 and g.has(*variable) for i, g in enumerate(gens)])
        scale = sympy.Mul(*(to_expr(replace(f, bits=None), gens) ** m for f, m in term.scale))
        free, tied = scale.as_independent(*variable, as_Add=False)
        top, pole = term.numerator.polynomial(len(gens)), term.denominator
        pieces, exponents = [], top.exponents * is_tied
        for row in np.unique(exponents[top.vector.astype(bool)], axis=0):
            part = top.part((exponents == row).all(axis=1)).shifted(-row)
            numerator = coefficients_in_first(Shown(part.vector, support=part.support), gens)
            pieces.append(
                Piece(
                    sympy.Mul(*map(sympy.Pow, gens, row.tolist())) / tied,
                    [c / free for c in numerator],
                    coefficients_in_first(replace(pole, bits=None), gens),
                    term.power,
                    pole.bits is not None,
                )
            )
        return pieces

    @cached_property
    def _expansion(self) -> Expansion:
        answer = self._answer
        return Expansion(
            [piece for term in self._terms for piece in self._pieces(term)],
            self._gens[0],
            self.dps if any(f.bits for f in answer.factors[1:]) else None,
            all(map(is_real, (*answer.problem.data, *(f.vector for f in answer.nearby)))),
        )

    def residue(self) -> tuple[Array, Array, Array]:
        """(r, p, k) in doubles, as `scipy.signal.residue` gives them and `invres` takes them.

        A pole of multiplicity m is listed m times, with the residues by rising power.

        >>> from sympy_agcd import approx_apart
        >>> approx_apart(([1, 0], [1, 0.2, 0.01])).residue()
        (array([ 1. , -0.1]), array([-0.1, -0.1]), array([], dtype=float64))
        """
        if len(self._gens) > 1:
            raise InputError(
                f"residue() gives numbers, but the fraction also depends on "
                f"{brief(sympy.Tuple(*self._gens[1:]))}. `value` holds the terms."
            )
        return self._expansion.residue()

    def inverse_laplace(self, t: sympy.Expr) -> sympy.Expr:
        """The function of t > 0 whose Laplace transform is `value`; real if the input is.

        A delay gives a `Heaviside`, and a polynomial part `DiracDelta`s.

        >>> from sympy.abc import s, t
        >>> from sympy_agcd import approx_apart
        >>> approx_apart(768 / (s**2 + 6*s + 25)**2).inverse_laplace(t)
        (-24*t*cos(4*t) + 6*sin(4*t))*exp(-3*t)
        """
        if not isinstance(t, sympy.Expr):
            raise InputError(f"The time must be a SymPy symbol or expression, not {brief(t)}.")
        if isinstance(self._like, Form) and self._like.dt:
            raise InputError(
                "A discrete-time system has no inverse Laplace transform. residue() gives its "
                "poles and residues in z."
            )
        return self._expansion.inverse_laplace(t)

    def integral(self) -> sympy.Expr:
        """An antiderivative of `value`. For real input it is real on both sides of each pole.

        >>> from sympy.abc import x
        >>> from sympy_agcd import approx_apart
        >>> approx_apart(1 / (x**2 + 0.25)).integral()
        2*atan(2*x)
        """
        return self._expansion.integral()

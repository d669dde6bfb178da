"""The results for rational functions: cancellation and partial fractions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import sympy

from ..._arithmetic.arrays import Array
from ..._arithmetic.exact import is_real
from ..._base.errors import InputError
from ..._polynomials.finishing.answer import Shown
from ..._polynomials.finishing.monic_products import MonicProduct
from ..._polynomials.operations.fractions.cancellation import Use, lost_bits
from ..._polynomials.operations.fractions.fraction_terms import SplitFraction, Term
from ..._polynomials.operations.fractions.parametric_terms import parametric_expansion
from ..._polynomials.operations.fractions.partial_fractions import expansion
from ..._polynomials.operations.fractions.poles import Poles, claim_on_poles
from ..._polynomials.operations.operation import Operation
from ..._reading.numbers import brief
from ..._reading.systems import Form, is_sympy_system
from ..forms.closed_forms import Expansion
from ..forms.modes import pieces_of, tied_generators
from ..forms.numerals import Numerals
from ..forms.polys import polynomial_line, to_expr
from ..forms.values import as_system, written
from ..shared import display
from ..shared.display import Line
from .advice import dust_note
from .certificate import Certificate
from .common_factors import CommonFactorResult
from .result import Result


@dataclass(frozen=True, eq=False, repr=False)
class FractionResult(Result):
    """`nearby` holds a numerator and a denominator, and `value` is their quotient."""

    _like: Any  # the input's Form, or itself if it is SymPy's system or needs no rewriting
    _leading: int  # the place of the leading term of what cancelled
    _is_fraction = True

    def __post_init__(self) -> None:
        self._hand_out(MonicProduct(1, self._leading))

    @property
    def value(self) -> Any:
        raise NotImplementedError

    @property
    def _printed(self) -> sympy.Expr:
        raise NotImplementedError

    @property
    def cancelled(self) -> sympy.Poly:
        """The monic factor that the numerator and the denominator shared."""
        return self.certificate._product

    def exact(self) -> Self:
        like = self._like if isinstance(self._like, Form) or is_sympy_system(self._like) else None
        return replace(super().exact(), _like=like)

    def _notes(self) -> list[Line]:
        return dust_note(self._answer, self._gens)

    def _identities(self) -> list[Line]:
        cancelled = polynomial_line(self._product, self._gens)
        nothing = "nothing further" if self.certificate._statement.reading.cancelled else "nothing"
        line = Line.words("", nothing) if cancelled.text == "1" else cancelled
        return [display.formula("value", self._printed), replace(line, label="cancelled")]


@dataclass(frozen=True, eq=False, repr=False)
class CancelResult(FractionResult, CommonFactorResult):
    """The result of `approx_cancel`: `nearby[0] / nearby[1]` with their common factor removed."""

    @property
    def value(self) -> Any:
        """The reduced fraction, as the same kind of object as the input."""
        h, (top, bottom) = self._named_answer.shared, self._named_answer.cofactors
        is_unchanged = h.is_constant and self.status == "exact"
        return written(self._like, top, bottom, h, self._gens, is_unchanged)

    @property
    def _printed(self) -> sympy.Expr:
        if isinstance(self._like, sympy.Expr) and not is_sympy_system(self._like):
            return self.value
        top, bottom = (to_expr(f, self._gens) for f in self._named_answer.cofactors)
        return top / bottom

    @property
    def degree(self) -> int:
        """The total degree of what cancelled."""
        return self.certificate._statement.level


def _check_time(time: object) -> None:
    if not isinstance(time, sympy.Expr):
        raise InputError(f"The time must be a SymPy symbol or expression, not {brief(time)}.")


@dataclass(frozen=True, eq=False, repr=False)
class ApartResult(FractionResult):
    """The result of `approx_apart`: partial fractions, and the closed forms that they give.

    The variable is the first generator of `nearby`; any others are parameters.
    """

    _has_variable: bool = True  # if not, its only generator is a function that nobody named

    @classmethod
    def _from_state(cls, certificate: Certificate, *rest: Any) -> Self:
        """Before format 3, the claim counted the parameters' degrees as poles."""
        if len(certificate._statement.gens) > 1:
            claim = claim_on_poles(certificate._statement.answer)
            certificate = certificate._with(claim=claim, level=claim.level)
        return cls(certificate, *rest)

    @property
    def _operation(self) -> Operation | None:
        return Poles() if len(self._gens) == 1 else None

    @cached_property
    def _fraction(self) -> SplitFraction:
        return SplitFraction.of(self._named_answer)

    def _expanded(self, fraction: SplitFraction, use: Use) -> list[Term]:
        if len(self._gens) > 1:
            return parametric_expansion(fraction, tied_generators(self._gens))
        return expansion(fraction, use)

    @cached_property
    def _terms(self) -> list[Term]:
        return self._expanded(self._fraction, "value")

    def _lost_bits(self, terms: Sequence[Term], use: Use) -> int:
        return lost_bits(terms, use, tied_generators(self._gens))

    @cached_property
    def _value_bits(self) -> int:
        """The precision that the numbers of `value` need, so that their sum has the data's."""
        return max(
            self._answer.bits, self._notation.data_bits + self._lost_bits(self._terms, "value")
        )

    def _quotients(self, write: Callable[[Shown], Shown]) -> list[tuple[sympy.Expr, sympy.Expr]]:
        def product(*powers: tuple[Shown, int]) -> sympy.Expr:
            return sympy.Mul(*(to_expr(write(f), self._gens) ** m for f, m in powers))

        return [
            (product((t.numerator, 1)), product(*t.scale, (t.denominator, t.power)))
            for t in self._terms
        ]

    @cached_property
    def value(self) -> Any:
        """The sum of the partial fractions. For SymPy's TransferFunction, a Parallel of them.

        It holds no Floats, because SymPy's `integrate` and `inverse_laplace_transform` fail or lose
        digits on them. A rounded number is the simplest Rational within its rounding error, or
        else a name. `value.n()` shows decimals.
        """
        lost = self._value_bits - self._answer.bits
        pairs = self._quotients(lambda f: self._notation.without_floats(f, lost))
        if not is_sympy_system(self._like):
            return sympy.Add(*(top / bottom for top, bottom in pairs))
        systems = [as_system(self._like, *pair) for pair in pairs or [(0, 1)]]
        return sum(systems[1:], systems[0])

    @property
    def _printed(self) -> Any:
        return sympy.Add(*(top / bottom for top, bottom in self._quotients(self._named)))

    def _expansion(self, terms: Sequence[Term], use: Use) -> Expansion:
        answer, gens = self._answer, self._gens
        return Expansion(
            [piece for term in terms for piece in pieces_of(term, gens)],
            gens[0],
            Numerals(self._notation, bool(self._fraction.bits), self._lost_bits(terms, use)),
            all(map(is_real, (*answer.problem.data, *(f.vector for f in answer.nearby)))),
        )

    def _check_numbers(self, method: str) -> None:
        if not self._has_variable:
            raise InputError(
                f"{method}() lists the poles of a rational function, but this one is rational in "
                f"{brief(self._gens[0])} only. For poles in that, name it: "
                f"approx_apart(f, {brief(self._gens[0])})."
            )
        if len(self._gens) > 1:
            raise InputError(
                f"{method}() gives numbers, but the fraction also depends on "
                f"{brief(sympy.Tuple(*self._gens[1:]))}. `value` holds the terms."
            )

    def residue(self) -> tuple[Array, Array, Array]:
        """(r, p, k) in doubles, as `scipy.signal.residue` gives them and `invres` takes them.

        A pole of multiplicity m is listed m times, with the residues by rising power.

        >>> from sympy_agcd import approx_apart
        >>> approx_apart(([1, 0], [1, 0.2, 0.01])).residue()
        (array([ 1. , -0.1]), array([-0.1, -0.1]), array([], dtype=float64))
        """
        self._check_numbers("residue")
        return self._expansion(self._terms, "value").residue()

    def inverse_laplace(self, t: sympy.Expr) -> sympy.Expr:
        """The function of t > 0 whose Laplace transform is `value`; real if the input is.

        A delay gives a `Heaviside`, and a polynomial part `DiracDelta`s.

        >>> from sympy.abc import s, t
        >>> from sympy_agcd import approx_apart
        >>> approx_apart((s + 0.3) / (s**2 + 0.6*s + 16.09)**2).inverse_laplace(t)
        t*exp(-3*t/10)*sin(4*t)/8
        """
        _check_time(t)
        if isinstance(self._like, Form) and self._like.is_discrete:
            raise InputError(
                "A discrete-time system has no inverse Laplace transform. Use inverse_z(n)."
            )
        return self._expansion(self._terms, "response").inverse_laplace(t)

    @property
    def _advance(self) -> int:
        """The power of z by which the filter that the input stands for exceeds `value`."""
        form = self._like
        if isinstance(form, Form) and form.is_discrete is False:
            raise InputError(
                "A continuous-time system has no inverse z-transform. Use inverse_laplace(t) and "
                "residue(), or discretize it first."
            )
        if not (isinstance(form, Form) and form.kind == "pair"):
            return 0
        if form.lengths is not None:
            return form.lengths[1] - form.lengths[0]
        # Older formats lack the lengths. Leading zeros of b can hide only behind a lower degree.
        top, bottom = self._answer.problem.degrees
        if top == bottom or {"expression", "Poly", "Polynomial"} & set(form.details):
            return 0
        raise InputError(
            "This result was stored without the lengths of (b, a), which fix the filter's "
            "delay. Call approx_apart on the pair again."
        )

    def _sequence(self, delay: int) -> Expansion:
        fraction = self._fraction.times_power(self._advance + delay - 1)
        return self._expansion(self._expanded(fraction, "sequence"), "sequence")

    def residuez(self) -> tuple[Array, Array, Array]:
        """(r, p, k) in doubles, as `scipy.signal.residuez` gives them and `invresz` takes them.

        The filter is the sum of r / (1 - p/z)**j, with j rising over the m listings of a pole of
        multiplicity m, and of k[i] / z**i. A pair (b, a) is read as for `inverse_z`.

        >>> from sympy_agcd import approx_apart
        >>> approx_apart(([1], [1, -1.8, 0.81])).residuez()
        (array([0., 1.]), array([0.9, 0.9]), array([], dtype=float64))
        """
        self._check_numbers("residuez")
        return self._sequence(0).residuez()

    def inverse_z(self, n: sympy.Expr) -> sympy.Expr:
        """The causal sequence, for n >= 0, that has this z-transform; real if the input is.

        A pair of sequences (b, a) has rising powers of 1/z, as for `scipy.signal.lfilter`, so this
        is the filter's impulse response. Anything else is a function of z. Single samples are
        `KroneckerDelta`s. If the rest starts late, it has a factor `Heaviside(n - start, 1)`.

        >>> from sympy.abc import n, z
        >>> from sympy_agcd import approx_apart
        >>> approx_apart(([1], [1, -1.8, 0.81])).inverse_z(n)
        (9/10)**n*(n + 1)
        >>> approx_apart(0.9*z / (z**2 + 0.81)).inverse_z(n)
        (9/10)**n*sin(pi*n/2)
        """
        _check_time(n)
        plain = self._sequence(0)
        impulses = plain.impulses(0)
        start = max(impulses, default=-1) + 1
        if start and plain.geometric_modes:  # the impulses may only be there to cancel the rest
            late = self._sequence(start)
            is_shorter = len(late.impulses(start)) + 1 < len(impulses)
            if is_shorter or late.numerals.lost_bits < plain.numerals.lost_bits:
                return late.inverse_z(n, start)
        return plain.inverse_z(n, 0)

    def integral(self) -> sympy.Expr:
        """An antiderivative of `value`. For real input it is real on both sides of each pole.

        >>> from sympy.abc import x
        >>> from sympy_agcd import approx_apart
        >>> approx_apart(1 / (x**2 + 0.25)).integral()
        2*atan(2*x)
        """
        return self._expansion(self._terms, "value").integral()

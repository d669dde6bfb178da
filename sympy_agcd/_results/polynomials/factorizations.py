"""The results that give one polynomial's structure: factors, roots and components."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import sympy

from ..._arithmetic.exact import reciprocal
from ..._polynomials.certificates.lower.claims import Reducible, Repeated
from ..._polynomials.certificates.lower.lower_degree import degree_in_first
from ..._polynomials.finishing.answer import Answer, Shown
from ..._polynomials.operations.decompose.decomposition import Decomposition
from ..._polynomials.operations.factor.factorization import Factorization
from ..._polynomials.operations.operation import Operation
from ..._polynomials.operations.roots.multiplicities import Multiplicities
from ..forms.parametric_roots import closed_roots
from ..forms.polys import linear_root, number_in, polynomial_line
from ..forms.root_of import ParametricRoot
from ..forms.roots_dict import RootsDict
from ..shared import display
from ..shared.display import Line
from ..shared.outputs import to_number
from .advice import dust_note
from .certificate import Certificate
from .result import Result
from .root_discs import WithEnclosures

# A content of 1.38e-23 is exactly 69/5000000000000000000000000, which helps nobody to read it.
_LONG_CONTENT, _LONG_BESIDE_FLOATS = 10**15, 10**6


@dataclass(frozen=True, eq=False, repr=False)
class FactorResult(Result):
    """The result of `approx_factor` and `approx_sqf`.

    `value` is `constant` times the product of p**m over the pairs (p, m) in `factors`. That is
    `nearby[0]` or, for a fraction, `nearby[0] / nearby[1]`.
    """

    _is_rational: bool = False  # the input had no floats

    @property
    def _sides(self) -> tuple[tuple[tuple[int, int], ...], ...]:
        """Per input, its factors' places and powers, without what cancelled. A constant is last."""
        return self._answer.model.own_terms

    @property
    def _powers(self) -> list[tuple[int, int]]:
        pairs = zip(self._sides, (1, -1), strict=False)
        return [(j, sign * m) for side, sign in pairs for j, m in side[:-1]]

    def _constant(self, answer: Answer) -> Shown:
        top, *rest = (answer.factors[side[-1][0]] for side in self._sides)
        if not rest:
            return top
        return Shown(top.vector[:1] * reciprocal(rest[0].vector[0]), top.bits or rest[0].bits)

    @property
    def constant(self) -> sympy.Expr:
        """The number by which the product of the monic factors is multiplied."""
        constant = self._constant(self._answer)
        return to_number(constant.vector[0], constant.bits)

    @property
    def factors(self) -> tuple[tuple[sympy.Poly, int], ...]:
        """Monic polynomials with their multiplicities, which are negative in a denominator."""
        return tuple((self.certificate.factors[j], m) for j, m in self._powers)

    @property
    def value(self) -> sympy.Expr:
        """The factored expression. As in `sympy.factor`, exact input gives integer factors."""
        return self._factored()

    def _factored(self) -> sympy.Expr:
        scale = self._named(self._constant(self._named_answer))
        constant, powers = number_in(scale, scale.vector[0]), []
        for j, m in self._powers:
            f = self._factor_expr(j)
            if self._is_rational and not f.has(sympy.Float):
                content, f = f.primitive()
                constant *= content**m
            powers.append(f**m)
        product = sympy.Mul(*powers)
        if constant.is_Rational and self._details.has_floats:
            longest = _LONG_BESIDE_FLOATS if product.has(sympy.Float) else _LONG_CONTENT
            if max(abs(constant.p), constant.q) >= longest:
                constant = sympy.Float(constant, precision=self._answer.bits)
        if constant.is_Float and abs(sympy.Rational(constant)) == 1:
            constant = sympy.sign(constant)
        if product.is_Add and constant.is_Number and abs(constant) != 1:
            return sympy.Mul(constant, product, evaluate=False)  # SymPy would distribute it
        return constant * product

    @property
    def _printed(self) -> sympy.Expr:
        return self._factored()

    def _identities(self) -> list[Line]:
        if len(self._sides) > 1:
            return [display.formula("value", self.value)]
        lines = [replace(line, label="value") for line in super()._identities()]
        problem, claim = self._answer.problem, self.certificate._statement.claim
        if problem.degrees[0] < 2 or sum(m for _, m in self._powers) > 1:
            return lines
        if isinstance(claim, Repeated):
            return [*lines, Line.words("found", "no repeated factor")]
        is_split_if_complex = len(self._gens) == 1 and not problem.is_complex
        text = "no real factors; field='complex' splits it" if is_split_if_complex else "no factors"
        return [*lines, Line.words("found", text)]

    def _notes(self) -> list[Line]:
        return dust_note(self._answer, self._gens)

    @property
    def _operation(self) -> Operation | None:
        claim = self.certificate._statement.claim
        if isinstance(claim, Reducible):
            return Factorization(by_repetition=claim.repetition is not None)
        return Multiplicities() if isinstance(claim, Repeated) else None


def claim_on_roots(answer: Answer) -> Repeated:
    """For the factors of one polynomial, whose first generator is the variable."""
    polys = [f.polynomial(answer.model.basis.variables) for f in answer.factors]
    return Repeated(sum((m - 1) * degree_in_first(polys[j]) for j, m in answer.model.terms[0]))


@dataclass(frozen=True, eq=False, repr=False)
class RootsResult(WithEnclosures, FactorResult):
    """The result of `approx_roots`: the roots of `nearby[0]`, which `factors` holds as Polys."""

    @classmethod
    def _from_state(cls, certificate: Certificate, *rest: Any) -> Self:
        """Before format 3, roots with parameters had the claim of a factorization."""
        if isinstance(certificate._statement.claim, Reducible):
            claim = claim_on_roots(certificate._statement.answer)
            certificate = certificate._with(claim=claim, level=claim.level, is_exact_algebra=False)
        return cls(certificate, *rest)

    @cached_property
    def _roots(self) -> tuple[tuple[sympy.Expr, int], ...]:
        powers = [(self._named_answer.factors[j], m) for j, m in self._powers if m > 0]
        if len(self._gens) == 1:
            return tuple((linear_root(f), m) for f, m in powers)
        found: Counter[sympy.Expr] = Counter()
        for f, m in powers:
            found.update(closed_roots(f, self._gens, self._notation) * m)
        return tuple(found.items())

    @property
    def roots(self) -> dict[sympy.Expr, int]:
        """A new dict from each root to its multiplicity, by rising real and then imaginary part.

        With parameters, the roots are formulas in them, in the order of `factors`.
        """
        return dict(self._roots)

    @property
    def value(self) -> Any:
        """The dict `roots`, which also serves as the product of the factors.

        >>> from sympy.abc import x
        >>> from sympy_agcd import approx_roots
        >>> value = approx_roots(2*x**2 - 0.4*x + 0.02).value
        >>> value, value.as_expr(), value.subs(x, 1)
        ({1/10: 2}, 2*(x - 1/10)**2, 81/50)
        """
        return RootsDict(self._roots, self._factored)

    @property
    def _operation(self) -> Operation | None:
        """A repeated factor in the parameters alone would be no multiple root."""
        may_repeat = len(self._gens) == 1 or sum(self.roots.values()) > 1
        return super()._operation if may_repeat else None

    def _notes(self) -> list[Line]:
        text = "SortedRoot(p, k) is root k of p, counted from 0; subs gives its value"
        has_index = any(root.has(ParametricRoot) for root in self.roots)
        return [Line.words("note", text)] * has_index + super()._notes()

    def _identities(self) -> list[Line]:
        entries = [(display.formula("", root), m) for root, m in list(self.roots.items())[:40]]
        times = [
            display.sentence("", "{}" if m == 1 else f"{{}}  ({m} times)", root)
            for root, m in entries
        ]
        more = (
            [Line.words("", f"and {len(self._roots) - 40} more")] if len(self._roots) > 40 else []
        )
        is_plain = len(self._gens) == 1 and self._gens[0].is_Symbol
        heading = [] if is_plain else [display.formula("variable", self._gens[0])]
        return heading + [
            replace(line, label="" if i else "roots")
            for i, line in enumerate(times + more or [Line.words("", "none")])
        ]


@dataclass(frozen=True, eq=False, repr=False)
class DecompositionResult(Result):
    """The result of `approx_decompose`, in which `nearby[0]` is the composition of `components`."""

    @property
    def components(self) -> tuple[sympy.Poly, ...]:
        """Outermost first. All but the first are monic and vanish at zero."""
        return self.certificate.factors

    @property
    def value(self) -> list[sympy.Expr]:
        """The components as expressions, outermost first, as `sympy.decompose` lists them."""
        return list(map(self._factor_expr, range(len(self.components))))

    def _identities(self) -> list[Line]:
        outer, inner = Decomposition.outer_and_inner(self._named_answer)
        innermost = polynomial_line(inner, self._gens)
        if not outer:
            return [replace(innermost, label="nearby"), Line.words("found", "no composition")]
        u = sympy.Symbol("v" if str(self._gens[0]) == "u" else "u")
        names, nested = [f"f{j}" for j in range(1, len(outer) + 2)], self._gens[0]
        for name in reversed(names):
            nested = sympy.Function(name)(nested)
        bodies = [*(polynomial_line(f, [u]) for f in outer), innermost]
        heads = (
            display.formula("", sympy.Function(name)(x))
            for name, x in zip(names, [*[u] * len(outer), self._gens[0]], strict=True)
        )
        definitions = (
            display.sentence("" if j else "where", "{} = {}", *pair)
            for j, pair in enumerate(zip(heads, bodies, strict=True))
        )
        return [display.formula("nearby", nested), *definitions]

    @property
    def _operation(self) -> Operation:
        return Decomposition()

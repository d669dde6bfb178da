"""The results that give one polynomial's structure: factors, roots and components."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from ..._arithmetic.exact import reciprocal
from ..._certificates.lower.claims import Repeated
from ..._operations.decompose.decomposition import decomposition
from ..._operations.factor.irreducible_factors import irreducible_factors
from ..._operations.roots.multiplicities import nearest_repeated
from ..._search.question.question import Settings, Solution
from ..._structures.models import Product
from ..core import display
from ..core.display import Line
from ..core.outputs import to_expr, to_number
from ..core.result import Result
from ..forms.parametric_roots import closed_roots
from .root_discs import WithEnclosures
from .trimmed import debris_hint


@dataclass(frozen=True, eq=False, repr=False)
class FactorResult(Result):
    """`value` is `constant` times the product of p**m over the pairs (p, m) in `factors`.

    That is `nearby[0]` or, for a fraction, `nearby[0] / nearby[1]`.
    """

    _is_rational: bool = False  # the input had no floats

    @property
    def _sides(self) -> list[tuple[tuple[int, int], ...]]:
        """Per input, its factors' places and powers, without what cancelled. A constant is last."""
        assert isinstance(self._answer.model, Product)
        terms = self._answer.model.terms
        return [term[len(terms) - 1 :] for term in terms]

    @property
    def _powers(self) -> list[tuple[int, int]]:
        pairs = zip(self._sides, (1, -1), strict=False)
        return [(j, sign * m) for side, sign in pairs for j, m in side[:-1]]

    @property
    def constant(self) -> sympy.Expr:
        top, *rest = (self._answer.factors[side[-1][0]] for side in self._sides)
        if not rest:
            return to_number(top.vector[0], top.bits)
        return to_number(top.vector[0] * reciprocal(rest[0].vector[0]), top.bits or rest[0].bits)

    @property
    def factors(self) -> tuple[tuple[sympy.Poly, int], ...]:
        """Monic polynomials with their multiplicities, which are negative in a denominator."""
        return tuple((self.certificate.factors[j], m) for j, m in self._powers)

    @property
    def value(self) -> sympy.Expr:
        """The factored expression. As in `sympy.factor`, exact input gives integer factors."""
        constant, powers = self.constant, []
        for j, m in self._powers:
            f = to_expr(self._answer.factors[j], self._gens)
            if self._is_rational and not self._answer.factors[j].bits:
                content, f = f.primitive()
                constant *= content**m
            powers.append(f**m)
        product = sympy.Mul(*powers)
        if constant.is_Float and abs(constant) == sympy.Float(1, precision=constant._prec):
            constant = sympy.sign(constant)
        if product.is_Add and constant.is_Number and abs(constant) != 1:
            return sympy.Mul(constant, product, evaluate=False)  # SymPy would distribute it
        return constant * product

    @property
    def _printed(self) -> sympy.Expr:
        return self.value

    def _identities(self) -> list[Line]:
        if len(self._sides) > 1:
            return [display.formula("value", self.value)]
        return super()._identities()

    def _notes(self) -> list[Line]:
        return debris_hint(self._answer)

    def _nontrivial(self, settings: Settings) -> Solution | None:
        claim, problem = self.certificate._statement.claim, self._answer.problem
        if problem.degrees[0] < 2 or len(problem.data) > 1:
            return None
        if isinstance(claim, Repeated):
            return None if claim.level else nearest_repeated(problem, settings)
        return irreducible_factors(problem, replace(settings, level=2)) if claim.level < 2 else None


@dataclass(frozen=True, eq=False, repr=False)
class RootsResult(WithEnclosures, FactorResult):
    """The roots of `nearby[0]`; `factors` holds the same as linear polynomials."""

    @cached_property
    def _roots(self) -> tuple[tuple[sympy.Expr, int], ...]:
        powers = [(self._answer.factors[j], m) for j, m in self._powers if m > 0]
        if len(self._gens) == 1:
            return tuple((to_number(-f.vector[0], f.bits), m) for f, m in powers)
        found: Counter[sympy.Expr] = Counter()
        for f, m in powers:
            found.update(
                {z: m * n for z, n in closed_roots(f, self._gens, self._answer.bits).items()}
            )
        return tuple(found.items())

    @property
    def roots(self) -> dict[sympy.Expr, int]:
        """A new dict from each root to its multiplicity, by rising real and then imaginary part.

        With parameters, the roots are formulas in them, in the order of `factors`.
        """
        return dict(self._roots)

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
    """`nearby[0]` is the composition of `components`."""

    @property
    def components(self) -> tuple[sympy.Poly, ...]:
        """Outermost first. All but the first are monic and vanish at zero."""
        return self.certificate.factors

    def _identities(self) -> list[Line]:
        lines = [self._factor_line(j) for j in range(len(self.components))]
        return [
            replace(line, label="composed with" if j else "nearby") for j, line in enumerate(lines)
        ]

    def _nontrivial(self, settings: Settings) -> Solution | None:
        return (
            decomposition(self._answer.problem, replace(settings, level=2))
            if len(self.components) < 2
            else None
        )

"""The results that give one polynomial's structure: factors, roots and components."""

from dataclasses import dataclass, replace

import sympy

from .._certificates.claims import Repeated
from .._operations.decompose.decomposition import decomposition
from .._operations.factor.irreducible_factors import irreducible_factors
from .._operations.roots.multiplicities import nearest_repeated
from .._search.question import Settings, Solution
from .._structures.models import Product
from . import display
from .display import Line
from .outputs import to_number
from .result import Result


@dataclass(frozen=True, eq=False, repr=False)
class FactorResult(Result):
    """`nearby[0]` is `constant` times the product of p**m over the pairs (p, m) in `factors`."""

    @property
    def constant(self) -> sympy.Expr:
        last = self._answer.factors[-1]
        return to_number(last.vector[0], last.bits)

    @property
    def factors(self) -> tuple[tuple[sympy.Poly, int], ...]:
        """Monic polynomials with their multiplicities."""
        assert isinstance(self._answer.model, Product)
        return tuple((self.certificate.factors[j], m) for j, m in self._answer.model.terms[0][:-1])

    def _nontrivial(self, settings: Settings) -> Solution | None:
        claim, problem = self.certificate._statement.claim, self._answer.problem
        if problem.degrees[0] < 2:
            return None
        if isinstance(claim, Repeated):
            return None if claim.level else nearest_repeated(problem, settings)
        return irreducible_factors(problem, replace(settings, level=2)) if claim.level < 2 else None


@dataclass(frozen=True, eq=False, repr=False)
class RootsResult(FactorResult):
    """The roots of `nearby[0]`; `factors` holds the same as linear polynomials."""

    @property
    def roots(self) -> dict[sympy.Expr, int]:
        """A new dict from each root to its multiplicity, by rising real and then imaginary part."""
        pairs = zip(self._answer.factors, self.factors, strict=False)
        return {to_number(-f.vector[0], f.bits): m for f, (_, m) in pairs}

    def _identities(self) -> list[Line]:
        entries = [(display.formula("", root), m) for root, m in list(self.roots.items())[:40]]
        times = [
            display.sentence("", "{}" if m == 1 else f"{{}}  ({m} times)", root)
            for root, m in entries
        ]
        more = (
            [Line.words("", f"and {len(self.factors) - 40} more")] if len(self.factors) > 40 else []
        )
        return [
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

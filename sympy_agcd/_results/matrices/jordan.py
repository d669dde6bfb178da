"""The result of `approx_jordan`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import sympy

from ..._arithmetic.exact import parts
from ..._base.errors import InputError
from ..._matrices.chains import places
from ..._matrices.dense import as_objects
from ..._matrices.eigenspaces import Eigenspace, JordanAnswer
from ..._matrices.rational import echelon_form, product, solution
from ..._reading.numbers import brief
from ..forms.pole_sums import exponential_sum, power_sum
from ..shared import display
from ..shared.display import Line
from .certificates import JordanCertificate, written_similarity
from .matrix_functions import Component, components, function_of
from .result import NeighbourResult

_SHOWN = 12  # eigenvalues


def _expression(name: str, value: Any) -> sympy.Expr:
    try:
        found = None if isinstance(value, (str, bool)) else sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        found = None
    if not isinstance(found, sympy.Expr) or found.is_Matrix or found.has(sympy.nan):
        raise InputError(
            f"{name} must be a SymPy symbol, expression or number, not {brief(value)}."
        )
    return found


@dataclass(frozen=True, eq=False, repr=False)
class JordanResult(NeighbourResult):
    """The nearest matrix with the most Jordan structure. Each method is about that matrix."""

    certificate: JordanCertificate
    """What is proved about the answer."""
    _certificate_kind: ClassVar = JordanCertificate

    @property
    def _answer(self) -> JordanAnswer:
        return self.certificate._statement.answer

    @property
    def _is_real(self) -> bool:
        return not self.certificate._statement.problem.is_complex

    @cached_property
    def _values(self) -> list[sympy.Expr]:
        speller = self._speller
        return [speller.number(each.value, each.has_rational_value) for each in self._answer.spaces]

    @cached_property
    def value(self) -> tuple[sympy.ImmutableMatrix, sympy.ImmutableMatrix]:
        """(P, J), as from `jordan_form`. The eigenvalues rise, and the blocks of each one fall."""
        if not self._details.constants:
            return self.certificate.factors
        return written_similarity(self._answer, self._speller)

    @property
    def blocks(self) -> dict[sympy.Expr, list[int]]:
        """Each eigenvalue, with the sizes of its Jordan blocks."""
        pairs = zip(self._values, self._answer.spaces, strict=True)
        return {value: list(each.sizes) for value, each in pairs}

    def eigenvals(self) -> dict[sympy.Expr, int]:
        """Each eigenvalue, with its algebraic multiplicity."""
        return {value: sum(sizes) for value, sizes in self.blocks.items()}

    def eigenvects(self) -> list[tuple[sympy.Expr, int, list[sympy.Matrix]]]:
        """For each eigenvalue: itself, its multiplicity, and a basis of its eigenspace."""
        found, speller = [], self._speller
        for value, each in zip(self._values, self._answer.spaces, strict=True):
            vectors = each.chains[:, places(each.sizes) == 0].T
            if each.has_rational_chains:  # SymPy's basis is in echelon form from the last entry up
                vectors = echelon_form(vectors[:, ::-1])[0][::-1, ::-1]
            rows = speller.rows(vectors, each.has_rational_chains, are_ones_exact=True)
            found.append((value, sum(each.sizes), list(map(sympy.Matrix, rows))))
        return found

    def is_diagonalizable(self) -> bool:
        """Whether every block has size 1, so that J is diagonal over the complex numbers."""
        return all(each.sizes[0] == 1 for each in self._answer.spaces)

    def minimal_polynomial(self, x: sympy.Expr) -> sympy.Expr:
        """In factors. A real matrix has one real quadratic for each conjugate pair."""
        x, factors = _expression("x", x), []
        for value, each in zip(self._values, self._answer.spaces, strict=True):
            re, im = value.as_real_imag()
            if not (self._is_real and im):
                factors.append((x - value) ** each.sizes[0])
            elif im > 0:
                factors.append((x**2 - 2 * re * x + sympy.expand(re**2 + im**2)) ** each.sizes[0])
        return sympy.Mul(*factors)

    @cached_property
    def _components(self) -> list[Component]:
        return components(self._answer, self._speller, self._is_real)

    def exp(self, t: Any = 1) -> sympy.Matrix:
        """exp(A t), which solves x' = A x. It is real if the matrix is.

        >>> from sympy.abc import t
        >>> from sympy_agcd import approx_jordan
        >>> approx_jordan([[0, 1], [-0.01, -0.2]]).exp(t)[0, :]
        Matrix([[t*exp(-t/10)/10 + exp(-t/10), t*exp(-t/10)]])
        """
        t = _expression("t", t)
        return function_of(self._components, exponential_sum, t, self._speller, self._is_real)

    def power(self, n: Any) -> sympy.Matrix:
        """A**n for n >= 0, and for negative n too if A is invertible. It is real if A is.

        A zero eigenvalue gives `KroneckerDelta`s.

        >>> from sympy.abc import n
        >>> from sympy_agcd import approx_jordan
        >>> approx_jordan([[0.5, 0.5], [0.5, 0.5]]).power(n)[0, :]
        Matrix([[KroneckerDelta(0, n)/2 + 1/2, 1/2 - KroneckerDelta(0, n)/2]])
        """
        n = _expression("n", n)
        if n.is_number and not n.is_Integer:
            raise InputError(f"n must be a symbol or an integer, not {brief(n)}.")
        if n.is_negative and not all(each.value for each in self._answer.spaces):
            raise InputError("The matrix is singular, so it has no negative powers.")
        return function_of(self._components, power_sum, n, self._speller, self._is_real)

    def exact(self) -> Self:
        """The same result in Rationals, whose `nearby` is exactly P J P**-1."""
        spaces = (
            Eigenspace(each.value, each.sizes, as_objects(each.chains), True, True)
            for each in self._answer.spaces
        )
        p, j = self._answer.factors()
        nearby = solution(p.T, product(p, j).T).T
        answer = replace(self._answer, nearby=nearby, is_rational=True, spaces=tuple(spaces))
        details = replace(self._details, constants=(), has_floats=False)
        return replace(self, certificate=self.certificate._exact(answer, (p, j)), _details=details)

    def _structure(self) -> tuple[Any, ...]:
        return tuple((parts(each.value), each.sizes) for each in self._answer.spaces)

    def _heading(self) -> list[Line]:
        """If there are too many eigenvalues to show, the multiple ones come first."""
        pairs = list(self.blocks.items())
        lines: list[Line] = []
        if len(pairs) > _SHOWN:
            pairs.sort(key=lambda pair: pair[1] == [1])
        for value, sizes in pairs[:_SHOWN]:
            listed = ", ".join(map(str, sizes))
            blocks = (
                f"  (blocks of sizes {listed})" if sizes[1:] else f"  (a block of size {listed})"
            )
            template = "{}" if sizes == [1] else "{}" + blocks
            label = "" if lines else "eigenvalues"
            lines.append(display.sentence(label, template, display.formula("", value)))
        if len(pairs) > _SHOWN:
            lines.append(Line.words("", f"and {len(pairs) - _SHOWN} more"))
        return lines

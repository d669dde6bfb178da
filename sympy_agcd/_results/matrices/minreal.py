"""The result of `approx_minreal`: a minimal system, with its poles and zeros."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import sympy

from ..._arithmetic.arrays import Exacts, objects
from ..._arithmetic.exact import (
    ONE,
    Exact,
    from_parts,
    norm_bound,
    parts,
    round_to_bits,
    squared_modulus,
)
from ..._base.errors import InputError
from ..._core.question import Settings
from ..._matrices.systems.spectrum import Eigenvalues, spectrum
from ..._matrices.systems.state_space import KalmanForm
from ..._matrices.systems.system import Blurred
from ..._matrices.systems.zeros import zero_dynamics
from ..._reading.kinds.whole_systems import library_of, write_whole_system
from ..._reading.numbers import brief
from ..._reading.systems import Form
from ..forms.notation import Notation
from ..forms.values import to_doubles
from ..shared import display
from ..shared.display import Line
from ..shared.outputs import to_matrix, to_number
from ..shared.result import BaseResult
from ..shared.storage import storable
from .numbers import Speller
from .system_certificates import MinrealCertificate

_PRINTED_ORDER, _PRINTED_VALUES = 30, 12  # up to which poles and zeros are printed, and how many
_ON_THE_EDGE = ONE / 2**40  # relative: a mode so near the stability boundary is on it


@storable
@dataclass(frozen=True, eq=False)
class Blur:
    """What decides which poles and zeros are multiple. No proof rests on it."""

    errors: Sequence[Exacts]  # random changes of (A, B, C, D) as it was given
    modal: Blurred | None  # for a transfer matrix: its minimal system in modal form
    slack_bits: int  # by which the errors exceed the data's error bars
    snap: bool


storable(Blurred)


@dataclass(frozen=True, eq=False, repr=False)
class MinrealResult(BaseResult):
    """The result of `approx_minreal`. `value` has the transfer matrix of `nearby`."""

    certificate: MinrealCertificate
    """What is proved: `upper`, `residuals`, `violation` and `verify()`."""
    _form: Form = field(repr=False)
    _is_discrete: bool | None = field(repr=False)
    _blur: Blur = field(repr=False)
    _datum: ClassVar[str] = "number"

    @property
    def order(self) -> int:
        """The number of states that are left, which is the McMillan degree."""
        return self.certificate._statement.witness.minimal.order

    @property
    def value(self) -> Any:
        """A new minimal system of the input's library, or a tuple (A, B, C, D).

        In state space, its states are some of the input's, and keep their names.
        """
        statement, library = self.certificate._statement, library_of(self._form)
        bits = None if statement.bits is None else self.certificate._bits

        def written(matrix: Exacts) -> Any:
            if library == "numpy":
                return to_doubles(matrix.ravel()).reshape(matrix.shape)
            if library == "mpmath":
                return to_matrix(matrix, self.certificate._bits)
            numbers = (to_number(z, None if z in (1, -1) else bits) for z in matrix.flat)
            return sympy.Matrix(*matrix.shape, list(numbers))

        witness = statement.witness
        kept = witness.splitting.kept if isinstance(witness, KalmanForm) else None
        return write_whole_system(self._form, list(map(written, witness.minimal.parts)), kept)

    def _spectrum(self, matrix: Blurred) -> list[Eigenvalues]:
        settings = Settings(self.certificate._bits, snap=self._blur.snap)
        return spectrum(matrix, settings, self._blur.slack_bits)

    @cached_property
    def _blurred(self) -> Blurred:
        return self._blur.modal or self.certificate._statement.witness.blurred(self._blur.errors)

    @cached_property
    def _poles(self) -> list[Eigenvalues]:
        """Those of a modal form are on its diagonal, where the fit has decided their blocks."""
        A = self._blurred.corner(self.order)
        return self._spectrum(Blurred(A.matrix) if self._blur.modal else A)

    @cached_property
    def _zeros(self) -> tuple[list[Eigenvalues], int]:
        matrix, rank = zero_dynamics(self._blurred, self.order, self.certificate._bits)
        return self._spectrum(matrix), rank

    @cached_property
    def _notation(self) -> Notation:
        details, bits = self._details, self.certificate._bits
        return Notation(details.constants, bits, details.data_bits or bits, details.has_floats)

    def _number(self, z: Exact, is_exact: bool) -> sympy.Expr:
        """The exact eigenvalues of floats are floats, unless they are simple."""
        notation = self._notation
        if not (is_exact and self.certificate._statement.bits is None):
            simple = [q and notation.rational(q) for q in parts(z)]
            is_exact = is_exact and self._blur.snap and None not in simple
            z = from_parts(
                *(simple if is_exact else (round_to_bits(q, notation.bits) for q in parts(z)))
            )
        return Speller(replace(notation, has_floats=False)).number(z, is_exact)

    def _counted(self, found: Sequence[Eigenvalues]) -> dict[sympy.Expr, int]:
        listed = sorted(
            ((parts(z), each) for each in found for z in each.values), key=lambda pair: pair[0]
        )
        counts: dict[sympy.Expr, int] = {}
        for z, each in listed:
            number = self._number(from_parts(*z), each.are_exact)
            counts[number] = counts.get(number, 0) + sum(each.sizes)
        return counts

    @property
    def poles(self) -> dict[sympy.Expr, int]:
        """A new dict from each pole to its multiplicity. These add up to `order`."""
        return self._counted(self._poles)

    @property
    def zeros(self) -> dict[sympy.Expr, int]:
        """The same for the finite transmission zeros, at which the transfer matrix loses rank."""
        return self._counted(self._zeros[0])

    def _factor(self, own: Eigenvalues, s: sympy.Expr) -> sympy.Expr:
        """The monic polynomial with these roots; it is real if the system is."""
        if own.polynomial is not None and self.certificate._statement.bits is None:
            return sympy.Add(*(to_number(c, None) * s**k for k, c in enumerate(own.polynomial)))
        factors = []
        for z in own.values:
            is_pair = parts(z)[1] and any(w == z.conjugate() for w in own.values)
            number = self._number(z, own.are_exact)
            if not is_pair:
                factors.append(s - number)
            elif parts(z)[1] > 0:
                re, im = number.as_real_imag()
                factors.append(s**2 - 2 * re * s + (re**2 + im**2))
        return sympy.Mul(*factors)

    def smith_mcmillan(self, s: sympy.Expr) -> sympy.ImmutableMatrix:
        """The diagonal form of the transfer matrix, with the zeros above and the poles below.

        Each numerator divides the next, and each denominator the one before. There are as many
        entries as the transfer matrix has rank.

        >>> from sympy import Matrix
        >>> from sympy.abc import s
        >>> from sympy_agcd import approx_minreal
        >>> approx_minreal(Matrix([[2/(s + 0.5), 1], [1/s, 0]])).smith_mcmillan(s).diagonal()
        Matrix([[1/(s*(s + 1/2)), s + 1/2]])
        """
        if not isinstance(s, sympy.Expr):
            raise InputError(f"The variable must be a SymPy symbol or expression, not {brief(s)}.")
        (zeros, rank), D = self._zeros, self.certificate._statement.witness.minimal.parts[3]
        form = sympy.zeros(*D.shape)

        def product(found: Sequence[Eigenvalues], k: int) -> sympy.Expr:
            return sympy.Mul(*(self._factor(e, s) ** e.sizes[k] for e in found if k < len(e.sizes)))

        for k in range(rank):
            form[k, k] = product(zeros, rank - 1 - k) / product(self._poles, k)
        return sympy.ImmutableMatrix(form)

    def exact(self) -> Self:
        """The same result in rationals, where SymPy's `value` has just the response of `nearby`."""
        statement = replace(self.certificate._statement, bits=None)
        certificate = MinrealCertificate._of(statement, self.certificate._bits)
        details = replace(self._details, constants=(), has_floats=False)
        return replace(self, certificate=certificate, _details=details)

    def _key(self) -> tuple[Any, ...]:
        statement = self.certificate._statement
        matrix = statement.witness.minimal.matrix
        return (
            type(self),
            self.order,
            matrix.shape,
            *matrix.flat,
            statement.bits,
            self.certificate.upper,
        )

    def _stability(self, z: Exact) -> str:
        """Without a sampling time, a system is taken to be in continuous time."""
        size = squared_modulus(z)
        margin = size - 1 if self._is_discrete else parts(z)[0]
        if margin**2 <= (ONE if self._is_discrete else size) * _ON_THE_EDGE**2:
            return "marginally stable"
        return "unstable" if margin > 0 else ""

    def _listed(self, label: str, found: Sequence[Eigenvalues], is_judged: bool = False) -> Line:
        """Modes that are not stable come first, so that none of them is cut off."""
        items = []
        for each in found:
            for z in each.values:
                verdict = self._stability(z) if is_judged else ""
                notes = ", ".join(
                    filter(None, [f"{sum(each.sizes)} times" * (sum(each.sizes) > 1), verdict])
                )
                number = display.formula("", self._number(z, each.are_exact))
                items.append(
                    ((not verdict, parts(z)), f"{{}} ({notes})" if notes else "{}", number)
                )
        shown = sorted(items, key=lambda item: item[0])[:_PRINTED_VALUES]
        more = f" and {len(items) - len(shown)} more" * (len(items) > len(shown))
        text = ", ".join(item[1] for item in shown) + more
        return display.sentence(label, text or "none", *(item[2] for item in shown))

    def _lines(self, in_full: bool) -> list[Line]:
        statement = self.certificate._statement
        witness = statement.witness
        given = f" of {witness.form.order}" if isinstance(witness, KalmanForm) else ""
        lines = [Line.words("order", f"{self.order}{given}")]
        if self.order <= _PRINTED_ORDER:
            lines += [self._listed("poles", self._poles), self._listed("zeros", self._zeros[0])]
        for reason, matrix in witness.removed(self._blur.errors).items():
            if len(matrix.matrix):
                lines.append(self._listed(reason, self._spectrum(matrix), is_judged=True))
        size = norm_bound(objects(statement.measure.sizes))
        return [*lines, self._distance_line(size), self._proved(in_full)]

"""The public record of what is proved about an answer.

The upper bounds come with the answer. The lower bounds are asked of its claim on first use.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import sympy

from ..._arithmetic.arrays import Exacts, objects
from ..._arithmetic.exact import (
    ONE,
    TWO,
    ZERO,
    Rational,
    norm_bound,
    round_to_bits,
)
from ..._base.budget import OutOfWorkError, little_work
from ..._base.errors import AgcdError, InputError, LimitError
from ..._base.limits import limit, limits
from ..._polynomials.certificates.distance.upper import fitted, prove_bounds
from ..._polynomials.certificates.lower.claims import Claim, CommonFactor
from ..._polynomials.certificates.lower.restriction import sparse_lower_bound
from ..._polynomials.finishing.answer import Answer, Shown
from ..._polynomials.finishing.monic_products import MonicProduct
from ..._polynomials.operations.gcd.bezout_identity import bezout_multipliers
from ..._polynomials.structures.support import Sparse
from ..._reading.inputs import read_polynomials
from ..._reading.numbers import NumberReader
from ..._reading.written import Reading
from ..forms.polys import Given, to_poly, to_polys
from ..proofs.polynomials import polynomial_proof
from ..proofs.text import Proof, of_parts
from ..shared.certificate import GAP, BaseCertificate, are_bounds
from ..shared.outputs import to_rational
from ..shared.storage import storable
from . import records  # noqa: F401
from .as_written import divisor_shift, for_lower_bounds, upper_bounds
from .root_bars import ProvedDiscs, RootBars, discs_within_bars

# Covers the rounding of the weights, and keeps a tight bound below the distance as doubles.
_SHAVE = 1 - ONE / 2**44
_DISTANCE_BITS = 40  # to which a stored distance must agree; its last bits depend on the release
_CHEAP = 150  # coefficients, up to which printing may search and prove
_BRIEF_COEFFICIENTS, _BRIEF_WORK = 24, 6000  # for a second or two of the semidefinite proof


@storable
@dataclass(frozen=True, eq=False)
class Statement:
    """An answer in exact numbers, and the question that it answers."""

    answer: Answer
    gens: tuple[sympy.Expr, ...]
    claim: Claim  # at the level that was asked, or else at the level found
    level: int  # the level found
    tol: Rational | None
    is_exact_algebra: bool  # the search was for the highest level at no distance
    product: MonicProduct | None = None  # an LCM, or what cancelled
    reading: Reading = field(default_factory=Reading)
    root_bars: RootBars | None = None  # for the roots of one polynomial in one variable


def _lower_bound(statement: Statement, claim: Claim, wanted: Rational) -> Rational:
    """The claim's bound for the inputs as written. It is zero if its proof is past the limits."""
    answer = statement.answer
    found = for_lower_bounds(answer.problem, statement.reading, wanted)
    if found is None:
        return ZERO
    (problem, moved), model, vectors = found, answer.model, [f.vector for f in answer.factors]
    try:
        if model.input_supports:
            factors = model.polynomials(vectors)
            bound = sparse_lower_bound(claim, problem, answer.bits, wanted + moved, factors)
        else:
            start = claim.start(model, vectors)
            bound = claim.lower_bound(problem, answer.bits, wanted + moved, start)
    except (LimitError, OutOfWorkError):
        return ZERO
    return max(bound * _SHAVE - moved, ZERO)


def _coefficients(
    polys: Sequence[Any], like: Sequence[Shown], gens: tuple[sympy.Expr, ...]
) -> list[Exacts] | None:
    """The exact coefficients on the monomials of `like`; None if the Polys have others."""
    if not isinstance(polys, (tuple, list)) or len(polys) != len(like):
        return None
    try:
        inputs = read_polynomials(polys, gens, 15)
        fits = [
            fitted(inputs.vectors[j], len(shown.vector))
            if shown.support is None
            else Sparse.from_terms(inputs.terms[j], len(gens)).fitted(shown.support)
            for j, shown in enumerate(like)
        ]
    except AgcdError:
        return None
    found = [fit for fit in fits if fit is not None]
    return found if len(found) == len(like) else None


@dataclass(frozen=True, eq=False, repr=False)
class Certificate(BaseCertificate):
    """Proved facts about a result. The lower bounds are computed on first use.

    >>> from sympy.abc import x
    >>> from sympy_agcd import approx_gcd
    >>> c = approx_gcd(x**2 - 6*x + 5, x**2 - 6.3*x + 5.72, degree=1).certificate
    >>> c.verify(), c.lower <= c.upper, c.is_global_minimum
    (True, True, True)
    """

    factors: tuple[sympy.Poly, ...]
    """The Polys whose product or composition is the answer."""
    nearby: tuple[sympy.Poly, ...]
    """One neighbour per input, as on the result."""
    upper: sympy.Rational
    """A proved bound on the weighted distance to `nearby`, and to the product of `factors`."""
    residuals: tuple[sympy.Rational, ...]
    """Per input, a proved bound on the unweighted 2-norm of its change."""
    violation: sympy.Rational
    """A proved bound on the error in any constraint; 0 if all hold exactly."""
    _statement: Statement = field(repr=False)

    @classmethod
    def _of(cls, statement: Statement, given: Given = ()) -> "Certificate":
        answer, gens = statement.answer, statement.gens
        bounds = upper_bounds(answer, answer.bounds, statement.reading)
        polys, count = to_polys([*answer.factors, *answer.nearby], gens, given), len(answer.factors)
        residuals = tuple(map(to_rational, bounds.residuals))
        upper, violation = to_rational(bounds.upper), to_rational(bounds.violation)
        return cls(polys[:count], polys[count:], upper, residuals, violation, statement)

    def _state(self) -> tuple[Any, ...]:
        answer, vectors = self._statement.answer, self._read()
        if vectors is None:
            raise AgcdError(
                "This certificate's polynomials were replaced by ones of other degrees, so it "
                "cannot be stored."
            )
        factors, nearby = (
            tuple(replace(old, vector=new) for old, new in zip(shown, each, strict=True))
            for shown, each in zip((answer.factors, answer.nearby), vectors, strict=True)
        )
        statement = replace(self._statement, answer=replace(answer, factors=factors, nearby=nearby))
        return statement, self.upper, self.residuals, self.violation

    @classmethod
    def _from_state(
        cls, statement: Statement, upper: Any, residuals: Any, violation: Any
    ) -> "Certificate":
        return replace(cls._of(statement), upper=upper, residuals=residuals, violation=violation)

    def _reclaimed(self, kind: type[Claim]) -> "Certificate":
        """Format 1 gave a division and an LCM the GCD's claim, which is false for them."""
        claim = self._statement.claim
        return self._with(claim=kind(claim.level)) if isinstance(claim, CommonFactor) else self

    @property
    def inputs(self) -> tuple[sympy.Poly, ...]:
        """The inputs as they were read, over QQ or QQ_I: constants evaluated, and dust dropped.

        The bounds hold for the inputs as they were written, too.
        """
        problem, gens = self._statement.answer.problem, self._statement.gens
        pairs = zip(problem.inputs, problem.supports or [None] * len(problem.data), strict=True)
        return tuple(to_poly(Shown(f, support=support), gens) for f, support in pairs)

    @property
    def _distance(self) -> Rational:
        return self._statement.answer.bounds.distance

    @property
    def _bits(self) -> int:
        return self._statement.answer.bits

    @property
    def _tol(self) -> Rational | None:
        return self._statement.tol

    @cached_property
    def divisor_radius(self) -> sympy.Expr:
        """A true divisor of the fixed inputs is within this 2-norm of the first factor.

        It is `oo` if constants such as pi, or dropped terms, leave that open.
        """
        answer = self._statement.answer
        shift = divisor_shift(answer, self._statement.reading)
        if shift is None:
            return sympy.oo
        return to_rational(round_to_bits(answer.bounds.divisor_radius + shift, 64, "c"))

    def _root_discs(self) -> ProvedDiscs | None:
        """The default enclosures, if this is about the roots of one polynomial in one variable."""
        statement, answer = self._statement, self._statement.answer
        if statement.root_bars is None:
            return None
        return discs_within_bars(
            answer.problem, statement.reading, statement.root_bars, answer.bits
        )

    def _read(self) -> list[list[Exacts]] | None:
        """The public Polys' exact coefficients, at the degrees that the answer must have."""
        answer, gens = self._statement.answer, self._statement.gens
        factors = _coefficients(self.factors, answer.factors, gens)
        nearby = _coefficients(self.nearby, answer.nearby, gens)
        return None if factors is None or nearby is None else [factors, nearby]

    def _with(self, **changes: Any) -> "Certificate":
        return replace(self, _statement=replace(self._statement, **changes))

    @cached_property
    def _product(self) -> sympy.Poly:
        statement = self._statement
        assert statement.product
        return to_poly(statement.product.of(statement.answer), statement.gens)

    @property
    def _cofactor_bits(self) -> int | None:
        answer = self._statement.answer
        return answer.bits if any(f.bits for f in answer.cofactors) else None

    @cached_property
    def _multipliers(self) -> tuple[sympy.Poly, ...]:
        """Those of Bezout's identity for a GCD's cofactors."""
        statement, bits = self._statement, self._cofactor_bits
        found = bezout_multipliers([f.vector for f in statement.answer.cofactors], bits)
        if found is None:
            raise InputError(
                "The cofactors have a common factor themselves, so no combination of the "
                "neighbours is this GCD. Ask for a higher degree, or give a tol."
            )
        shown = (Shown(u, bits) for u in found)
        return tuple(to_poly(u, statement.gens) for u in shown)

    def _product_holds(self) -> bool:
        """Check the LCM, or what cancelled, which a result hands out beside `factors`."""
        statement = self._statement
        if not statement.product:
            return True
        (terms,) = read_polynomials([self._product], statement.gens, 15).terms
        return statement.product.holds(
            statement.answer, Sparse.from_terms(terms, len(statement.gens))
        )

    def verify(self) -> bool:
        """Prove the upper bounds again, from the inputs and the returned Polys alone.

        A result's `distance`, `lcm` and `cancelled`, and `divisor_radius`, are checked as well.
        """
        answer, vectors = self._statement.answer, self._read()
        if vectors is None or not isinstance(self.residuals, (tuple, list)):
            return False
        bounds = prove_bounds(answer.problem, answer.model, vectors[0], vectors[1], answer.bits)
        if bounds is None:
            return False
        written = upper_bounds(answer, bounds, self._statement.reading)
        stated = (self.upper, self.violation, *self.residuals)
        proved = (written.upper, written.violation, *written.residuals)
        slack = bounds.distance * TWO ** -min(answer.bits, _DISTANCE_BITS)
        return (
            are_bounds(stated, proved)
            and abs(answer.bounds.distance - bounds.distance) <= slack
            and bounds.divisor_radius <= round_to_bits(answer.bounds.divisor_radius, 64, "c")
            and self._product_holds()
        )

    @cached_property
    def lower(self) -> sympy.Rational:
        """No polynomials nearer than this have the structure asked for, or else the one found."""
        answer = self._statement.answer
        if not answer.bounds.distance:
            return sympy.S.Zero
        bound = _lower_bound(
            self._statement, self._statement.claim, answer.bounds.distance * (1 - GAP / 2)
        )
        return to_rational(round_to_bits(bound, 64, "f"))

    @property
    def is_global_minimum(self) -> bool | None:
        """True if proved that nothing is nearer by more than the relative `gap`; else None."""
        bounds, reading = self._statement.answer.bounds, self._statement.reading
        enough = to_rational((bounds.distance + reading.distance) * (1 - GAP))
        is_proved = reading.is_cancelled_exactly and not bounds.violation and self.lower >= enough
        return bool(is_proved) or None

    @property
    def _reach(self) -> tuple[Rational, Rational]:
        """The distance within which more structure is to be excluded, and a bound that does it."""
        tol, answer = self._statement.tol, self._statement.answer
        if tol is None:
            tol = upper_bounds(answer, answer.bounds, self._statement.reading).upper
        return tol, tol * (1 + GAP) or max(answer.problem.sizes) * TWO ** (-2 * answer.bits)

    def _proof(self) -> Proof:
        statement, answer = self._statement, self._statement.answer
        wanted = [(statement.claim, answer.bounds.distance * (1 - GAP / 2))]
        wanted += [(each, self._reach[1]) for each in statement.claim.beyond(statement.level)]
        return polynomial_proof(
            answer, statement.gens, statement.reading, self._stated, wanted, self._root_discs
        )

    @cached_property
    def degree_is_maximal(self) -> bool | None:
        """True if proved that nothing within `tol` has more structure; else None.

        That is a higher degree, more parts or repetition, an LCM of lower degree, or fewer poles.
        Without a `tol`, the answer's own distance takes its place.
        """
        statement, reading = self._statement, self._statement.reading
        is_as_written = reading.is_cancelled_exactly and not reading.changes
        if statement.is_exact_algebra and statement.claim.has_exact_search and is_as_written:
            return True
        tol, wanted = self._reach
        rivals = statement.claim.beyond(statement.level)
        return all(_lower_bound(statement, each, wanted) > tol for each in rivals) or None

    @property
    def _is_cheap(self) -> bool:
        """On listed monomials a search or a proof could turn dense."""
        problem = self._statement.answer.problem
        return not problem.supports and sum(map(len, problem.data)) <= _CHEAP

    @cached_property
    def _twin(self) -> Self:
        return replace(self)

    @contextmanager
    def _briefly(self) -> Iterator[Self]:
        """A copy for printing and profiles, whose proofs give up early and are cached apart."""
        is_short = sum(map(len, self._statement.answer.problem.data)) <= _BRIEF_COEFFICIENTS
        most = min(limit("max_proof_work"), _BRIEF_WORK if is_short else 1)
        with limits(max_proof_work=most), little_work():
            yield self._twin


def _all_proved(claims: Sequence[bool | None]) -> bool | None:
    return all(claims) or None


@dataclass(frozen=True, eq=False, repr=False)
class MatrixCertificate(BaseCertificate):
    """The certificates of a matrix's entries, with their distances taken together."""

    entries: tuple[Certificate, ...]
    """Each entry's own certificate."""

    @property
    def _norm(self) -> float:
        return self.entries[0]._statement.answer.problem.norm if self.entries else 2

    def _total(self, values: Sequence[Any]) -> Rational:
        return norm_bound(objects([ZERO, *map(NumberReader(64).read, values)]), self._norm)

    def _proof(self) -> Proof:
        return of_parts([each._proof() for each in self.entries], self._norm)

    @property
    def upper(self) -> sympy.Rational:
        """The norm of the entries' upper bounds."""
        return to_rational(self._total([each.upper for each in self.entries]))

    @property
    def lower(self) -> sympy.Rational:
        """The norm of the entries' lower bounds."""
        return to_rational(self._total([each.lower for each in self.entries]) * (1 - ONE / 2**60))

    @property
    def nearby(self) -> tuple[sympy.Poly, ...]:
        """The neighbours of all the entries, one entry after the other."""
        return tuple(p for each in self.entries for p in each.nearby)

    @property
    def residuals(self) -> tuple[sympy.Rational, ...]:
        """A proved bound on the unweighted change, for each of `nearby`."""
        return tuple(r for each in self.entries for r in each.residuals)

    @property
    def violation(self) -> sympy.Rational:
        """The largest of the entries' bounds on the error in a constraint."""
        return max((each.violation for each in self.entries), default=sympy.S.Zero)

    @property
    def is_global_minimum(self) -> bool | None:
        """True if that is proved for every entry; else None."""
        return _all_proved([each.is_global_minimum for each in self.entries])

    @property
    def degree_is_maximal(self) -> bool | None:
        """True if that is proved for every entry; else None."""
        return _all_proved([each.degree_is_maximal for each in self.entries])

    def verify(self) -> bool:
        """Prove every entry's upper bounds again."""
        return all(each.verify() for each in self.entries)

    @property
    def _is_cheap(self) -> bool:
        return bool(self.entries) and all(each._is_cheap for each in self.entries)

    @contextmanager
    def _briefly(self) -> Iterator[Self]:
        with ExitStack() as stack:
            copies = tuple(stack.enter_context(each._briefly()) for each in self.entries)
            yield replace(self, entries=copies)

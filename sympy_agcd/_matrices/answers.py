"""What the searches for rank and for Jordan structure share, from the question to the digits.

A search runs in doubles, and again in more digits if their rounding decided the outcome. Its point
is then polished, written in floats or simple numbers, and proved. Whichever step fails is repeated
at a higher precision.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Generic, TypeVar

import numpy as np
from mpmath.libmp import dps_to_prec, prec_to_dps

from .._arithmetic.arrays import Array, Exacts, Rounded
from .._arithmetic.exact import (
    DOUBLE_BITS,
    TWO,
    ZERO,
    Rational,
    log2,
    sqrt_bound,
)
from .._arithmetic.precision import ball_precision
from .._base.errors import LimitError
from .._base.progress import report_stage
from .._core.question import Settings, Within
from .._core.solvers.driver import Run
from .dense import as_objects, shifted, to_balls, to_floats
from .fit import Point, descended, restored, start_at
from .problem import MatrixProblem, MatrixSpace, arithmetics
from .proofs import SURE_BITS, Change, MatrixBounds, bounds_of, proof_bits, rounded_change

_PRECISIONS = 4  # tried for a structure that was found, before the exact one takes its place
_POLISHED = 900  # entries up to which a far minimum is polished beyond doubles
_NOISE_SHARE = TWO**-14  # of a distance: what rounding the answer adds is then in its ninth digit
_MERE_ROUNDING = 64  # roundings: so small a distance needs no digits of its own


@dataclass(frozen=True, eq=False)
class Neighbour:
    """What every answer has. A subclass adds the exact factors."""

    nearby: Array  # exact; rounded to `bits` bits unless `is_rational`
    is_rational: bool
    bits: int
    bounds: MatrixBounds


@dataclass(frozen=True, eq=False)
class Found:
    """The outcome of a search in one arithmetic."""

    level: int = 0
    parts: Sequence[Any] = ()  # those of the fit, or the exact families of eigenvalues
    change: Rounded | None = None
    is_minimum: bool = (
        False  # in that arithmetic: it needs no descent, but a new search in the next
    )
    is_direct: bool = False  # and no descent has found it
    is_unsure: bool = False  # the arithmetic's rounding may have decided it
    withheld: Rational | None = None  # the distance to structure that the data do not determine


Answer = TypeVar("Answer", bound=Neighbour)


@dataclass(frozen=True, eq=False)
class MatrixOutcome(Generic[Answer]):
    answer: Answer
    method: str = "exact"
    status: str = "exact"
    history: tuple[Rational, ...] = ()
    working_bits: int = DOUBLE_BITS
    withheld: Rational | None = None


class MatrixSubject(ABC, Generic[Answer]):
    """One kind of structure. A *level* is an amount of it, and 0 is none."""

    def __init__(self, problem: MatrixProblem, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.searched = problem  # or its transpose

    @abstractmethod
    def within(self, space: MatrixSpace) -> Found:
        """The most structure within the space's `tol`; by default, what the data determine."""

    @abstractmethod
    def at_least(self, space: MatrixSpace, level: int) -> Found: ...

    @abstractmethod
    def before_widest_gap(self, space: MatrixSpace) -> Found: ...

    def reaches(self, found: Found, level: int) -> bool:
        """Whether it has what a caller asks for with `level`."""
        return found.level >= level

    @abstractmethod
    def finished(self, point: Point) -> Answer | None:
        """The answer for a polished point, or None if its arithmetic does not suffice."""

    @abstractmethod
    def exact_structure(self, matrix: Exacts) -> tuple[Found, Callable[[], Answer]]:
        """That of a rational matrix at or beside the problem's, and what makes its answer."""


def _searched(subject: MatrixSubject, space: MatrixSpace) -> Found:
    settings = subject.settings
    if settings.infers_tol:
        return subject.before_widest_gap(space)
    if not settings.level:
        return subject.within(space)
    # Any part of structure that is there but for rounding would do, so a search is ill posed.
    rounding = Within(4 * settings.rounding * space.problem.size)
    found = subject.within(MatrixSpace(space.problem, settings.asking(rounding), space.arithmetic))
    if found.is_unsure or subject.reaches(found, settings.level):
        return found
    return subject.at_least(space, settings.level)


def _polished(space: MatrixSpace, found: Found) -> Run[Point] | None:
    point = start_at(space, found.parts, found.change)
    if found.is_minimum or not found.parts:
        return Run(point, (point.distance,), "converged")
    feasible = restored(point)
    return descended(feasible) if feasible else None


def _has_its_digits(run: Run[Point], is_direct: bool) -> bool:
    """A descent in doubles places a minimum to half their digits, relative to its distance."""
    space = run.point.space
    bits, distance = space.settings.bits, space.outward(run.point.distance)
    if space.arithmetic.dtype is object:
        return True
    if distance * TWO ** (-DOUBLE_BITS // 2) <= space.problem.size * TWO**-bits:
        return True
    is_asked_for = bool(space.settings.level)  # else the distance is noise, which moves it more
    is_worth_it = is_asked_for and space.matrix.size <= _POLISHED and run.status == "converged"
    return bits <= DOUBLE_BITS and (is_direct or not is_worth_it)


def solve_matrix(subject: MatrixSubject[Answer], typed: Exacts | None) -> MatrixOutcome[Answer]:
    """`typed` is the rational matrix that the input is, or that its short decimals stand for.

    Such a matrix is taken at its word, unless the caller admits errors that hide more structure.
    """
    settings, problem = subject.settings, subject.problem
    exact, exact_answer = Found(-1), None
    if typed is not None:
        report_stage("exact algebra")
        exact, exact_answer = subject.exact_structure(typed)
        is_at_its_word = not settings.bars if settings.is_default_tol else settings.tol == 0
        is_enough = subject.reaches(exact, settings.level) if settings.level else is_at_its_word
        if is_enough or not problem.size:
            return MatrixOutcome(exact_answer())
    found = None
    for arithmetic in islice(arithmetics(settings), _PRECISIONS):
        report_stage(f"searching with {prec_to_dps(arithmetic.bits)} digits")
        with arithmetic:
            space = MatrixSpace(subject.searched, settings, arithmetic)
            if found is None or found.is_unsure or found.is_minimum:
                found = _searched(subject, space)
            if found.is_unsure:
                continue
            if exact_answer and exact.level >= found.level and not settings.level:
                answer = exact_answer()
                if settings.tol is None or answer.bounds.distance <= settings.tol:
                    return MatrixOutcome(answer, withheld=found.withheld)
            run = _polished(space, found)
            if run is None:
                continue
            found = replace(found, parts=run.point.parts, change=run.point.change)
            if _has_its_digits(run, found.is_direct) and (finished := subject.finished(run.point)):
                method = "gauss-newton" if found.parts and not found.is_direct else "direct"
                history = tuple(map(space.outward, run.history))
                return MatrixOutcome(
                    finished, method, run.status, history, arithmetic.bits, found.withheld
                )
    if settings.level or found is None:
        raise too_ill_conditioned()
    withheld = space.outward(start_at(space, (), found.change).distance) if found.parts else None
    exact_answer = subject.exact_structure(as_objects(problem.entries))[1]
    return MatrixOutcome(exact_answer(), withheld=withheld or found.withheld)


def too_ill_conditioned() -> LimitError:
    return LimitError(
        "The answer is too ill conditioned to be written with the digits that are allowed. Pass a "
        "higher dps, or call inside `with sympy_agcd.limits(max_extra_dps=...):`."
    )


def binding_tol(settings: Settings) -> Rational | None:
    """The distance that the answer must keep. Exact structure may have to be rounded."""
    return None if settings.is_exact and settings.is_default_tol else settings.tol or None


def allowed_noise(problem: MatrixProblem, settings: Settings, distance: Rational) -> Rational:
    """How far writing the answer in floats may move a neighbour that is this far away.

    It is a quarter of the default tolerance for those floats. The neighbour keeps its structure, so
    the move is at right angles to the distance.
    """
    noise = problem.size * TWO ** (-3 * settings.bits // 4 - 2)
    if not settings.is_default_tol and distance > _MERE_ROUNDING * settings.rounding * problem.size:
        noise = min(noise, distance * _NOISE_SHARE)
    tol = binding_tol(settings)
    if tol and tol > distance:
        noise = min(noise, sqrt_bound(tol**2 - distance**2, False))
    return noise


def with_enough_digits(
    subject: MatrixSubject[Answer],
    written: Callable[[int], Answer | None],
    most_bits: int,
    distance: Rational,
    offset: Rational = ZERO,
) -> Answer | None:
    """The answer in floats so long that its proved distance is the one found, or `offset` more.

    It also keeps within `tol`, and within each entry's allowance.
    """
    settings, tol, before = subject.settings, binding_tol(subject.settings), math.inf
    noise, bits = allowed_noise(subject.problem, settings, distance), settings.bits
    while bits <= most_bits and (answer := written(bits)):
        bounds = answer.bounds
        square = max(bounds.distance * (1 - TWO**-SURE_BITS) - offset, ZERO) ** 2 - distance**2
        excess = log2(square / noise**2) / 2 if square > noise**2 else -math.inf
        if tol and not settings.level:
            excess = max(excess, log2(bounds.upper / tol))
        excess = max(excess, math.log2(bounds.breach) if bounds.breach else -math.inf)
        if excess <= 0:
            return answer
        if excess > before - 1 or excess > most_bits:  # it is not rounding that moves it
            return None
        before, bits = excess, dps_to_prec(prec_to_dps(bits + math.ceil(excess)) + 3)
    return None


def unchanged(problem: MatrixProblem) -> Array | None:
    """The input as its own neighbour, unless it has constants that must be rounded."""
    return problem.entries if problem.radii is None else None


def proved(
    problem: MatrixProblem, change: Change, bits: int, nearby: Array | None = None
) -> tuple[Array, MatrixBounds]:
    """The neighbour in floats, unless it is given, and the bounds for it and the exact one."""
    if nearby is None:
        with ball_precision(proof_bits(bits)):
            nearby = to_floats(to_balls(problem.scaled) + change.balls, bits)
        nearby = shifted(nearby, problem.exponents)
        if problem.held.any():
            given = problem.entries
            if given.dtype != nearby.dtype:
                given, nearby = as_objects(given), as_objects(nearby)
            nearby = np.where(problem.held, given, nearby)
    return nearby, bounds_of(
        problem, change.generous(), rounded_change(problem, nearby, bits), bits
    )

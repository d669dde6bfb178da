"""The error bars of one polynomial in one variable, and the discs that they give its roots."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._arithmetic.arrays import Exacts, objects, pad
from ..._arithmetic.exact import DOUBLE_BITS, ONE, TWO, ZERO, Rational, zeros
from ..._polynomials.certificates.roots.enclosures import enclosures
from ..._polynomials.certificates.roots.rouche import Disc
from ..._polynomials.structures.problem import Problem
from ..._reading.terms import dense
from ..._reading.written import Reading
from ..shared.storage import storable


@storable
@dataclass(frozen=True, eq=False)
class RootBars:
    rounding: Rational | None = None  # the distance that they explain; format 1 did not store it
    bars: Exacts | None = None  # of each coordinate; formats 1 and 2 did not store them
    beyond: Exacts | None = None  # of each power coefficient, what the bars leave out
    is_bounded: bool = True  # not if the errors can make a denominator vanish


class ProvedDiscs(NamedTuple):
    """For whatever is within `tol` of the input, and then `slack` in each power coefficient."""

    problem: Problem
    tol: Rational
    slack: Exacts
    discs: list[Disc]


def without_kept(problem: Problem, bars: Exacts, weights: object) -> Exacts:
    """A coefficient that the caller holds is taken to be exact.

    Weights also hold zeros, and "bars" hold what is known to more digits than the answer has.
    """
    is_kept = problem.held[0] & problem.data[0].astype(bool) & (weights != "bars")
    return np.where(is_kept, ZERO, bars)


def _misread(problem: Problem, reading: Reading) -> Exacts:
    return dense(problem.space, reading.changes[0]) if reading.changes else zeros(1)


def discs_within(problem: Problem, reading: Reading, tol: Rational, bits: int) -> ProvedDiscs:
    """For all polynomials within a distance of the input as it was written."""
    slack = _misread(problem, reading)
    return ProvedDiscs(problem, tol, slack, enclosures(problem, tol, bits, slack))


def discs_within_bars(
    problem: Problem, reading: Reading, errors: RootBars, bits: int
) -> ProvedDiscs:
    """For all polynomials within the error bars of the input as it was written."""
    if errors.bars is None:
        as_doubles = problem.sizes[0] * TWO**-DOUBLE_BITS
        tol = as_doubles if errors.rounding is None else errors.rounding
        return discs_within(problem, reading, tol, bits)
    is_exact = ~errors.bars.astype(bool)
    weights = objects(1 / (bar or ONE) for bar in errors.bars)
    box = replace(problem, weights=(weights,), held=(is_exact,), norm=math.inf)
    tol, slack = ZERO if is_exact.all() else ONE, _misread(problem, reading)
    if errors.beyond is not None:
        size = max(len(slack), len(errors.beyond))
        slack = pad(slack, size) + pad(errors.beyond, size)
    return ProvedDiscs(
        box, tol, slack, enclosures(box, tol, bits, slack) if errors.is_bounded else []
    )

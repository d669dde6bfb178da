"""The one check that an answer is about the input as it was written.

With no `tol`, `degree` or `parts`, a call undoes rounding and nothing more: what it hands back,
multiplied out, differs from the input by no more than its allowance in every coefficient. The
check is exact, and trusts neither the search, nor its weights, nor its tolerance. A term that
reading dropped lay within its error bar, and widens that bar by its own size.

If the caller asked for more, the same comparison tells whether weights that they did not choose
have sacrificed a small coefficient.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy

from ..._arithmetic.arrays import Exacts, objects
from ..._arithmetic.exact import (
    ONE,
    TWO,
    ZERO,
    Rational,
    exact_vector,
    log2,
    log2_vector,
    norm_bound,
    powers_of_two,
)
from ..._base.errors import (
    AmbiguousStructureWarning,
    ConstraintError,
    ScalingWarning,
    ToleranceError,
    warn,
)
from ..._base.progress import showing_progress
from ..._core.data.allowances import allowances, worst_breach
from ..._core.question import Default, Settings, Solution
from ..._polynomials.certificates.distance.long_products import close_values
from ..._polynomials.certificates.distance.upper import fitted
from ..._polynomials.finishing.answer import Answer, Shown, remeasured
from ..._polynomials.structures.problem import Problem
from ..._polynomials.structures.support import Sparse
from ..._polynomials.structures.weights.named import newton_polygon
from ..._reading.requests import Request
from ..shared import display

Find: TypeAlias = Callable[[Request], tuple[Answer, Solution]]

_OUTPUT_BITS = 8  # exact input may move by 2**this roundoffs, since irrational roots are rounded
# Under a stated `tol` a coefficient is swamped if, at its own scale, it moves by more than a
# hundredth, and by a hundred times more than the distance suggests. Unless it leads, that
# is a thousand times: to make x**2 of x**2 + 0.01 is just what was asked.
_SWAMPED, _SWAMPED_BELOW = 100, 1000


@dataclass(frozen=True, eq=False)
class Checked:
    """An answer that has passed the check, and the request that it answers in the end."""

    request: Request
    answer: Answer
    solution: Solution


class _Breach(NamedTuple):
    """A coefficient that moved too far. The numbers are relative to its own scale."""

    coefficient: str
    change: Rational
    allowed: Rational
    is_leading: bool


def _breach(
    request: Request,
    answer: Answer,
    factors: Sequence[Shown],
    weights: Sequence[Exacts],
    tol: Rational,
) -> _Breach | None:
    """Compare the product of `factors`, and the neighbours, with the inputs.

    The `weights` are the reciprocals of the coefficients' own scales.
    """
    problem = answer.problem
    product = close_values(problem, answer.model, [f.vector for f in factors])
    for i, bars in enumerate(request.written.bars_on(problem)):
        if i in problem.fixed:  # its factors stand for a divisor that is proved to be exact
            continue
        allowed = allowances(weights[i], bars, tol)
        ball_errors = product.weighted_error / problem.weights[i]
        for vector in (product.vectors[i], answer.nearby[i].vector):
            changes = problem.basis.from_power(fitted(vector, len(bars)) - problem.inputs[i])
            place = worst_breach(changes, np.maximum(allowed - ball_errors, allowed / 2**64))
            if place is not None:
                w = weights[i][place]
                change = norm_bound(objects([changes[place]])) * w
                is_leading = problem.all_supports[i].exponents[place].sum() == problem.degrees[i]
                name = _name(request, problem, i, place)
                return _Breach(name, change, allowed[place] * w, is_leading)
    return None


def _name(request: Request, problem: Problem, i: int, place: int) -> str:
    exponents = problem.all_supports[i].exponents[place].tolist()
    if problem.basis.name != "power":
        return f"{problem.basis.name.title()} coefficient {place} of input {i}"
    if not any(exponents):
        return f"the constant term of input {i}"
    monomial = sympy.Mul(*map(sympy.Pow, request.gens, exponents))
    return f"the coefficient of {monomial} in input {i}"


def _safe_distance(request: Request, problem: Problem, tol: Rational) -> Rational:
    """No change of this distance in `problem` can pass an allowance."""
    scales = request.written.problem.on(problem.supports)
    rows = zip(scales.weights, request.written.bars_on(problem), problem.weights, strict=True)
    return min(min(allowances(own, bars, tol) * w) for own, bars, w in rows)


def _broken_promise(request: Request, answer: Answer, solution: Solution) -> _Breach | None:
    settings, written = request.settings, request.written
    if settings.tol:  # the search may have looked a few digits farther, and the result says so
        tol = written.tol * settings.covering(solution.distance).tol / settings.tol
    else:
        tol = max(written.tol, max(written.problem.sizes) * TWO ** (_OUTPUT_BITS - settings.bits))
    # In the coefficients' own scales, the proved distance bounds each change.
    is_proved = answer.bounds.upper <= (tol if request.problem is written.problem else ZERO)
    for factors in filter(None, [() if is_proved else answer.factors, answer.named]):
        weights = written.problem.on(answer.problem.supports).weights
        if breach := _breach(request, answer, factors, weights, tol):
            return breach
    return None


def _lengths(answer: Answer) -> list[int]:
    return [len(f.vector) for f in answer.factors]


def _undoing_rounding(request: Request, find: Find) -> Checked:
    """If the answer breaks the promise, ask for less: within a safe distance, and then exactly."""
    answer, solution = find(request)
    breach = _broken_promise(request, answer, solution)
    if breach is None:
        return Checked(request, answer, solution)
    settings, wanted = request.settings, answer
    safe = _safe_distance(request, answer.problem, request.written.tol)
    retries: list[Settings] = [replace(settings.with_tol(ZERO), is_exact=True)]
    if safe < settings.tol:
        retries.insert(0, replace(settings.with_tol(safe), bars=min(settings.bars, safe)))
    cause = (
        f"change {breach.coefficient} by {display.number(breach.change).text} of its scale, where "
        f"rounding explains {display.number(breach.allowed).text}"
    )
    for each in retries:
        lesser = replace(request, settings=each)
        answer, solution = find(lesser)
        if _broken_promise(lesser, answer, solution) is not None:
            continue
        if _lengths(answer) != _lengths(wanted):
            tol = display.number(wanted.bounds.upper, 2, direction="up").text
            warn(
                f"More structure lies near the input, but it would {cause}. So it is left out. "
                f"To get it, pass tol={tol}, weights={request.weights!r}.",
                AmbiguousStructureWarning,
            )
        return Checked(lesser, answer, solution)
    raise ToleranceError(f"The nearest answer found would {cause}. Raise dps, or pass a tol.")


def _may_move(answer: Answer, tol: Rational) -> bool:
    """Whether the distance allows some coefficient a change of `tol` times its own scale.

    That scale is at least the least non-zero coefficient, which is far cheaper to find.
    """
    problem = answer.problem
    if not answer.bounds.upper:
        return False
    for f, weights in zip(problem.data, problem.weights, strict=True):
        reach = log2(answer.bounds.upper / (tol * weights[0]))
        if any(f) and reach > log2_vector(f[f.astype(bool)]).min():
            return True
    return False


def _weights_by_degree(f: Sparse) -> Exacts:
    """One over the envelope of the largest terms of each degree, for data that may be noisy.

    Noise fills in the missing terms, and is meant to go. So a term is judged with the others of
    its degree, and those of the lowest degree by the trend of the next two.
    """
    degrees = f.exponents.sum(axis=1)
    logs = np.full(degrees.max() + 1, -np.inf)
    np.maximum.at(logs, degrees, log2_vector(f.vector))
    envelope, lowest = newton_polygon(logs), int(np.argmax(logs > -np.inf))
    if lowest + 2 < len(logs):
        envelope[: lowest + 1] = 2 * envelope[lowest + 1] - envelope[lowest + 2]
    whole, part = np.divmod(-np.where(np.isfinite(envelope), envelope, 0), 1)
    return (powers_of_two(whole) * exact_vector(2**part))[degrees]


def _rival_in_scaled_weights(request: Request, answer: Answer, find: Find) -> Checked | None:
    """If `answer` would break the promise, one that keeps it, measured in the request's weights."""
    settings, written = request.settings, request.written
    widest = settings.asking(Default(written.tol)).farther().tol  # that a default call may use
    if not _may_move(answer, widest):
        return None
    scaled = replace(request, problem=written.in_scaled_weights(), weights="scaled")
    weights = scaled.problem.on(answer.problem.supports).weights
    if not _breach(request, answer, answer.factors, weights, widest):
        return None
    try:
        rival, found = find(scaled)
    except ConstraintError:  # scaled weights hold the zeros at both ends
        return None
    if rival.bounds.upper > written.tol or found.status not in ("exact", "converged"):
        return None
    rival = remeasured(rival, request.problem)
    distance = rival.bounds.distance
    if settings.tol is not None and rival.bounds.upper > settings.tol:
        return None
    return Checked(request, rival, replace(found, distance=distance, history=(distance,)))


def _as_stated(request: Request, find: Find) -> Checked:
    """Relative weights hardly count small coefficients, and the caller may not know that."""
    answer, solution = find(request)
    settings, written, distance = request.settings, request.written, answer.bounds.distance
    if (
        request.chose_weights
        or request.weights != "relative"
        or answer.problem.basis.name != "power"
    ):
        return Checked(request, answer, solution)

    swamped, tol = None, max(ONE / _SWAMPED, _SWAMPED * distance)
    if _may_move(answer, tol):
        weights = tuple(map(_weights_by_degree, answer.problem.polynomials))
        breach = _breach(request, answer, answer.factors, weights, tol)
        if breach and (breach.is_leading or breach.change > _SWAMPED_BELOW * distance):
            swamped = breach

    # Many answers may be only rounding away. One that is so in every coefficient wins.
    if settings.level and distance <= written.tol:
        rival = _rival_in_scaled_weights(request, answer, find)
        if rival and (swamped or _lengths(rival.answer) != _lengths(answer)):
            return rival

    if swamped:
        percent = display.number(100 * swamped.change).text
        warn(
            f"This answer changes {swamped.coefficient} by {percent}%, which relative weights "
            "hardly count because the coefficient is small. If its digits matter, use "
            'weights="scaled".',
            ScalingWarning,
        )
    return Checked(request, answer, solution)


def checked(request: Request, find: Find) -> Checked:
    """Run `find`, which searches and presents. Every operation's answer comes through here."""
    with showing_progress(request.progress):
        if request.settings.is_default_tol:
            return _undoing_rounding(request, find)
        return _as_stated(request, find)

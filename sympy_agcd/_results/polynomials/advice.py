"""What the input would show if it were read otherwise: trimmed, or as copied from a printout."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from operator import gt

import numpy as np
import sympy

from ..._arithmetic.arrays import Exacts, objects
from ..._arithmetic.exact import DOUBLE_BITS, Exact, Rational, log2, parts, round_to_bits, to_exact
from ..._base.errors import AgcdError, quietly
from ..._core.data.model import Factors
from ..._core.question import Default, Settings
from ..._polynomials.certificates.lower.few_terms import WeightedTerm
from ..._polynomials.finishing.answer import Answer
from ..._polynomials.operations.operation import Operation, solve
from ..._polynomials.operations.trim.fewest_terms import negligible_terms, without
from ..._polynomials.operations.trim.scales import Trimming
from ..._polynomials.structures.models import PolynomialModel
from ..._polynomials.structures.problem import Problem
from ..._reading.generators import has_units
from ..._reading.numbers import Accuracy, NumberReader, digits_in_bits, rounding_tol
from ..._reading.rounding import in_bars, relative_error
from ..shared.display import Line
from .certificate import Statement

# Fewer digits were typed and are meant as they stand; more are no printout's.
_PRINTED_DIGITS = range(3, 9)
_DOUBLE_RANGE = 1000  # binary orders of magnitude


def shows_more(
    operation: Operation,
    problem: Problem,
    settings: Settings,
    model: PolynomialModel,
    factors: Factors,
) -> bool:
    """Whether a search on another problem finds more structure than the factors have."""
    try:
        with quietly():
            found = solve(operation, problem, settings).solution
    except AgcdError:
        return False
    more, known = operation.amounts(found.model, found.factors), operation.amounts(model, factors)
    return any(map(gt, more, known))


def is_float(z: Exact, bits: int) -> bool:
    """A fraction, a whole number or an exact product of floats is no rounding error."""
    return any(q.q > 1 and round_to_bits(q, max(bits, DOUBLE_BITS)) == q for q in parts(z))


def _dust(problem: Problem, gens: Sequence[sympy.Expr], data_bits: int) -> list[WeightedTerm]:
    """The floats that `approx_trim` would drop."""
    if problem.basis.name != "power" or not any(problem.data[0]):
        return []
    free = replace(problem, held=tuple(np.zeros(len(f), dtype=bool) for f in problem.data))
    trimming = Trimming(rounding_tol(data_bits), data_bits, has_units(gens))
    terms = negligible_terms(trimming.weighted(free), trimming.tol)
    return [
        term for term in terms if is_float(problem.data[term.polynomial][term.place], data_bits)
    ]


def without_dust(
    problem: Problem, gens: Sequence[sympy.Expr], data_bits: int, is_fraction: bool
) -> list[Exacts] | None:
    """The inputs' coefficients once trimmed, or None if that would change nothing."""
    alone = np.eye(len(problem.data), dtype=bool).tolist()
    wholes = [problem] if is_fraction else [problem.with_inputs(each) for each in alone]
    dust = [_dust(each, gens, data_bits) for each in wholes]
    return [f for each in map(without, wholes, dust) for f in each] if any(dust) else None


def dust_note(answer: Answer, gens: Sequence[sympy.Expr]) -> list[Line]:
    count = len(_dust(answer.problem, gens, DOUBLE_BITS))
    what = "1 tiny term" if count == 1 else f"{count} tiny terms"
    note = f"the input has {what}, perhaps left by rounding; see approx_trim"
    return [Line("note", note, r"\text{" + note.replace("_", r"}\_\text{") + "}")] if count else []


def _digits_of(value: Rational) -> int | None:
    """The length of the shortest decimal that gives this double. None if it is no double."""
    if value and not (abs(log2(value)) < _DOUBLE_RANGE and to_exact(float(value)) == value):
        return None
    return len(Decimal(repr(float(value))).normalize().as_tuple().digits)


def _printed_bars(problem: Problem) -> tuple[int, list[Exacts]] | None:
    """The digits that the coefficients seem to be printed to, and the bars that those give."""
    numbers = {q for f in problem.data for z in f for q in parts(z)}
    lengths = {q: _digits_of(q) for q in numbers}
    if None in lengths.values():
        return None
    digits = max(filter(None, lengths.values()))
    if digits not in _PRINTED_DIGITS:
        return None
    reader = NumberReader(DOUBLE_BITS, Accuracy(digits))
    # A short whole number may have been written as an integer, which `digits` leaves exact.
    bars = {
        q: reader.float_bar(q, DOUBLE_BITS) * (q.q > 1 or lengths[q] == digits) for q in numbers
    }
    return digits, [objects(sum(bars[q] for q in parts(z)) for z in f) for f in problem.data]


def digits_note(operation: Operation, statement: Statement, is_fraction: bool) -> list[Line]:
    """If the floats look printed, and there is more structure within their last digit."""
    answer, problem = statement.answer, statement.answer.problem
    is_plain = problem.basis.name == "power" and not (problem.fixed or problem.constraints)
    if not (is_plain and statement.tol) or statement.is_exact_algebra:
        return []
    if not (printed := _printed_bars(problem)):
        return []
    digits, bars = printed
    data_bits = digits_in_bits(digits)
    measured = in_bars(problem, bars, data_bits, DOUBLE_BITS)
    settings = Settings(
        data_bits=data_bits,
        question=Default(measured.measure(bars)),
        is_fraction=is_fraction,
        bars=relative_error(measured, bars),
    )
    factors = [f.vector for f in answer.factors]
    if not shows_more(operation, measured, settings, answer.model, factors):
        return []
    text = f"the numbers look rounded to {digits} digits; if they are, digits={digits} finds more"
    return [Line.words("note", text)]

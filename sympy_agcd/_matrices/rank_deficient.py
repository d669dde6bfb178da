"""The nearest rank-deficient matrix: structured, or unstructured for comparison.

With a structure, STLN, RiSVD or CTLS descends from several singular vectors (Botting 2004).
Without one, the answer is the total least squares solution, from the last singular vector.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._arithmetic.arrays import Exacts, conj, objects
from .._arithmetic.doubles import Doubles, right_singular
from .._arithmetic.exact import (
    DOUBLE_BITS,
    ONE,
    TWO,
    ZERO,
    Rational,
    exact_vector,
    log2_vector,
    to_exact,
    zeros,
)
from .._arithmetic.interface import Arithmetic
from .._arithmetic.multiprecision import Multiprecision
from .._arithmetic.sampling import normal
from .._core.data.affine import AffineStructure
from .._core.question import Settings
from .._core.solvers.dense_steps import DenseProblem
from .._core.solvers.driver import MAX_STEPS, Run
from .._core.solvers.methods import solve_structured
from .._core.solvers.structured import StructuredPoint

_TIE = 1e-9  # a later start must win by more than the solvers' accuracy
_SMALL = 300  # entries up to which even 15 digits are finished at a higher precision
_SINGULAR_STARTS = 4  # the last singular vectors
_EXTRA_STARTS = 8  # random mixtures of all, since the nearest minimum may lie next to none
_ISOLATION = 100  # a distance this far below the second singular value has no rival
_SINGULAR = 1e-12  # relative: a null vector's residual in doubles is below this


@dataclass(frozen=True, eq=False)
class Deficient:
    """Exact numbers: the parameters' changes, and a null vector of the changed matrix."""

    change: Exacts
    null_vector: Exacts
    history: tuple[Rational, ...] = ()
    status: str = "converged"
    squaring_accepted: bool | None = None
    working_bits: int = DOUBLE_BITS


def _magnitude(a: Exacts) -> Rational:
    top = log2_vector(a.ravel()).max()
    return TWO ** round(top) if np.isfinite(top) else ONE


def _squared(problem: DenseProblem, random: np.random.Generator) -> DenseProblem:
    """Botting's square problem: the structure times a random matrix."""
    s = problem.structure
    assert isinstance(s, AffineStructure)
    size = s.shape[1]
    values = random.standard_normal((size, s.shape[0]))[:, s.rows] * s.values
    rows = np.repeat(np.arange(size), len(s.rows))
    columns, parameters = np.tile(s.columns, size), np.tile(s.parameters, size)
    square = AffineStructure((size, size), s.size, rows, columns, parameters, values.ravel())
    return replace(problem, structure=square.merged())


class StructuredSearch:
    """Parameter 0 stays 1 and multiplies the given matrix; the others start at 0."""

    def __init__(
        self, structure: AffineStructure, weights: Exacts, is_complex: bool, settings: Settings
    ) -> None:
        is_given = structure.parameters == 0
        size = _magnitude(structure.values[is_given]) if is_given.any() else ONE
        scales = np.append(ZERO, 1 / weights)
        self.unit = size / _magnitude(structure.values * scales[structure.parameters])
        self.scales = scales * self.unit
        values = structure.values * np.append(ONE, self.scales[1:])[structure.parameters] / size
        self.structure = replace(structure, values=values)
        self.is_complex, self.settings = is_complex, settings

    def problem(self, arithmetic: Arithmetic) -> DenseProblem:
        c = np.eye(1, self.structure.size, dtype=complex if self.is_complex else float)[0]
        rounded, array = self.structure.rounded(arithmetic), arithmetic.array
        return DenseProblem(arithmetic, rounded, array(c), array(1 - c.real))

    def _from_squared(self, problem: DenseProblem) -> Run[StructuredPoint] | None:
        """The square problem's answer, if it makes the original matrix singular too."""
        start = _squared(problem, self.settings.random()).start()
        if start is None:
            return None
        run = solve_structured(self.settings.method, start)
        residual = problem.matrix_at(run.point.parameters) @ run.point.v
        rounding = _SINGULAR * np.linalg.norm(problem.matrix)
        return run if np.linalg.norm(residual) <= rounding else None

    def _from_singular_vectors(self, problem: DenseProblem) -> Run[StructuredPoint] | None:
        values, vectors = right_singular(problem.matrix)
        draws = normal(self.settings.random(), (len(values), _EXTRA_STARTS), self.is_complex)
        mixtures = vectors @ (draws / np.sqrt(values + 1e-16)[:, None])
        best, gain = None, self.structure.rounded(problem.arithmetic).gain(problem.scales)
        for v in np.hstack([vectors[:, ::-1][:, :_SINGULAR_STARTS], mixtures]).T:
            if start := problem.project(v, problem.c * 0):
                run = solve_structured(self.settings.method, start)
                if best is None or run.point.distance < best.point.distance * (1 - _TIE):
                    best = run
            if best and (
                len(values) < 2
                or _ISOLATION * gain * best.point.distance < values[-2]
                or best.point.distance <= best.point.floor
            ):
                break
        return best

    def _outward(self, run: Run[StructuredPoint]) -> Deficient:
        history = tuple(to_exact(each) * self.unit for each in run.history)
        change = (exact_vector(run.point.y) * self.scales)[1:]
        return Deficient(change, exact_vector(run.point.v), history, run.status)

    def _finer(self, run: Run[StructuredPoint]) -> Deficient:
        """A descent finds the distance to all its digits, but the minimizer to only half."""
        bits = self.settings.bits
        with Multiprecision(2 * bits + 32) as arithmetic:
            v, y = map(arithmetic.array, (run.point.v, run.point.y))
            if (start := self.problem(arithmetic).project(v, y)) is None:
                return self._outward(replace(run, status="stalled"))
            more = solve_structured(self.settings.method, start, max_steps=MAX_STEPS + bits)
            found = self._outward(replace(more, history=run.history + more.history[1:]))
            return replace(found, working_bits=arithmetic.bits)

    def solve(self, squaring: bool) -> Deficient | None:
        with Doubles() as doubles:
            problem = self.problem(doubles)
            squared = self._from_squared(problem) if squaring else None
            run = squared or self._from_singular_vectors(problem)
        if run is None:
            return None
        is_worth_digits = self.settings.bits > DOUBLE_BITS or problem.matrix.size <= _SMALL
        found = self._finer(run) if is_worth_digits else self._outward(run)
        return replace(found, squaring_accepted=squared is not None if squaring else None)


def nearest_unstructured(matrix: Exacts, last_column_only: bool, bits: int) -> Deficient:
    """Total least squares, or least squares for the last column. The change lists every entry."""
    size, is_small = _magnitude(matrix), matrix.size <= _SMALL
    with Multiprecision(bits + 64) if bits > DOUBLE_BITS or is_small else Doubles() as arithmetic:
        a = arithmetic.array(matrix / size)
        if last_column_only:
            v = np.append(arithmetic.lstsq(a[:, :-1], a[:, -1]) if a.shape[1] > 1 else a[0, :0], -1)
            v = exact_vector(arithmetic.array(v))
        else:
            v = exact_vector(arithmetic.smallest_singular(a)[1])
    along = np.append(zeros(len(v) - 1), -ONE) if last_column_only else conj(v) / (conj(v) @ v)
    return Deficient(-np.outer(matrix @ v, objects(along)).ravel(), v, working_bits=arithmetic.bits)

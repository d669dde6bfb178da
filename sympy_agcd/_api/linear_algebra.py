"""The rank and the Jordan form of a matrix whose entries are inexact."""

from typing import Any

from .._base.errors import InputError, OptionError
from .._base.progress import showing_progress
from .._matrices.answers import solve_matrix
from .._matrices.jordan import Jordan
from .._matrices.rank import Rank
from .._matrices.units import units_for_eigenvalues, units_for_rank
from .._reading.matrix_requests import read_matrix_request, read_table
from .._reading.options import whole_number
from .._reading.signatures import options_among, public
from .._results.matrices.jordan import JordanResult
from .._results.matrices.rank import RankResult
from .._results.matrices.result import conclude_matrix


@public
def approx_rank(
    M: Any,
    *,
    rank: int | None = None,
    tol: Any = None,
    digits: int | None = None,
    weights: Any = None,
    dps: int | None = None,
    field: str | None = None,
    keep: str | None = None,
    snap: bool | None = True,
    constants: Any = None,
    progress: bool | None = False,
) -> RankResult:
    """The least rank within `tol` of a matrix, and the nearest matrix that has it.

    With no options only rounding is undone, whatever the units of the rows and columns, and exact
    zeros stay. The distance to a matrix with exactly this rank and echelon form is proved, and so
    is a distance within which no matrix has a lower rank.

    >>> from sympy_agcd import approx_rank
    >>> result = approx_rank([[0.7, -0.2, -0.4], [-0.6, 0.9, -0.3], [-0.1, -0.7, 0.7]])
    >>> result.value, result.nullspace()[0].T
    (2, Matrix([[14/17, 15/17, 1]]))

    The options are:

    - `rank`: the rank of the answer, however far that lies. A lower one comes back only if the
      input has it but for rounding.
    - `tol`: the largest distance allowed, or "auto". By default only rounding is undone.
    - `digits`: the significant digits to which the input's floats are good, as in a printout.
    - `weights`: "scaled", "relative", "absolute", "coefficientwise", "bars", or a matrix.
    - `dps`: the decimal digits of the answer; by default mpmath's, or the input's if it has more.
    - `field`: "real" or "complex": where the changes may lie. By default that of the input.
    - `keep`: "support", to keep the zeros under weights that would move them.
    - `snap`: whether simple rationals may replace floats.
    - `constants`: constants such as pi that the answer may name, besides the input's own.
    - `progress`: whether to show a status line.
    """
    options, table = options_among(locals()), read_table(M, "approx_rank")
    rank, full = whole_number("rank", rank, 0), min(table.shape)
    if rank is not None and rank > full:
        raise OptionError(f"rank={rank} is more than this matrix can have. Ask for at most {full}.")
    if rank == full:  # any matrix will do, so only rounding is undone
        options["tol"], rank = options["tol"] if tol == 0 else None, None
    level = None if rank is None else full - rank
    request = read_matrix_request(table, options, units_for_rank, level)
    with showing_progress(request.progress):
        outcome = solve_matrix(Rank(request.problem, request.settings), request.typed)
    return conclude_matrix(RankResult, request, outcome, rank)


@public
def approx_jordan(
    A: Any,
    *,
    multiplicity: int | None = None,
    tol: Any = None,
    digits: int | None = None,
    weights: Any = None,
    dps: int | None = None,
    field: str | None = None,
    keep: str | None = None,
    snap: bool | None = True,
    constants: Any = None,
    progress: bool | None = False,
) -> JordanResult:
    """The most degenerate Jordan form within `tol` of a matrix, and the nearest matrix with it.

    With no options only rounding is undone, whatever the units of the variables, and exact zeros
    stay. The distance to P J P**-1 is proved for exactly the P and J returned, and so is a distance
    within which the simple eigenvalues stay simple.

    >>> from sympy_agcd import approx_jordan
    >>> A = [[-13.5, 30.4, -36.8], [-12.6, 28.5, -34.8], [-5.8, 13.2, -16.3]]
    >>> approx_jordan(A).blocks
    {-3/2: [1], 1/10: [2]}

    The options are:

    - `multiplicity`: the least multiplicity of one eigenvalue, however far such a matrix lies.
    - `tol`: the largest distance allowed, or "auto". By default only rounding is undone.
    - `digits`: the significant digits to which the input's floats are good, as in a printout.
    - `weights`: "scaled", "relative", "absolute", "coefficientwise", "bars", or a matrix.
    - `dps`: the decimal digits of the answer; by default mpmath's, or the input's if it has more.
    - `field`: "real" or "complex": where the changes may lie. By default that of the input.
    - `keep`: "support", to keep the zeros under weights that would move them.
    - `snap`: whether simple rationals may replace floats.
    - `constants`: constants such as pi that the answer may name, besides the input's own.
    - `progress`: whether to show a status line.
    """
    options, table = options_among(locals()), read_table(A, "approx_jordan")
    height, width = table.shape
    if height != width:
        raise InputError(
            f"approx_jordan needs a square matrix, but this one is {height} x {width}. For its "
            "rank and null space, use approx_rank."
        )
    multiplicity = whole_number("multiplicity", multiplicity, 2)
    if multiplicity is not None and multiplicity > height:
        raise OptionError(
            f"multiplicity={multiplicity} is more than this matrix can have. Ask for at most "
            f"its order, {height}."
        )
    request = read_matrix_request(table, options, units_for_eigenvalues, multiplicity)
    with showing_progress(request.progress):
        outcome = solve_matrix(Jordan(request.problem, request.settings), request.typed)
    return conclude_matrix(JordanResult, request, outcome)

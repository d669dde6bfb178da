"""The matrix problem itself: the nearest rank-deficient matrix of a given structure."""

from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from ._arithmetic.arrays import Exacts
from ._arithmetic.entry_points import entry_point
from ._arithmetic.exact import (
    ONE,
    is_real,
    log2_vector,
    norm_bound,
    reciprocal,
    round_vector,
    zeros,
)
from ._arithmetic.singular_values import accurate_singular_values
from ._base.errors import ConstraintError, ConvergenceWarning, InputError, OptionError, warn
from ._core.data.affine import AffineStructure
from ._core.question import Settings
from ._core.solvers.methods import STRUCTURED_METHODS
from ._matrices.rank_deficient import Deficient, StructuredSearch, nearest_unstructured
from ._reading.matrix_inputs import read_matrix, read_parameter_weights, read_structure
from ._reading.options import choice, flag, whole_number
from ._reading.signatures import public
from ._results.lowrank import LowRankCertificate, LowRankResult
from ._results.shared.outputs import to_number, to_rational
from ._results.shared.result import Details

__all__ = [
    "LowRankResult",
    "least_squares",
    "nearest_rank_deficient",
    "singular_values",
    "total_least_squares",
]


def _result(
    method: str,
    given: Exacts,
    affine: AffineStructure,
    found: Deficient,
    weights: tuple[Any, Exacts],
    bits: int,
) -> LowRankResult:
    """`weights` are as the result reports them, and as one number per parameter."""
    entries = affine.matrix(np.append(ONE, found.change))
    entries = round_vector(entries.ravel(), bits).reshape(entries.shape)
    v = found.null_vector * reciprocal(found.null_vector[np.argmax(log2_vector(found.null_vector))])
    v = round_vector(v / norm_bound(v, 2, bits + 16), bits)
    if found.status != "converged":
        warn(
            f"{method} ended as {found.status!r}, so a nearer matrix may exist. Try another "
            "method or seed.",
            ConvergenceWarning,
        )
    certificate = LowRankCertificate._of(given, entries, v, found.change, weights[1], bits)
    terms = affine.rows, affine.columns, affine.parameters - 1, affine.values
    certificate = replace(certificate, _terms=tuple(a[affine.parameters > 0] for a in terms))
    details = Details(weights[0], method, found.status, found.history, found.working_bits)
    return LowRankResult(certificate, details, found.squaring_accepted)


@public
def nearest_rank_deficient(
    matrix: Any,
    structure: Any = "general",
    *,
    method: str | None = "stln",
    weights: Any = "parameters",
    squaring: bool | None = False,
    dps: int | None = None,
    field: str | None = None,
    seed: int | None = 0,
) -> LowRankResult:
    """The nearest matrix of the same structure whose rank is not full.

    `structure` is "toeplitz", "hankel", "banded" (the band is that of the non-zero entries),
    "general", or a list of matrices T_i; the answer is `matrix + sum(change[i] * T_i)`, and the
    2-norm of the change is minimized from several starts. The options are:

    - `method`: "stln" (the default), "risvd" or "ctls".
    - `weights`: "parameters" (each counts once), "frobenius" (each by its T_i's norm), or a list.
    - `squaring`: first try Botting's randomly squared problem. Its answer is checked against the
      original matrix and dropped if it fails; `squaring_accepted` tells which.
    - `dps`, `field` and `seed`, as for polynomials.

    >>> from sympy_agcd.lowrank import nearest_rank_deficient
    >>> r = nearest_rank_deficient([[1, 2], [2, 4.1], [4.1, 8]], "hankel")
    >>> round(r.distance, 6), r.residual < 1e-14
    (0.076433, True)
    """
    entries, bits = read_matrix(matrix, dps)
    affine = read_structure(entries, structure)
    each = read_parameter_weights(affine, weights, bits)
    is_named = weights is None or isinstance(weights, str)
    reported = (weights or "parameters") if is_named else tuple(map(to_rational, each))
    asked = choice("method", method, (*STRUCTURED_METHODS, "auto"))
    method = "stln" if asked == "auto" else asked
    field = field and choice("field", field, ("real", "complex"))
    if field == "real" and not is_real(affine.values):
        raise OptionError(
            "field='real' needs real matrices, but an entry is complex. Leave field out."
        )
    transposed = replace(affine, shape=affine.shape[::-1], rows=affine.columns, columns=affine.rows)
    tall = affine if affine.shape[0] >= affine.shape[1] else transposed
    settings = Settings(bits, method=method, seed=whole_number("seed", seed, 0) or 0)
    is_complex = field == "complex" or not is_real(affine.values)
    squaring = flag("squaring", squaring, False)
    found = StructuredSearch(tall, each, is_complex, settings).solve(squaring)
    if found is None:
        raise ConstraintError(
            "No rank-deficient matrix of this structure was found; there may be none. Free more "
            "entries, or try field='complex'."
        )
    return _result(method, entries, affine, found, (reported, each), bits)


def _unstructured(method: str, matrix: Any, dps: int | None) -> LowRankResult:
    entries, bits = read_matrix(matrix, dps)
    if entries.shape[0] < entries.shape[1]:
        raise InputError(
            "The matrix [A | b] is wider than tall, so it has a null vector already. Add rows, "
            "or transpose it."
        )
    found = nearest_unstructured(entries, method == "ls", bits)
    weights = "parameters", zeros(entries.size) + ONE
    return _result(method, entries, read_structure(entries, "general"), found, weights, bits)


@entry_point
def least_squares(matrix: Any, *, dps: int | None = None) -> LowRankResult:
    """Make [A | b] rank-deficient by the least change to its last column b. No structure is kept.

    >>> from sympy_agcd.lowrank import least_squares
    >>> print(least_squares([[1, 1], [1, 2]]).matrix)
    [1.0  1.5]
    [1.0  1.5]
    """
    return _unstructured("ls", matrix, dps)


@entry_point
def total_least_squares(matrix: Any, *, dps: int | None = None) -> LowRankResult:
    """Make a matrix rank-deficient by the least change in the Frobenius norm. No structure is kept.

    >>> from sympy_agcd.lowrank import total_least_squares
    >>> total_least_squares([[3, 0], [0, 2]]).distance
    2.00000000000000
    """
    return _unstructured("tls", matrix, dps)


@entry_point
def singular_values(matrix: Any, *, dps: int | None = None) -> list[sympy.Expr]:
    """The singular values in falling order, each to high relative accuracy (not proved).

    LAPACK's Jacobi SVD is used where column scaling explains the conditioning, and a higher
    precision otherwise. A singular value that is exactly zero comes out as 0.

    >>> from sympy_agcd.lowrank import singular_values
    >>> [value.n(12) for value in singular_values([[1, 1e-30], [1, 3e-30]])]
    [1.41421356237, 1.41421356237e-30]
    """
    entries, bits = read_matrix(matrix, dps)
    return [to_number(value, bits) for value in accurate_singular_values(entries, bits)]

"""Lists and arrays that look like coefficients, but may stand for something else.

One that has a reading keeps it, with a warning. One that has none gets an error that says what it
seems to be.
"""

from numbers import Number
from typing import Any

import sympy

from ..._base.errors import AgcdWarning, InputError, warn
from ..numbers import SEQUENCES, brief

_LIKELY_VARIABLES = "s", "t", "x", "y", "z"
_SECTION_LENGTH, _A0 = 6, 3  # a section is (b0, b1, b2, 1, a1, a2)
_PASS_SECTIONS = "pass scipy.signal.dlti(*scipy.signal.sos2zpk(sos))"


def _is_numbers(item: Any) -> bool:
    is_flat = isinstance(item, SEQUENCES) and getattr(item, "ndim", 1) == 1
    return is_flat and all(isinstance(c, Number) for c in item)


def _are_sections(item: Any) -> bool:
    if not isinstance(item, SEQUENCES) or not getattr(item, "ndim", 1) or not len(item):
        return False
    rows: list[Any] = list(item)
    return all(_is_numbers(row) and len(row) == _SECTION_LENGTH and row[_A0] == 1 for row in rows)


def warn_if_sections(pair: Any) -> None:
    """A tuple of whole numbers is a typed fraction, in which a 1 is no sign of anything."""
    if not _are_sections(pair):
        return
    if isinstance(pair, list) or any(complex(c).real % 1 for row in pair for c in row):
        warn(
            "The two rows were read as a numerator and a denominator. If they are second-order "
            f"sections, {_PASS_SECTIONS}.",
            AgcdWarning,
        )


def refuse_parts_of_a_system(item: Any) -> None:
    """For anything but a pair: the other forms in which scipy.signal returns a filter."""
    if _are_sections(item):
        raise InputError(
            f"These look like second-order sections, which are no polynomial. For the filter, "
            f"{_PASS_SECTIONS}."
        )
    if not isinstance(item, (list, tuple)):
        return
    if len(item) == 3 and all(map(_is_numbers, item[:2])) and isinstance(item[2], Number):
        raise InputError(
            "This looks like zeros, poles and a gain. Pass scipy.signal.lti(z, p, k), or "
            "dlti(z, p, k) for discrete time."
        )
    if len(item) == 4 and all(getattr(m, "ndim", 0) == 2 for m in item[:3]):
        raise InputError(
            "This looks like (A, B, C, D). Pass scipy.signal.StateSpace(A, B, C, D) or, for its "
            "order, poles and zeros, call approx_minreal."
        )


def warn_if_polynomials(coefficients: Any, variable: sympy.Expr, is_alone: bool) -> None:
    """For a sequence whose variable the caller did not name.

    Coefficients such as [m, c, k] or [1, 2*z*w, w**2 + K] are told from a list of polynomials by
    their symbols. A variable stands in a sum, and either has a variable's name or is in every
    entry. The second sign does not count in half of a pair, where a gain is in every entry.
    """
    if not isinstance(coefficients, SEQUENCES) or not len(coefficients):
        return
    entries = [c.as_expr() for c in coefficients if isinstance(c, (sympy.Expr, sympy.Poly))]
    symbols = [c.free_symbols for c in entries]
    is_full = is_alone and len(entries) == len(coefficients)
    shared = set.intersection(*symbols) if is_full else set()
    likely = {g for each in symbols for g in each if str(g) in _LIKELY_VARIABLES}
    summed = {g for c in entries for part in c.atoms(sympy.Add) for g in part.free_symbols}
    if summed & (shared | likely) or shared & likely:
        warn(
            f"{brief(coefficients)} was read as the coefficients of one polynomial in a new "
            f"variable {variable.name}. If its entries are separate inputs, pass them one at a "
            "time or in a Matrix. If they are coefficients, name the variable after them.",
            AgcdWarning,
        )
